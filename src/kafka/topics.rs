//! Creating jobkin's own topics, and checking those that exist.

use std::time::Duration;

use rdkafka::error::RDKafkaErrorCode as Code;

use super::client::LARGEST_RECORD;
use super::native::admin::{Admin, Refusal};
use super::{Cluster, Error, ErrorKind, Topic};

const CHANGE_TIMEOUT: Duration = Duration::from_secs(12);
/// The size of record that the journal must take, which is that of the largest tally.
const LEAST_JOURNAL_RECORD: usize = 128 << 10;
/// Room for a record's key, headers and framing.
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

/// Whether to change the cluster, or only to ask it whether it would let us.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Change,
    Validate,
}

/// Creates those of `topics` that are missing, sets right those that a broker made with its
/// defaults, and says all that is wrong with the others.
pub fn prepare_topics(cluster: &Cluster, topics: &[Topic]) -> Result<RecordLimits, Error> {
    let (mut limits, mut problems, mut unset) = (RecordLimits::default(), Vec::new(), Vec::new());
    for &topic in topics {
        if is_missing(cluster, topic)? {
            let left_out = create(cluster, topic, Mode::Change)?;
            tracing::info!("created the topic {}{left_out}", cluster.name(topic));
            await_change(|| cluster.span(topic, 0).is_ok());
        }
        let inspection = inspect(cluster, topic)?;
        if let (Topic::Snapshots, Some(largest)) = (topic, inspection.largest_record) {
            limits.snapshot_part = largest.min(LARGEST_RECORD).saturating_sub(RECORD_OVERHEAD);
        }
        unset.extend(inspection.is_unset.then_some(topic));
        problems.extend(inspection.refusal(cluster, topic).map(|refusal| (topic, refusal)));
    }
    if problems.iter().any(|(topic, _)| !unset.contains(topic)) {
        let problems = Vec::from_iter(problems.iter().map(|(_, refusal)| refusal.to_string()));
        return Err(Error::new(ErrorKind::Misconfigured, problems.join("; ")));
    }
    for (topic, refusal) in problems {
        let left_out = set_right(cluster, topic, Mode::Change, refusal)?;
        tracing::info!(
            "{} was empty and had the broker's defaults; set it right{left_out}",
            cluster.name(topic)
        );
        await_change(|| {
            inspect(cluster, topic).is_ok_and(|inspection| inspection.problems.is_empty())
        });
    }
    Ok(limits)
}

/// Creates the jobs topic if it is missing, as a producer's first record might, and says whether it did.
pub fn create_jobs_topic(cluster: &Cluster) -> Result<bool, Error> {
    let is_new = is_missing(cluster, Topic::Jobs)?;
    if is_new {
        create(cluster, Topic::Jobs, Mode::Change)?;
        await_change(|| cluster.span(Topic::Jobs, 0).is_ok());
    }
    Ok(is_new)
}

/// What [`prepare_topics`] would do about a topic, in words, and whether it is ready as it is.
pub fn check_topic(cluster: &Cluster, topic: Topic) -> Result<(String, bool), Error> {
    let name = cluster.name(topic);
    if topic != Topic::Jobs && is_missing(cluster, topic)? {
        let left_out = create(cluster, topic, Mode::Validate)?;
        return Ok((format!("{name} does not exist, and will be created{left_out}"), false));
    }
    let inspection = inspect(cluster, topic)?;
    match inspection.refusal(cluster, topic) {
        None => Ok((format!("{name} is fit for use"), true)),
        Some(refusal) if inspection.is_unset => {
            let left_out = set_right(cluster, topic, Mode::Validate, refusal)?;
            Ok((
                format!(
                    "{name} is empty and has the broker's defaults, and will be set right{left_out}"
                ),
                false,
            ))
        }
        Some(refusal) => Err(refusal),
    }
}

fn is_missing(cluster: &Cluster, topic: Topic) -> Result<bool, Error> {
    match cluster.partitions(topic) {
        Err(error) if error.kind == ErrorKind::Missing && !cluster.is_embedded => Ok(true),
        other => other.map(|_| false),
    }
}

/// Brokers learn of a change a moment after the controller does.
fn await_change(is_made: impl Fn() -> bool) {
    let began = std::time::Instant::now();
    while !is_made() && began.elapsed() < CHANGE_TIMEOUT {
        std::thread::sleep(Duration::from_millis(50));
    }
}

fn create(cluster: &Cluster, topic: Topic, mode: Mode) -> Result<String, Error> {
    let name = cluster.name(topic);
    let replicas =
        cluster.connection.topics.replication_factor.map_or(-1, |factor| factor.get().into());
    // Jobs are many, and so are their assignments, so both get the broker's default.
    let partitions = if matches!(topic, Topic::Jobs | Topic::Assignments) { -1 } else { 1 };
    let admin = Admin { validate_only: mode == Mode::Validate, ..cluster.admin(CHANGE_TIMEOUT) };
    let created = with_preferences_if_allowed(topic, |settings| {
        match admin.create_topic(name, partitions, replicas, settings) {
            Err(Refusal(Code::TopicAlreadyExists, _)) => Ok(()),
            other => other,
        }
    });
    cluster.answered(&format!("create the topic {name}"), created)
}

