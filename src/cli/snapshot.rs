use std::io::{IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::support::flags::ClusterFlags;
use super::support::{files, runtime, show};
use crate::job::SiteName;
use crate::journal::{Models, SiteModel};
use crate::store::{SiteSnapshots, newest_snapshot, up_to_date};

/// Print the daemon's model: a table on a terminal, and otherwise JSON
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin snapshot --config jobkin.toml --out backup.json")]
pub struct Args {
    #[command(flatten)]
    cluster: ClusterFlags,
    /// Only this site's model; "" is the unnamed one [default: all sites, in one file]
    #[arg(long, value_name = "NAME")]
    site: Option<SiteName>,
    /// Print the newest snapshot as it was published, without the jobs that the journal has counted since
    #[arg(long)]
    published: bool,
    /// Write the JSON to this file
    #[arg(long, value_name = "MODEL")]
    out: Option<PathBuf>,
    /// Print JSON, even on a terminal
    #[arg(long)]
    json: bool,
    /// Print a table, even into a pipe
    #[arg(long, conflicts_with_all = ["json", "out"])]
    table: bool,
}

impl Args {
    /// A backup is needed most when the journal is beyond use, so a failure here is only a warning.
    fn try_journal<T>(&self, fold: impl FnOnce() -> Result<T>) -> Option<T> {
        let warn = |error: &anyhow::Error| {
            note!(
                "warning: this is the newest snapshot, and lacks what was counted since: {error:#}"
            );
        };
        (!self.published).then(fold)?.inspect_err(warn).ok()
    }
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let (settings, cluster) = args.cluster.connect()?;
    cluster.partitions(crate::kafka::Topic::Snapshots)?;
    let (topic, on_progress) = (&settings.topics.snapshots, runtime::on_progress());
    let models: Models = match &args.site {
        Some(site) => {
            let snapshots = SiteSnapshots::read(&cluster, site, &on_progress)?;
            let view = args.try_journal(|| snapshots.up_to_date(&on_progress));
            let view = view.map_or_else(|| snapshots.newest(), Ok)?;
            let missing = || format!("{topic} holds no whole snapshot of {}", site.in_words());
            SiteModel::from(view.with_context(missing)?).into()
        }
        None => {
            let view = newest_snapshot(&cluster, i64::MAX, &on_progress)?.view;
            let view = view.with_context(|| format!("{topic} holds no whole snapshot"))?;
            args.try_journal(|| up_to_date(&cluster, &view, &on_progress)).unwrap_or(view).into()
        }
    };
    if args.table || (!args.json && args.out.is_none() && std::io::stdout().is_terminal()) {
        return Ok(show::models(out, &models)?);
    }
    files::write(args.out.as_deref(), &files::json_line(&models), out)
}
