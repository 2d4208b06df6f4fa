//! From settings to configured clients.

use std::sync::Arc;
use std::time::Duration;

use rdkafka::ClientContext;
use rdkafka::client::Client;
use rdkafka::config::{ClientConfig, FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseProducer, Producer, ThreadedProducer};

use super::context::Context;
use super::native::OwnClient;
use super::oauth::TokenSource;
use super::security::secure;
use super::{Error, ErrorKind, Settings, Topic, Topics};

/// Options that `kafka.options` may not set, and what each would break.
const RESERVED: [(&[&str], &str); 7] = [
    (&["bootstrap.servers", "metadata.broker.list"], "use kafka.brokers"),
    (&["group.id"], "use kafka.group"),
    (
        &[
            "acks",
            "request.required.acks",
            "enable.idempotence",
            "delivery.report.only.error",
            "transactional.id",
        ],
        "jobkin must know that each record is stored, once and in order",
    ),
    (
        &[
            "auto.offset.reset",
            "enable.auto.commit",
            "auto.commit.enable",
            "enable.auto.offset.store",
            "enable.partition.eof",
        ],
        "the journal decides where reading starts and ends",
    ),
    (&["isolation.level"], "aborted jobs must not be learned"),
    (
        &["allow.auto.create.topics"],
        "a topic made with the broker's defaults would lose the journal",
    ),
    (&["group.protocol", "partition.assignment.strategy"], "handing over partitions relies on it"),
];

/// What `kafka.options` may change.
const TUNING: [(&str, &str); 13] = [
    ("client.id", "jobkin"),
    ("socket.keepalive.enable", "true"),
    ("socket.nagle.disable", "true"),
    // A fetch from a broker that hangs holds up its partitions for this long; by default a minute.
    ("socket.timeout.ms", "10000"),
    ("reconnect.backoff.max.ms", "2000"),
    // Finds added partitions, and topics that are back.
    ("topic.metadata.refresh.interval.ms", "5000"),
    // Together, the time a takeover lasts.
    ("session.timeout.ms", "10000"),
    ("heartbeat.interval.ms", "500"),
    ("fetch.wait.max.ms", "100"),
    // The default of a second leaves the worker idle whenever the queue has been full.
    ("fetch.queue.backoff.ms", "10"),
    ("queued.max.messages.kbytes", "16384"),
    ("linger.ms", "1"),
    ("message.timeout.ms", "8000"),
];

/// The producer's own limit: high enough that a topic's `max.message.bytes` is what decides.
pub(super) const LARGEST_RECORD: usize = 33_554_432;

pub(super) const PRODUCER_OPTIONS: [(&str, &str); 4] = [
    ("enable.idempotence", "true"),
    ("acks", "all"),
    ("message.max.bytes", "33554432"),
    // Below the journal's least record limit, so that only a lone record can exceed it.
    ("batch.size", "100000"),
];

/// An instance that is held up for this long leaves its partitions to the others.
const MOST_HELD_UP_MILLIS: u64 = 30_000;

/// All that is needed to make a client.
#[derive(Clone)]
pub struct Connection {
    config: ClientConfig,
    pub topics: Topics,
    pub brokers: String,
    pub(super) group: String,
    pub(super) tokens: Option<Arc<TokenSource>>,
}

impl Connection {
    /// Checks the settings and reads their secrets, without touching the network.
    pub fn new(settings: &Settings, topics: &Topics) -> Result<Self, Error> {
        #[cfg(feature = "tls")]
        super::native::keep_openssl_at_exit();
        let (config, tokens) = topics
            .check()
            .and_then(|()| configure(settings))
            .map_err(|problem| Error::new(ErrorKind::Misconfigured, problem))?;
        let connection = Self {
            config,
            topics: topics.clone(),
            brokers: settings.brokers.clone(),
            group: settings.group.clone(),
            tokens: tokens.map(Arc::new),
        };
        connection.try_clients()?;
        Ok(connection)
    }

    /// The same, with `name` as its one topic of jobs.
    #[must_use]
    pub fn for_topic(&self, name: &str) -> Self {
        let mut own = self.clone();
        name.clone_into(&mut own.topics.jobs);
        own
    }

    /// Whether `kafka.options` say how to compress, or not to.
    pub(super) fn has_codec(&self) -> bool {
        let keys = [
            "compression.codec",
            "compression.type",
            "topic.compression.codec",
            "topic.compression.type",
        ];
        keys.iter().any(|key| self.config.get(key).is_some())
    }

