//! One instance of the daemon, whose loops take a step only when they are told to.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use super::log::{JobRecord, Log, TOPIC, Write};
use super::traffic::UNSTEADY_SITE;
use crate::daemon::publisher::{Publisher, event_record};
use crate::daemon::upkeep::ticks;
use crate::daemon::warm_up::WarmUps;
use crate::daemon::worker::{Action, Decoded, Decoding, Lock, TallyRequest, Worker};
use crate::journal::snapshot::{self, SnapshotId};
use crate::journal::{Event, Record, Replica, SiteModel, SnapshotMark, State, to_json};
use crate::kafka::{Bookmark, Delivery};
use crate::model::{FormatVersion, RulingKind, Subjects, Timestamp};
use crate::settings::Settings;

/// So small that most tallies of several sites are cut.
const PART_BYTES: usize = 700;
pub const READ_ON: &str = "reading on past a tally that was taken";
pub const WENT_BACK: &str = "reading on past a tally that was refused";

impl Lock for Replica {
    fn lock(&self) -> impl Deref<Target = Replica> {
        self
    }
}

pub struct Node {
    pub replica: Replica,
    pub worker: Worker,
    decoding: Decoding,
    /// Where the consumer stands in each partition it believes it owns.
    pub cursors: BTreeMap<i32, i64>,
    worker_writes: VecDeque<Write>,
    receipts: Vec<Delivery>,
    publisher: Publisher,
    publisher_writes: VecDeque<Write>,
    /// Delivered, and not yet marked.
    unmarked: Vec<Arc<Event>>,
    snapshot_writes: VecDeque<Write>,
    warm_ups: WarmUps,
}

impl Node {
    pub fn start(log: &Log, settings: &Settings) -> Self {
        let worker = Worker::new(settings, TOPIC, None);
        Self {
            replica: log.load(),
            decoding: worker.decoding(),
            worker,
            cursors: BTreeMap::new(),
            worker_writes: VecDeque::new(),
            receipts: Vec::new(),
            publisher: Publisher::default(),
            publisher_writes: VecDeque::new(),
            unmarked: Vec::new(),
            snapshot_writes: VecDeque::new(),
            warm_ups: WarmUps::new(settings.model.warmup_jobs),
        }
    }

    pub fn follow(&mut self, log: &Log) -> bool {
        if self.replica.fleet.head.ledger.offset < log.trimmed_below {
            self.replica = log.load();
        }
        log.fold_next(&mut self.replica)
    }

    /// Takes a partition without waiting for the fold, and so perhaps from a position long since
    /// passed.
    pub fn own(&mut self, partition: i32) {
        let source = &self.replica.fleet.head.ledger.first;
        let start = Bookmark { partition, offset: source.position(partition), epoch: None };
        self.cursors.insert(partition, self.worker.own(source, start, 0).offset);
    }

    /// One step of the worker. Returns whether the worker is between batches.
    pub fn work(&mut self, log: &mut Log, rng: &mut Rng) -> bool {
        if let Some(write) = self.worker_writes.pop_front() {
            let is_append = matches!(write, Write::Journal(_));
            // A lost acknowledgement: the write is sent twice.
            log.strays.extend((rng.u8(..10) == 0).then(|| write.clone()));
            let receipt = log.land(write);
            self.receipts.extend(is_append.then_some(receipt));
            return false;
        }
        if !self.receipts.is_empty() {
            self.worker.appended(&std::mem::take(&mut self.receipts));
        }
        let read_on =
            Vec::from_iter(self.worker.owned().filter(|&own| self.worker.has_read_on(own)));
        match self.worker.next(&self.replica) {
            Action::Read => return true,
            Action::Append(records) => {
                let ledger = &self.replica.fleet.head.ledger;
                let parts = records.into_iter().flat_map(|record| record.into_parts(PART_BYTES));
                self.worker_writes.extend(parts.map(|record| log.dated(ledger, record)))
            }
            Action::Deliver(records) => {
                self.worker_writes.extend(records.into_iter().map(Write::Output))
            }
            Action::Tallied { counted, back } => {
                for (marks, situation) in [(&counted, READ_ON), (&back, WENT_BACK)] {
                    log.met.extend(
                        marks
                            .iter()
                            .any(|mark| read_on.contains(&mark.partition))
                            .then_some(situation),
                    );
                }
                self.cursors.extend(back.iter().map(|mark| (mark.partition, mark.offset)))
            }
            Action::Fetch(_) | Action::AwaitFold(_) | Action::AwaitPublisher { .. } => {}
        }
        false
    }

