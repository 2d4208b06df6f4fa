//! The member of the consumer group that reads the jobs.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::types::RDKafkaRespErr;
use rdkafka::{Offset, TopicPartitionList};

use super::client::discard;
use super::cluster::offsets;
use super::context::Context;
use super::message::Message;
use super::{Connection, Error, ErrorKind, REQUEST_TIMEOUT, native};
use crate::model::FormatVersion;

/// What stands before the version in a committed offset's metadata.
const VERSION_NOTE: &str = "jobkin-rules-";
/// How long after the session has timed out its partitions must have been recalled.
const RECALL_DUE: Duration = Duration::from_secs(2);

pub enum Polled<'a> {
    Record(Message<'a>),
    Nothing,
    /// All of a partition below `offset` has been returned, or was no record.
    Reached {
        partition: i32,
        offset: i64,
    },
    /// The group waits for [`JobsConsumer::accept`].
    Offered(Vec<i32>),
    /// The group waits for [`JobsConsumer::release`].
    Recalled(Vec<i32>),
    /// This consumer cannot go on: a position is no longer in its partition, it is fenced, or it
    /// is out of the group.
    Broken(Error),
    Trouble(Error),
}

/// Leaves a rebalance for the worker to answer, once it has its own affairs in order.
#[derive(Default)]
struct Membership {
    rebalance: Mutex<Option<(bool, Vec<i32>)>>,
    is_leaving: AtomicBool,
}

impl ConsumerContext for Context<Membership> {
    fn rebalance(
        &self,
        consumer: &BaseConsumer<Self>,
        event: RDKafkaRespErr,
        partitions: &mut TopicPartitionList,
    ) {
        *self.timed_out.lock() = None;
        let is_offer = event == RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS;
        if self.role.is_leaving.load(Ordering::Relaxed) {
            let _ = if is_offer {
                consumer.incremental_assign(partitions)
            } else {
                consumer.incremental_unassign(partitions)
            };
        } else {
            *self.role.rebalance.lock() = Some((
                is_offer,
                partitions.elements().iter().map(|element| element.partition()).collect(),
            ));
        }
    }
}

/// A place in a partition of the jobs topic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bookmark {
    pub partition: i32,
    pub offset: i64,
    /// The leader's epoch at the record before. It tells whether that record is still there.
    pub epoch: Option<i32>,
}

pub(super) fn list_of(topic: &str, bookmarks: &[Bookmark]) -> TopicPartitionList {
    let mut list =
        offsets(topic, bookmarks.iter().map(|mark| (mark.partition, Offset::Offset(mark.offset))));
    native::set_leader_epochs(&mut list, bookmarks.iter().map(|mark| mark.epoch));
    list
}

pub struct JobsConsumer {
    consumer: BaseConsumer<Context<Membership>>,
    topic: String,
    doing: String,
}

impl JobsConsumer {
    pub fn join(connection: &Connection) -> Result<Self, Error> {
        let consumer: BaseConsumer<Context<Membership>> =
            connection.client(&connection.member_options())?;
        let topic = connection.topics.jobs.clone();
        let doing = format!("read {topic} in the group {}", connection.group);
        consumer.subscribe(&[&topic]).map_err(|error| Error::from_kafka(&doing, &error))?;
        Ok(Self { consumer, topic, doing })
    }

    #[inline]
    pub fn poll(&self, timeout: Duration) -> Polled<'_> {
        match self.consumer.poll(timeout) {
            Some(Ok(message)) => Polled::Record(Message::new(message)),
            Some(Err(error)) => self.interpret(&error),
            None => match self.consumer.context().role.rebalance.lock().take() {
                Some((true, partitions)) => Polled::Offered(partitions),
                Some((false, partitions)) => Polled::Recalled(partitions),
                None if self.is_stranded() => Polled::Broken(Error::new(
                    ErrorKind::Unavailable,
                    format_args!("cannot {}: the session has timed out", self.doing),
                )),
                None => Polled::Nothing,
            },
        }
    }

    /// If the topic's partitions change while a recall waits for its answer, librdkafka takes itself
    /// to be rebalancing for good. The group drops it at the next rebalance, and it never joins
    /// again. The only sign is a session that times out with no recall after it.
    fn is_stranded(&self) -> bool {
        self.consumer.context().timed_out.lock().is_some_and(|when| when.elapsed() > RECALL_DUE)
    }

    fn interpret(&self, error: &KafkaError) -> Polled<'_> {
        match *error {
            KafkaError::PartitionEOF(partition) => Polled::Reached {
                partition,
                offset: self.consumer.context().take_end().unwrap_or(0),
            },
            // Past the poll interval librdkafka has left the group, and if stranded it stays out.
            KafkaError::MessageConsumption(Code::AutoOffsetReset | Code::PollExceeded)
            | KafkaError::MessageConsumptionFatal(_) => Polled::Broken(self.explain(error)),
            _ => Polled::Trouble(self.explain(error)),
        }
    }

    /// Takes offered partitions, each from its offset.
    pub fn accept(&self, starts: &[Bookmark]) -> Result<(), Error> {
        self.consumer
            .incremental_assign(&list_of(&self.topic, starts))
            .map_err(|error| self.explain(&error))
    }

    pub fn release(&self, partitions: &[i32]) -> Result<(), Error> {
        self.consumer
            .incremental_unassign(&self.unplaced(partitions))
            .map_err(|error| self.explain(&error))
    }

    pub fn seek(&self, positions: &[Bookmark]) -> Result<(), Error> {
        let sought =
            self.consumer.seek_partitions(list_of(&self.topic, positions), REQUEST_TIMEOUT);
        sought
            .and_then(|list| list.elements().iter().try_for_each(|partition| partition.error()))
            .map_err(|error| self.explain(&error))
    }

    /// For lag tools and [`Self::versions_of_owners`], so a failure does not matter: jobkin never
    /// reads from the group's offsets.
    pub fn commit(&self, positions: &[Bookmark]) {
        let list = list_of(&self.topic, positions);
        for mut partition in list.elements() {
            partition.set_metadata(format!("{VERSION_NOTE}{}", FormatVersion::NEWEST));
        }
        if !positions.is_empty() {
            let _ = self.consumer.commit(&list, CommitMode::Async);
        }
    }

    /// For each partition, the newest format that its last owner can fold. Format 1 left no note.
    pub fn versions_of_owners(&self, partitions: &[i32]) -> Result<Vec<FormatVersion>, Error> {
        if partitions.is_empty() {
            return Ok(Vec::new());
        }
        let committed = self.consumer.committed_offsets(self.unplaced(partitions), REQUEST_TIMEOUT);
        let notes = native::offset_notes(&committed.map_err(|error| self.explain(&error))?);
        let version = |note: &String| note.strip_prefix(VERSION_NOTE)?.parse().ok();
        Ok(notes.iter().map(|note| FormatVersion(version(note).unwrap_or(1))).collect())
    }

    /// Whether the partitions being recalled were taken away because the group no longer hears it.
    pub fn has_lost_touch(&self) -> bool {
        self.consumer.assignment_lost()
    }

    /// Leaves the group, so that the others need not wait for the session to time out.
    pub fn leave(self) {
        self.consumer.context().role.is_leaving.store(true, Ordering::Relaxed);
        discard(self.consumer, Duration::from_secs(2));
    }

    fn unplaced(&self, partitions: &[i32]) -> TopicPartitionList {
        offsets(&self.topic, partitions.iter().map(|&partition| (partition, Offset::Invalid)))
    }

    fn explain(&self, error: &KafkaError) -> Error {
        self.consumer.context().explain(&self.doing, error)
    }
}
