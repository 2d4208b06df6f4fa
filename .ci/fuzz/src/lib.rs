//! What makes a fuzz target fail besides a panic.

use std::time::{Duration, Instant};

use peak_alloc::PeakAlloc;

#[global_allocator]
static MEMORY: PeakAlloc = PeakAlloc;

/// No input has more than 64 KiB.
const MAX_TIME: Duration = Duration::from_secs(2);
const MAX_BYTES: usize = 200 << 20;

pub fn within_limits(read: impl FnOnce()) {
    MEMORY.reset_peak_usage();
    let (began, before) = (Instant::now(), MEMORY.current_usage());
    read();
    let (time, bytes) = (began.elapsed(), MEMORY.peak_usage().saturating_sub(before));
    assert!(time < MAX_TIME && bytes < MAX_BYTES, "it took {time:?} and {bytes} bytes");
}