    pub fn read(&mut self, log: &Log, rng: &mut Rng) {
        let most = if log.is_of_a_shop { 200 } else { 3 };
        if log.is_of_a_shop {
            self.wait(log, Duration::ZERO);
        }
        self.worker.keep_pace(&self.replica);
        for (&partition, cursor) in &mut self.cursors {
            let unread = (0..).zip(&log.jobs[&partition]).skip(*cursor as usize);
            let records =
                unread.map(|(offset, value)| JobRecord(partition, offset, value.as_deref()));
            let (records, mut decoded) =
                (Vec::from_iter(records.take(rng.usize(..most))), Vec::new());
            match rng.bool() {
                true => self.decoding.decode_all(&records, &mut decoded),
                false => decoded.resize_with(records.len(), Decoded::default),
            }
            *cursor += self.worker.read(&self.replica, &records, &mut decoded) as i64;
            if *cursor == log.jobs[&partition].len() as i64 {
                self.worker.reach(partition, *cursor);
            }
        }
        if rng.bool() || self.worker.is_tally_large() {
            self.worker.request_tally(TallyRequest {
                may_read_on: rng.u8(..4) > 0,
                is_heartbeat: rng.u8(..16) == 0,
            });
        }
    }

    /// Lets `time` pass for the jobs that are open.
    pub fn wait(&mut self, log: &Log, time: Duration) {
        self.worker.tick(Timestamp::from_millis(log.millis).unwrap(), time);
    }

    pub fn publish(&mut self, log: &mut Log) {
        if let Some(write) = self.publisher_writes.pop_front() {
            log.land(write);
        } else if !self.unmarked.is_empty() {
            let mark = self.publisher.delivered(&std::mem::take(&mut self.unmarked));
            self.publisher_writes.push_back(log.dated(&self.replica.fleet.head.ledger, mark));
        } else if self.cursors.contains_key(&0) {
            self.unmarked = self.publisher.due(&self.replica.fleet.head.ledger);
            self.publisher_writes.extend(self.unmarked.iter().map(event_record).map(Write::Output));
        }
    }

    pub fn save_or_trim(&mut self, log: &mut Log, rng: &mut Rng) {
        let fleet = &self.replica.fleet;
        if !self.snapshot_writes.is_empty() {
            // A fleet's snapshot has many more records.
            let records = if fleet.has_sites() { rng.usize(1..16) } else { 1 };
            let records = records.min(self.snapshot_writes.len());
            self.snapshot_writes.drain(..records).for_each(|write| _ = log.land(write));
        } else if rng.u8(..3) == 0 {
            let ledger = fleet.ledger();
            let is_saved = |site: &State| {
                ledger.snapshot.is_some_and(|mark| site.ledger.offset <= mark.offset)
            };
            for view in fleet.snapshot_views(is_saved) {
                let whole = snapshot::encode(&view);
                let size = whole.size().div_ceil(rng.usize(1..4));
                let parts = whole.records(SnapshotId::of(&view.ledger), size);
                self.snapshot_writes.extend(parts.map(|(key, json)| Write::SnapshotPart {
                    key: key.to_string(),
                    json,
                    checksum: whole.checksum(),
                }));
            }
            if fleet.has_sites() {
                let (offset, revision, at) = (ledger.offset, ledger.revision, Timestamp::default());
                let mark = SnapshotMark { offset, revision, bytes: 0, at };
                self.snapshot_writes.push_back(log.dated(ledger, Record::Snapshot(mark)));
            }
        } else {
            let retention = log
                .snapshots
                .retention(&|site| Some(fleet.site(site)?.model.catalog().clone()), &|| false);
            assert_eq!(retention.unusable, [""; 0]);
            for key in retention.obsolete {
                log.snapshots.put(key.to_string().as_bytes(), None, None);
            }
            log.trimmed_below = log.trimmed_below.max(retention.trim_below.unwrap_or(0));
        }
    }

