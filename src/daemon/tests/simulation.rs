//! The real worker, fold, publisher and snapshot logic against a log in memory, with a seed
//! choosing who moves next and what goes wrong.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use fastrand::Rng;

use crate::daemon::publisher::{Publisher, event_record};
use crate::daemon::worker::{Step, Worker};
use crate::journal::snapshot::{self, SnapshotParts};
use crate::journal::{Entry, Event, Genesis, Record, Replica, State};
use crate::kafka::{Bookmark, Delivery, Envelope, Incoming, Outgoing, Topic};
use crate::model::tests::{counted_jobs, is_exact, random_job};
use crate::model::{ChangeKind, LessonId, RulingKind, Timestamp};
use crate::settings::Settings;

const PARTITIONS: i32 = 2;
const NODES: usize = 3;
const BAD_RECORD: &str = "{broken";

struct JobRecord<'a>(i32, i64, Option<&'a str>);

impl Incoming for JobRecord<'_> {
    fn partition(&self) -> i32 {
        self.0
    }

    fn offset(&self) -> i64 {
        self.1
    }

    fn value(&self) -> Option<&[u8]> {
        self.2.map(str::as_bytes)
    }

    fn envelope_with(&self, value: Option<&[u8]>) -> Envelope {
        Envelope { value: value.map(Vec::from), ..Envelope::default() }
    }

    fn header(&self, _: &str) -> Option<&[u8]> {
        None
    }

    fn time(&self) -> Option<Timestamp> {
        Timestamp::from_millis(self.1)
    }

    fn leader_epoch(&self) -> Option<i32> {
        Some(0)
    }
}

/// A write under way. Each lands in a step of its own, so a crash can fall between any two.
#[derive(Clone)]
enum Write {
    Journal(Record),
    Output(Outgoing),
    SnapshotPart(String, Vec<u8>, String),
}

#[derive(Default)]
struct Log {
    jobs: BTreeMap<i32, Vec<Option<String>>>,
    journal: Vec<Vec<u8>>,
    trimmed_below: i64,
    parts_read: SnapshotParts,
    outputs: BTreeMap<Topic, Vec<Envelope>>,
    /// Writes that their sender gave up on, and that may land at any time.
    strays: Vec<Write>,
    is_offset_check_removed: bool,
}

impl Log {
    fn land(&mut self, write: Write) -> Delivery {
        match write {
            Write::Journal(record) => {
                self.journal.push(Entry::new("sim", Timestamp::default(), record).encode())
            }
            Write::Output(record) => {
                self.outputs.entry(record.topic).or_default().push(record.envelope)
            }
            Write::SnapshotPart(key, bytes, checksum) => {
                self.parts_read.put(key.as_bytes(), Some(bytes), Some(checksum.as_bytes()))
            }
        }
        Delivery::Stored { offset: self.journal.len() as i64 - 1 }
    }

    fn begin(&self) -> State {
        State::begin(0, &Entry::decode(0, &self.journal[0]).unwrap()).unwrap()
    }

    fn load(&self) -> Replica {
        let state =
            self.parts_read.newest().unwrap().view.map_or_else(|| self.begin(), State::from);
        assert!(
            state.ledger.offset >= self.trimmed_below,
            "the journal was trimmed past every snapshot"
        );
        Replica::new(state)
    }

    /// Folds the replica's next record, if there is one.
    fn fold_next(&self, replica: &mut Replica) -> bool {
        let offset = replica.state.ledger.offset;
        let Some(bytes) = self.journal.get(offset as usize) else { return false };
        let mut entry = Entry::decode(offset, bytes).unwrap();
        if let (Record::Tally(tally), true) = (&mut entry.record, self.is_offset_check_removed) {
            tally.from = replica.state.ledger.position(tally.partition);
        }
        replica.fold(offset, entry).unwrap();
        true
    }
}

