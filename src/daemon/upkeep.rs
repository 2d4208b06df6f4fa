//! Work that does not wait for a job: ending warm-up, ending expired incidents, and logging the
//! limits that are reached.

use std::collections::BTreeSet;

use anyhow::Result;

use super::loop_handle::LoopHandle;
use super::shared::Shared;
use super::warm_up::WarmUps;
use crate::job::SiteName;
use crate::journal::{Fleet, Record};
use crate::kafka::{self, Cluster, Start, Topic, Writer};
use crate::model::Timestamp;

pub struct Upkeep<'a> {
    shared: &'a Shared,
    warm_ups: WarmUps,
    /// The warnings that hold, and have been logged.
    warned: BTreeSet<(SiteName, String)>,
}

impl<'a> Upkeep<'a> {
    pub fn new(shared: &'a Shared) -> Self {
        let warm_ups = WarmUps::new(shared.settings.model.warmup_jobs);
        Self { shared, warm_ups, warned: BTreeSet::new() }
    }

    pub fn run(&mut self, handle: &mut LoopHandle, writer: &mut Writer) -> Result<()> {
        let (shared, warmed_up) = (self.shared, self.warmed_up());
        let mut records = ticks(&shared.replica.read().fleet, crate::store::now());
        records.extend(warmed_up.iter().map(|site| Record::WarmUpEnded.at_site(site)));
        if !records.is_empty() {
            handle.append_all_and_fold(shared, writer, records)?;
        }
        let fleet = &shared.replica.read().fleet;
        for name in warmed_up {
            let jobs = fleet.site(&name).map_or(0, |site| site.model.catalog().jobs);
            let site = (!name.is_unnamed()).then_some(&*name);
            tracing::info!(site, "warm-up has ended after {jobs} jobs; novel jobs now alert");
        }
        self.warn_of_limits(fleet);
        Ok(())
    }

    fn warmed_up(&mut self) -> Vec<SiteName> {
        let Shared { cluster, replica, .. } = self.shared;
        if self.warm_ups.with_enough_jobs(&replica.read().fleet).next().is_none() {
            return Vec::new();
        }
        let ends_of = |topic: Cluster| {
            Ok((topic.name(Topic::Jobs).to_owned(), topic.offsets_at(Start::End)?))
        };
        let ends: Result<_, kafka::Error> = cluster.by_topic().map(ends_of).collect();
        ends.map(|ends| self.warm_ups.ended(&replica.read().fleet, ends)).unwrap_or_default()
    }

    fn warn_of_limits(&mut self, fleet: &Fleet) {
        let warnings = fleet.sites().flat_map(|site| {
            site.model.catalog().blind_spots().map(|warning| (site.ledger.site_name(), warning))
        });
        let warnings = BTreeSet::from_iter(warnings);
        for (name, warning) in warnings.difference(&self.warned) {
            let site = (!name.is_unnamed()).then_some(&**name);
            tracing::warn!(site, "{warning}");
        }
        self.warned = warnings;
    }
}

/// A `Tick` record for each site that has an expired incident. The fold has no clock, and ends it
/// on that record.
pub fn ticks(fleet: &Fleet, now: Timestamp) -> Vec<Record> {
    let due = fleet.sites().filter(|site| site.model.catalog().incidents.is_any_over(now));
    due.map(|site| Record::Tick.at_site(&site.ledger.site_name())).collect()
}