    pub fn end_warm_up(&mut self, log: &mut Log) {
        let fleet = &self.replica.fleet;
        for site in self.warm_ups.ended(fleet, log.ends()) {
            log.land(log.dated(fleet.ledger(), Record::WarmUpEnded.at_site(&site)));
        }
    }

    pub fn end_incidents(&self, log: &mut Log) {
        let (fleet, now) = (&self.replica.fleet, Timestamp::from_millis(log.millis).unwrap());
        for tick in ticks(fleet, now).into_iter().filter(|_| self.cursors.contains_key(&0)) {
            log.land(log.dated(fleet.ledger(), tick));
        }
    }

    /// Asks for a newer format, as this release or an earlier one would.
    pub fn upgrade(&self, log: &mut Log, rng: &mut Rng) {
        let ledger = &self.replica.fleet.head.ledger;
        let record = match ledger.version {
            FormatVersion::NEWEST => return,
            FormatVersion::V1 if rng.u8(..3) == 0 => Record::UpgradeToFormat2,
            FormatVersion::V1 | FormatVersion::V2 if rng.bool() => {
                Record::UpgradeTo(FormatVersion::V3)
            }
            _ => Record::UpgradeTo(FormatVersion::NEWEST),
        };
        log.strays.push(log.dated(ledger, record));
    }

    /// A person rules on what this node shows, however far behind it is.
    pub fn rule(&self, log: &mut Log, rng: &mut Rng) {
        let kind = [RulingKind::Fault, RulingKind::Fault, RulingKind::Sound, RulingKind::Forget]
            [rng.usize(..4)];
        let sites = Vec::from_iter(self.replica.fleet.sites());
        let site = if sites.len() > 1 { sites[rng.usize(..sites.len())] } else { sites[0] };
        let catalog = site.model.catalog();
        let lessons = Vec::from_iter(rng.choice(catalog.lessons.keys()).copied());
        let shapes = Vec::from_iter(
            rng.choice(catalog.habits.shapes.keys()).copied().filter(|_| rng.bool()),
        );
        let incident = rng
            .choice(catalog.incidents.open())
            .map(|open| open.synopsis.id)
            .filter(|_| rng.bool());
        let mut subjects = Subjects { lessons, shapes, incident, ..Subjects::default() };
        subjects.seen = Some(subjects.standing(catalog));
        log.strays
            .push(log.dated(&site.ledger, Record::Ruling { kind, note: None, by: None, subjects }));
    }

    /// A person removes a site, or begins it from the model of another, however far behind this node is.
    pub fn unsettle_site(&self, log: &mut Log, rng: &mut Rng) {
        let (fleet, site) = (&self.replica.fleet, UNSTEADY_SITE.parse().unwrap());
        let record = match fleet.site(UNSTEADY_SITE).map(|old| old.ledger.since) {
            Some(since) if rng.bool() => Record::RemoveSite { site, since },
            replaces => {
                let sister = rng.choice(Vec::from_iter(fleet.sites())).unwrap().model.catalog();
                let model: SiteModel = sister.without_traffic().into();
                Record::RestoreSite {
                    site,
                    replaces,
                    model: String::from_utf8(to_json(&model)).unwrap(),
                }
            }
        };
        let parts = record.into_parts(4 * PART_BYTES).into_iter();
        log.strays.extend(Vec::from_iter(parts.map(|part| log.dated(fleet.ledger(), part))));
    }

    pub fn crash(&mut self, log: &mut Log, settings: &Settings, rng: &mut Rng) {
        let dead = std::mem::replace(self, Self::start(log, settings));
        // A snapshot's mark is sent only once all its records are stored.
        let parts =
            dead.snapshot_writes.into_iter().filter(|own| !matches!(own, Write::Journal(_)));
        let under_way = dead.worker_writes.into_iter().chain(dead.publisher_writes).chain(parts);
        log.strays.extend(under_way.filter(|_| rng.bool()));
    }
}
