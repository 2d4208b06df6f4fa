use std::io::{IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::support::flags::ClusterFlags;
use super::support::{files, runtime, show};
use crate::job::SiteName;
use crate::journal::{Models, SiteModel};
use crate::store::{newest_of_site, newest_snapshot};

/// Print the newest published model: a table on a terminal, and otherwise JSON
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin snapshot --config jobkin.toml --out backup.json")]
pub struct Args {
    #[command(flatten)]
    cluster: ClusterFlags,
    /// Only this site's model; "" is the unnamed one [default: all sites, in one file]
    #[arg(long, value_name = "NAME")]
    site: Option<SiteName>,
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

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let (settings, cluster) = args.cluster.connect()?;
    cluster.partitions(crate::kafka::Topic::Snapshots)?;
    let (topic, on_progress) = (&settings.topics.snapshots, runtime::on_progress());
    let models: Models = match &args.site {
        Some(site) => {
            let view = newest_of_site(&cluster, site, &on_progress)?;
            let missing = || format!("{topic} holds no whole snapshot of {}", site.in_words());
            SiteModel::from(view.with_context(missing)?).into()
        }
        None => {
            let view = newest_snapshot(&cluster, i64::MAX, &on_progress)?.view;
            view.with_context(|| format!("{topic} holds no whole snapshot"))?.into()
        }
    };
    if args.table || (!args.json && args.out.is_none() && std::io::stdout().is_terminal()) {
        return Ok(show::models(out, &models)?);
    }
    files::write(args.out.as_deref(), &files::json_line(&models), out)
}
