//! From settings to a loaded model.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};

use super::loop_handle::LoopHandle;
use crate::journal::{Genesis, State};
use crate::kafka::{
    self, Cluster, Connection, ErrorKind, RecordLimits, Start, Topic, Writer, prepare_topics,
};
use crate::observe::{Instance, Loop};
use crate::settings::Settings;
use crate::store::{Loaded, genesis_record, load, new_journal_id};

pub struct Started {
    pub cluster: Cluster,
    pub limits: RecordLimits,
    pub loaded: Loaded,
}

/// Waits for whatever is merely not there yet, and fails on whatever is wrong.
pub fn start(
    settings: &Settings,
    connection: &Connection,
    instance: &Arc<Instance>,
) -> Result<Started> {
    let mut handle = LoopHandle::new(Loop::Startup, instance);
    loop {
        handle.beat();
        let error = match attempt(settings, connection, &handle) {
            Ok(started) => return Ok(started),
            Err(error) => error,
        };
        match error.downcast_ref::<kafka::Error>().map(|error| error.kind) {
            Some(ErrorKind::Unavailable | ErrorKind::Missing) => handle.report(&error),
            _ => return Err(error),
        }
        std::thread::sleep(Duration::from_millis(500));
    }
}

fn attempt(settings: &Settings, connection: &Connection, handle: &LoopHandle) -> Result<Started> {
    let cluster = Cluster::connect(connection)?;
    let limits = prepare_topics(&cluster, &settings.outputs())?;
    // Checked here, so that a missing ACL on the group always ends the daemon. Later it would only
    // wait.
    cluster.check_group()?;
    loop {
        if let Some(loaded) = load(&cluster, &handle.on_progress())? {
            check_fit(settings, &cluster, &loaded.fleet.head)?;
            return Ok(Started { cluster, limits, loaded });
        }
        // Several instances may get here at once. The journal's order picks one.
        let genesis = Genesis {
            model: settings.parameters(),
            jobs_topic: settings.topics.name(Topic::Jobs).to_owned(),
            restored: false,
        };
        Writer::new(connection)?.write_once(&[genesis_record(&new_journal_id(), genesis)])?;
    }
}

/// Says how `settings` and the cluster differ from what the journal was begun with.
pub fn check_fit(settings: &Settings, cluster: &Cluster, state: &State) -> Result<()> {
    let journal = &settings.topics.journal;
    if let Some(conflict) = state.model.catalog().parameters.conflict_with(settings.parameters()) {
        bail!(
            "{journal} was begun with {conflict}. Set it back, or see \"Starting over\" in \
             docs/operations.md"
        );
    }
    let (begun, wanted) = (&state.ledger.first.name, &settings.topics.jobs);
    if settings.topics.of_jobs().all(|topic| state.ledger.source(topic).is_none()) {
        bail!(
            "{journal} was begun for the jobs in {begun}, but topics.jobs is set to {wanted}. \
             To add a topic, list it beside that one; other jobs need a journal of their own"
        );
    }
    for topic in cluster.by_topic() {
        if is_copy(&topic, state)? {
            bail!(
                "{} is not the topic whose offsets {journal} has, but seems to be a copy of it, so \
                 its jobs would be counted twice. See \"Moving to another cluster\" in docs/operations.md",
                topic.name(Topic::Jobs)
            );
        }
    }
    Ok(())
}

/// Whether a topic with a new id has been copied from another cluster, and not made again on this one.
fn is_copy(cluster: &Cluster, State { ledger, model }: &State) -> Result<bool, kafka::Error> {
    let source = ledger.source(cluster.name(Topic::Jobs));
    let Some(known) = source.and_then(|source| source.topic_id.as_ref()) else { return Ok(false) };
    let id = match cluster.topic_id(Topic::Jobs) {
        Err(error) if error.kind == ErrorKind::Missing => None,
        // The right to read the jobs is waited for, even at start-up.
        Err(error) if error.kind == ErrorKind::Denied => {
            return Err(kafka::Error::new(ErrorKind::Unavailable, error));
        }
        id => id?,
    };
    if id.is_none_or(|id| id == *known) {
        return Ok(false);
    }
    let counted_until =
        model.catalog().families.values().filter_map(|family| family.last_seen).max();
    let newer = match (&ledger.journal_topic_id, counted_until) {
        (Some(own), _) if cluster.topic_id(Topic::Journal)?.is_none_or(|id| id == *own) => {
            return Ok(false);
        }
        // A journal of an older format has only the age of the records to go by.
        (None, Some(time)) => Start::Time(time),
        _ => Start::End,
    };
    cluster.has_jobs_before(newer)
}
