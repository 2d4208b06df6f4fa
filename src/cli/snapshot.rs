use std::io::{IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::support::flags::ClusterFlags;
use super::support::{files, runtime, show};
use crate::journal::snapshot;
use crate::store::newest_snapshot;

/// Print the newest published model: a table on a terminal, and otherwise JSON
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin snapshot --config jobkin.toml --out backup.json")]
pub struct Args {
    #[command(flatten)]
    cluster: ClusterFlags,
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
    let view = newest_snapshot(&cluster, i64::MAX, &runtime::on_progress())?
        .view
        .with_context(|| format!("{} holds no whole snapshot", settings.topics.snapshots))?;
    if args.table || (!args.json && args.out.is_none() && std::io::stdout().is_terminal()) {
        return Ok(show::families(out, &view.catalog)?);
    }
    files::write(
        args.out.as_deref(),
        &[snapshot::encode(&view).to_vec(), b"\n".to_vec()].concat(),
        out,
    )
}
