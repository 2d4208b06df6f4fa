//! Reading one partition from a given offset, outside any group.

use std::cell::Cell;
use std::fmt;
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use rdkafka::Offset;
use rdkafka::consumer::Consumer;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};

use super::client::discard;
use super::cluster::offsets;
use super::context::Context;
use super::message::Message;
use super::native::poll::{Event, Poller};
use super::{Connection, Error, ErrorKind, Incoming, REQUEST_TIMEOUT, Topic};

/// A quota can hold back a fetch for tens of seconds.
const MOST_SILENCE: Duration = Duration::from_secs(90);

/// A function that hears several times a second how a long read is going, and may call it off.
pub type OnProgress<'a> = &'a dyn Fn(ReadProgress<'_>) -> ControlFlow<()>;

pub struct ReadProgress<'a> {
    reader: &'a Reader,
    offsets: &'a Range<i64>,
    silent_for: Duration,
    trouble: Option<&'a Error>,
}

impl fmt::Display for ReadProgress<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { reader, offsets, silent_for, trouble } = self;
        let (done, all) = ((reader.position() - offsets.start).max(0), offsets.end - offsets.start);
        let megabytes = reader.bytes.get() as f64 / 1e6;
        write!(f, "loading {}: {done} of {all} offsets, {megabytes:.1} MB", reader.topic)?;
        if *silent_for > REQUEST_TIMEOUT {
            write!(f, ", and nothing for {} s", silent_for.as_secs())?;
            trouble.map_or(Ok(()), |trouble| write!(f, " ({trouble})"))?;
        }
        Ok(())
    }
}

pub enum Read<'a> {
    Record(Message<'a>),
    Nothing,
    /// The next offset is no longer in the topic, or not yet.
    OutOfRange,
}

pub struct Reader {
    /// `None` only while being dropped.
    consumer: Option<Poller<Context>>,
    topic: String,
    bytes: Cell<usize>,
    /// All records below this have been returned. Markers and compaction leave gaps, so this is
    /// what to wait for, never a record's offset.
    position: Cell<i64>,
}

impl Reader {
    /// Reads from `offset`, or from whatever is first.
    pub fn new(connection: &Connection, topic: Topic, offset: Option<i64>) -> Result<Self, Error> {
        Self::of_partition(connection, topic, 0, offset)
    }

    pub fn of_partition(
        connection: &Connection,
        topic: Topic,
        partition: i32,
        offset: Option<i64>,
    ) -> Result<Self, Error> {
        let name = connection.topics.name(topic);
        let doing = format!("read {name}");
        let options = [
            ("group.id", &*connection.group),
            ("auto.offset.reset", if offset.is_some() { "error" } else { "earliest" }),
        ];
        let consumer = Poller::<Context>::new(connection.client(&options)?);
        // The first poll gets it a token.
        consumer.next(Duration::from_millis(1));
        // Known beforehand, the leader need not be looked up at the next half-second retry.
        let _ = consumer.fetch_metadata(Some(name), REQUEST_TIMEOUT);
        let start = offsets(name, [(partition, offset.map_or(Offset::Beginning, Offset::Offset))]);
        consumer.assign(&start).map_err(|error| Error::from_kafka(&doing, &error))?;
        Ok(Self {
            consumer: Some(consumer),
            topic: name.to_owned(),
            bytes: 0.into(),
            position: offset.unwrap_or(0).into(),
        })
    }

    pub fn position(&self) -> i64 {
        self.position.get()
    }

    pub fn next(&self, timeout: Duration) -> Result<Read<'_>, Error> {
        let Some(consumer) = &self.consumer else { return Ok(Read::Nothing) };
        match consumer.next(timeout) {
            None | Some(Event::Rebalance { .. }) => Ok(Read::Nothing),
            Some(Event::Record(message)) => {
                let message = Message::new(message);
                self.advance(message.offset() + 1);
                self.bytes.update(|bytes| bytes + message.value().map_or(0, <[u8]>::len));
                Ok(Read::Record(message))
            }
            Some(Event::End(end)) => {
                self.advance(end.offset);
                Ok(Read::Nothing)
            }
            Some(Event::Error {
                error: KafkaError::MessageConsumption(Code::AutoOffsetReset),
                ..
            }) => Ok(Read::OutOfRange),
            Some(Event::Error { error, .. }) => {
                Err(consumer.context().explain(&format!("read {}", self.topic), &error))
            }
        }
    }

    /// As [`Self::next`], for a caller that knows that `offsets` are there. Reading them may take
    /// any time, but a long silence is an error.
    pub fn next_due(
        &self,
        offsets: &Range<i64>,
        on_progress: OnProgress<'_>,
    ) -> Result<Read<'_>, Error> {
        let (start, before, mut trouble) = (Instant::now(), self.position(), None);
        loop {
            let progress = ReadProgress {
                reader: self,
                offsets,
                silent_for: start.elapsed(),
                trouble: trouble.as_ref(),
            };
            if progress.silent_for > MOST_SILENCE {
                return Err(Error::new(ErrorKind::Unavailable, format_args!("gave up {progress}")));
            }
            if on_progress(progress).is_break() {
                return Err(Error::new(
                    ErrorKind::Unavailable,
                    format_args!("stopped reading {}", self.topic),
                ));
            }
            match self.next(Duration::from_millis(100)) {
                Ok(Read::Nothing) if self.position() == before => {}
                Err(error) if error.kind == ErrorKind::Unavailable => trouble = Some(error),
                other => return other,
            }
        }
    }

    /// Shows `visit` the records at `offsets`, or those of them that are left.
    pub fn each<E: From<Error>>(
        &self,
        offsets: Range<i64>,
        on_progress: OnProgress<'_>,
        mut visit: impl FnMut(&Message<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        while self.position() < offsets.end {
            match self.next_due(&offsets, on_progress)? {
                Read::Record(record) => visit(&record)?,
                Read::Nothing => {}
                Read::OutOfRange => {
                    let why = format_args!(
                        "records of {} were removed while they were read; try again",
                        self.topic
                    );
                    return Err(Error::new(ErrorKind::Unavailable, why).into());
                }
            }
        }
        Ok(())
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
