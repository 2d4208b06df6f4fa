//! Every setting, from defaults, then TOML, then the environment, then flags.

mod check;
mod environment;
mod sources;

#[cfg(test)]
mod tests;

use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use ipnet::IpNet;
use serde::Deserialize;
use strum::IntoEnumIterator;

use crate::job::record::Opener;
use crate::job::{Decoder, Input, Limits};
use crate::kafka::{self, Connection, Topic, Topics};
use crate::ktss::K;
use crate::model::{Budget, Merge, Parameters, Symbols};
use crate::registry::{self, Registry};
use crate::util::text::{by_word, comma_list};

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub kafka: kafka::Settings,
    pub topics: Topics,
    pub model: Model,
    pub input: Input,
    pub registry: registry::Settings,
    pub limits: Limits,
    pub snapshot: Snapshot,
    pub assignments: Assignments,
    pub http: Http,
    pub log: Log,
    pub shutdown: Shutdown,
    /// What the user should hear of, though it stops nothing.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// Unset, a rule is its default, or that of the model file being read.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Model {
    k: Option<K>,
    #[serde(deserialize_with = "by_word::<_, Merge, _>")]
    merge: Option<Merge>,
    #[serde(deserialize_with = "by_word::<_, Symbols, _>")]
    symbols: Option<Symbols>,
    fold_case: Option<bool>,
    pub warmup_jobs: u64,
    pub page_budget: Option<Budget>,
    pub announce_after_jobs: u64,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            k: None,
            merge: None,
            symbols: None,
            fold_case: None,
            warmup_jobs: 1000,
            page_budget: None,
            announce_after_jobs: 1,
        }
    }
}

impl Model {
    /// The rules that are set, and `base` for the rest.
    pub fn parameters_over(&self, base: Parameters) -> Parameters {
        Parameters {
            k: self.k.unwrap_or(base.k),
            merge: self.merge.unwrap_or(base.merge),
            symbols: self.symbols.unwrap_or(base.symbols),
            fold_case: self.fold_case.unwrap_or(base.fold_case),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Snapshot {
    /// Unset, a large model whose counts alone have changed waits longer.
    #[serde(with = "humantime_serde")]
    pub interval: Option<Duration>,
}

impl Snapshot {
    pub fn interval(&self) -> Duration {
        self.interval.unwrap_or(Duration::from_secs(10))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Assignments {
    pub enabled: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Http {
    pub listen: SocketAddr,
    /// Where people reach the pages, for the links in alerts.
    pub public_url: Option<String>,
    /// Whether a person whom a trusted proxy names in `user_header` may rule from the pages.
    pub rulings: bool,
    pub user_header: Option<String>,
    #[serde(deserialize_with = "networks")]
    pub trusted_proxies: Vec<IpNet>,
}

fn networks<'de, D: serde::Deserializer<'de>>(settings: D) -> Result<Vec<IpNet>, D::Error> {
    let network = |text: String| {
        let network = text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from));
        network.ok_or_else(|| {
            serde::de::Error::custom(format!(
                "{text:?} is no address, nor a network such as 10.0.0.0/8"
            ))
        })
    };
    comma_list(settings)?.into_iter().map(network).collect()
}

impl Default for Http {
    fn default() -> Self {
        Self {
            listen: ([127, 0, 0, 1], 9464).into(),
            public_url: None,
            rulings: false,
            user_header: None,
            trusted_proxies: Vec::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Log {
    #[serde(deserialize_with = "by_word::<_, LogFormat, _>")]
    pub format: LogFormat,
    pub level: String,
}

impl Default for Log {
    fn default() -> Self {
        Self { format: LogFormat::Text, level: "info".to_owned() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Shutdown {
    #[serde(with = "humantime_serde")]
    pub timeout: Duration,
}

impl Default for Shutdown {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(10) }
    }
}

impl Settings {
    pub fn parameters(&self) -> Parameters {
        self.model.parameters_over(Parameters::default())
    }

    pub fn decoder(&self, parameters: Parameters) -> Decoder {
        Decoder::new(&self.input, self.limits, parameters)
    }

    pub fn opener(&self) -> Opener {
        Opener::new(&self.input, self.limits, self.registry.url.is_some())
    }

    pub fn connection(&self) -> Result<Connection> {
        Ok(Connection::new(&self.kafka, &self.topics)?)
    }

    pub fn registry(&self) -> Result<Option<Registry>> {
        Registry::new(&self.registry).map_err(anyhow::Error::msg)
    }

    /// The flags with which a command finds this journal, each after a space.
    pub fn flags_to_reach(&self, config: Option<&Path>) -> String {
        let config =
            config.and_then(|path| Some(std::path::absolute(path).ok()?.to_str()?.to_owned()));
        // What the environment or a flag has set, the file does not say.
        let from_file = config.as_ref().and_then(|path| sources::read_toml(path.as_ref()).ok());
        let Self { kafka, topics, .. } = Self::default();
        let settings = [
            ("brokers", "kafka.brokers", &self.kafka.brokers, kafka.brokers),
            ("journal", "topics.journal", &self.topics.journal, topics.journal),
            ("snapshots", "topics.snapshots", &self.topics.snapshots, topics.snapshots),
        ];
        let unsaid = settings.into_iter().filter_map(|(flag, key, own, default)| {
            let said = from_file.as_ref().and_then(|file| file.get_string(key).ok());
            (*own != said.unwrap_or(default)).then_some((flag, own))
        });
        let flags = config.iter().map(|path| ("config", path)).chain(unsaid);
        flags
            .filter_map(|(flag, value)| {
                Some(format!(" --{flag} {}", shlex::try_quote(value).ok()?))
            })
            .collect()
    }

    /// The topics that jobkin writes.
    pub fn outputs(&self) -> Vec<Topic> {
        let is_output = |&topic: &Topic| {
            topic != Topic::Jobs && (topic != Topic::Assignments || self.assignments.enabled)
        };
        Topic::iter().filter(is_output).collect()
    }
}