    /// The static id of a member that reads these topics, if `kafka.options` asks for one. A static member
    /// that comes back gets its old partitions, so one with other topics must have another id.
    pub(super) fn static_id(&self, topics: &[String]) -> Option<String> {
        let id = self.config.get("group.instance.id")?;
        Some(match topics {
            [only] if only == self.topics.name(Topic::Jobs) => id.to_owned(),
            _ => format!("{id}.{:08x}", crc32fast::hash(topics.join(",").as_bytes())),
        })
    }

    /// A client with no broker to call still loads its certificates and weighs its options.
    fn try_clients(&self) -> Result<(), Error> {
        fn offline<'a>(options: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
            [options, &[("bootstrap.servers", "")]].concat()
        }
        let context = Context::default;
        let _: BaseConsumer<_> = self.create(&offline(&[]), context())?;
        let producer = self.create(&offline(&PRODUCER_OPTIONS), context());
        let _: BaseProducer<_> = producer.map_err(|error| error.because("for a producer"))?;
        let member = self.create(&offline(&self.member_options()), context());
        let _: BaseConsumer<_> =
            member.map_err(|error| error.because("for a member of the group"))?;
        Ok(())
    }

    /// The options of a member of the consumer group.
    pub(super) fn member_options(&self) -> [(&str, &str); 3] {
        [
            ("group.id", &self.group),
            ("partition.assignment.strategy", "cooperative-sticky"),
            // The default skips to the end without a word.
            ("auto.offset.reset", "error"),
        ]
    }

    pub(super) fn client<T: Kind>(&self, own: &[(&str, &str)]) -> Result<T, Error> {
        let made: T = self.create(own, Context::new(self.tokens.clone()))?;
        made.inner().context().client.get_or_init(|| OwnClient::of(made.inner()));
        Ok(made)
    }

    fn create<C: ClientContext, T: FromClientConfigAndContext<C>>(
        &self,
        own: &[(&str, &str)],
        context: C,
    ) -> Result<T, Error> {
        let mut config = self.config.clone();
        for &(key, value) in own {
            config.set(key, value);
        }
        config
            .create_with_context(context)
            .map_err(|error| Error::from_kafka("make a client", &error))
    }
}

/// A consumer or a producer.
pub(super) trait Kind: FromClientConfigAndContext<Context> {
    fn inner(&self) -> &Client<Context>;
}

impl Kind for BaseConsumer<Context> {
    fn inner(&self) -> &Client<Context> {
        self.client()
    }
}

impl Kind for ThreadedProducer<Context> {
    fn inner(&self) -> &Client<Context> {
        self.client()
    }
}

fn configure(settings: &Settings) -> Result<(ClientConfig, Option<TokenSource>), String> {
    for (key, value) in [("brokers", &settings.brokers), ("group", &settings.group)] {
        if value.trim().is_empty() {
            return Err(format!("kafka.{key} is empty"));
        }
    }
    let mut config = ClientConfig::new();
    for (key, value) in TUNING {
        config.set(key, value);
    }
    config
        .set("bootstrap.servers", &settings.brokers)
        .set("allow.auto.create.topics", "false")
        .set("isolation.level", "read_committed")
        .set("enable.auto.commit", "false")
        .set("enable.auto.offset.store", "false")
        .set("enable.partition.eof", "true")
        .set("group.protocol", "classic");
    let tokens = secure(settings, &mut config)?;
    for (key, value) in &settings.options {
        // librdkafka takes a topic option with or without this prefix.
        let bare = key.strip_prefix("topic.").unwrap_or(key);
        if let Some((_, why)) = RESERVED.iter().find(|(keys, _)| keys.contains(&bare)) {
            return Err(format!("kafka.options may not set {key}: {why}"));
        }
        config.set(key, &value.0);
    }
    // librdkafka refuses a session longer than this interval, which the user may not know of.
    let session = config.get("session.timeout.ms").and_then(|millis| millis.parse::<u64>().ok());
    if !settings.options.contains_key("max.poll.interval.ms") {
        config
            .set("max.poll.interval.ms", session.unwrap_or(0).max(MOST_HELD_UP_MILLIS).to_string());
    }
    config.set_log_level(if settings.options.contains_key("debug") {
        RDKafkaLogLevel::Debug
    } else {
        RDKafkaLogLevel::Warning
    });
    Ok((config, tokens))
}

/// Drops a client on a thread of its own, because that can hang while a broker is away.
pub(super) fn discard(client: impl Send + 'static, patience: Duration) {
    let (done, wait) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        drop(client);
        done.send(())
    });
    let _ = wait.recv_timeout(patience);
}
