//! Writes snapshots and trims the journal, on the instance that is the publisher. As the one loop
//! with time to spare there, it also does the [upkeep](super::upkeep) of the models.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::loop_handle::LoopHandle;
use super::shared::Shared;
use super::upkeep::Upkeep;
use crate::job::SiteName;
use crate::journal::snapshot::SnapshotId;
use crate::journal::{Fleet, Record, SnapshotMark, State, View, snapshot};
use crate::kafka::{self, RecordLimits, SnapshotReader, Writer, write_snapshot};
use crate::model::{Aliases, FamilyId};
use crate::observe::Loop;
use crate::util::text::word_for;
use crate::util::throttle::Throttle;

const TICK: Duration = Duration::from_millis(100);
/// How much JSON the snapshots that only bring new counts may have, unless `snapshot.interval` is set.
/// Compressed, that is about 100 MB a day.
const COUNTING_BYTES_A_SECOND: u64 = 10_000;
/// The longest wait for a snapshot: half of what the alert for a stale one allows.
const LONGEST_WAIT: Duration = Duration::from_secs(300);

/// The parts of a site's state whose change calls for a snapshot at once. Counts and positions are
/// not among them.
#[derive(PartialEq)]
struct Essentials {
    since: i64,
    novel_jobs: u64,
    rulings: u64,
    news: u64,
    warm_up: bool,
    names: Vec<(FamilyId, Arc<str>)>,
    aliases: Aliases,
}

impl Essentials {
    fn of(State { model, ledger }: &State) -> Self {
        let catalog = model.catalog();
        let names = catalog
            .families
            .values()
            .flat_map(|family| family.names.iter().map(|name| (family.id, name.clone())));
        Self {
            since: ledger.since,
            novel_jobs: catalog.history.novel_jobs,
            rulings: catalog.rulings,
            news: catalog.news.total,
            warm_up: ledger.warm_up,
            names: names.collect(),
            aliases: catalog.aliases.clone(),
        }
    }
}

struct Snapshotter<'a> {
    shared: &'a Shared,
    handle: LoopHandle,
    writer: Writer,
    limits: RecordLimits,
    needs_snapshot: bool,
    /// The offset and the essentials of each site's last snapshot, once this instance has saved all
    /// sites.
    saved: BTreeMap<SiteName, (i64, Essentials)>,
    /// Until then, new counts alone call for no snapshot.
    counts_due: Instant,
    /// When it first saw that the instance is stopping.
    stopping_since: Option<Instant>,
    /// The reader of the snapshot topic, kept only while this instance is the publisher.
    snapshots: Option<SnapshotReader>,
    prune_complaints: Throttle,
}

/// Runs until the worker is done, and then saves what has changed.
pub fn run(
    shared: &Shared,
    limits: RecordLimits,
    needs_snapshot: bool,
    worker_is_done: &AtomicBool,
) -> Result<()> {
    let (handle, writer) = (
        LoopHandle::new(Loop::Snapshotter, &shared.instance),
        Writer::for_snapshots(&shared.cluster.connection)?,
    );
    let mut snapshotter = Snapshotter {
        shared,
        handle,
        writer,
        limits,
        needs_snapshot,
        saved: BTreeMap::new(),
        counts_due: Instant::now(),
        stopping_since: None,
        snapshots: None,
        prune_complaints: Throttle::new(1),
    };
    let mut upkeep = Upkeep::new(shared);
    let mut snapshot_due = Instant::now() + shared.settings.snapshot.interval();
    while !worker_is_done.load(Ordering::Relaxed) {
        std::thread::sleep(TICK);
        snapshotter.handle.beat();
        if !shared.is_publisher() {
            snapshotter.snapshots = None;
            snapshotter.saved.clear();
            continue;
        }
        upkeep.run(&mut snapshotter.handle, &mut snapshotter.writer)?;
        if Instant::now() >= snapshot_due {
            snapshot_due = Instant::now() + shared.settings.snapshot.interval();
            if snapshotter.can_counts_wait() {
                snapshotter.save_changed_sites()?;
            } else if snapshotter.save()? {
                snapshotter.prune();
            }
        }
    }
    // Every instance saves at its stop, since the publisher need not be the last one to count jobs.
    snapshotter.save().map(drop)
}

