//! From settings to configured clients.

use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use rdkafka::ClientContext;
use rdkafka::config::{ClientConfig, FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::{BaseConsumer, ConsumerContext};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};

use super::settings::Secret;
use super::{Error, ErrorKind, Settings, Topics};
use crate::text::word_for;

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

/// All that is needed to make a client.
#[derive(Clone)]
pub struct Connection {
    config: ClientConfig,
    pub topics: Topics,
    pub brokers: String,
    pub(super) group: String,
}

impl Connection {
    /// Checks the settings and reads their secrets, without touching the network.
    pub fn new(settings: &Settings, topics: &Topics) -> Result<Self, Error> {
        super::native::keep_openssl_at_exit();
        let config = topics
            .check()
            .and_then(|()| configure(settings))
            .map_err(|problem| Error::new(ErrorKind::Misconfigured, problem))?;
        let connection = Self {
            config,
            topics: topics.clone(),
            brokers: settings.brokers.clone(),
            group: settings.group.clone(),
        };
        // A client with no broker to call still loads its certificates and weighs its options.
        let _: BaseConsumer<Diagnosis> =
            connection.client(&[("bootstrap.servers", "")], Diagnosis::default())?;
        Ok(connection)
    }

    pub(super) fn client<C: ClientContext, T: FromClientConfigAndContext<C>>(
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

fn configure(settings: &Settings) -> Result<ClientConfig, String> {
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
    secure(settings, &mut config)?;
    for (key, value) in &settings.options {
        // librdkafka takes a topic option with or without this prefix.
        let bare = key.strip_prefix("topic.").unwrap_or(key);
        if let Some((_, why)) = RESERVED.iter().find(|(keys, _)| keys.contains(&bare)) {
            return Err(format!("kafka.options may not set {key}: {why}"));
        }
        config.set(key, &value.0);
    }
    config.set_log_level(if settings.options.contains_key("debug") {
        RDKafkaLogLevel::Debug
    } else {
        RDKafkaLogLevel::Warning
    });
    Ok(config)
}

fn secure(Settings { tls, sasl, .. }: &Settings, config: &mut ClientConfig) -> Result<(), String> {
    // The built-in OpenSSL does not know where this system keeps its authorities, unless told.
    if ["SSL_CERT_FILE", "SSL_CERT_DIR"].iter().all(|name| std::env::var_os(name).is_none()) {
        config.set("ssl.ca.location", "probe");
    }
    let files = [
        ("ca_file", "ssl.ca.location", &tls.ca_file),
        ("certificate_file", "ssl.certificate.location", &tls.certificate_file),
        ("key_file", "ssl.key.location", &tls.key_file),
    ];
    for (setting, option, path) in files {
        let Some(path) = path else { continue };
        if !tls.enabled {
            return Err(format!("kafka.tls.{setting} is set, but kafka.tls.enabled is not"));
        }
        read(&format!("kafka.tls.{setting}"), path)?;
        config.set(option, path.to_string_lossy());
    }
    if tls.certificate_file.is_some() != tls.key_file.is_some() {
        return Err("kafka.tls.certificate_file and kafka.tls.key_file go together".to_owned());
    }
    if let Some(password) =
        secret("kafka.tls.key_password", &tls.key_password, &tls.key_password_file)?
    {
        config.set("ssl.key.password", password.0);
    }
    match (
        sasl.mechanism,
        &sasl.username,
        secret("kafka.sasl.password", &sasl.password, &sasl.password_file)?,
    ) {
        (None, None, None) => {}
        (Some(mechanism), Some(username), Some(password)) => {
            config
                .set("sasl.mechanism", word_for(mechanism))
                .set("sasl.username", username)
                .set("sasl.password", password.0);
        }
        _ => {
            let needs = "all of mechanism, username, and password or password_file";
            return Err(format!("kafka.sasl needs {needs}"));
        }
    }
    let protocol = match (sasl.mechanism.is_some(), tls.enabled) {
        (false, false) => "plaintext",
        (false, true) => "ssl",
        (true, false) => "sasl_plaintext",
        (true, true) => "sasl_ssl",
    };
    config.set("security.protocol", protocol);
    Ok(())
}

fn secret(
    setting: &str,
    given: &Option<Secret>,
    file: &Option<PathBuf>,
) -> Result<Option<Secret>, String> {
    match (given, file) {
        (Some(_), Some(_)) => Err(format!("{setting} and {setting}_file are both set")),
        (_, Some(path)) => {
            let content = read(&format!("{setting}_file"), path)?;
            let text = String::from_utf8_lossy(&content);
            Ok(Some(Secret(
                text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']).to_owned(),
            )))
        }
        (given, None) => Ok(given.clone()),
    }
}

fn read(setting: &str, path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(path)
        .map_err(|error| format!("{setting}: cannot read {}: {error}", path.display()))
}

/// Keeps what librdkafka says on the side, since a request only ever fails with "timed out".
#[derive(Default)]
pub(super) struct Diagnosis {
    latest: Mutex<Option<(Code, String)>>,
}

impl Diagnosis {
    /// `error`, with the reason behind it if there is one.
    pub fn explain(&self, doing: &str, error: &KafkaError) -> Error {
        let plain = Error::from_kafka(doing, error);
        match self.latest.lock().take() {
            Some((code, reason)) if plain.kind == ErrorKind::Unavailable => {
                Error::from_code(doing, code).because(&reason)
            }
            _ => plain,
        }
    }
}

impl ClientContext for Diagnosis {
    fn log(&self, _: RDKafkaLogLevel, facility: &str, message: &str) {
        tracing::debug!(target: "librdkafka", facility, "{message}");
    }

    fn error(&self, error: KafkaError, reason: &str) {
        // These two only follow from some other error, or are none.
        let is_cause = |code: &Code| !matches!(code, Code::AllBrokersDown | Code::PartitionEOF);
        if let Some(code) = error.rdkafka_error_code().filter(is_cause) {
            tracing::debug!(target: "librdkafka", "{error}: {reason}");
            *self.latest.lock() = Some((code, reason.to_owned()));
        }
    }
}

impl ConsumerContext for Diagnosis {}

/// Drops a client on a thread of its own, because that can hang while a broker is away.
pub(super) fn discard(client: impl Send + 'static, patience: std::time::Duration) {
    let (done, wait) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        drop(client);
        done.send(())
    });
    let _ = wait.recv_timeout(patience);
}
