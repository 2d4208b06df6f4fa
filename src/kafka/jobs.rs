//! The member of the consumer group that reads the jobs of all topics.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use rdkafka::consumer::{CommitMode, Consumer};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::{Offset, TopicPartitionList};

use super::client::discard;
use super::context::Context;
use super::message::Message;
use super::native::poll::{Event, Location, Poller};
use super::{Connection, Error, ErrorKind, REQUEST_TIMEOUT, native};
use crate::model::FormatVersion;

/// What stands before the version in a committed offset's metadata.
const VERSION_NOTE: &str = "jobkin-rules-";
/// How long after the session has timed out its partitions must have been recalled.
const RECALL_DUE: Duration = Duration::from_secs(2);

/// A `topic` is a place in the list that the consumer has joined with. So is an index of an outer `Vec`.
pub enum Polled<'a> {
    Record {
        topic: usize,
        record: Message<'a>,
    },
    Nothing,
    /// All of a partition below `offset` has been returned, or was no record.
    Reached {
        topic: usize,
        partition: i32,
        offset: i64,
    },
    /// The group waits for [`JobsConsumer::accept`].
    Offered(Vec<Vec<i32>>),
    /// The group waits for [`JobsConsumer::release`].
    Recalled(Vec<Vec<i32>>),
    /// This consumer cannot go on: a position is no longer in its partition, it is fenced, or it
    /// is out of the group.
    Broken(Error),
    Trouble {
        topic: Option<usize>,
        error: Error,
    },
}

/// A place in a partition of the jobs topic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bookmark {
    pub partition: i32,
    pub offset: i64,
    /// The leader's epoch at the record before. It tells whether that record is still there.
    pub epoch: Option<i32>,
}

pub(super) fn list_of<'a>(
    topics: impl IntoIterator<Item = (&'a str, &'a [Bookmark])>,
) -> TopicPartitionList {
    let (mut list, mut epochs) = (TopicPartitionList::new(), Vec::new());
    for (topic, bookmarks) in topics {
        for mark in bookmarks {
            // Only a negative offset is refused; the partition then fails to be read, with an error.
            let _ =
                list.add_partition(topic, mark.partition).set_offset(Offset::Offset(mark.offset));
            epochs.push(mark.epoch);
        }
    }
    native::set_leader_epochs(&mut list, epochs.into_iter());
    list
}

pub struct JobsConsumer {
    consumer: Poller<Context>,
    topics: Vec<String>,
    /// The topic of the last record, which is mostly that of the next.
    last_topic: AtomicUsize,
    group: String,
}

impl JobsConsumer {
    pub fn join(connection: &Connection, topics: Vec<String>) -> Result<Self, Error> {
        let (mut options, id) =
            (connection.member_options().to_vec(), connection.static_id(&topics));
        options.extend(id.as_deref().map(|id| ("group.instance.id", id)));
        let (consumer, group) =
            (Poller::new(connection.client(&options)?), connection.group.clone());
        let own = Self { consumer, topics, last_topic: 0.into(), group };
        let subscribed = own.consumer.subscribe(&Vec::from_iter(own.names()));
        subscribed.map_err(|error| Error::from_kafka(own.doing(None), &error))?;
        Ok(own)
    }

