use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};

use super::support::flags::ClusterFlags;
use super::support::{files, show};
use crate::journal::{Genesis, Ledger, Source, View, snapshot};
use crate::kafka::{
    Cluster, Delivery, ErrorKind, Start, Topic, Writer, prepare_topics, write_snapshot,
};
use crate::store::{genesis_record, new_journal_id};
use crate::util::text::counted;

/// Begin a new journal from a backup, or from a model made by `learn`
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin restore backup.json --config jobkin.toml")]
pub struct Args {
    /// A model from snapshot, learn or cluster; - is stdin
    model: PathBuf,
    /// Where to go on in the jobs: beginning, end, or a time such as 2026-03-01T22:00:00Z [default:
    /// where the backup stopped, if the topic is the same]
    #[arg(long, value_name = "WHERE", value_parser = |text: &str| Start::try_from(text.to_owned()))]
    start: Option<Start>,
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

    let places = cluster
        .by_topic()
        .map(|topic| place(&topic, backup.as_ref(), args.start, settings.topics.start));
    let (mut sources, sentences): (Vec<_>, Vec<_>) =
        places.collect::<Result<Vec<_>>>()?.into_iter().unzip();
    let first = sources.remove(0);
    let (id, jobs_topic) = (new_journal_id(), first.name.clone());
    let mut ledger = Ledger::new(&id, &jobs_topic);
    (ledger.first, ledger.more_topics) = (first, sources);
    match backup {
        Some(backup) => ledger.continue_from(backup),
        // Those of a replay have paged nobody, and wait for nobody.
        None => {
            (catalog.incidents, catalog.news) =
                (catalog.incidents.emptied(), catalog.news.emptied())
        }
    }
    let view = View { catalog, ledger };
    // The snapshot first: an instance that starts in between then refuses, and begins nothing.
    let mut writer = Writer::new(&cluster.connection)?;
    write_snapshot(&mut writer, &mut limits, view.ledger.offset, &snapshot::encode(&view))?;
    let genesis = Genesis { model: view.catalog.parameters, jobs_topic, restored: true };
    let stored = writer.write_once(&[genesis_record(&id, genesis)])?;
    ensure!(
        stored == [Delivery::Stored { offset: 0 }],
        "an instance began a journal meanwhile: stop it, delete both topics and try again"
    );

    Ok(writeln!(out, "restored {}; {}", show::headline(&view.catalog), sentences.join("; "))?)
}

/// Where to go on in the topic of `cluster`, and that in words. `told` is the flag, and `set` the
/// setting, which the daemon applies to a topic that has no positions.
fn place(
    cluster: &Cluster,
    backup: Option<&Ledger>,
    told: Option<Start>,
    set: Start,
) -> Result<(Source, String)> {
    let name = cluster.name(Topic::Jobs);
    let (topic_id, exists) = match cluster.topic_id(Topic::Jobs) {
        Err(error) if error.kind == ErrorKind::Missing && told.is_none() => (None, false),
        id => (id?, true),
    };
    let was_read = |source: &&Source| !source.positions.is_empty();
    let earlier = backup.and_then(|backup| backup.source(name)).filter(was_read);
    let is_same = |earlier: &&Source| {
        exists
            && earlier.topic_id.as_ref().zip(topic_id.as_ref()).is_none_or(|(old, new)| old == new)
    };
    let fresh = Source { topic_id: topic_id.clone(), ..Source::new(name) };
    if let Some(start) = told {
        let open: usize =
            earlier.iter().flat_map(|source| source.open.values()).map(|open| open.0.len()).sum();
        if open > 0 {
            note!(
                "{} in pieces had not ended at the backup, and will not be found again",
                counted(open, "job", "jobs")
            );
        }
        let source = Source { positions: cluster.offsets_at(start)?, ..fresh };
        return Ok((source, format!("{name} will be read from {start}")));
    }
    if let Some(source) = earlier.filter(is_same) {
        return Ok((source.clone(), format!("{name} will be read from where the backup stopped")));
    }
    if backup.is_none_or(|backup| !backup.sources().any(|source| was_read(&source))) {
        let start = if set == Start::End {
            "the end that it has when the daemon starts".to_owned()
        } else {
            set.to_string()
        };
        return Ok((fresh, format!("{name} will be read from {start}")));
    }
    ensure!(
        !exists || !cluster.has_jobs_before(Start::End)?,
        "{name} is another topic than the backup has read, and holds records, which may be copies of \
         jobs that it has counted. Say where to go on, with --start end, --start TIME or --start beginning"
    );
    let sentence = format!(
        "{name} is another topic than the backup has read, and is empty. All that comes into it will be counted, copies of old jobs too"
    );
    Ok((Source { positions: [(0, 0)].into(), ..fresh }, sentence))
}
