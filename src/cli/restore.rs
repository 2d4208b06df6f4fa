use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};

use super::support::flags::ClusterFlags;
use super::support::{files, show};
use crate::journal::{Genesis, Ledger, View, snapshot};
use crate::kafka::{Delivery, Topic, Writer, prepare_topics, write_snapshot};
use crate::store::{genesis_record, new_journal_id};

/// Begin a new journal from a backup, or from a model made by `learn`
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin restore backup.json --config jobkin.toml")]
pub struct Args {
    /// A model from snapshot, learn or cluster; - is stdin
    model: PathBuf,
    #[command(flatten)]
    cluster: ClusterFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let (mut catalog, backup) = files::read_model_with::<Ledger>(&args.model)?;
    let (settings, cluster) = args.cluster.connect()?;
    if let Some(conflict) = catalog.parameters.conflict_with(settings.parameters()) {
        bail!("the model was learned with {conflict}; the daemon would refuse it");
    }
    let mut limits = prepare_topics(&cluster, &[Topic::Journal, Topic::Snapshots])?;
    for topic in [Topic::Journal, Topic::Snapshots] {
        let is_new = cluster.span(topic, 0)?.1 == 0;
        ensure!(
            is_new,
            "{} has been written to, and restore overwrites nothing: stop all instances, then \
             delete it or set another name",
            cluster.name(topic)
        );
    }

    let mut ledger = Ledger::new(&new_journal_id(), &settings.topics.jobs);
    match backup {
        Some(backup) => ledger.continue_from(backup),
        // Those of a replay have paged nobody, and wait for nobody.
        None => catalog.incidents = catalog.incidents.emptied(),
    }
    let (id, resumes) = (ledger.id.clone(), !ledger.positions.is_empty());
    let view = View { catalog, ledger };
    // The snapshot first: an instance that starts in between then refuses, and begins nothing.
    let mut writer = Writer::new(&cluster.connection)?;
    write_snapshot(&mut writer, &mut limits, view.ledger.offset, &snapshot::encode(&view))?;
    let genesis = Genesis {
        model: view.catalog.parameters,
        jobs_topic: settings.topics.jobs.clone(),
        restored: true,
    };
    let stored = writer.write_once(&[genesis_record(&id, genesis)])?;
    ensure!(
        stored == [Delivery::Stored { offset: 0 }],
        "an instance began a journal meanwhile: stop it, delete both topics and try again"
    );

    let start = if resumes { "where the backup stopped" } else { "its start" };
    Ok(writeln!(
        out,
        "restored {}; {} will be read from {start}",
        show::headline(&view.catalog),
        settings.topics.jobs
    )?)
}
