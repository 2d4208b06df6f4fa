//! The worker's I/O. A session is one membership of the group, on one incarnation of the topic.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::decisions::{Step, Worker};
use super::intake::Intake;
use super::starts;
use super::steering::{self, Upgrade};
use crate::daemon::loop_handle::LoopHandle;
use crate::daemon::shared::Shared;
use crate::job::schema::SchemaId;
use crate::journal::Record;
use crate::kafka::{self, ErrorKind, JobsConsumer, Polled, Topic, Writer};
use crate::observe::Loop;
use crate::registry::{MISSES_KEPT, Registry};
use crate::util::text::word_for;
use crate::util::throttle::Throttle;

const TALLY_INTERVAL: Duration = Duration::from_secs(1);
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

pub fn run(shared: &Shared) -> Result<()> {
    let mut handle = LoopHandle::new(Loop::Worker, &shared.instance);
    let mut writer = Writer::new(&shared.cluster.connection)?;
    let mut registry = shared.settings.registry()?;
    steering::share_settings(shared, &mut handle, &mut writer)?;
    while !handle.is_stopping() {
        let topic_id = match handle.persist_until_stop(|| shared.cluster.topic_id(Topic::Jobs)) {
            // Nothing has been read, so there is nothing to finish.
            Err(_) if handle.is_stopping() => break,
            topic_id => topic_id?,
        };
        let known_id = shared.replica.read().state.ledger.topic_id.clone();
        if let Some(id) = topic_id.clone().filter(|_| topic_id != known_id) {
            if known_id.is_some() {
                tracing::warn!(
                    "{} was deleted and made again; reading it from its start",
                    shared.settings.topics.jobs
                );
            }
            handle.append_and_fold(shared, &mut writer, Record::JobsTopic { id })?;
        }
        let counted_under = shared.replica.read().state.ledger.topic_id.clone();
        if topic_id.is_some() && topic_id != counted_under {
            handle.complain(&"a broker still speaks of the deleted jobs topic");
            std::thread::sleep(TALLY_INTERVAL);
            continue;
        }
        let consumer = JobsConsumer::join(&shared.cluster.connection)?;
        let worker = Worker::new(&shared.settings, counted_under);
        let mut session = Session {
            shared,
            handle: &mut handle,
            writer: &mut writer,
            consumer: &consumer,
            intake: Intake::new(&consumer),
            worker,
            topic_id,
            rejects: Throttle::new(10),
            upgrade: Upgrade::default(),
            registry: registry.as_mut(),
            is_waiting_for_schema: false,
        };
        let ended = session.run();
        drop(session);
        shared.set_publisher(false);
        shared.instance.metrics.owned_partitions.set(0);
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
    handle: &'a mut LoopHandle,
    writer: &'a mut Writer,
    consumer: &'a JobsConsumer,
    intake: Intake<'a>,
    worker: Worker,
    topic_id: Option<String>,
    rejects: Throttle,
    upgrade: Upgrade,
    registry: Option<&'a mut Registry>,
    is_waiting_for_schema: bool,
}

impl Session<'_> {
    fn run(&mut self) -> Flow {
        let (mut tallied, mut asked_anew) = (Instant::now(), Instant::now());
        while !self.handle.is_stopping() {
            self.handle.beat();
            if asked_anew.elapsed() >= MISSES_KEPT {
                self.worker.opener.forget_misses();
                asked_anew = Instant::now();
            }
            proceed!(self.read_batch());
            if tallied.elapsed() >= TALLY_INTERVAL || self.worker.is_tally_large() {
                proceed!(self.tally());
                self.upgrade()?;
                tallied = Instant::now();
            }
        }
        proceed!(self.tally());
        self.let_publisher_finish();
        Ok(Continue(()))
    }

    fn read_batch(&mut self) -> Flow {
        if self.intake.fill(POLL_TIMEOUT) {
            let (began, shared, worker) = (Instant::now(), self.shared, &mut self.worker);
            self.intake.offer(|records| worker.read(&shared.replica.read().state, records));
            if !self.is_waiting_for_schema {
                self.handle.recover();
            }
            proceed!(self.settle());
            self.shared.instance.metrics.batch_duration.observe(began.elapsed().as_secs_f64());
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
        self.report_outcomes();
        Ok(Continue(()))
    }

    /// If the registry does not answer, the record stays unread and asks again. Meanwhile the worker
    /// still tallies, and can stop.
    fn fetch(&mut self, ids: Vec<SchemaId>) {
        let (Some(registry), began) = (&mut self.registry, Instant::now()) else { return };
        for id in ids {
            match registry.fetch(id) {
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
        while shared.replica.read().state.ledger.pending.len() > most_pending {
            self.handle.beat();
            if began.elapsed() > 2 * TALLY_INTERVAL {
                ensure!(!self.handle.is_stopping(), "events cannot be published");
                self.handle.report(&"too many events are unpublished, so nothing new is learned");
                shared.set_publisher(true);
            }
            shared.folded.wait_for(shared.folded.get() + 1, POLL_TIMEOUT);
        }
        self.owned_changed();
        self.handle.recover();
        Ok(())
    }

    fn report_outcomes(&mut self) {
        let outcomes = self.worker.take_outcomes();
        let reasons = outcomes.rejected.iter().map(|(_, reject)| reject.reason);
        self.shared.instance.metrics.count_jobs(
            outcomes.known,
            outcomes.skipped,
            &outcomes.novel,
            reasons,
        );
        for (position, reject) in &outcomes.rejected {
            if let Some(suppressed) = self.rejects.allow() {
                let reason = word_for(reject.reason);
                tracing::warn!(%position, %reason, suppressed, "dead letter: {reject}");
            }
        }
    }

    /// If the topic is still the same one now, all that was read came from it.
    fn tally(&mut self) -> Flow {
        let cluster = &self.shared.cluster;
        let current = self.handle.persist(|| match cluster.topic_id(Topic::Jobs) {
            Err(error) if error.kind == ErrorKind::Missing => Ok(None),
            id => id.map(Some),
        })?;
        if current.as_ref() != Some(&self.topic_id) {
            return Ok(Break(format!("{} was deleted", cluster.name(Topic::Jobs))));
        }
        self.worker.request_tally();
        self.settle()
    }

    fn take(&mut self, partitions: &[i32]) -> Flow {
        let shared = self.shared;
        // What the last owner counted and published must not be done again.
        let (_, journal_end) = self.handle.persist(|| shared.cluster.span(Topic::Journal, 0))?;
        self.handle.await_fold(shared, journal_end);
        let starts = match starts::find(shared, partitions) {
            Ok(starts) => starts,
            Err(error) => return Ok(self.decline(&error)),
        };
        starts.iter().for_each(|&(counted, start)| self.worker.own(counted, start));
        let starts = Vec::from_iter(starts.into_iter().map(|(_, start)| start));
        let flow = ends_session(self.consumer.accept(&starts));
        self.upgrade()?;
        self.owned_changed();
        self.handle.recover();
        Ok(flow)
    }

    fn upgrade(&mut self) -> Result<()> {
        let owned: Vec<_> = self.worker.owned().collect();
        match self.upgrade.is_due(self.shared, self.consumer, &owned) {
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

    fn owned_changed(&self) {
        let partitions: Vec<_> = self.worker.owned().collect();
        let owned = &self.shared.instance.metrics.owned_partitions;
        if owned.get() != partitions.len() as i64 {
            tracing::info!(?partitions, "reading {}", self.shared.settings.topics.jobs);
        }
        owned.set(partitions.len() as i64);
        self.shared.set_publisher(partitions.contains(&0));
        self.shared.instance.health.set_joined();
    }

    /// Waits briefly for the events so far to be marked, so that a handover repeats none.
    fn let_publisher_finish(&self) {
        let shared = self.shared;
        let (now, deadline) = (shared.folded.get(), Instant::now() + TALLY_INTERVAL);
        let is_behind = || {
            shared
                .replica
                .read()
                .state
                .ledger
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