impl Snapshotter<'_> {
    /// Whether the whole state need not be saved yet. A fleet's sites can be saved one by one meanwhile.
    fn can_counts_wait(&self) -> bool {
        let fleet = &self.shared.replica.read().fleet;
        let is_early =
            self.shared.settings.snapshot.interval.is_none() && Instant::now() < self.counts_due;
        is_early
            && !self.saved.is_empty()
            && self.saved.keys().all(|site| fleet.site(site).is_some())
            && (fleet.has_sites() || self.changed_sites(fleet).is_empty())
    }

    /// The sites in which more than counts have changed.
    fn changed_sites(&self, fleet: &Fleet) -> Vec<SiteName> {
        let is_changed = |site: &&State| {
            let saved = self.saved.get(&site.ledger.site_name());
            saved.is_none_or(|(_, outline)| *outline != Essentials::of(site))
        };
        fleet.sites().filter(is_changed).map(|site| site.ledger.site_name()).collect()
    }

    /// These snapshots are for consumers. A start uses only those that a head lists.
    fn save_changed_sites(&mut self) -> Result<()> {
        let replica = &self.shared.replica;
        let changed = self.changed_sites(&replica.read().fleet);
        for name in changed {
            let site =
                replica.read().fleet.site(&name).map(|site| (site.view(), Essentials::of(site)));
            let is_of_fleet = |(view, _): &(View, _)| view.ledger.site.is_some();
            if let Some((view, outline)) = site.filter(is_of_fleet).filter(|_| !self.must_give_up())
            {
                self.saved.insert(name, (view.ledger.offset, outline));
                self.write(view)?;
            }
        }
        Ok(())
    }

    /// Writes a snapshot of the whole state if anything has changed, and returns whether it did.
    fn save(&mut self) -> Result<bool> {
        let shared = self.shared;
        let replica = shared.replica.read();
        let (fleet, ledger) = (&replica.fleet, replica.fleet.ledger());
        if !self.needs_snapshot && !ledger.is_unsaved() {
            return Ok(false);
        }
        let (offset, revision) = (ledger.offset, ledger.revision);
        let is_saved = |site: &State| {
            let own = self.saved.get(&site.ledger.site_name()).map(|&(offset, _)| offset);
            let is_marked = ledger.snapshot.is_some_and(|mark| site.ledger.offset <= mark.offset);
            !self.needs_snapshot && (is_marked || own == Some(site.ledger.offset))
        };
        let views = fleet.snapshot_views(is_saved);
        let outline =
            |site: &State| (site.ledger.site_name(), (site.ledger.offset, Essentials::of(site)));
        let outlines = fleet.sites().map(outline).collect();
        drop(replica);

        let mut bytes = 0;
        for view in views {
            if view.ledger.site.is_some() && self.must_give_up() {
                tracing::info!(
                    "there is no time to save all sites; the journal has what they lack"
                );
                return Ok(false);
            }
            bytes += self.write(view)?;
        }
        let wait = Duration::from_secs(bytes as u64 / COUNTING_BYTES_A_SECOND).min(LONGEST_WAIT);
        (self.saved, self.counts_due) = (outlines, Instant::now() + wait);
        let mark = SnapshotMark { offset, revision, bytes, at: crate::store::now() };
        self.handle.append_and_fold(shared, &mut self.writer, Record::Snapshot(mark))?;
        shared.instance.metrics.snapshots_written.inc();
        self.needs_snapshot = false;
        Ok(true)
    }

    /// Returns the snapshot's size.
    fn write(&mut self, view: View) -> Result<usize> {
        let (id, json) = (SnapshotId::of(&view.ledger), snapshot::encode(&view));
        drop(view);
        self.handle.persist(|| write_snapshot(&mut self.writer, &mut self.limits, &id, &json))?;
        Ok(json.size())
    }

    /// A large fleet may take longer to save than a stop may last.
    fn must_give_up(&mut self) -> bool {
        let patience = self.shared.settings.shutdown.timeout / 3;
        self.handle.is_stopping()
            && self.stopping_since.get_or_insert_with(Instant::now).elapsed() > patience
    }

    /// Failing costs only disk space, so it stops nothing and is tried again at the next snapshot.
    fn prune(&mut self) {
        if let Err(error) = self.try_to_prune() {
            let errors = &self.shared.instance.metrics.kafka_errors;
            errors.with_label_values(&[word_for(Loop::Snapshotter)]).inc();
            if self.prune_complaints.allow().is_some() && !self.handle.is_stopping() {
                tracing::warn!("the journal and snapshot topics will grow: {error}");
            }
        }
    }

    fn try_to_prune(&mut self) -> Result<(), kafka::Error> {
        let Shared { cluster, replica, instance, .. } = self.shared;
        let is_called_off = || {
            self.handle.beat();
            self.handle.is_stopping()
        };
        let mut snapshots =
            self.snapshots.take().map_or_else(|| SnapshotReader::new(cluster, None), Ok)?;
        let twin = |site: &SiteName| Some(replica.read().fleet.site(site)?.model.catalog().clone());
        let retention = snapshots.retention(cluster, &twin, &is_called_off)?;
        self.snapshots = Some(snapshots);
        if retention.lacks_site {
            tracing::error!("a site's snapshot is missing or unusable; writing all again");
            self.needs_snapshot = true;
        }
        for problem in &retention.unusable {
            tracing::error!("{problem}; the journal is kept from the snapshots before it");
            instance.metrics.snapshots_passed_over.inc();
        }
        kafka::prune(cluster, &mut self.writer, &retention)
    }
}
