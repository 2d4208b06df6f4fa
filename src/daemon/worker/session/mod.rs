//! The worker's I/O. A session is one membership of the group, with the topics that can be read, each
//! in one incarnation.

mod actions;
mod membership;

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::decisions::TallyRequest;
use super::intake::Intake;
use super::pool::{POLL_TIMEOUT, Pool};
use super::status::StatusReporter;
use super::steering;
use super::topic::JobsTopic;
use super::upgrade::Upgrade;
use crate::daemon::loop_handle::LoopHandle;
use crate::daemon::shared::Shared;
use crate::kafka::{Cluster, ErrorKind, JobsConsumer, Polled, Topic, TopicId, Writer};
use crate::observe::Loop;
use crate::registry::{MISSES_KEPT, Registry};
use crate::store::now;

const TALLY_INTERVAL: Duration = Duration::from_secs(1);
/// A tally of hundreds of busy sites takes a second. So while records wait, reading gets this many times
/// as long as the last tally took, up to the longest interval.
const READING_PER_TALLY: u32 = 9;
const LONGEST_TALLY_INTERVAL: Duration = Duration::from_secs(12);
/// While records keep coming without a break, every partition is tallied this often, even with nothing read.
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(5);

/// `Break` ends the session, for the reason given. Whatever was not tallied is read again.
type Flow = Result<ControlFlow<String>>;

macro_rules! proceed {
    ($flow:expr) => {
        if let Break(reason) = $flow? {
            return Ok(Break(reason));
        }
    };
}
use proceed;

