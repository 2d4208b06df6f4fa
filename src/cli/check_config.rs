use std::io::Write;

use anyhow::{Result, ensure};

use super::support::flags::{ClusterFlags, warned};
use super::support::{runtime, show};
use crate::daemon::check_fit;
use crate::journal::Models;
use crate::kafka::{Cluster, Topic, check_topic};
use crate::settings::Settings;
use crate::store::load;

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
    let settings = warned(args.flags.settings(Vec::new())?);
    let connection = settings.connection()?;
    let registry = settings.registry()?;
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
    results.extend(cluster.by_topic().map(|own| {
        let finding = check_topic(&own, Topic::Jobs)?.0;
        let trouble = settings.input.has_pieces().then(|| own.compaction()).flatten();
        trouble.map_or(Ok(finding), |trouble| Err(anyhow::Error::msg(trouble)))
    }));
    for topic in settings.outputs() {
        let checked = check_topic(&cluster, topic);
        has_journal &=
            !matches!(topic, Topic::Journal | Topic::Snapshots) || matches!(checked, Ok((_, true)));
        results.push(checked.map(|(finding, _)| finding).map_err(Into::into));
    }
    results.extend(has_journal.then(|| check_journal(&settings, &cluster)));
    results.extend(registry.map(|registry| {
        cluster.by_topic().try_for_each(|own| registry.check(own.name(Topic::Jobs)))?;
        Ok("reached the schema registry".to_owned())
    }));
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
    let Some(loaded) = load(cluster, &runtime::on_progress())? else {
        return Ok("the journal is empty".to_owned());
    };
    check_fit(settings, cluster, &loaded.fleet.head)?;
    Ok(format!("the journal holds {}", show::headline_of_all(&Models::from(loaded.fleet.view()))))
}
