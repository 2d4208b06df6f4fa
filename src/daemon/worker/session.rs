//! The worker's I/O. A session is one membership of the group, on one incarnation of the topic.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::decisions::{Step, Worker};
use super::intake::Intake;
use super::shown::Shown;
use super::starts;
use super::steering::{self, Upgrade};
use crate::daemon::loop_handle::LoopHandle;
use crate::daemon::shared::Shared;
use crate::job::Warnings;
use crate::job::record::SchemaId;
use crate::journal::Part;
use crate::kafka::{self, Cluster, ErrorKind, JobsConsumer, Polled, Topic, Writer};
use crate::observe::Loop;
use crate::registry::{MISSES_KEPT, Registry};
use crate::store::now;

const TALLY_INTERVAL: Duration = Duration::from_secs(1);
/// A tally of hundreds of busy sites takes a second. So while records wait, reading gets this many times
/// as long as the last tally took, up to the longest interval.
const READING_PER_TALLY: u32 = 9;
const LONGEST_TALLY_INTERVAL: Duration = Duration::from_secs(12);
const POLL_TIMEOUT: Duration = Duration::from_millis(50);

/// `Break` ends the session, for the reason given. Whatever was not tallied is read again.
type Flow = Result<ControlFlow<String>>;

macro_rules! proceed {
    ($flow:expr) => {
        if let Break(reason) = $flow? {
            return Ok(Break(reason));
        }
    };
}

/// Reads the topic of `cluster`, which has this `number` in `topics.jobs`.
pub fn run(shared: &Shared, number: usize, cluster: &Cluster) -> Result<()> {
    let mut handle = LoopHandle::numbered((Loop::Worker, number), &shared.instance);
    let mut writer = Writer::new(&cluster.connection)?;
    let mut registry = shared.settings.registry()?;
    if number == 0 {
        steering::share_settings(shared, &mut handle, &mut writer)?;
    }
    while !handle.is_stopping() {
        let topic_id = match handle.persist_until_stop(|| cluster.topic_id(Topic::Jobs)) {
            // Nothing has been read, so there is nothing to finish.
            Err(_) if handle.is_stopping() => break,
            topic_id => topic_id?,
        };
        let counted_under = match steering::begin_topic(
            shared,
            &mut handle,
            &mut writer,
            cluster,
            topic_id.as_ref(),
        )? {
            Ok(id) => id,
            Err(obstacle) => {
                handle.complain(&obstacle);
                std::thread::sleep(TALLY_INTERVAL);
                continue;
            }
        };
        let consumer = JobsConsumer::join(&cluster.connection)?;
        let mut worker = Worker::new(&shared.settings, cluster.name(Topic::Jobs), counted_under);
        worker.tick(now(), Duration::ZERO);
        if let Some(trouble) =
            shared.settings.input.has_pieces().then(|| cluster.compaction()).flatten()
        {
            worker.is_compacted = true;
            shared.instance.warn(cluster.name(Topic::Jobs), &Warnings::of(trouble), 1);
        }
        let partitions = shared
            .replica
            .read()
            .fleet
            .ledger()
            .source(cluster.name(Topic::Jobs))
            .map_or(0, |own| own.positions.len());
        let mut session = Session {
            shared,
            cluster,
            shown: Shown::new(shared, number, cluster.name(Topic::Jobs)),
            ticked: Instant::now(),
            handle: &mut handle,
            writer: &mut writer,
            consumer: &consumer,
            intake: Intake::new(&consumer),
            worker,
            topic_id,
            partitions,
            upgrade: Upgrade::default(),
            registry: registry.as_mut(),
            is_waiting_for_schema: false,
            is_idle: false,
        };
        let ended = session.run();
        drop(session);
        consumer.leave();
        if let Break(reason) = ended? {
            tracing::warn!("joining the group again: {reason}");
            // Each return costs the other members a rebalance.
            std::thread::sleep(TALLY_INTERVAL);
        }
    }
    Ok(())
}

struct Session<'a> {
    shared: &'a Shared,
    cluster: &'a Cluster,
    shown: Shown<'a>,
    ticked: Instant,
    handle: &'a mut LoopHandle,
    writer: &'a mut Writer,
    consumer: &'a JobsConsumer,
    intake: Intake<'a>,
    worker: Worker,
    topic_id: Option<String>,
    /// How many the topic was last known to have.
    partitions: usize,
    upgrade: Upgrade,
    registry: Option<&'a mut Registry>,
    is_waiting_for_schema: bool,
    /// Whether there was nothing to read when it last looked.
    is_idle: bool,
}

