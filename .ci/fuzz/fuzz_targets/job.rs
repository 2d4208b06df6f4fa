//! A byte that picks the settings, then records, a line each.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| jobkin_fuzz::within_limits(|| {
    let Some((&variety, records)) = data.split_first() else { return };
    let mut learner = jobkin::unstable::Learner::new(variety);
    for record in records.split(|&byte| byte == b'\n') {
        if let Some(job) = learner.decode(record) {
            learner.learn(&job);
        }
    }
}));