    #[inline]
    pub fn poll(&self, timeout: Duration) -> Polled<'_> {
        match self.consumer.next(timeout) {
            Some(Event::Record(record)) => match self.number(record.topic()) {
                Some(topic) => Polled::Record { topic, record: Message::new(record) },
                None => Polled::Nothing,
            },
            Some(Event::End(Location { topic, partition, offset })) => self
                .number(topic.as_bytes())
                .map_or(Polled::Nothing, |topic| Polled::Reached { topic, partition, offset }),
            Some(Event::Rebalance { is_offer, partitions }) => {
                self.rebalance(is_offer, &partitions)
            }
            Some(Event::Error { error, topic }) => self.interpret(&error, topic),
            None if self.is_stranded() => Polled::Broken(Error::new(
                ErrorKind::Unavailable,
                format_args!("cannot {}: the session has timed out", self.doing(None)),
            )),
            None => Polled::Nothing,
        }
    }

    #[inline]
    fn number(&self, topic: &[u8]) -> Option<usize> {
        let last = self.last_topic.load(Relaxed);
        if self.topics[last].as_bytes() == topic {
            return Some(last);
        }
        let number = self.names().position(|name| name.as_bytes() == topic)?;
        self.last_topic.store(number, Relaxed);
        Some(number)
    }

    fn rebalance(&self, is_offer: bool, partitions: &[Location]) -> Polled<'_> {
        *self.consumer.context().timed_out.lock() = None;
        let of_topic = |name| {
            partitions.iter().filter(|own| own.topic == name).map(|own| own.partition).collect()
        };
        let by_topic = self.names().map(of_topic).collect();
        if is_offer { Polled::Offered(by_topic) } else { Polled::Recalled(by_topic) }
    }

    /// If a topic's partitions change while a recall waits for its answer, librdkafka takes itself
    /// to be rebalancing for good. The group drops it at the next rebalance, and it never joins
    /// again. The only sign is a session that times out with no recall after it.
    fn is_stranded(&self) -> bool {
        self.consumer.context().timed_out.lock().is_some_and(|when| when.elapsed() > RECALL_DUE)
    }

    fn interpret(&self, error: &KafkaError, topic: Option<String>) -> Polled<'_> {
        let topic = topic.and_then(|name| self.number(name.as_bytes()));
        match *error {
            // Past the poll interval librdkafka has left the group, and if stranded it stays out.
            KafkaError::MessageConsumption(Code::AutoOffsetReset | Code::PollExceeded)
            | KafkaError::MessageConsumptionFatal(_) => Polled::Broken(self.explain(topic, error)),
            _ => Polled::Trouble { topic, error: self.explain(topic, error) },
        }
    }

    /// Takes offered partitions, each from its offset.
    pub fn accept(&self, starts: &[Vec<Bookmark>]) -> Result<(), Error> {
        let list = list_of(self.names().zip(starts.iter().map(Vec::as_slice)));
        self.consumer.incremental_assign(&list).map_err(|error| self.explain(None, &error))
    }

    pub fn release(&self, partitions: &[Vec<i32>]) -> Result<(), Error> {
        let list = self.unplaced(partitions.iter().map(Vec::as_slice).enumerate());
        self.consumer.incremental_unassign(&list).map_err(|error| self.explain(None, &error))
    }

    pub fn seek(&self, topic: usize, positions: &[Bookmark]) -> Result<(), Error> {
        let list = list_of([(&*self.topics[topic], positions)]);
        self.consumer
            .seek_partitions(list, REQUEST_TIMEOUT)
            .and_then(|list| list.elements().iter().try_for_each(|partition| partition.error()))
            .map_err(|error| self.explain(Some(topic), &error))
    }

    /// Stops fetching these partitions, or goes on after the last record that was polled. It fails
    /// only for a partition that no longer exists.
    pub fn set_paused(&self, topic: usize, partitions: &[i32], is_paused: bool) {
        let list = self.unplaced([(topic, partitions)]);
        let _ = if is_paused { self.consumer.pause(&list) } else { self.consumer.resume(&list) };
    }

    /// For lag tools and [`Self::versions_of_owners`], so a failure does not matter: jobkin never
    /// reads from the group's offsets.
    pub fn commit(&self, topic: usize, positions: &[Bookmark]) {
        let list = list_of([(&*self.topics[topic], positions)]);
        for mut partition in list.elements() {
            partition.set_metadata(format!("{VERSION_NOTE}{}", FormatVersion::NEWEST));
        }
        if !positions.is_empty() {
            let _ = self.consumer.commit(&list, CommitMode::Async);
        }
    }

    /// For each partition, the newest format that its last owner can fold. Format 1 left no note.
    pub fn versions_of_owners(
        &self,
        topic: usize,
        partitions: &[i32],
    ) -> Result<Vec<FormatVersion>, Error> {
        if partitions.is_empty() {
            return Ok(Vec::new());
        }
        let list = self.unplaced([(topic, partitions)]);
        let committed = self.consumer.committed_offsets(list, REQUEST_TIMEOUT);
        let notes =
            native::offset_notes(&committed.map_err(|error| self.explain(Some(topic), &error))?);
        let version = |note: &String| note.strip_prefix(VERSION_NOTE)?.parse().ok();
        Ok(notes.iter().map(|note| FormatVersion(version(note).unwrap_or(1))).collect())
    }

    /// Whether the partitions being recalled were taken away because the group no longer hears it.
    pub fn has_lost_touch(&self) -> bool {
        self.consumer.assignment_lost()
    }

    /// Leaves the group, so that the others need not wait for the session to time out.
    pub fn leave(self) {
        discard(self.consumer, Duration::from_secs(2));
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.topics.iter().map(String::as_str)
    }

    fn unplaced<'a>(
        &self,
        topics: impl IntoIterator<Item = (usize, &'a [i32])>,
    ) -> TopicPartitionList {
        let mut list = TopicPartitionList::new();
        for (topic, partitions) in topics {
            partitions.iter().for_each(|&own| _ = list.add_partition(&self.topics[topic], own));
        }
        list
    }

    fn doing(&self, topic: Option<usize>) -> String {
        let topics =
            topic.map_or_else(|| self.topics.join(", "), |topic| self.topics[topic].clone());
        format!("read {topics} in the group {}", self.group)
    }

    fn explain(&self, topic: Option<usize>, error: &KafkaError) -> Error {
        self.consumer.context().explain(&self.doing(topic), error)
    }
}
