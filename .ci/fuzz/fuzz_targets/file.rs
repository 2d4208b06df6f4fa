//! A byte that picks the settings and the file's name, then the file.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| jobkin_fuzz::within_limits(|| {
    let Some((&variety, file)) = data.split_first() else { return };
    let name = if variety & 0x40 == 0 { "jobs" } else { "jobs.csv" };
    jobkin::unstable::Learner::new(variety).learn_file(name, file);
}));
