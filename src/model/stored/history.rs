use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Timestamp;

/// How the model has converged, in bounded space.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct History {
    pub novel_jobs: u64,
    pub last_change: Option<Timestamp>,
    /// The ordinals of the latest novel jobs, ascending.
    recent: VecDeque<u64>,
    /// Jobs seen and families, at novel jobs spaced evenly over all of them.
    curve: Vec<(u64, usize)>,
    /// The ordinal of the last novel job that was learned without a sign, in format 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    ungraded_through: Option<u64>,
}

impl History {
    /// How many of the latest jobs count as recent.
    pub const RECENT_JOBS: u64 = 1000;
    const CURVE_POINTS: u64 = 256;

    /// Notes that job number `ordinal` was novel and left this many `families`.
    pub(in crate::model) fn record(
        &mut self,
        ordinal: u64,
        families: usize,
        at: Option<Timestamp>,
    ) {
        let ordinal = self.not_before_latest(ordinal);
        self.recent.push_back(ordinal);
        while self.recent.len() as u64 > Self::RECENT_JOBS
            || self.recent[0].saturating_add(Self::RECENT_JOBS) <= ordinal && self.recent.len() > 1
        {
            self.recent.pop_front();
        }
        let stride = |novel_jobs: u64| (novel_jobs / Self::CURVE_POINTS + 1).next_power_of_two();
        if self.novel_jobs.is_multiple_of(stride(self.novel_jobs)) {
            self.curve.push((ordinal, families));
        }
        let next = self.novel_jobs.saturating_add(1);
        if stride(next) > stride(self.novel_jobs) {
            self.curve = self.curve.iter().step_by(2).copied().collect();
        }
        self.novel_jobs = next;
        self.last_change = self.last_change.max(at);
    }

    /// Workers number their jobs from a count that lags, so ordinals can come out of order.
    pub(in crate::model) fn not_before_latest(&self, ordinal: u64) -> u64 {
        ordinal.max(self.recent.back().copied().unwrap_or(0))
    }

    pub fn begin_grading(&mut self) {
        self.ungraded_through = self.recent.back().copied();
    }

    /// The novel jobs from number `first` on whose sign is unknown, and may have been any.
    pub(in crate::model) fn ungraded_since(&self, first: u64) -> usize {
        let ungraded =
            self.recent.iter().take_while(|&&ordinal| Some(ordinal) <= self.ungraded_through);
        ungraded.filter(|&&ordinal| ordinal >= first).count()
    }

    /// The numbers of the latest novel jobs: all that are among the last [`Self::RECENT_JOBS`].
    pub(super) fn recent_ordinals(&self) -> impl Iterator<Item = u64> {
        self.recent.iter().copied()
    }

    pub fn jobs_since_change(&self, jobs: u64) -> u64 {
        jobs.saturating_sub(self.recent.back().copied().unwrap_or(0))
    }

    /// How many of the recent jobs were novel, and how many jobs are recent.
    pub fn recent_novel(&self, jobs: u64) -> (u64, u64) {
        let first = jobs.saturating_sub(Self::RECENT_JOBS);
        let novel = self.recent.iter().filter(|&&ordinal| ordinal > first).count() as u64;
        (novel, (jobs - first).max(novel))
    }

    /// Families against jobs seen, from nothing up to the present.
    pub fn curve(&self, jobs: u64, families: usize) -> Vec<(u64, usize)> {
        let changed = self.recent.back().copied().unwrap_or(0);
        let mut curve = vec![(0, 0)];
        curve.extend(&self.curve);
        curve.extend([(changed, families), (jobs.max(changed), families)]);
        curve.dedup();
        curve
    }
}
