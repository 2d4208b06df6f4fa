//! Questions to the cluster.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode as Code};
use rdkafka::{Offset, TopicPartitionList};

use super::context::Context;
use super::native::admin::{Admin, Refusal};
use super::{Connection, Error, ErrorKind, REQUEST_TIMEOUT, Start, Topic, native};

/// A topic's id if the broker has ids, or why that topic cannot be looked up.
pub type TopicId = Result<Option<String>, Error>;

#[derive(Clone)]
pub struct Cluster {
    pub connection: Connection,
    client: Arc<BaseConsumer<Context>>,
    /// librdkafka's mock cluster, which has no admin API.
    pub(super) is_embedded: bool,
}

/// Where a partition ends, and the epoch of the leader that says so.
#[derive(Clone, Copy, Debug)]
pub struct End {
    pub offset: i64,
    pub epoch: Option<i32>,
}

impl Cluster {
    /// Succeeds once a broker has answered.
    pub fn connect(connection: &Connection) -> Result<Self, Error> {
        Self::connect_with(connection, &[])
    }

    /// A cluster whose partitions end at their last record, even in a transaction that is open.
    pub fn connect_uncommitted(connection: &Connection) -> Result<Self, Error> {
        Self::connect_with(connection, &[("isolation.level", "read_uncommitted")])
    }

    fn connect_with(connection: &Connection, options: &[(&str, &str)]) -> Result<Self, Error> {
        connection.tokens.iter().try_for_each(|tokens| tokens.token().map(drop))?;
        let client = Arc::new(connection.client(options)?);
        let mut cluster = Self { connection: connection.clone(), client, is_embedded: false };
        let reached =
            cluster.served().fetch_metadata(Some(cluster.name(Topic::Jobs)), REQUEST_TIMEOUT);
        cluster.checked(&format!("reach Kafka at {}", connection.brokers), reached)?;
        let id = cluster.client.client().fetch_cluster_id(REQUEST_TIMEOUT);
        cluster.is_embedded = id.is_some_and(|id| id.starts_with("mockCluster"));
        Ok(cluster)
    }

    /// This cluster once for each topic of jobs, which [`Topic::Jobs`] then means.
    pub fn by_topic(&self) -> impl Iterator<Item = Self> {
        self.connection.topics.of_jobs().map(|name| Self {
            connection: self.connection.for_topic(name),
            client: self.client.clone(),
            is_embedded: self.is_embedded,
        })
    }

    pub fn name(&self, topic: Topic) -> &str {
        self.connection.topics.name(topic)
    }

