//! Writes snapshots and trims the journal, on the instance that is the publisher. As the one loop
//! with time to spare there, it also ends warm-up.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::loop_handle::LoopHandle;
use super::shared::Shared;
use super::warm_up::WarmUp;
use crate::journal::{Ledger, Record, SnapshotMark, snapshot};
use crate::kafka::{
    self, ReadProgress, RecordLimits, SnapshotReader, Start, Topic, Writer, write_snapshot,
};
use crate::model::{Aliases, Catalog, FamilyId};
use crate::observe::Loop;
use crate::util::text::word_for;
use crate::util::throttle::Throttle;

const TICK: Duration = Duration::from_millis(100);
/// What snapshots that only bring new counts may cost, unless `snapshot.interval` is set.
const COUNTING_BYTES_A_SECOND: u64 = 400_000;
/// The longest wait for a snapshot: half of what the alert for a stale one allows.
const LONGEST_WAIT: Duration = Duration::from_secs(300);

/// An outline differs between two states if more than counts and positions have changed.
#[derive(PartialEq)]
struct Outline {
    novel_jobs: u64,
    rulings: u64,
    news: u64,
    warm_up: bool,
    names: Vec<(FamilyId, Arc<str>)>,
    aliases: Aliases,
}

impl Outline {
    fn of(catalog: &Catalog, ledger: &Ledger) -> Self {
        let names = catalog
            .families
            .values()
            .flat_map(|family| family.names.iter().map(|name| (family.id, name.clone())));
        Self {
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
    /// The last snapshot from here, and until when new counts alone call for no other.
    saved: Option<(Outline, Instant)>,
    /// The reader of the snapshot topic, kept only while this instance is the publisher.
    snapshots: Option<SnapshotReader>,
    warm_up: WarmUp,
    prune_complaints: Throttle,
}

/// Runs until the workers are done, and then saves what has changed.
pub fn run(
    shared: &Shared,
    limits: RecordLimits,
    needs_snapshot: bool,
    workers_left: &AtomicUsize,
) -> Result<()> {
    let (handle, writer) = (
        LoopHandle::new(Loop::Snapshotter, &shared.instance),
        Writer::new(&shared.cluster.connection)?,
    );
    let mut snapshotter = Snapshotter {
        shared,
        handle,
        writer,
        limits,
        needs_snapshot,
        saved: None,
        snapshots: None,
        warm_up: WarmUp::new(shared.settings.model.warmup_jobs),
        prune_complaints: Throttle::new(1),
    };
    let mut snapshot_due = Instant::now() + shared.settings.snapshot.interval();
    while workers_left.load(Ordering::Relaxed) > 0 {
        std::thread::sleep(TICK);
        snapshotter.handle.beat();
        if !shared.is_publisher() {
            snapshotter.snapshots = None;
            continue;
        }
        snapshotter.end_warm_up()?;
        snapshotter.end_incidents()?;
        if Instant::now() >= snapshot_due {
            snapshot_due = Instant::now() + shared.settings.snapshot.interval();
            if !snapshotter.can_wait() && snapshotter.save()? {
                snapshotter.prune();
            }
        }
    }
    // Any instance may: when all stop at once, the publisher need not be the last to count.
    snapshotter.save().map(drop)
}

impl Snapshotter<'_> {
    fn end_warm_up(&mut self) -> Result<()> {
        let shared = self.shared;
        if !self.warm_up.has_enough_jobs(&shared.replica.read().state) {
            return Ok(());
        }
        let ends_of = |topic: kafka::Cluster| {
            Ok((topic.name(Topic::Jobs).to_owned(), topic.offsets_at(Start::End)?))
        };
        let Ok::<_, kafka::Error>(ends) = shared.cluster.by_topic().map(ends_of).collect() else {
            return Ok(());
        };
        if self.warm_up.is_backlog_read(&shared.replica.read().state, &ends) {
            let jobs = shared.replica.read().state.model.catalog().jobs;
            self.handle.append_and_fold(shared, &mut self.writer, Record::WarmUpEnded)?;
            tracing::info!("warm-up has ended after {jobs} jobs; novel jobs now alert");
        }
        Ok(())
    }

    fn end_incidents(&mut self) -> Result<()> {
        let shared = self.shared;
        if shared.replica.read().state.model.catalog().incidents.is_any_over(crate::store::now()) {
            self.handle.append_and_fold(shared, &mut self.writer, Record::Tick)?;
        }
        Ok(())
    }

    fn can_wait(&self) -> bool {
        let state = &self.shared.replica.read().state;
        self.shared.settings.snapshot.interval.is_none()
            && self.saved.as_ref().is_some_and(|(outline, until)| {
                Instant::now() < *until
                    && *outline == Outline::of(state.model.catalog(), &state.ledger)
            })
    }

    /// Writes a snapshot if anything has changed, and returns whether it did.
    fn save(&mut self) -> Result<bool> {
        let shared = self.shared;
        if !self.needs_snapshot && !shared.replica.read().state.ledger.is_unsaved() {
            return Ok(false);
        }
        let view = shared.replica.read().state.view();
        let (offset, revision, json) =
            (view.ledger.offset, view.ledger.revision, snapshot::encode(&view));
        let wait =
            Duration::from_secs(json.size() as u64 / COUNTING_BYTES_A_SECOND).min(LONGEST_WAIT);
        self.saved = Some((Outline::of(&view.catalog, &view.ledger), Instant::now() + wait));
        drop(view);
        self.handle
            .persist(|| write_snapshot(&mut self.writer, &mut self.limits, offset, &json))?;
        let mark = SnapshotMark { offset, revision, bytes: json.size(), at: crate::store::now() };
        self.handle.append_and_fold(shared, &mut self.writer, Record::Snapshot(mark))?;
        shared.instance.metrics.snapshots_written.inc();
        self.needs_snapshot = false;
        Ok(true)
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
        let on_progress = |_: ReadProgress<'_>| {
            self.handle.beat();
            if self.handle.is_stopping() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let mut snapshots =
            self.snapshots.take().map_or_else(|| SnapshotReader::new(cluster, None), Ok)?;
        let live = replica.read().state.model.catalog().clone();
        let retention = snapshots.retention(cluster, &live, &on_progress)?;
        self.snapshots = Some(snapshots);
        for problem in &retention.unusable {
            tracing::error!("{problem}; the journal is kept from the snapshots before it");
            instance.metrics.snapshots_passed_over.inc();
        }
        kafka::prune(cluster, &mut self.writer, &retention)
    }
}
