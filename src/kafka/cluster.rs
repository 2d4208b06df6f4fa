//! Questions to the cluster.

use std::collections::BTreeMap;
use std::time::Duration;

use rdkafka::admin::{AdminClient, AdminOptions};
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::{Offset, TopicPartitionList};

use super::client::Diagnosis;
use super::{Connection, Error, ErrorKind, REQUEST_TIMEOUT, Topic, native};

pub struct Cluster {
    pub connection: Connection,
    client: BaseConsumer<Diagnosis>,
    /// librdkafka's mock cluster, which has no admin API.
    pub(super) is_embedded: bool,
}

impl Cluster {
    /// Succeeds once a broker has answered.
    pub fn connect(connection: &Connection) -> Result<Self, Error> {
        let client = connection.client(&[], Diagnosis::default())?;
        let mut cluster = Self { connection: connection.clone(), client, is_embedded: false };
        let reached = cluster.client.fetch_metadata(Some(&connection.topics.jobs), REQUEST_TIMEOUT);
        cluster.checked(&format!("reach Kafka at {}", connection.brokers), reached)?;
        let id = cluster.client.client().fetch_cluster_id(REQUEST_TIMEOUT);
        cluster.is_embedded = id.is_some_and(|id| id.starts_with("mockCluster"));
        Ok(cluster)
    }

    pub fn name(&self, topic: Topic) -> &str {
        self.connection.topics.name(topic)
    }

    pub fn partitions(&self, topic: Topic) -> Result<Vec<i32>, Error> {
        let partitions = self
            .client
            .fetch_metadata(Some(self.name(topic)), REQUEST_TIMEOUT)
            .and_then(|metadata| {
                let topic = metadata.topics().first().ok_or(KafkaError::Canceled)?;
                match topic.error() {
                    Some(error) => Err(KafkaError::MetadataFetch(error.into())),
                    None => Ok(topic.partitions().iter().map(|partition| partition.id()).collect()),
                }
            });
        self.checked(&format!("look up {}", self.name(topic)), partitions)
    }

    /// An id that changes when the topic is deleted and made again, where the broker has one.
    pub fn topic_id(&self, topic: Topic) -> Result<Option<String>, Error> {
        if self.is_embedded {
            return self.partitions(topic).map(|_| None);
        }
        let id = native::topic_id(self.client.client(), self.name(topic), REQUEST_TIMEOUT);
        self.checked(
            &format!("look up {}", self.name(topic)),
            id.map_err(KafkaError::MetadataFetch),
        )
    }

    /// A partition's first offset, and the one after its last committed record.
    pub fn span(&self, topic: Topic, partition: i32) -> Result<(i64, i64), Error> {
        let span = self.client.fetch_watermarks(self.name(topic), partition, REQUEST_TIMEOUT);
        let doing = format!("read the offsets of {}", self.name(topic));
        match self.checked(&doing, span) {
            // librdkafka says the same of a partition whose brokers are all down.
            Err(error)
                if error.kind == ErrorKind::Missing
                    && self.partitions(topic)?.contains(&partition) =>
            {
                Err(Error::new(
                    ErrorKind::Unavailable,
                    format_args!("cannot {doing}: partition {partition} has no leader"),
                ))
            }
            span => span,
        }
    }

    /// The span of a partition that is known to have reached `offset`. A leader that has just been
    /// replaced may still give its old offsets, so a shorter span is asked for twice.
    pub fn span_reaching(
        &self,
        topic: Topic,
        partition: i32,
        offset: i64,
    ) -> Result<(i64, i64), Error> {
        match self.span(topic, partition)? {
            (_, end) if end < offset => {
                self.partitions(topic).and_then(|_| self.span(topic, partition))
            }
            span => Ok(span),
        }
    }

    /// The end of every partition, in one request.
    pub fn ends(&self, topic: Topic) -> Result<BTreeMap<i32, i64>, Error> {
        let wanted = offsets(
            self.name(topic),
            self.partitions(topic)?.into_iter().map(|partition| (partition, Offset::End)),
        );
        let ends = self.client.offsets_for_times(wanted, REQUEST_TIMEOUT).and_then(|ends| {
            let ends = ends.elements();
            ends.iter()
                .map(|end| {
                    end.error().map(|()| (end.partition(), end.offset().to_raw().unwrap_or(0)))
                })
                .collect()
        });
        self.checked(&format!("read the offsets of {}", self.name(topic)), ends)
    }

    /// Removes the journal's records below `offset`.
    pub fn trim_journal(&self, offset: i64) -> Result<(), Error> {
        if self.is_embedded {
            return Ok(());
        }
        let journal = self.name(Topic::Journal);
        let (admin, options) = self.admin()?;
        let trimmed = futures_executor::block_on(
            admin.delete_records(&offsets(journal, [(0, Offset::Offset(offset))]), &options),
        );
        self.checked(
            &format!("trim {journal}"),
            trimmed.and_then(|list| {
                list.elements().iter().try_for_each(|partition| partition.error())
            }),
        )
    }

    /// Whether the consumer group may be used.
    pub fn check_group(&self) -> Result<(), Error> {
        let group = &self.connection.group;
        let member: BaseConsumer<Diagnosis> =
            self.connection.client(&[("group.id", group)], Diagnosis::default())?;
        let committed = member.committed_offsets(
            offsets(self.name(Topic::Jobs), [(0, Offset::Invalid)]),
            REQUEST_TIMEOUT,
        );
        let checked = committed.map(drop).map_err(|error| {
            while member.poll(Duration::from_millis(10)).is_some() {}
            member.context().explain(&format!("use the consumer group {group}"), &error)
        });
        super::client::discard(member, Duration::ZERO);
        checked
    }

    /// A new one each time: nothing drains an admin client's errors, so it must not live long.
    pub(super) fn admin(&self) -> Result<(AdminClient<Diagnosis>, AdminOptions), Error> {
        let patience = Some(3 * REQUEST_TIMEOUT);
        let options = AdminOptions::new().request_timeout(patience).operation_timeout(patience);
        Ok((self.connection.client(&[], Diagnosis::default())?, options))
    }

    /// Also serves the client's queue of errors, which would otherwise grow.
    pub(super) fn checked<T>(&self, doing: &str, result: KafkaResult<T>) -> Result<T, Error> {
        let patience = Duration::from_millis(if result.is_ok() { 0 } else { 10 });
        while self.client.poll(patience).is_some() {}
        result.map_err(|error| self.client.context().explain(doing, &error))
    }
}

pub(super) fn offsets(
    topic: &str,
    offsets: impl IntoIterator<Item = (i32, Offset)>,
) -> TopicPartitionList {
    let mut list = TopicPartitionList::new();
    for (partition, offset) in offsets {
        // Only a negative offset is refused; the partition then fails to be read, with an error.
        let _ = list.add_partition(topic, partition).set_offset(offset);
    }
    list
}
