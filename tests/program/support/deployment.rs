use std::collections::BTreeMap;
use std::process::Command;
use std::time::Duration;

use pollster::block_on;
use rdkafka::admin::{
    AdminClient, AdminOptions, AlterConfig, NewPartitions, NewTopic, ResourceSpecifier,
    TopicReplication,
};
use rdkafka::client::DefaultClientContext;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::KafkaError;
use rdkafka::message::{Header, Headers, OwnedHeaders, OwnedMessage};
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseRecord, DefaultProducerContext, Producer, ThreadedProducer};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};
use serde_json::Value;

use super::{Daemon, PATIENCE, Ran, jobkin, run, wait_for, wait_until};

const TOPICS: [&str; 6] = ["jobs", "journal", "snapshots", "events", "dead_letters", "assignments"];

/// A deployment with topics and a group of its own. Topics go by their setting's name.
pub struct Deployment {
    pub brokers: String,
    pub prefix: String,
    settings: BTreeMap<String, String>,
    pub producer: ThreadedProducer<DefaultProducerContext>,
}

pub struct Record(OwnedMessage);

impl Record {
    pub fn key(&self) -> String {
        String::from_utf8_lossy(self.0.key().unwrap()).into_owned()
    }

    pub fn partition(&self) -> i32 {
        self.0.partition()
    }

    pub fn value(&self) -> Option<&[u8]> {
        self.0.payload()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(self.value().unwrap()).unwrap()
    }

    pub fn header(&self, name: &str) -> String {
        let header = self.0.headers().unwrap().iter().find(|header| header.key == name);
        String::from_utf8_lossy(header.and_then(|header| header.value).unwrap_or_default())
            .into_owned()
    }
}

fn client(brokers: &str) -> ClientConfig {
    let mut config = ClientConfig::new();
    config
        .set("bootstrap.servers", brokers)
        .set("reconnect.backoff.max.ms", "500")
        .set("allow.auto.create.topics", "false");
    config
}

impl Deployment {
    /// On the Apache Kafka that the tests share, with a jobs topic of so many partitions.
    pub fn shared(partitions: i32) -> Self {
        let deployment = Self::on(
            &std::env::var("JOBKIN_TEST_BROKERS")
                .expect("JOBKIN_TEST_BROKERS must name an Apache Kafka"),
        );
        deployment.create("jobs", partitions, &[]);
        deployment
    }

    pub fn on(brokers: &str) -> Self {
        Self::named(brokers, &format!("t{:08x}", fastrand::u32(..)))
    }

    pub fn named(brokers: &str, prefix: &str) -> Self {
        let mut producer = client(brokers);
        producer
            .set("enable.idempotence", "true")
            .set("message.max.bytes", "20000000")
            // Or a broker that hangs would hold up the test's own jobs for a minute.
            .set("socket.timeout.ms", "10000")
            .set("queue.buffering.max.messages", "0");
        let (brokers, prefix) = (brokers.to_owned(), prefix.to_owned());
        let mut deployment = Self {
            brokers,
            prefix,
            settings: BTreeMap::new(),
            producer: producer.create().unwrap(),
        };
        for topic in TOPICS {
            deployment.set(&format!("topics.{topic}"), deployment.topic(topic));
        }
        deployment.set("kafka.brokers", deployment.brokers.clone());
        deployment.set("kafka.group", deployment.prefix.clone()).set("snapshot.interval", "500ms");
        deployment
    }

    /// Applies to the commands started from now on.
    pub fn set(&mut self, key: &str, value: impl ToString) -> &mut Self {
        self.settings
            .insert(format!("JOBKIN_{}", key.to_uppercase().replace('.', "__")), value.to_string());
        self
    }

    /// Creates so many topics of one partition, and has them read in place of `jobs`.
    pub fn read_halls(&mut self, count: usize) -> Vec<String> {
        let halls = Vec::from_iter((0..count).map(|hall| format!("hall-{hall}")));
        halls.iter().for_each(|hall| self.create(hall, 1, &[]));
        self.set(
            "topics.jobs",
            Vec::from_iter(halls.iter().map(|hall| self.topic(hall))).join(","),
        );
        halls
    }

    pub fn unset(&mut self, key: &str) {
        self.settings.remove(&format!("JOBKIN_{}", key.to_uppercase().replace('.', "__")));
    }

    pub fn topic(&self, topic: &str) -> String {
        format!("{}.{}", self.prefix, topic.replace('_', "-"))
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = jobkin();
        command.args(args).envs(&self.settings);
        command
    }

