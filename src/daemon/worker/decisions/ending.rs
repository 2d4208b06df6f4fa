//! Ending the open jobs that no piece ends: those that are idle, or past a limit.

use std::time::Duration;

use super::{BATCH_HELD, Worker};
use crate::journal::Fleet;
use crate::model::Timestamp;

impl Worker {
    /// Tells the worker the time, and how much has passed in which it could have had records.
    pub fn tick(&mut self, now: Timestamp, passed: Duration) {
        (self.now, self.may_have_idle_jobs) = (now, true);
        self.doubts.wait(passed);
        self.pacer.tick(now, passed);
        let waiting = self.partitions.values_mut().map(|progress| &mut progress.gathering);
        waiting.filter(|gathering| gathering.is_at_end).for_each(|own| own.wait(passed));
    }

    /// The open jobs, and about their memory.
    pub fn open_jobs(&self) -> (usize, usize) {
        let gatherers = || self.partitions.values().map(|progress| &progress.gathering.gatherer);
        (gatherers().map(|own| own.jobs()).sum(), gatherers().map(|own| own.bytes()).sum())
    }

    /// Ends one batch of jobs, and returns whether there was any. A tally that is due comes first.
    pub(super) fn end_due(&mut self, fleet: &Fleet) -> bool {
        if self.is_tally_large() {
            return false;
        }
        let (limits, may_be_idle) = (self.decoder.limits, self.may_have_idle_jobs);
        let is_too_large = self.open_jobs().1 > limits.open_bytes;
        let due = self.partitions.iter_mut().find_map(|(&partition, own)| {
            let is_worth_a_look =
                may_be_idle || is_too_large || own.gathering.gatherer.jobs() > limits.open_jobs;
            let ended =
                is_worth_a_look.then(|| own.gathering.end_due(&limits, own.next, BATCH_HELD))?;
            (!ended.is_empty()).then_some((partition, ended))
        });
        let due = due.or_else(|| {
            let all = self.partitions.iter_mut().filter(|_| is_too_large);
            let (&partition, own) = all.max_by_key(|(_, own)| own.gathering.gatherer.bytes())?;
            Some((partition, vec![own.gathering.end_largest(&limits)?]))
        });
        let Some((partition, ended)) = due else {
            self.may_have_idle_jobs = false;
            return false;
        };
        ended.into_iter().for_each(|job| self.take_gathered(fleet, partition, job));
        true
    }
}