struct Node {
    replica: Replica,
    worker: Worker,
    /// Where the consumer stands in each partition it believes it owns.
    cursors: BTreeMap<i32, i64>,
    worker_writes: VecDeque<Write>,
    receipts: Vec<Delivery>,
    publisher: Publisher,
    publisher_writes: VecDeque<Write>,
    /// Delivered, and not yet marked.
    unmarked: Vec<Arc<Event>>,
    snapshot_writes: VecDeque<Write>,
}

impl Node {
    fn start(log: &Log, settings: &Settings) -> Self {
        Self {
            replica: log.load(),
            worker: Worker::new(settings, None),
            cursors: BTreeMap::new(),
            worker_writes: VecDeque::new(),
            receipts: Vec::new(),
            publisher: Publisher::default(),
            publisher_writes: VecDeque::new(),
            unmarked: Vec::new(),
            snapshot_writes: VecDeque::new(),
        }
    }

    fn follow(&mut self, log: &Log) -> bool {
        if self.replica.state.ledger.offset < log.trimmed_below {
            self.replica = log.load();
        }
        log.fold_next(&mut self.replica)
    }

    /// Without waiting for the fold, so that it may start from a position long since passed.
    fn own(&mut self, partition: i32) {
        let counted = self.replica.state.ledger.positions.get(&partition).copied();
        let offset = counted.unwrap_or(0);
        self.worker.own(counted, Bookmark { partition, offset, epoch: None });
        self.cursors.insert(partition, offset);
    }

    /// One step of the worker. Says whether it is between batches.
    fn work(&mut self, log: &mut Log, rng: &mut Rng) -> bool {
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
        match self.worker.next(&self.replica) {
            Step::Read => return true,
            Step::Append(records) => {
                self.worker_writes.extend(records.into_iter().map(Write::Journal))
            }
            Step::Deliver(records) => {
                self.worker_writes.extend(records.into_iter().map(Write::Output))
            }
            Step::Tallied { back, .. } => {
                self.cursors.extend(back.iter().map(|mark| (mark.partition, mark.offset)))
            }
            Step::Fetch(_) | Step::AwaitFold(_) | Step::AwaitPublisher { .. } => {}
        }
        false
    }

    fn read(&mut self, log: &Log, rng: &mut Rng) {
        for (&partition, cursor) in &mut self.cursors {
            let unread = (0..).zip(&log.jobs[&partition]).skip(*cursor as usize);
            let records =
                unread.map(|(offset, value)| JobRecord(partition, offset, value.as_deref()));
            *cursor += self
                .worker
                .read(&self.replica.state, &Vec::from_iter(records.take(rng.usize(..3))))
                as i64;
        }
        if rng.bool() {
            self.worker.request_tally();
        }
    }

    fn publish(&mut self, log: &mut Log) {
        if let Some(write) = self.publisher_writes.pop_front() {
            log.land(write);
        } else if !self.unmarked.is_empty() {
            self.publisher_writes.push_back(Write::Journal(
                self.publisher.delivered(&std::mem::take(&mut self.unmarked)),
            ));
        } else if self.cursors.contains_key(&0) {
            self.unmarked = self.publisher.due(&self.replica.state.ledger);
            self.publisher_writes.extend(self.unmarked.iter().map(event_record).map(Write::Output));
        }
    }

    fn keep(&mut self, log: &mut Log, rng: &mut Rng) {
        if let Some(write) = self.snapshot_writes.pop_front() {
            log.land(write);
        } else if rng.u8(..3) == 0 {
            let json = snapshot::encode(&self.replica.state.view());
            let (checksum, parts) = snapshot::split(
                self.replica.state.ledger.offset,
                &json,
                json.len().div_ceil(rng.usize(1..4)),
            );
            self.snapshot_writes.extend(parts.into_iter().map(|(key, part)| {
                Write::SnapshotPart(key.to_string(), part.into(), checksum.clone())
            }));
        } else if let Some((older, obsolete)) = log.parts_read.obsolete() {
            obsolete
                .iter()
                .for_each(|key| log.parts_read.put(key.to_string().as_bytes(), None, None));
            log.trimmed_below = log.trimmed_below.max(older);
        }
    }