    /// As [`Self::command`], with another build of jobkin.
    pub fn command_of(&self, program: &str, args: &[&str]) -> Command {
        let (own, mut other) = (self.command(&[]), Command::new(program));
        other.args(args).env_clear();
        other.envs(own.get_envs().filter_map(|(name, value)| Some((name, value?))));
        other
    }

    pub fn run(&self, args: &[&str]) -> Ran {
        run(&mut self.command(args), "")
    }

    pub fn start(&self) -> Daemon {
        Daemon::start(&mut self.command(&["run"]))
    }

    /// The published snapshot, once it counts this many jobs.
    #[track_caller]
    pub fn await_snapshot(&self, jobs: usize) -> Value {
        wait_for("the snapshot", || {
            serde_json::from_str::<Value>(&self.run(&["snapshot", "--published"]).stdout)
                .ok()
                .filter(|model| model["jobs"] == jobs)
        })
    }

    pub fn enqueue(&self, topic: &str, partition: i32, key: Option<&str>, value: Option<&[u8]>) {
        let topic = self.topic(topic);
        let mut record = BaseRecord::<str, [u8]>::to(&topic).partition(partition);
        (record.key, record.payload) = (key, value);
        self.producer.send(record).map_err(|(error, _)| error).unwrap();
    }

    /// A record of the jobs topic, which may have a header.
    pub fn enqueue_with(
        &self,
        partition: i32,
        key: Option<&str>,
        header: Option<(&str, &str)>,
        value: &str,
    ) {
        let topic = self.topic("jobs");
        let mut record = BaseRecord::<str, str>::to(&topic).partition(partition).payload(value);
        record.key = key;
        record.headers = header
            .map(|(key, value)| OwnedHeaders::new().insert(Header { key, value: Some(value) }));
        self.producer.send(record).map_err(|(error, _)| error).unwrap();
    }

    pub fn flush(&self) {
        self.producer.flush(PATIENCE).unwrap();
    }

    pub fn send_to(&self, partition: i32, jobs: impl IntoIterator<Item = impl AsRef<[u8]>>) {
        jobs.into_iter().for_each(|job| self.enqueue("jobs", partition, None, Some(job.as_ref())));
        self.flush();
    }

    pub fn send(&self, jobs: impl IntoIterator<Item = impl AsRef<[u8]>>) {
        self.send_to(0, jobs);
    }

    /// Gives each printer one of four partitions, as a key would.
    pub fn send_by_printer(&self, jobs: &[String]) {
        for job in jobs {
            let printer = job.parse::<Value>().unwrap()["printer"].to_string();
            let partition = printer.bytes().map(i32::from).sum::<i32>() % 4;
            self.enqueue("jobs", partition, None, Some(job.as_bytes()));
        }
        self.flush();
    }

    pub fn client(&self) -> ClientConfig {
        client(&self.brokers)
    }

    fn consumer(&self) -> BaseConsumer {
        let mut config = self.client();
        config
            .set("group.id", &self.prefix)
            .set("enable.auto.commit", "false")
            .set("enable.partition.eof", "true");
        config.set("fetch.wait.max.ms", "20").set("fetch.queue.backoff.ms", "10").create().unwrap()
    }

    /// All that a topic holds.
    pub fn read(&self, topic: &str) -> Vec<Record> {
        let (consumer, mut partitions) = (self.consumer(), TopicPartitionList::new());
        let metadata = consumer.fetch_metadata(Some(&self.topic(topic)), PATIENCE).unwrap();
        for partition in metadata.topics()[0].partitions() {
            partitions
                .add_partition_offset(&self.topic(topic), partition.id(), Offset::Beginning)
                .unwrap();
        }
        consumer.assign(&partitions).unwrap();
        let (mut records, mut unfinished) = (Vec::new(), partitions.count());
        while unfinished > 0 {
            match consumer.poll(PATIENCE).unwrap() {
                Err(KafkaError::PartitionEOF(_)) => unfinished -= 1,
                message => records.push(Record(message.unwrap().detach())),
            }
        }
        records
    }

    pub fn events(&self) -> Vec<Value> {
        self.read("events").iter().map(Record::json).collect()
    }

    /// The keys that compaction would leave on the snapshot topic.
    pub fn snapshot_keys(&self) -> Vec<String> {
        let latest: BTreeMap<_, _> = self
            .read("snapshots")
            .iter()
            .map(|record| (record.key(), record.value().is_some()))
            .collect();
        latest.into_iter().filter_map(|(key, is_live)| is_live.then_some(key)).collect()
    }

