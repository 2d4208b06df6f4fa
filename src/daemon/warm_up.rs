//! When warm-up ends: once enough jobs are counted, and the backlog of that moment has been read.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::job::SiteName;
use crate::journal::{Fleet, Ledger, State};

/// For each topic, where its partitions end.
pub type Ends = BTreeMap<String, BTreeMap<i32, i64>>;

/// The warm-up of every site.
pub struct WarmUps {
    least_jobs: u64,
    /// The sites that have enough jobs, by their name and the offset at which they began.
    ending: BTreeMap<(SiteName, i64), Backlog>,
}

/// Where the partitions ended once a site had enough jobs.
struct Backlog(Arc<Ends>);

impl WarmUps {
    pub fn new(least_jobs: u64) -> Self {
        Self { least_jobs, ending: BTreeMap::new() }
    }

    /// The sites whose warm-up goes on only for the sake of a backlog.
    pub fn with_enough_jobs<'a>(
        &self,
        fleet: &'a Fleet,
    ) -> impl Iterator<Item = &'a State> + use<'a> {
        let least_jobs = self.least_jobs;
        fleet
            .sites()
            .filter(move |site| site.ledger.warm_up && site.model.catalog().jobs >= least_jobs)
    }

    /// The sites whose warm-up is over. `ends` are those of now.
    pub fn ended(&mut self, fleet: &Fleet, ends: Ends) -> Vec<SiteName> {
        let (mut earlier, ends) = (std::mem::take(&mut self.ending), Arc::new(ends));
        for State { ledger, .. } in self.with_enough_jobs(fleet) {
            let site = (ledger.site_name(), ledger.since);
            let backlog = earlier.remove(&site).unwrap_or_else(|| Backlog(ends.clone()));
            self.ending.insert(site, backlog);
        }
        let read = self.ending.iter().filter(|(_, backlog)| backlog.is_read(fleet.ledger(), &ends));
        read.map(|((name, _), _)| name.clone()).collect()
    }
}

impl Backlog {
    /// `ledger` is that of the whole journal, and `ends` are those of now.
    fn is_read(&self, ledger: &Ledger, ends: &Ends) -> bool {
        // The goal is the ends of an earlier moment, since a busy topic is never read to its very
        // end. If a partition has shrunk since, its present end is used.
        self.0.iter().all(|(topic, partitions)| {
            partitions.iter().all(|(partition, &end)| {
                let now = ends.get(topic).and_then(|ends| ends.get(partition)).copied();
                ledger.source(topic).map_or(0, |source| source.position(*partition))
                    >= end.min(now.unwrap_or(0))
            })
        })
    }
}