    /// A person rules on what this node shows, however far behind it is.
    fn rule(&self, log: &mut Log, rng: &mut Rng) {
        let kind = [RulingKind::Fault, RulingKind::Fault, RulingKind::Sound, RulingKind::Forget]
            [rng.usize(..4)];
        let lessons =
            Vec::from_iter(rng.choice(self.replica.state.model.catalog().lessons.keys()).copied());
        log.strays.push(Write::Journal(Record::Ruling { kind, note: None, lessons }));
    }

    fn crash(&mut self, log: &mut Log, settings: &Settings, rng: &mut Rng) {
        let dead = std::mem::replace(self, Self::start(log, settings));
        let under_way =
            dead.worker_writes.into_iter().chain(dead.publisher_writes).chain(dead.snapshot_writes);
        log.strays.extend(under_way.filter(|_| rng.bool()));
    }
}

fn simulate(seed: u64, is_offset_check_removed: bool) -> Result<(), &'static str> {
    let mut rng = Rng::with_seed(seed);
    let (mut settings, has_rulings) = (Settings::default(), seed % 2 == 1);
    settings.assignments.enabled = true;
    let mut log = Log { is_offset_check_removed, ..Log::default() };
    for partition in 0..PARTITIONS {
        let record = |_| match rng.u8(..12) {
            0 => None,
            1 => Some(BAD_RECORD.to_owned()),
            _ => Some(random_job(&mut rng, 2, 7)),
        };
        log.jobs.insert(partition, (0..16).map(record).collect());
    }
    log.land(Write::Journal(Record::Genesis(Genesis {
        model: settings.parameters(),
        jobs_topic: settings.topics.jobs.clone(),
        restored: false,
    })));
    let mut nodes: Vec<_> = (0..NODES).map(|_| Node::start(&log, &settings)).collect();

    for _ in 0..700 {
        let (node, partition) = (&mut nodes[rng.usize(..NODES)], rng.i32(0..PARTITIONS));
        match rng.u8(..100) {
            0 => node.crash(&mut log, &settings, &mut rng),
            1..4 => node.keep(&mut log, &mut rng),
            4..7 if !log.strays.is_empty() => {
                let stray = log.strays.swap_remove(rng.usize(..log.strays.len()));
                log.land(stray);
            }
            7 if has_rulings => node.rule(&mut log, &mut rng),
            7..20 => node.publish(&mut log),
            20..45 => (0..rng.u8(1..6)).for_each(|_| _ = node.follow(&log)),
            // Nobody else is told, so a partition often has two owners, and there are two publishers.
            _ if node.work(&mut log, &mut rng) => {
                match (node.cursors.contains_key(&partition), rng.u8(..12)) {
                    (false, 0..4) => node.own(partition),
                    (true, 0) => {
                        node.cursors.remove(&partition);
                        node.worker.disown(partition);
                    }
                    _ => node.read(&log, &mut rng),
                }
            }
            _ => {}
        }
    }
    drain(&mut nodes, &mut log, &mut rng)?;
    check(&nodes, &log)
}

/// The faults end, and one node finishes the work.
fn drain(nodes: &mut [Node], log: &mut Log, rng: &mut Rng) -> Result<(), &'static str> {
    let node = &mut nodes[0];
    for _ in 0..5000 {
        while let Some(stray) = log.strays.pop() {
            log.land(stray);
        }
        while node.follow(log) {}
        let ledger = &node.replica.state.ledger;
        if ledger.pending.is_empty()
            && log
                .jobs
                .iter()
                .all(|(&partition, jobs)| ledger.position(partition) == jobs.len() as i64)
        {
            nodes.iter_mut().for_each(|node| while node.follow(log) {});
            return Ok(());
        }
        node.publish(log);
        if node.work(log, rng) {
            match (0..PARTITIONS).find(|partition| !node.cursors.contains_key(partition)) {
                Some(partition) => node.own(partition),
                None => node.read(log, rng),
            }
        }
    }
    Err("the work was never finished")
}

