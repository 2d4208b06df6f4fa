//! Flags that stand for settings.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use crate::kafka::{Cluster, Topic};
use crate::ktss::K;
use crate::model::{Catalog, Merge, Symbols};
use crate::settings::Settings;
use crate::store::{Loaded, load};
use crate::util::text::{printable, word_for};

pub type Overrides = Vec<(&'static str, String)>;

/// Keeps the flags that were given.
pub fn given<const N: usize>(flags: [(&'static str, Option<String>); N]) -> Overrides {
    flags.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
}

/// Tells the settings' warnings, for a command that has no log.
pub fn warned(mut settings: Settings) -> Settings {
    settings.warnings.drain(..).for_each(|warning| note!("warning: {}", printable(&warning)));
    settings
}

#[derive(clap::Args)]
pub struct ClusterFlags {
    /// Settings in TOML; config/jobkin.toml in the source shows them all
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    #[command(flatten)]
    journal: JournalFlags,
}

/// Where the model is.
#[derive(clap::Args)]
pub struct JournalFlags {
    /// Kafka brokers, in place of kafka.brokers
    #[arg(long, value_name = "HOST:PORT,…")]
    brokers: Option<String>,
    /// The model's journal, in place of topics.journal
    #[arg(long, value_name = "TOPIC")]
    journal: Option<String>,
    /// The model's snapshots, in place of topics.snapshots
    #[arg(long, value_name = "TOPIC")]
    snapshots: Option<String>,
}

impl JournalFlags {
    pub fn overrides(&self) -> Overrides {
        given([
            ("kafka.brokers", self.brokers.clone()),
            ("topics.journal", self.journal.clone()),
            ("topics.snapshots", self.snapshots.clone()),
        ])
    }
}

impl ClusterFlags {
    pub fn settings(&self, more: Overrides) -> Result<Settings> {
        Settings::load(self.config.as_deref(), &[self.journal.overrides(), more].concat())
    }

    pub fn connect(&self) -> Result<(Settings, Cluster)> {
        let settings = warned(self.settings(Vec::new())?);
        connect(&settings).map(|cluster| (settings, cluster))
    }

    pub fn load(&self) -> Result<(Settings, Cluster, Loaded)> {
        let (settings, cluster) = self.connect()?;
        load_journal(&cluster).map(|loaded| (settings, cluster, loaded))
    }
}

/// Connects once, for a command that does one thing and does not wait for Kafka.
pub fn connect(settings: &Settings) -> Result<Cluster> {
    super::runtime::log_warnings();
    Ok(Cluster::connect(&settings.connection()?)?)
}

/// Folds the journal to its present end.
pub fn load_journal(cluster: &Cluster) -> Result<Loaded> {
    cluster.partitions(Topic::Journal)?;
    let journal = cluster.name(Topic::Journal);
    load(cluster, &super::runtime::on_progress())?
        .with_context(|| format!("{journal} is empty: there are no families yet"))
}

#[derive(clap::Args)]
pub struct ParameterFlags {
    /// Which compatible families may merge [default: related]
    #[arg(long)]
    merge: Option<Merge>,
    /// What sheets are named by [default: media]
    #[arg(long)]
    symbols: Option<Symbols>,
    /// Take "Cover" and "cover" for one medium
    #[arg(long)]
    fold_case: bool,
}

impl ParameterFlags {
    pub fn overrides(&self, k: Option<K>) -> Overrides {
        given([
            ("model.k", k.map(word_for)),
            ("model.merge", self.merge.map(word_for)),
            ("model.symbols", self.symbols.map(word_for)),
            ("model.fold_case", self.fold_case.then(|| "true".to_owned())),
        ])
    }
}

#[derive(clap::Args)]
pub struct ModelFlags {
    /// Sheets in a window, from 1 to 32 [default: 3]
    #[arg(long, short, value_parser = parse_k)]
    k: Option<K>,
    #[command(flatten)]
    parameters: ParameterFlags,
}

impl ModelFlags {
    pub fn overrides(&self) -> Overrides {
        self.parameters.overrides(self.k)
    }
}

pub fn parse_k(text: &str) -> Result<K> {
    Ok(K::new(text.trim().parse()?)?)
}

/// A model keeps its parameters, so settings may repeat them but not change them.
pub fn check_parameters(settings: &Settings, catalog: &Catalog) -> Result<()> {
    match catalog.parameters.conflict_with(settings.model.parameters_over(catalog.parameters)) {
        Some(conflict) => bail!("the model was learned with {conflict}"),
        None => Ok(()),
    }
}

/// Settings may set a model's budget, and do set its limit of habits.
pub fn catalog_under(settings: &Settings, mut catalog: Catalog) -> Catalog {
    catalog.budget = settings.model.page_budget.unwrap_or(catalog.budget);
    catalog.habits.limit = settings.limits.habits;
    catalog
}
