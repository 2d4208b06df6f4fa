//! Reading a topic of one partition from a given offset, outside any group.

use std::cell::Cell;
use std::time::{Duration, Instant};

use rdkafka::Offset;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};

use super::client::{Diagnosis, discard};
use super::cluster::offsets;
use super::message::Message;
use super::{Connection, Error, ErrorKind, Incoming, REQUEST_TIMEOUT, Topic};

pub enum Read<'a> {
    Record(Message<'a>),
    Nothing,
    /// The next offset is no longer in the topic, or not yet.
    OutOfRange,
}

pub struct Reader {
    /// `None` only while being dropped.
    consumer: Option<BaseConsumer<Diagnosis>>,
    doing: String,
    /// All records below this have been returned. Markers and compaction leave gaps, so this is
    /// what to wait for, never a record's offset.
    position: Cell<i64>,
}

impl Reader {
    /// Reads from `offset`, or from whatever is first.
    pub fn new(connection: &Connection, topic: Topic, offset: Option<i64>) -> Result<Self, Error> {
        let name = connection.topics.name(topic);
        let doing = format!("read {name}");
        let options = [
            ("group.id", &*connection.group),
            ("auto.offset.reset", if offset.is_some() { "error" } else { "earliest" }),
        ];
        let consumer: BaseConsumer<Diagnosis> =
            connection.client(&options, Diagnosis::default())?;
        // Known beforehand, the leader need not be looked up at the next half-second retry.
        let _ = consumer.fetch_metadata(Some(name), REQUEST_TIMEOUT);
        let start = offsets(name, [(0, offset.map_or(Offset::Beginning, Offset::Offset))]);
        consumer.assign(&start).map_err(|error| Error::from_kafka(&doing, &error))?;
        Ok(Self { consumer: Some(consumer), doing, position: offset.unwrap_or(0).into() })
    }

    pub fn position(&self) -> i64 {
        self.position.get()
    }

    pub fn next(&self, timeout: Duration) -> Result<Read<'_>, Error> {
        let Some(consumer) = &self.consumer else { return Ok(Read::Nothing) };
        match consumer.poll(timeout) {
            None => Ok(Read::Nothing),
            Some(Ok(message)) => {
                let message = Message(message);
                self.advance(message.offset() + 1);
                Ok(Read::Record(message))
            }
            Some(Err(KafkaError::PartitionEOF(partition))) => {
                self.advance(position_of(consumer, partition).unwrap_or(0));
                Ok(Read::Nothing)
            }
            Some(Err(KafkaError::MessageConsumption(Code::AutoOffsetReset))) => {
                Ok(Read::OutOfRange)
            }
            Some(Err(error)) => Err(consumer.context().explain(&self.doing, &error)),
        }
    }

    /// As [`Self::next`], for a caller that knows there is more: silence is an error, and a
    /// hiccup is not.
    pub fn next_due(&self) -> Result<Read<'_>, Error> {
        let (start, before) = (Instant::now(), self.position());
        while start.elapsed() < 3 * REQUEST_TIMEOUT {
            match self.next(Duration::from_millis(100)) {
                Ok(Read::Nothing) if self.position() == before => {}
                Err(error) if error.kind == ErrorKind::Unavailable => {}
                other => return other,
            }
        }
        Err(Error::from_code(&self.doing, Code::OperationTimedOut))
    }

    fn advance(&self, position: i64) {
        self.position.set(self.position().max(position));
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        discard(self.consumer.take(), Duration::ZERO);
    }
}

/// The offset after the last record or transaction marker that `consumer` has passed.
pub(super) fn position_of<C: ConsumerContext>(
    consumer: &BaseConsumer<C>,
    partition: i32,
) -> Option<i64> {
    let positions = consumer.position().ok()?;
    let position =
        positions.elements().iter().find(|position| position.partition() == partition)?.offset();
    if let Offset::Offset(offset) = position { Some(offset) } else { None }
}