fn check(nodes: &[Node], log: &Log) -> Result<(), &'static str> {
    let ensure = |holds: bool, otherwise| if holds { Ok(()) } else { Err(otherwise) };
    // The whole journal folded from its start, noting every event on the way.
    let (mut whole, mut events) = (Replica::new(log.begin()), BTreeSet::new());
    // What a consumer would make of the events: the job of each lesson that is left.
    let (mut lessons, mut has_forgotten) = (BTreeMap::<LessonId, String>::new(), false);
    while log.fold_next(&mut whole) {
        for event in whole.state.ledger.latest_events() {
            let Envelope { key, value, .. } = event_record(event).envelope;
            events.insert((key, value));
            let (lesson, at) = (event.lesson.unwrap(), event.job.origin.position.as_ref().unwrap());
            if event.ruling.as_ref().is_some_and(|ruling| ruling.kind == RulingKind::Forget) {
                has_forgotten |= lessons.remove(&lesson).is_some();
            } else if matches!(
                event.change.kind,
                ChangeKind::FamilyCreated | ChangeKind::FamilyGrown
            ) {
                lessons
                    .insert(lesson, log.jobs[&at.partition][at.offset as usize].clone().unwrap());
            }
        }
    }
    let view = whole.state.view();
    let sent = log.jobs.iter().flat_map(|(partition, jobs)| {
        (0..).zip(jobs).map(move |(offset, job)| (format!("print-jobs/{partition}/{offset}"), job))
    });
    let (bad, good): (BTreeMap<_, _>, BTreeMap<_, _>) = sent
        .filter_map(|(key, job)| Some((key.into_bytes(), job.clone()?)))
        .partition(|(_, job)| job == BAD_RECORD);
    let output = |topic| log.outputs.get(&topic).into_iter().flatten().cloned();
    let keys = |topic| BTreeSet::from_iter(output(topic).filter_map(|envelope| envelope.key));

    ensure(view.catalog.jobs == good.len() as u64, "jobs differs from the jobs sent")?;
    ensure(counted_jobs(&view.catalog) == view.catalog.jobs, "the families' counts do not add up")?;
    ensure(
        has_forgotten || is_exact(&view.catalog, &Vec::from_iter(good.values().cloned())),
        "the language is not K_i",
    )?;
    ensure(
        is_exact(&view.catalog, &Vec::from_iter(lessons.into_values())),
        "the language is not that of the lessons",
    )?;
    let faulty = output(Topic::Assignments).filter(|assignment| {
        assignment.value.as_ref().is_some_and(|json| json.ends_with(br#""fault":true}"#))
    });
    let faulty = BTreeSet::from_iter(faulty.map(|assignment| assignment.key));
    ensure(view.catalog.recurrences <= faulty.len() as u64, "a recurrence was counted twice")?;
    ensure(nodes.iter().all(|node| node.replica.state.view() == view), "the replicas differ")?;
    ensure(
        BTreeSet::from_iter(output(Topic::Events).map(|envelope| (envelope.key, envelope.value)))
            == events,
        "an event is missing or altered",
    )?;
    ensure(keys(Topic::Assignments).iter().eq(good.keys()), "an assignment is missing")?;
    ensure(keys(Topic::DeadLetters).iter().eq(bad.keys()), "a dead letter is missing")
}

fn assert_the_promise_holds(seeds: Range<u64>) {
    let check = |seed| assert_eq!(simulate(seed, false), Ok(()), "seed {seed}");
    std::thread::scope(|scope| {
        for first in 0..4 {
            scope.spawn(move || (seeds.start + first..seeds.end).step_by(4).for_each(check));
        }
    });
}

#[test]
fn the_promise_holds_for_a_hundred_seeds() {
    assert_the_promise_holds(0..100);
}

#[test]
#[ignore = "too slow for a first run"]
fn the_promise_holds_for_nine_hundred_more() {
    assert_the_promise_holds(100..1000);
}

#[test]
fn it_fails_without_the_tallys_offset_check() {
    let miscounts = (0..50)
        .filter(|&seed| simulate(seed, true) == Err("jobs differs from the jobs sent"))
        .count();
    assert!(miscounts > 25, "only {miscounts} of 50 seeds noticed");
}