impl Session<'_> {
    fn run(&mut self) -> Flow {
        let (mut tallied, mut asked_anew) = (Instant::now(), Instant::now());
        let mut busy_interval = TALLY_INTERVAL;
        while !self.handle.is_stopping() {
            self.handle.beat();
            if asked_anew.elapsed() >= MISSES_KEPT {
                self.worker.opener.forget_misses();
                asked_anew = Instant::now();
            }
            proceed!(self.read_batch());
            let interval = if self.is_idle { TALLY_INTERVAL } else { busy_interval };
            if tallied.elapsed() >= interval || self.worker.is_tally_large() {
                let began = Instant::now();
                proceed!(self.tally());
                if self.shared.settings.input.has_sites() {
                    let reading = began.elapsed() * READING_PER_TALLY;
                    busy_interval = reading.clamp(TALLY_INTERVAL, LONGEST_TALLY_INTERVAL);
                }
                self.upgrade()?;
                tallied = Instant::now();
            }
        }
        proceed!(self.tally());
        self.let_publisher_finish();
        Ok(Continue(()))
    }

    fn read_batch(&mut self) -> Flow {
        let folded = self.shared.folded.get();
        let must_wait = self.worker.keep_pace(&self.shared.replica.read());
        let has_work = self.worker.has_parked_work();
        let patience = if has_work || must_wait { Duration::ZERO } else { POLL_TIMEOUT };
        self.is_idle = !self.intake.fill(patience) && !has_work;
        if !self.is_idle {
            let (began, shared, worker) = (Instant::now(), self.shared, &mut self.worker);
            self.intake.offer(|records| worker.read(&shared.replica.read().fleet, records));
            if !self.is_waiting_for_schema {
                self.handle.recover();
            }
            proceed!(self.settle());
            self.shared.instance.metrics.batch_duration.observe(began.elapsed().as_secs_f64());
        } else if must_wait && !self.worker.is_tally_large() {
            self.shared.folded.wait_for(folded + 1, POLL_TIMEOUT);
        }
        match self.intake.news().unwrap_or(Polled::Nothing) {
            Polled::Record(_) | Polled::Nothing => {}
            Polled::Reached { partition, offset } => {
                self.worker.reach(partition, offset);
                self.handle.recover();
            }
            Polled::Offered(partitions) => return self.take(&partitions),
            Polled::Recalled(partitions) => return self.give_up(&partitions),
            Polled::Broken(error) => return self.tally().map(|_| Break(error.to_string())),
            Polled::Trouble(error) if error.kind == ErrorKind::Denied => self.handle.report(&error),
            Polled::Trouble(error) => self.handle.complain(&error),
        }
        Ok(Continue(()))
    }

    /// Carries out the worker's steps until it wants more records.
    fn settle(&mut self) -> Flow {
        let shared = self.shared;
        loop {
            let step = self.worker.next(&shared.replica.read());
            match step {
                Step::Read => break,
                Step::Append(records) => {
                    let records =
                        records.into_iter().flat_map(|own| own.into_parts(Part::MAX_BYTES));
                    let records = records.collect();
                    self.worker.appended(&self.handle.append(shared, self.writer, records)?)
                }
                Step::AwaitFold(offset) => self.handle.await_fold(shared, offset),
                Step::AwaitPublisher { most_pending } => self.await_publisher(most_pending)?,
                Step::Fetch(ids) => self.fetch(ids),
                Step::Deliver(records) => drop(self.handle.deliver(self.writer, &records)?),
                Step::Tallied { counted, back } => {
                    shared.instance.metrics.tallied(counted.len(), back.len());
                    self.consumer.commit(&counted);
                    if !back.is_empty() {
                        tracing::info!(
                            ?back,
                            "these partitions are counted up to another offset than was read; going on from there"
                        );
                        back.iter().for_each(|mark| self.intake.forget(mark.partition));
                        if let Err(error) = self.consumer.seek(&back) {
                            return Ok(Break(error.to_string()));
                        }
                    }
                }
            }
        }
        self.shown.work(&mut self.worker);
        Ok(Continue(()))
    }

    /// If the registry does not answer, the record stays unread and asks again. Meanwhile the worker
    /// still tallies, and can stop.
    fn fetch(&mut self, ids: Vec<SchemaId>) {
        let (Some(registry), began) = (&mut self.registry, Instant::now()) else { return };
        for id in ids {
            match registry.fetch(id, &self.worker.topic) {
                Ok(answer) => self.worker.opener.add(id, answer),
                Err(failure) => {
                    self.is_waiting_for_schema = true;
                    self.handle.report(&failure);
                    return std::thread::sleep(TALLY_INTERVAL);
                }
            }
            if began.elapsed() >= TALLY_INTERVAL {
                break;
            }
        }
        self.is_waiting_for_schema = false;
    }

    /// There may be no publisher, and none can be chosen while this member keeps a rebalance
    /// waiting. So before long it publishes too, which at worst repeats events.
    fn await_publisher(&mut self, most_pending: usize) -> Result<()> {
        let (shared, began) = (self.shared, Instant::now());
        while shared.replica.read().fleet.ledger().pending.len() > most_pending {
            self.handle.beat();
            if began.elapsed() > 2 * TALLY_INTERVAL {
                ensure!(!self.handle.is_stopping(), "events cannot be published");
                self.handle.report(&"too many events are unpublished, so nothing new is learned");
                self.shown.publish_anyway();
            }
            shared.folded.wait_for(shared.folded.get() + 1, POLL_TIMEOUT);
        }
        self.owned_changed();
        self.handle.recover();
        Ok(())
    }

    /// If the topic is still the same one now, all that was read came from it.
    fn tally(&mut self) -> Flow {
        let cluster = self.cluster;
        let current = self.handle.persist(|| match cluster.topic_id(Topic::Jobs) {
            Err(error) if error.kind == ErrorKind::Missing => Ok(None),
            id => id.map(Some),
        })?;
        if current.as_ref() != Some(&self.topic_id) {
            return Ok(Break(format!("{} was deleted", cluster.name(Topic::Jobs))));
        }
        self.count_partitions();
        // While Kafka or this process stood still, no piece could have come.
        let passed = std::mem::replace(&mut self.ticked, Instant::now()).elapsed();
        self.worker.tick(now(), passed.min(2 * TALLY_INTERVAL));
        self.worker.request_tally();
        self.settle()
    }

    fn count_partitions(&mut self) {
        if !self.shared.settings.input.has_pieces() || self.worker.owned().len() == 0 {
            return;
        }
        let now =
            self.cluster.partitions(Topic::Jobs).map_or(0, |all| all.len()).max(self.partitions);
        let former = std::mem::replace(&mut self.partitions, now);
        if (1..now).contains(&former) {
            tracing::warn!(
                "{} has got more partitions; jobs that this may have cut in two become dead letters",
                self.worker.topic
            );
            self.worker.mark_more_partitions(former);
        }
    }

    fn take(&mut self, partitions: &[i32]) -> Flow {
        let shared = self.shared;
        // What the last owner counted and published must not be done again.
        let (_, journal_end) = self.handle.persist(|| shared.cluster.span(Topic::Journal, 0))?;
        self.handle.await_fold(shared, journal_end);
        let source =
            shared.replica.read().fleet.ledger().source(self.cluster.name(Topic::Jobs)).cloned();
        let source = source.expect("a topic is begun before it is read");
        let starts = match starts::find(self.cluster, &source, partitions) {
            Ok(starts) => starts,
            Err(error) => return Ok(self.decline(&error)),
        };
        let starts = Vec::from_iter(
            starts.into_iter().map(|(start, first)| self.worker.own(&source, start, first)),
        );
        let flow = ends_session(self.consumer.accept(&starts));
        self.upgrade()?;
        steering::share_site_limit(shared, self.handle, self.writer)?;
        if let Some(obstacle) = steering::awaited_upgrade(shared) {
            self.handle.report(&obstacle);
            return Ok(Break(obstacle.to_owned()));
        }
        self.owned_changed();
        self.handle.recover();
        Ok(flow)
    }

    fn upgrade(&mut self) -> Result<()> {
        let owned: Vec<_> = self.worker.owned().collect();
        match self.upgrade.is_due(self.shared, self.cluster, self.consumer, &owned) {
            Ok(true) => steering::upgrade(self.shared, self.handle, self.writer)?,
            Ok(false) => {}
            Err(error) => self.handle.complain(&error),
        }
        Ok(())
    }

    /// The group waits for an answer to its offer, even from a member about to leave.
    fn decline(&mut self, error: &kafka::Error) -> ControlFlow<String> {
        self.handle.report(error);
        let _ = self.consumer.accept(&[]);
        Break(error.to_string())
    }

    fn give_up(&mut self, partitions: &[i32]) -> Flow {
        let has_lost_touch = self.consumer.has_lost_touch();
        let tallied = self.tally();
        if partitions.contains(&0) {
            self.let_publisher_finish();
        }
        partitions.iter().for_each(|&partition| self.worker.disown(partition));
        self.owned_changed();
        let released = ends_session(self.consumer.release(partitions));
        if has_lost_touch {
            let group = &self.shared.settings.kafka.group;
            self.handle.report(&format_args!(
                "the coordinator of the group {group} has not heard this instance, which reads \
                 nothing until it does"
            ));
        }
        proceed!(tallied);
        Ok(released)
    }

    fn owned_changed(&mut self) {
        self.shown.partitions(&Vec::from_iter(self.worker.owned()));
    }

    /// Waits briefly for the events so far to be marked, so that a handover repeats none.
    fn let_publisher_finish(&self) {
        let shared = self.shared;
        let (now, deadline) = (shared.folded.get(), Instant::now() + TALLY_INTERVAL);
        let is_behind = || {
            shared
                .replica
                .read()
                .fleet
                .ledger()
                .pending
                .front()
                .is_some_and(|event| event.journal_offset < now)
        };
        while shared.is_publisher() && is_behind() && Instant::now() < deadline {
            shared.folded.wait_for(shared.folded.get() + 1, POLL_TIMEOUT);
        }
    }
}

fn ends_session(result: Result<(), kafka::Error>) -> ControlFlow<String> {
    result.map_or_else(|error| Break(error.to_string()), Continue)
}
