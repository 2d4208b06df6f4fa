use std::io::Write;

use anyhow::{Result, ensure};

use super::support::flags::ClusterFlags;
use super::support::{runtime, show};
use crate::daemon::{Settings, check_fit, load};
use crate::kafka::{Cluster, ErrorKind, Topic, check_topics};

/// Check the settings, and if asked the cluster, without changing anything
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin check-config --config jobkin.toml --cluster")]
pub struct Args {
    #[command(flatten)]
    flags: ClusterFlags,
    /// Also log in to Kafka, and check the group, the topics and the journal
    #[arg(long, visible_alias = "online")]
    cluster: bool,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let settings = args.flags.settings(Vec::new())?;
    let connection = settings.connection()?;
    writeln!(out, "ok    the settings are valid")?;
    if !args.cluster {
        return Ok(());
    }
    runtime::log_warnings();
    let cluster = Cluster::connect(&connection)?;
    writeln!(out, "ok    reached Kafka at {}", settings.kafka.brokers)?;
    let group =
        cluster.check_group().map(|()| format!("may use the group {}", settings.kafka.group));
    let mut results = vec![group.map_err(anyhow::Error::from)];
    let mut has_journal = true;
    for topic in [Topic::Jobs].into_iter().chain(settings.outputs()) {
        let name = cluster.name(topic);
        results.push(
            match cluster.partitions(topic).and_then(|_| check_topics(&cluster, &[topic])) {
                Ok(_) => Ok(format!("{name} is fit for use")),
                Err(error) => {
                    has_journal &= !matches!(topic, Topic::Journal | Topic::Snapshots);
                    let will_be_made = error.kind == ErrorKind::Missing && topic != Topic::Jobs;
                    if will_be_made {
                        Ok(format!("{name} does not exist, and will be created"))
                    } else {
                        Err(error.into())
                    }
                }
            },
        );
    }
    results.extend(has_journal.then(|| check_journal(&settings, &cluster)));
    for result in &results {
        match result {
            Ok(finding) => writeln!(out, "ok    {finding}")?,
            Err(problem) => writeln!(out, "FAIL  {problem:#}")?,
        }
    }
    ensure!(results.iter().all(Result::is_ok), "the cluster is not fit for these settings");
    Ok(())
}

fn check_journal(settings: &Settings, cluster: &Cluster) -> Result<String> {
    let Some(loaded) = load(cluster, || {})? else { return Ok("the journal is empty".to_owned()) };
    check_fit(settings, &loaded.state)?;
    Ok(format!("the journal holds {}", show::headline(loaded.state.model.catalog())))
}