pub fn run(shared: &Shared) -> Result<()> {
    let mut handle = LoopHandle::new(Loop::Worker, &shared.instance);
    let mut writer = Writer::new(&shared.cluster.connection)?;
    let (mut registry, clusters) =
        (shared.settings.registry()?, Vec::from_iter(shared.cluster.by_topic()));
    steering::share_settings(shared, &mut handle, &mut writer)?;
    while !handle.is_stopping() {
        let ids = match handle.persist_until_stop(|| Cluster::topic_ids(&clusters, Topic::Jobs)) {
            // Nothing has been read, so there is nothing to finish.
            Err(_) if handle.is_stopping() => break,
            ids => ids?,
        };
        let mut topics = Vec::new();
        for (topic, id) in clusters.iter().enumerate().zip(&ids) {
            topics.extend(JobsTopic::begin(shared, (&mut handle, &mut writer), topic, id)?);
        }
        if topics.is_empty() {
            std::thread::sleep(TALLY_INTERVAL);
            continue;
        }
        let names = topics.iter().map(|topic| topic.worker.topic.to_string()).collect();
        let consumer = JobsConsumer::join(&shared.cluster.connection, names)?;
        let ended = std::thread::scope(|scope| {
            let decodings = topics.iter().map(|topic| topic.worker.decoding()).collect();
            let mut session = Session {
                shared,
                clusters: &clusters,
                handle: &mut handle,
                writer: &mut writer,
                registry: registry.as_mut(),
                consumer: &consumer,
                intake: Intake::new(
                    &consumer,
                    Pool::start(scope, &consumer, decodings)?,
                    topics.len(),
                ),
                status: StatusReporter::new(shared, topics.len()),
                topics,
                upgrade: Upgrade::default(),
                lacks_topic: ids.iter().any(Result::is_err),
                is_idle: false,
                tally_began: Instant::now(),
                tally_took: Duration::ZERO,
            };
            session.run()
        });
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
    /// One for each of `topics.jobs`.
    clusters: &'a [Cluster],
    handle: &'a mut LoopHandle,
    writer: &'a mut Writer,
    registry: Option<&'a mut Registry>,
    consumer: &'a JobsConsumer,
    intake: Intake<'a>,
    status: StatusReporter<'a>,
    /// Those that it reads, as the consumer numbers them.
    topics: Vec<JobsTopic>,
    upgrade: Upgrade,
    /// Whether any of the others is missing, or must not be looked up.
    lacks_topic: bool,
    /// Whether there was nothing to read when it last looked.
    is_idle: bool,
    tally_began: Instant,
    /// From then until it was folded.
    tally_took: Duration,
}

impl Session<'_> {
    fn run(&mut self) -> Flow {
        let [mut tallied, mut asked_anew, mut heartbeat] = [Instant::now(); 3];
        while !self.handle.is_stopping() {
            self.handle.beat();
            if asked_anew.elapsed() >= MISSES_KEPT {
                self.topics.iter().for_each(|topic| topic.worker.opener.write().forget_misses());
                asked_anew = Instant::now();
            }
            self.fetch_again();
            proceed!(self.read_batch());
            let is_large = self.topics.iter().any(|topic| topic.worker.is_tally_large());
            if is_large || tallied.elapsed() >= self.tally_interval() {
                let is_heartbeat =
                    heartbeat.max(self.intake.dry_at).elapsed() >= HEARTBEAT_INTERVAL;
                proceed!(self.tally(TallyRequest { may_read_on: !self.is_idle, is_heartbeat }));
                let io = (&mut *self.handle, &mut *self.writer);
                self.upgrade.make_if_due(self.shared, io, self.consumer, &self.topics)?;
                tallied = Instant::now();
                heartbeat = if is_heartbeat { tallied } else { heartbeat };
            }
        }
        proceed!(self.tally(TallyRequest::default()));
        self.let_publisher_finish();
        Ok(Continue(()))
    }

    fn tally_interval(&self) -> Duration {
        match self.shared.settings.input.has_sites() && !self.is_idle {
            true => {
                (self.tally_took * READING_PER_TALLY).clamp(TALLY_INTERVAL, LONGEST_TALLY_INTERVAL)
            }
            false => TALLY_INTERVAL,
        }
    }

    fn read_batch(&mut self) -> Flow {
        let (shared, mut must_wait, mut has_work) = (self.shared, false, false);
        let folded = shared.folded.get();
        for JobsTopic { worker, awaited_schemas, .. } in &mut self.topics {
            must_wait |= worker.keep_pace(&shared.replica.read());
            has_work |= worker.has_parked_work() && awaited_schemas.is_none();
        }
        let patience = if has_work || must_wait { Duration::ZERO } else { POLL_TIMEOUT };
        self.is_idle = !self.intake.fill(patience) && !has_work;
        let began = Instant::now();
        if !self.is_idle {
            let topics = self.topics.iter_mut().enumerate();
            for (number, topic) in topics.filter(|(_, topic)| topic.awaited_schemas.is_none()) {
                topic.is_denied &=
                    !self.intake.offer(number, &mut topic.worker, |worker, records, decoded| {
                        worker.read(&*shared.replica, records, decoded)
                    });
            }
            self.recover();
        }
        proceed!(self.settle());
        if !self.is_idle {
            shared.instance.metrics.batch_duration.observe(began.elapsed().as_secs_f64());
        } else if must_wait && !self.topics.iter().any(|topic| topic.worker.is_tally_large()) {
            shared.folded.wait_for(folded + 1, POLL_TIMEOUT);
        }
        match self.intake.news() {
            Some(Polled::Offered(partitions)) => return self.take(&partitions),
            Some(Polled::Recalled(partitions)) => return self.give_up(&partitions),
            Some(Polled::Broken(error)) => {
                return self.tally(TallyRequest::default()).map(|_| Break(error.to_string()));
            }
            Some(Polled::Trouble { topic, error }) if error.kind == ErrorKind::Denied => {
                topic.into_iter().for_each(|topic| self.topics[topic].is_denied = true);
                self.handle.report(&error);
            }
            Some(Polled::Trouble { error, .. }) => self.handle.complain(&error),
            _ => {}
        }
        Ok(Continue(()))
    }

    /// Makes the instance ready again, unless a topic is still held up.
    fn recover(&self) {
        if !self.lacks_topic && !self.topics.iter().any(JobsTopic::is_held_up) {
            self.handle.recover();
        }
    }

    /// If a topic is still the same one now, all that was read came from it.
    fn tally(&mut self, request: TallyRequest) -> Flow {
        let ids = self.handle.persist(|| Cluster::topic_ids(self.clusters, Topic::Jobs))?;
        // While Kafka or this process stood still, no piece could have come.
        let passed = std::mem::replace(&mut self.tally_began, Instant::now()).elapsed();
        let mut flow = Continue(());
        for topic in &mut self.topics {
            match &ids[topic.number] {
                Ok(id) if *id == topic.id => {
                    if self.shared.settings.input.has_pieces() && topic.worker.owned().len() > 0 {
                        topic.count_partitions();
                    }
                    let is_heartbeat = request.is_heartbeat && !topic.is_held_up();
                    topic.worker.tick(now(), passed.min(2 * TALLY_INTERVAL));
                    topic.worker.request_tally(TallyRequest { is_heartbeat, ..request });
                }
                Err(error) if error.kind != ErrorKind::Missing => flow = Break(error.to_string()),
                _ => flow = Break(format!("{} was deleted", topic.worker.topic)),
            }
        }
        proceed!(self.settle());
        if flow.is_break() || self.handle.is_stopping() {
            Ok(flow)
        } else {
            self.look_for_topics(&ids)
        }
    }

    /// Ends the session if a topic that it does not read can be read now.
    fn look_for_topics(&mut self, ids: &[TopicId]) -> Flow {
        self.lacks_topic = ids.iter().any(Result::is_err);
        for (topic @ (number, _), id) in self.clusters.iter().enumerate().zip(ids) {
            if self.topics.iter().all(|own| own.number != number)
                && let Some(new) =
                    JobsTopic::begin(self.shared, (self.handle, self.writer), topic, id)?
            {
                return Ok(Break(format!("{} can be read now", new.worker.topic)));
            }
        }
        Ok(Continue(()))
    }
}
