use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Deserializer, Serialize};
use strum::IntoEnumIterator;

use crate::model::Timestamp;
use crate::net::secret::Secret;
use crate::util::text::by_word;

/// The `[kafka]` settings.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    #[serde(deserialize_with = "one_or_many")]
    pub brokers: String,
    pub group: String,
    /// How long a producer's transaction may hold back jobs before an instance is not ready.
    #[serde(with = "humantime_serde")]
    pub longest_transaction: std::time::Duration,
    pub tls: Tls,
    pub sasl: Sasl,
    /// For librdkafka. Any of them may be a secret.
    #[serde(deserialize_with = "dotted_keys")]
    pub options: BTreeMap<String, Secret>,
}

impl Default for Settings {
    fn default() -> Self {
        let (brokers, group) = ("127.0.0.1:9092".to_owned(), "jobkin".to_owned());
        Self {
            brokers,
            group,
            longest_transaction: std::time::Duration::from_secs(90),
            tls: Tls::default(),
            sasl: Sasl::default(),
            options: BTreeMap::new(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tls {
    pub enabled: bool,
    pub ca_file: Option<PathBuf>,
    pub certificate_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
    pub key_password: Option<Secret>,
    pub key_password_file: Option<PathBuf>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sasl {
    #[serde(deserialize_with = "by_word::<_, Mechanism, _>")]
    pub mechanism: Option<Mechanism>,
    pub username: Option<String>,
    pub password: Option<Secret>,
    pub password_file: Option<PathBuf>,
    /// This setting and those after it are for OAUTHBEARER.
    pub token_url: Option<String>,
    pub client_id: Option<String>,
    pub client_secret: Option<Secret>,
    pub client_secret_file: Option<PathBuf>,
    pub scope: Option<String>,
    pub audience: Option<String>,
    #[serde(deserialize_with = "crate::util::text::comma_list")]
    pub extensions: Vec<String>,
    pub token_ca_file: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mechanism {
    #[serde(rename = "PLAIN")]
    Plain,
    #[serde(rename = "SCRAM-SHA-256")]
    ScramSha256,
    #[serde(rename = "SCRAM-SHA-512")]
    ScramSha512,
    #[serde(rename = "OAUTHBEARER")]
    OAuthBearer,
}

fn one_or_many<'de, D: Deserializer<'de>>(settings: D) -> Result<String, D::Error> {
    crate::util::text::comma_list(settings).map(|names| names.join(","))
}

/// TOML reads an unquoted `a.b` as a table, and the environment must write it `A_B`.
fn dotted_keys<'de, D: Deserializer<'de>>(
    settings: D,
) -> Result<BTreeMap<String, Secret>, D::Error> {
    use serde_json::Value;
    let mut options = BTreeMap::new();
    let mut todo = Vec::from_iter(BTreeMap::<String, Value>::deserialize(settings)?);
    while let Some((key, value)) = todo.pop() {
        let key = if key == "log_level" { key } else { key.replace('_', ".") };
        match value {
            Value::Object(table) => {
                todo.extend(table.into_iter().map(|(rest, value)| (format!("{key}.{rest}"), value)))
            }
            Value::String(text) => drop(options.insert(key, Secret(text))),
            other => drop(options.insert(key, Secret(other.to_string()))),
        }
    }
    Ok(options)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, strum::EnumIter)]
#[serde(rename_all = "snake_case")]
pub enum Topic {
    Jobs,
    Journal,
    Snapshots,
    Events,
    DeadLetters,
    Assignments,
}

/// A place in every partition of a topic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum Start {
    Beginning,
    End,
    /// The first record with this time, or a later one.
    Time(Timestamp),
}

impl TryFrom<String> for Start {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        match text.trim() {
            "beginning" => Ok(Self::Beginning),
            "end" => Ok(Self::End),
            time => (time.parse::<jiff::Timestamp>().map(|time| Self::Time(time.into()))).map_err(
                |_| "expected \"beginning\", \"end\", or a time such as \"2026-03-01T22:00:00Z\"",
            ),
        }
    }
}

impl std::fmt::Display for Start {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Beginning => f.write_str("its start"),
            Self::End => f.write_str("its present end"),
            Self::Time(time) => write!(f, "its first record of {time} or later"),
        }
    }
}

/// The `[topics]` settings.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Topics {
    /// One name, or several with commas.
    #[serde(deserialize_with = "one_or_many")]
    pub jobs: String,
    /// Where to begin in a topic of jobs that the model has never read.
    pub start: Start,
    pub journal: String,
    pub snapshots: String,
    pub events: String,
    pub dead_letters: String,
    pub assignments: String,
    /// The replicas of the topics that jobkin creates. Unset, the broker's default applies.
    pub replication_factor: Option<std::num::NonZeroU8>,
}

impl Default for Topics {
    fn default() -> Self {
        Self {
            jobs: "print-jobs".to_owned(),
            start: Start::Beginning,
            journal: "jobkin.journal".to_owned(),
            snapshots: "jobkin.snapshots".to_owned(),
            events: "jobkin.events".to_owned(),
            dead_letters: "jobkin.dead-letters".to_owned(),
            assignments: "jobkin.assignments".to_owned(),
            replication_factor: None,
        }
    }
}

impl Topics {
    pub fn of_jobs(&self) -> impl Iterator<Item = &str> {
        self.jobs.split(',')
    }

    /// Of several topics of jobs, this is the first.
    pub fn name(&self, topic: Topic) -> &str {
        match topic {
            Topic::Jobs => self.of_jobs().next().unwrap_or_default(),
            Topic::Journal => &self.journal,
            Topic::Snapshots => &self.snapshots,
            Topic::Events => &self.events,
            Topic::DeadLetters => &self.dead_letters,
            Topic::Assignments => &self.assignments,
        }
    }

    pub(super) fn check(&self) -> Result<(), String> {
        let mut settings = BTreeMap::new();
        let others = Topic::iter()
            .filter(|&topic| topic != Topic::Jobs)
            .map(|topic| (topic, self.name(topic)));
        for (topic, name) in self.of_jobs().map(|name| (Topic::Jobs, name)).chain(others) {
            let setting = crate::util::text::word_for(topic);
            if !(1..250).contains(&name.len())
                || name.contains(|c: char| !c.is_ascii_alphanumeric() && !"._-".contains(c))
            {
                return Err(format!(
                    "topics.{setting} = {name:?}: a topic's name is 1 to 249 letters, digits, \
                     dots, dashes and underscores"
                ));
            }
            if let Some(other) = settings.insert(name, setting.clone()) {
                return Err(format!(
                    "topics.{other} and topics.{setting} are both {name:?}; each needs a topic of \
                     its own"
                ));
            }
        }
        Ok(())
    }
}
