//! Signs that the settings do not fit the topic.

use std::time::Duration;

use crate::job::repeated_ids::{Likeness, RepeatedIds};
use crate::job::{Input, Job};
use crate::observe::Doubt;

/// So many repeats of ids are no accident.
const LEAST_REPEATS: usize = 5;
/// Ids are followed anew after so many jobs, so that a producer that changes is noticed.
const WINDOW_JOBS: usize = 100_000;
/// `input.keep` is in doubt once it has left out this many records in a row, or fewer for this long.
const MANY_SKIPPED: u64 = 1000;
const SOME_SKIPPED: (u64, Duration) = (10, Duration::from_secs(600));

#[derive(Default)]
pub struct Doubts {
    /// `None` if the settings say what records are.
    ids: Option<RepeatedIds>,
    jobs: usize,
    /// What the last whole window of jobs was like.
    earlier: Option<Likeness>,
    /// Without `input.keep`, what is skipped is cancelled jobs, which raise no doubt.
    has_keep: bool,
    skipped: u64,
    skipping_for: Duration,
}

impl Doubts {
    pub fn new(input: &Input) -> Self {
        Self {
            has_keep: !input.keep.is_empty(),
            ids: input.is_silent_on_records().then(RepeatedIds::default),
            ..Self::default()
        }
    }

    #[inline]
    pub fn see_job(&mut self, job: &Job, record: &[u8]) {
        let Some(ids) = &mut self.ids else { return };
        ids.add(job, record);
        self.jobs += 1;
        if self.jobs == WINDOW_JOBS {
            (self.earlier, self.jobs) = (std::mem::take(ids).likeness(LEAST_REPEATS), 0);
        }
    }

    #[inline]
    pub fn see_record(&mut self, is_skipped: bool) {
        self.skipped = if is_skipped && self.has_keep { self.skipped + 1 } else { 0 };
        if self.skipped == 1 {
            self.skipping_for = Duration::ZERO;
        }
    }

    pub fn wait(&mut self, time: Duration) {
        self.skipping_for += time;
    }

    pub fn present(&self) -> Option<Doubt> {
        let keeps_nothing = self.skipped >= MANY_SKIPPED
            || self.skipped >= SOME_SKIPPED.0 && self.skipping_for >= SOME_SKIPPED.1;
        match self.ids.as_ref().and_then(|ids| ids.likeness(LEAST_REPEATS)).or(self.earlier) {
            Some(Likeness::Pieces) => Some(Doubt::Pieces),
            Some(Likeness::States) => Some(Doubt::States),
            None => keeps_nothing.then_some(Doubt::NothingKept),
        }
    }
}
