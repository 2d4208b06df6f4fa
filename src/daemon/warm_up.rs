//! When warm-up ends: once enough jobs are counted, and the backlog of that moment has been read.

use std::collections::BTreeMap;

use crate::journal::State;

pub struct WarmUp {
    least_jobs: u64,
    /// Where the partitions ended once enough jobs had been counted.
    backlog: Option<BTreeMap<i32, i64>>,
}

impl WarmUp {
    pub fn new(least_jobs: u64) -> Self {
        Self { least_jobs, backlog: None }
    }

    /// Whether warm-up goes on only for the sake of a backlog.
    pub fn has_enough_jobs(&self, state: &State) -> bool {
        state.ledger.warm_up && state.model.catalog().jobs >= self.least_jobs
    }

    /// `ends` are those of the jobs topic's partitions now.
    pub fn is_backlog_read(&mut self, state: &State, ends: &BTreeMap<i32, i64>) -> bool {
        // A fixed goal, since a busy topic is never read to its very end. It falls if the topic does.
        let backlog = self.backlog.get_or_insert_with(|| ends.clone());
        backlog.iter().all(|(&partition, &end)| {
            state.ledger.position(partition) >= end.min(ends.get(&partition).copied().unwrap_or(0))
        })
    }
}
