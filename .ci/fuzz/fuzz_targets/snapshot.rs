//! A snapshot on the first line, then journal records.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| jobkin_fuzz::within_limits(|| {
    let mut parts = data.splitn(2, |&byte| byte == b'\n');
    jobkin::unstable::use_snapshot(
        parts.next().unwrap_or_default(),
        parts.next().unwrap_or_default(),
    );
}));
