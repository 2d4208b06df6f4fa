//! Keeps a flood of like messages out of the log.

use std::time::{Duration, Instant};

pub struct Throttle {
    burst: u32,
    window_start: Instant,
    in_window: u32,
    suppressed: u64,
}

impl Throttle {
    const WINDOW: Duration = Duration::from_secs(10);

    /// Lets `burst` messages through every ten seconds.
    pub fn new(burst: u32) -> Self {
        Self { burst, window_start: Instant::now(), in_window: 0, suppressed: 0 }
    }

    /// If a message may be logged now, how many were held back before it.
    pub fn allow(&mut self) -> Option<u64> {
        if self.window_start.elapsed() >= Self::WINDOW {
            (self.window_start, self.in_window) = (Instant::now(), 0);
        }
        if self.in_window == self.burst {
            self.suppressed += 1;
            return None;
        }
        self.in_window += 1;
        Some(std::mem::take(&mut self.suppressed))
    }
}
