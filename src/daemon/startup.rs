//! From settings to a loaded model.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};

use super::loop_handle::LoopHandle;
use crate::journal::{Genesis, State};
use crate::kafka::{self, Cluster, Connection, ErrorKind, RecordLimits, Writer, prepare_topics};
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
    // Or a missing ACL would end the daemon or make it wait, by when it was noticed.
    cluster.check_group()?;
    loop {
        if let Some(loaded) = load(&cluster, &handle.on_progress())? {
            check_fit(settings, &loaded.state)?;
            return Ok(Started { cluster, limits, loaded });
        }
        // Several instances may get here at once. The journal's order picks one.
        let genesis = Genesis {
            model: settings.parameters(),
            jobs_topic: settings.topics.jobs.clone(),
            restored: false,
        };
        Writer::new(connection)?.write_once(&[genesis_record(&new_journal_id(), genesis)])?;
    }
}

/// Says how `settings` differ from what the journal was begun with.
pub fn check_fit(settings: &Settings, state: &State) -> Result<()> {
    let journal = &settings.topics.journal;
    if let Some(conflict) = state.model.catalog().parameters.conflict_with(settings.parameters()) {
        bail!(
            "{journal} was begun with {conflict}. Set it back, or see \"Starting over\" in \
             docs/operations.md"
        );
    }
    let (begun, wanted) = (&state.ledger.jobs_topic, &settings.topics.jobs);
    if begun != wanted {
        bail!(
            "{journal} was begun for the jobs in {begun}, but topics.jobs is set to {wanted}. \
             Each jobs topic needs a journal of its own"
        );
    }
    Ok(())
}