    pub fn committed(&self) -> Offset {
        let mut partitions = TopicPartitionList::new();
        partitions.add_partition(&self.topic("jobs"), 0);
        self.consumer().committed_offsets(partitions, PATIENCE).unwrap().elements()[0].offset()
    }

    pub fn is_reachable(&self) -> bool {
        self.producer.client().fetch_metadata(None, Duration::from_secs(1)).is_ok()
    }

    /// The leader of a topic's first partition, if so many replicas are in sync with it.
    pub fn leader_with(&self, topic: &str, replicas: usize) -> Option<usize> {
        let probe: BaseConsumer = self.client().create().unwrap();
        let metadata =
            probe.fetch_metadata(Some(&self.topic(topic)), Duration::from_secs(1)).ok()?;
        let partitions = metadata.topics().first()?.partitions();
        let first = partitions.iter().find(|partition| partition.id() == 0)?;
        first.leader().try_into().ok().filter(|_| first.isr().len() == replicas)
    }

    pub fn span(&self, topic: &str, partition: i32) -> Option<(i64, i64)> {
        let probe: BaseConsumer = self.client().create().unwrap();
        probe.fetch_watermarks(&self.topic(topic), partition, Duration::from_secs(2)).ok()
    }

    fn admin(&self) -> (AdminClient<DefaultClientContext>, AdminOptions) {
        (
            self.client().create().unwrap(),
            AdminOptions::new().operation_timeout(Some(Duration::from_secs(30))),
        )
    }

    pub fn create(&self, topic: &str, partitions: i32, settings: &[(&str, &str)]) {
        let ((admin, options), name) = (self.admin(), self.topic(topic));
        let new = NewTopic {
            config: settings.to_vec(),
            ..NewTopic::new(&name, partitions, TopicReplication::Fixed(-1))
        };
        block_on(admin.create_topics([&new], &options)).unwrap().remove(0).unwrap();
        wait_until("the new topic", || self.span(topic, partitions - 1).is_some());
    }

    pub fn delete(&self, topic: &str) {
        let (admin, options) = self.admin();
        block_on(admin.delete_topics(&[&self.topic(topic)], &options)).unwrap().remove(0).unwrap();
        wait_until("the topic to go", || self.span(topic, 0).is_none());
    }

    pub fn configure(&self, topic: &str, key: &str, value: &str) {
        let ((admin, options), name) = (self.admin(), self.topic(topic));
        let change = AlterConfig::new(ResourceSpecifier::Topic(&name)).set(key, value);
        block_on(admin.alter_configs([&change], &options)).unwrap().remove(0).unwrap();
    }

    pub fn add_partitions(&self, total: i32) {
        let (admin, options) = self.admin();
        block_on(admin.create_partitions(
            [&NewPartitions::new(&self.topic("jobs"), total as usize)],
            &options,
        ))
        .unwrap()
        .remove(0)
        .unwrap();
        wait_until("the new partitions", || self.span("jobs", total - 1).is_some());
        self.producer.client().fetch_metadata(Some(&self.topic("jobs")), PATIENCE).unwrap();
    }

    /// Removes the first records, as retention does.
    pub fn trim(&self, topic: &str, below: i64) {
        let ((admin, options), mut partitions) = (self.admin(), TopicPartitionList::new());
        partitions.add_partition_offset(&self.topic(topic), 0, Offset::Offset(below)).unwrap();
        block_on(admin.delete_records(&partitions, &options)).unwrap().elements()[0]
            .error()
            .unwrap();
    }
}

/// A deployment on librdkafka's mock cluster.
pub fn mock_deployment() -> (MockCluster<'static, DefaultProducerContext>, Deployment) {
    mock_deployment_with(1)
}

/// The same with so many `partitions` of jobs.
pub fn mock_deployment_with(
    partitions: i32,
) -> (MockCluster<'static, DefaultProducerContext>, Deployment) {
    let cluster = MockCluster::new(1).unwrap();
    let deployment = Deployment::on(&cluster.bootstrap_servers());
    cluster.create_topic(&deployment.topic("jobs"), partitions, 1).unwrap();
    for topic in ["journal", "snapshots", "events", "dead_letters", "assignments"] {
        cluster.create_topic(&deployment.topic(topic), 1, 1).unwrap();
    }
    (cluster, deployment)
}
