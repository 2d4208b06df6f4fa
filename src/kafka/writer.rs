//! Writing records, and waiting until the cluster has them.

use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use rdkafka::Message;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::message::{Header, OwnedHeaders};
use rdkafka::producer::{BaseRecord, DeliveryResult, Producer, ProducerContext, ThreadedProducer};

use super::client::{PRODUCER_OPTIONS, discard};
use super::context::Context;
use super::{Connection, Error, ErrorKind, Outgoing, Topic};

/// What became of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    Stored {
        offset: i64,
    },
    /// The record's brief form was stored.
    Shortened,
    /// The record is too large for its topic, and has no brief form.
    TooLarge,
}

type Receipt = (usize, Result<i64, KafkaError>);

impl ProducerContext for Context {
    type DeliveryOpaque = Box<(usize, Sender<Receipt>)>;

    fn delivery(&self, result: &DeliveryResult<'_>, sender: Self::DeliveryOpaque) {
        let offset = result.as_ref().map(Message::offset).map_err(|(error, _)| error.clone());
        let _ = sender.1.send((sender.0, offset));
    }
}

pub struct Writer {
    connection: Connection,
    options: Vec<(&'static str, &'static str)>,
    producer: ThreadedProducer<Context>,
}

impl Writer {
    pub fn new(connection: &Connection) -> Result<Self, Error> {
        Self::with(connection, PRODUCER_OPTIONS.to_vec())
    }

    /// Compresses with gzip, which every client reads, unless `kafka.options` choose a codec.
    pub fn for_snapshots(connection: &Connection) -> Result<Self, Error> {
        let gzip = [("compression.codec", "gzip"), ("compression.level", "3")];
        let gzip = gzip.into_iter().filter(|_| !connection.has_codec());
        Self::with(connection, PRODUCER_OPTIONS.into_iter().chain(gzip).collect())
    }

    fn with(
        connection: &Connection,
        options: Vec<(&'static str, &'static str)>,
    ) -> Result<Self, Error> {
        Ok(Self { connection: connection.clone(), producer: connection.client(&options)?, options })
    }

    /// Writes each of `records` whose place in `deliveries` is still empty, and fills it in.
    /// After an error, calling again writes only what is left.
    pub fn write(
        &mut self,
        records: &[Outgoing],
        deliveries: &mut [Option<Delivery>],
    ) -> Result<(), Error> {
        // An idempotent producer that has lost its sequence refuses all further work.
        if self.producer.client().fatal_error().is_some() {
            let new = self.connection.client(&self.options)?;
            discard(std::mem::replace(&mut self.producer, new), Duration::ZERO);
        }
        let due: Vec<_> = (0..records.len()).filter(|&at| deliveries[at].is_none()).collect();
        let mut failure = None;
        for (at, receipt) in self.send(due.iter().map(|&at| (at, &records[at]))) {
            let delivery = match receipt {
                Ok(offset) => Ok(Delivery::Stored { offset }),
                Err(error) if is_too_large(&error) && failure.is_none() => {
                    self.write_alone(&records[at])
                }
                Err(error) => Err(self.explain(records[at].topic, &error)),
            };
            match delivery {
                Ok(delivery) => deliveries[at] = Some(delivery),
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        failure.map_or(Ok(()), Err)
    }

    /// Writes `records` in one attempt.
    pub fn write_once(&mut self, records: &[Outgoing]) -> Result<Vec<Delivery>, Error> {
        let mut deliveries = vec![None; records.len()];
        self.write(records, &mut deliveries)?;
        Ok(deliveries.into_iter().flatten().collect())
    }

    /// The broker refuses a whole batch, so only a record sent alone is known to be too large.
    fn write_alone(&self, record: &Outgoing) -> Result<Delivery, Error> {
        let attempt = |record: &Outgoing| match self.send([(0, record)].into_iter()).pop() {
            Some((_, Ok(offset))) => Ok(Some(offset)),
            Some((_, Err(error))) if !is_too_large(&error) => {
                Err(self.explain(record.topic, &error))
            }
            _ => Ok(None),
        };
        match (attempt(record)?, &record.brief) {
            (Some(offset), _) => Ok(Delivery::Stored { offset }),
            (None, None) => Ok(Delivery::TooLarge),
            (None, Some(brief)) => attempt(&Outgoing::new(record.topic, brief.clone()))?
                .map(|_| Delivery::Shortened)
                .ok_or_else(|| {
                    let topic = self.connection.topics.name(record.topic);
                    Error::new(
                        ErrorKind::Misconfigured,
                        format_args!("cannot write to {topic}: its max.message.bytes is too low"),
                    )
                }),
        }
    }

    /// A receipt for each record, in order. librdkafka gives one within `message.timeout.ms`.
    fn send<'a>(&self, records: impl Iterator<Item = (usize, &'a Outgoing)>) -> Vec<Receipt> {
        let (sender, receiver) = channel();
        for (at, Outgoing { topic, envelope, .. }) in records {
            let mut record = BaseRecord::<[u8], [u8], _>::with_opaque_to(
                self.connection.topics.name(*topic),
                Box::new((at, sender.clone())),
            );
            record.key = envelope.key.as_deref();
            record.payload = envelope.value.as_deref();
            record.partition = matches!(topic, Topic::Journal | Topic::Snapshots).then_some(0);
            record.headers = (!envelope.headers.is_empty()).then(|| {
                let headers = envelope
                    .headers
                    .iter()
                    .map(|(key, value)| Header { key, value: value.as_ref() });
                headers.fold(OwnedHeaders::new(), OwnedHeaders::insert)
            });
            if let Err((error, _)) = self.producer.send(record) {
                let _ = sender.send((at, Err(error)));
            }
        }
        drop(sender);
        let mut receipts: Vec<_> = receiver.into_iter().collect();
        receipts.sort_by_key(|&(at, _)| at);
        receipts
    }

    fn explain(&self, topic: Topic, error: &KafkaError) -> Error {
        self.producer
            .context()
            .explain(&format!("write to {}", self.connection.topics.name(topic)), error)
    }
}

fn is_too_large(error: &KafkaError) -> bool {
    matches!(
        error.rdkafka_error_code(),
        Some(Code::MessageSizeTooLarge | Code::MessageBatchTooLarge)
    )
}
