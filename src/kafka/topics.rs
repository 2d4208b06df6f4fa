//! Creating jobkin's own topics, and checking those that exist.

use std::collections::HashMap;
use std::time::Duration;

use futures_executor::block_on;
use rdkafka::admin::{NewTopic, ResourceSpecifier, TopicReplication};
use rdkafka::error::RDKafkaErrorCode as Code;

use super::writer::LARGEST_RECORD;
use super::{Cluster, Error, ErrorKind, Topic};

/// Room for the largest tally.
const LEAST_JOURNAL_RECORD: usize = 128 << 10;
/// For a record's key, headers and framing.
const RECORD_OVERHEAD: usize = 512;

/// A setting that a topic must have, and what would happen without it.
type Requirement = (&'static str, &'static str, &'static str);

fn requirements(topic: Topic) -> &'static [Requirement] {
    match topic {
        Topic::Journal => &[
            (
                "cleanup.policy",
                "delete",
                "compaction would remove records that the model is made of",
            ),
            ("retention.ms", "-1", "records could expire before a snapshot covers them"),
            ("retention.bytes", "-1", "records could be removed before a snapshot covers them"),
        ],
        Topic::Snapshots => &[("cleanup.policy", "compact", "the newest snapshot would expire")],
        _ => &[],
    }
}

/// Kafka frees whole segments only, so these keep the two topics small on disk.
fn preferences(topic: Topic) -> &'static [(&'static str, &'static str)] {
    match topic {
        Topic::Journal => {
            &[("segment.bytes", "67108864"), ("unclean.leader.election.enable", "false")]
        }
        Topic::Snapshots => &[
            ("segment.bytes", "67108864"),
            ("segment.ms", "600000"),
            ("min.cleanable.dirty.ratio", "0.1"),
            ("delete.retention.ms", "3600000"),
        ],
        _ => &[],
    }
}

/// What was learned of the topics while checking them.
#[derive(Clone, Copy, Debug)]
pub struct RecordLimits {
    /// The most JSON that one record of a snapshot can hold.
    pub snapshot_part: usize,
}

impl Default for RecordLimits {
    fn default() -> Self {
        Self { snapshot_part: 1_000_000 }
    }
}

/// Creates those of `topics` that are missing, and checks them all.
pub fn prepare_topics(cluster: &Cluster, topics: &[Topic]) -> Result<RecordLimits, Error> {
    let mut missing = Vec::new();
    for &topic in topics {
        match cluster.partitions(topic) {
            Err(error) if error.kind == ErrorKind::Missing && !cluster.is_embedded => {
                missing.push(topic)
            }
            other => drop(other?),
        }
    }
    if !missing.is_empty() {
        create(cluster, &missing)?;
    }
    check_topics(cluster, topics)
}

fn create(cluster: &Cluster, topics: &[Topic]) -> Result<(), Error> {
    let replicas =
        cluster.connection.topics.replication_factor.map_or(-1, |factor| factor.get().into());
    let describe = |&topic: &Topic| {
        // Assignments are as many as jobs, so they get the broker's default.
        let partitions = if topic == Topic::Assignments { -1 } else { 1 };
        let mut new =
            NewTopic::new(cluster.name(topic), partitions, TopicReplication::Fixed(replicas));
        new.config.extend(requirements(topic).iter().map(|&(key, value, _)| (key, value)));
        new.config.extend(preferences(topic));
        new
    };
    let new: Vec<_> = topics.iter().map(describe).collect();
    let (admin, options) = cluster.admin()?;
    for result in cluster.checked("create topics", block_on(admin.create_topics(&new, &options)))? {
        match result {
            Ok(name) => tracing::info!("created the topic {name}"),
            Err((_, Code::TopicAlreadyExists)) => {}
            Err((name, code)) => {
                return Err(Error::from_code(format_args!("create the topic {name}"), code));
            }
        }
    }
    // Brokers learn of a new topic a moment after the controller does.
    for _ in 0..40 {
        if topics.iter().all(|&topic| cluster.span(topic, 0).is_ok()) {
            break;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    Ok(())
}

/// Says all that is wrong with `topics`, and changes nothing.
pub fn check_topics(cluster: &Cluster, topics: &[Topic]) -> Result<RecordLimits, Error> {
    let mut limits = RecordLimits::default();
    if cluster.is_embedded {
        return Ok(limits);
    }
    let mut problems = Vec::new();
    for &topic in topics.iter().filter(|&&topic| !requirements(topic).is_empty()) {
        let name = cluster.name(topic);
        let partitions = cluster.partitions(topic)?.len();
        if partitions != 1 {
            problems.push(format!(
                "{name} has {partitions} partitions, but needs exactly 1 to keep its records in \
                 order"
            ));
        }
        let settings = settings_of(cluster, name)?;
        for (key, wanted, otherwise) in requirements(topic) {
            if let Some(actual) = settings.get(*key).filter(|actual| actual != wanted) {
                problems.push(format!(
                    "{name} has {key}={actual}, but needs {key}={wanted}: {otherwise}"
                ));
            }
        }
        let Some(largest) =
            settings.get("max.message.bytes").and_then(|bytes| bytes.parse::<usize>().ok())
        else {
            continue;
        };
        let least =
            if topic == Topic::Journal { LEAST_JOURNAL_RECORD } else { 2 * RECORD_OVERHEAD };
        if largest < least {
            problems.push(format!(
                "{name} has max.message.bytes={largest}, but needs at least {least}"
            ));
        } else if topic == Topic::Snapshots {
            limits.snapshot_part = largest.min(LARGEST_RECORD) - RECORD_OVERHEAD;
        }
    }
    if problems.is_empty() {
        Ok(limits)
    } else {
        Err(Error::new(ErrorKind::Misconfigured, problems.join("; ")))
    }
}

fn settings_of(cluster: &Cluster, name: &str) -> Result<HashMap<String, String>, Error> {
    let doing = format!("read the settings of {name} (DescribeConfigs)");
    let (admin, options) = cluster.admin()?;
    // The crate hides this request's error. An empty answer that lasts is a refusal.
    for _ in 0..5 {
        let described = cluster.checked(
            &doing,
            block_on(admin.describe_configs(&[ResourceSpecifier::Topic(name)], &options)),
        )?;
        let entries = described.into_iter().flatten().flat_map(|resource| resource.entries);
        let settings: HashMap<_, _> =
            entries.filter_map(|entry| Some((entry.name, entry.value?))).collect();
        if !settings.is_empty() {
            return Ok(settings);
        }
        std::thread::sleep(Duration::from_millis(200));
    }
    Err(Error::from_code(doing, Code::TopicAuthorizationFailed))
}