/// If that is not allowed, the error is `refusal`, which has the command that does it.
fn set_right(cluster: &Cluster, topic: Topic, mode: Mode, refusal: Error) -> Result<String, Error> {
    let admin = Admin { validate_only: mode == Mode::Validate, ..cluster.admin(CHANGE_TIMEOUT) };
    let name = cluster.name(topic);
    let changed =
        with_preferences_if_allowed(topic, |settings| admin.set_topic_settings(name, settings));
    cluster.answered(&format!("set {name} right (AlterConfigs)"), changed).map_err(|error| {
        match error.kind {
            ErrorKind::Unavailable | ErrorKind::Missing => error,
            _ => Error::new(ErrorKind::Misconfigured, format_args!("{error}. {refusal}")),
        }
    })
}

/// Applies all settings, or else only those required. Says what was left out, as a sentence's end.
fn with_preferences_if_allowed(
    topic: Topic,
    apply: impl Fn(&[(&str, &str)]) -> Result<(), Refusal>,
) -> Result<String, Refusal> {
    let required = Vec::from_iter(requirements(topic).iter().map(|&(key, value, _)| (key, value)));
    match apply(&[&required, preferences(topic)].concat()) {
        Err(Refusal(
            Code::PolicyViolation | Code::InvalidConfig | Code::InvalidRequest,
            reason,
        )) if !preferences(topic).is_empty() => {
            let reason = crate::util::text::printable(&reason);
            apply(&required).map(|()| {
                format!(", with only the required settings, as the broker says: {reason}")
            })
        }
        other => other.map(|()| String::new()),
    }
}

#[derive(Default)]
struct Inspection {
    problems: Vec<String>,
    /// The settings that would mend them.
    remedies: Vec<String>,
    /// Whether the topic is empty, and all that is wrong with it are defaults that nobody chose.
    is_unset: bool,
    largest_record: Option<usize>,
}

impl Inspection {
    fn refusal(&self, cluster: &Cluster, topic: Topic) -> Option<Error> {
        let mut message = self.problems.join("; ");
        if !self.remedies.is_empty() {
            message += &format!(
                ". To set that: kafka-configs.sh --bootstrap-server {} --alter --entity-type topics \
                 --entity-name {} --add-config {}",
                cluster.connection.brokers,
                cluster.name(topic),
                self.remedies.join(",")
            );
        }
        (!message.is_empty()).then(|| Error::new(ErrorKind::Misconfigured, message))
    }
}

fn inspect(cluster: &Cluster, topic: Topic) -> Result<Inspection, Error> {
    let (name, partitions) = (cluster.name(topic), cluster.partitions(topic)?.len());
    if cluster.is_embedded || requirements(topic).is_empty() {
        return Ok(Inspection::default());
    }
    let settings = cluster.admin(CHANGE_TIMEOUT).topic_settings(name);
    let settings =
        cluster.answered(&format!("read the settings of {name} (DescribeConfigs)"), settings)?;
    let largest_record =
        settings.get("max.message.bytes").and_then(|bytes| bytes.value.parse().ok());
    let mut found = Inspection { largest_record, is_unset: true, ..Inspection::default() };
    for (key, wanted, otherwise) in requirements(topic) {
        if let Some(actual) = settings.get(*key).filter(|actual| actual.value != *wanted) {
            found.problems.push(format!(
                "{name} has {key}={}, but needs {key}={wanted}: {otherwise}",
                actual.value
            ));
            found.remedies.push(format!("{key}={wanted}"));
            found.is_unset &= !actual.is_own;
        }
    }
    let least = if topic == Topic::Journal { LEAST_JOURNAL_RECORD } else { 2 * RECORD_OVERHEAD };
    if let Some(largest) = largest_record.filter(|&largest| largest < least) {
        found
            .problems
            .push(format!("{name} has max.message.bytes={largest}, but needs at least {least}"));
        found.remedies.push(format!("max.message.bytes={least}"));
        found.is_unset = false;
    }
    if partitions > 1 || !found.problems.is_empty() {
        let mut used = cluster.ends(topic)?;
        used.retain(|_, end| end.offset > 0);
        found.is_unset &= used.is_empty();
        // Partitions cannot be taken away, and while they stay empty they do no harm.
        let is_refused = !found.problems.is_empty() && !found.is_unset;
        if partitions > 1 && (is_refused || used.keys().any(|&partition| partition > 0)) {
            found.problems.insert(0, format!("{name} has {partitions} partitions, but jobkin keeps all its records in the first"));
        }
    }
    Ok(found)
}
