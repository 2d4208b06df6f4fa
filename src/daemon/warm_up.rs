//! When warm-up ends: once enough jobs are counted, and the backlog of that moment has been read.

use std::collections::BTreeMap;

use crate::journal::State;

/// For each topic, where its partitions end.
pub type Ends = BTreeMap<String, BTreeMap<i32, i64>>;

pub struct WarmUp {
    least_jobs: u64,
    /// Where the partitions ended once enough jobs had been counted.
    backlog: Option<Ends>,
}

impl WarmUp {
    pub fn new(least_jobs: u64) -> Self {
        Self { least_jobs, backlog: None }
    }

    /// Whether warm-up goes on only for the sake of a backlog.
    pub fn has_enough_jobs(&self, state: &State) -> bool {
        state.ledger.warm_up && state.model.catalog().jobs >= self.least_jobs
    }

    /// `ends` are those of now.
    pub fn is_backlog_read(&mut self, state: &State, ends: &Ends) -> bool {
        // A fixed goal, since a busy topic is never read to its very end. It falls if the topic does.
        let backlog = self.backlog.get_or_insert_with(|| ends.clone());
        backlog.iter().all(|(topic, partitions)| {
            partitions.iter().all(|(partition, &end)| {
                let now = ends.get(topic).and_then(|ends| ends.get(partition)).copied();
                state.ledger.source(topic).map_or(0, |source| source.position(*partition))
                    >= end.min(now.unwrap_or(0))
            })
        })
    }
}
