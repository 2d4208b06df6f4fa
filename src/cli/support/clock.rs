//! The clock of a history: what a daemon's would have shown, had it read each job as it was printed.

use std::time::Duration;

use crate::model::Timestamp;

/// Without times, a thousand jobs stand for an hour.
const STEP: Duration = Duration::from_millis(3600);
/// One job alone does not move the clock by more than this, since its time may be wrong.
const MAX_JUMP: Duration = Duration::from_secs(7 * 86_400);

#[derive(Default)]
pub struct Clock {
    pub now: Timestamp,
    has_begun: bool,
    /// The time of the last job, if that was a jump.
    jump: Option<Timestamp>,
}

impl Clock {
    /// Moves on to the next job, and returns the time that it counts as having.
    #[inline]
    pub fn advance(&mut self, time: Option<Timestamp>) -> Timestamp {
        let Some(time) = time else {
            self.now = self.now.after(STEP);
            return self.now;
        };
        let is_confirmed = self.jump.take().is_some_and(|last| last.distance(time) <= MAX_JUMP);
        if time.distance(self.now) <= MAX_JUMP {
            self.now = self.now.max(time);
        } else if is_confirmed || !self.has_begun {
            self.now = time;
        } else {
            self.jump = Some(time);
            return self.now;
        }
        self.has_begun = true;
        time
    }
}