    pub fn partitions(&self, topic: Topic) -> Result<Vec<i32>, Error> {
        let partitions = self
            .served()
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
    pub fn topic_id(&self, topic: Topic) -> TopicId {
        Self::topic_ids(std::slice::from_ref(self), topic)?.remove(0)
    }

    /// The [id](Self::topic_id) that each of these has for `topic`, in one request. An error beside the
    /// others says that this topic is missing, or must not be looked up.
    pub fn topic_ids(all: &[Self], topic: Topic) -> Result<Vec<TopicId>, Error> {
        let names = Vec::from_iter(all.iter().map(|own| own.name(topic)));
        let ids: Vec<_> = match all.first() {
            Some(first) if !first.is_embedded => {
                let doing = |name: &str| format!("look up {name}");
                let ids = first.admin(REQUEST_TIMEOUT).topic_ids(&names);
                let ids = first.answered(&doing(&names.join(", ")), ids)?;
                names.iter().zip(ids).map(|(name, id)| first.answered(&doing(name), id)).collect()
            }
            _ => all.iter().map(|own| own.partitions(topic).map(|_| None)).collect(),
        };
        let checked = |id: TopicId| match id {
            Err(error) if error.kind == ErrorKind::Unavailable => Err(error),
            id => Ok(id),
        };
        ids.into_iter().map(checked).collect()
    }

    /// A partition's first offset, and the one after its last committed record.
    pub fn span(&self, topic: Topic, partition: i32) -> Result<(i64, i64), Error> {
        let span = self.served().fetch_watermarks(self.name(topic), partition, REQUEST_TIMEOUT);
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
    pub fn ends(&self, topic: Topic) -> Result<BTreeMap<i32, End>, Error> {
        self.look_up(topic, Offset::End)
    }

    /// Whether the topic of jobs has any record from before `start`.
    pub fn has_jobs_before(&self, start: Start) -> Result<bool, Error> {
        Ok(self.offsets_at(Start::Beginning)? != self.offsets_at(start)?)
    }

    /// Where `start` is in each partition of the jobs.
    pub fn offsets_at(&self, start: Start) -> Result<BTreeMap<i32, i64>, Error> {
        // The ends first: a record that comes between the two requests must not be passed over.
        let ends = self.ends(Topic::Jobs)?;
        let found = match start {
            Start::Beginning => self.look_up(Topic::Jobs, Offset::Beginning)?,
            Start::End => BTreeMap::new(),
            Start::Time(time) => self.look_up(Topic::Jobs, Offset::Offset(time.millis()))?,
        };
        let place = |(partition, end): (i32, End)| {
            (
                partition,
                found.get(&partition).filter(|found| found.offset >= 0).unwrap_or(&end).offset,
            )
        };
        Ok(ends.into_iter().map(place).collect())
    }

    /// How long the topic keeps its jobs, if that can be found out and is limited.
    pub fn retention(&self) -> Option<Duration> {
        let settings = self.admin(REQUEST_TIMEOUT).topic_settings(self.name(Topic::Jobs)).ok()?;
        settings.get("retention.ms")?.value.parse().ok().map(Duration::from_millis)
    }

    /// What compaction does to jobs in pieces, if the topic is known to be compacted.
    pub fn compaction(&self) -> Option<String> {
        let name = self.name(Topic::Jobs);
        let settings =
            (!self.is_embedded).then(|| self.admin(REQUEST_TIMEOUT).topic_settings(name))?.ok()?;
        let policy =
            &settings.get("cleanup.policy").filter(|own| own.value.contains("compact"))?.value;
        Some(format!(
            "{name} has cleanup.policy={policy}, which keeps only the last piece of each key; set it to delete"
        ))
    }

    fn look_up(&self, topic: Topic, place: Offset) -> Result<BTreeMap<i32, End>, Error> {
        let wanted = offsets(
            self.name(topic),
            self.partitions(topic)?.into_iter().map(|partition| (partition, place)),
        );
        let ends = self.client.offsets_for_times(wanted, REQUEST_TIMEOUT).and_then(|ends| {
            std::iter::zip(ends.elements(), native::leader_epochs(&ends))
                .map(|(end, epoch)| {
                    let offset = end.offset().to_raw().unwrap_or(0);
                    end.error().map(|()| (end.partition(), End { offset, epoch }))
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
        let trimmed = self
            .admin(REQUEST_TIMEOUT)
            .delete_records(&offsets(journal, [(0, Offset::Offset(offset))]));
        self.answered(&format!("trim {journal}"), trimmed)
    }

    /// Whether the consumer group may be used.
    pub fn check_group(&self) -> Result<(), Error> {
        let group = &self.connection.group;
        let member: BaseConsumer<Context> = self.connection.client(&[("group.id", group)])?;
        // The first poll gets it a token.
        member.poll(Duration::from_millis(1));
        // A cluster's first group has to wait for the topic of offsets to be made, and then for a
        // broker to take it on.
        let deadline = Instant::now() + 4 * REQUEST_TIMEOUT;
        let committed = loop {
            let wanted = offsets(self.name(Topic::Jobs), [(0, Offset::Invalid)]);
            match member.committed_offsets(wanted, 4 * REQUEST_TIMEOUT) {
                Err(error) if lacks_coordinator(&error) && Instant::now() < deadline => {
                    member.poll(Duration::from_millis(200));
                }
                answer => break answer,
            }
        };
        let checked = committed.map(drop).map_err(|error| {
            while member.poll(Duration::from_millis(10)).is_some() {}
            member.context().explain(&format!("use the consumer group {group}"), &error)
        });
        super::client::discard(member, Duration::ZERO);
        checked
    }

    pub(super) fn admin(&self, timeout: Duration) -> Admin<'_, Context> {
        Admin { client: self.served().client(), timeout, validate_only: false }
    }

    /// An admin request's result, with the broker's reason if it refused.
    pub(super) fn answered<T>(&self, doing: &str, result: Result<T, Refusal>) -> Result<T, Error> {
        result.or_else(|Refusal(code, reason)| match Error::from_code(doing, code) {
            error if error.kind == ErrorKind::Unavailable => {
                self.checked(doing, Err(KafkaError::MetadataFetch(code)))
            }
            error if error.kind == ErrorKind::Misconfigured => Err(error.because(&reason)),
            error => Err(error),
        })
    }

    /// The client, once it has dealt with its queue: errors, and calls for a new token.
    fn served(&self) -> &BaseConsumer<Context> {
        self.serve(Duration::from_micros(100));
        &self.client
    }

    fn serve(&self, patience: Duration) {
        while self.client.poll(patience).is_some() {}
    }

    fn checked<T>(&self, doing: &str, result: KafkaResult<T>) -> Result<T, Error> {
        result.map_err(|error| {
            self.serve(Duration::from_millis(10));
            self.client.context().explain(doing, &error)
        })
    }
}

fn lacks_coordinator(error: &KafkaError) -> bool {
    matches!(
        error.rdkafka_error_code(),
        Some(
            Code::NotCoordinator | Code::CoordinatorNotAvailable | Code::CoordinatorLoadInProgress
        )
    )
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
