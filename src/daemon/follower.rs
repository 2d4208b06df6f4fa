//! Folds the journal as it grows.

use std::time::Duration;

use anyhow::{Result, bail};

use super::loop_handle::LoopHandle;
use super::shared::Shared;
use crate::journal::{Entry, Replica};
use crate::kafka::{self, Incoming, Read, Reader, Topic};
use crate::observe::Loop;
use crate::store::load;
use crate::util::text::word_for;

pub fn run(shared: &Shared, mut journal: Reader) -> Result<()> {
    let mut handle = LoopHandle::new(Loop::Follower, &shared.instance);
    loop {
        handle.beat();
        let is_out_of_range = match journal.next(Duration::from_millis(500)) {
            Ok(Read::Record(record)) => fold(shared, &record).map(|()| false)?,
            Ok(read) => matches!(read, Read::OutOfRange),
            Err(error) => {
                handle.complain(&error);
                false
            }
        };
        if is_out_of_range {
            journal = reload(shared, &mut handle)?;
        }
        shared.folded.advance(journal.position());
    }
}

fn fold(shared: &Shared, record: &impl Incoming) -> Result<()> {
    let entry = Entry::decode(record.offset(), record.value().unwrap_or_default())?;
    let entry = shared.replica.read().fleet.prepare(record.offset(), entry)?;
    if entry.record.is_slow() {
        // On a copy, so that pages, metrics and the worker go on meanwhile. Only this loop writes.
        let mut next = shared.replica.read().clone();
        next.fold(record.offset(), entry)?;
        std::mem::swap(&mut *shared.replica.write(), &mut next);
    } else {
        shared.replica.write().fold(record.offset(), entry)?;
    }
    for event in shared.replica.read().fleet.ledger().latest_events() {
        shared.instance.metrics.changes.with_label_values(&[word_for(event.change.kind)]).inc();
    }
    Ok(())
}

/// Catches up from a snapshot, after the journal was trimmed past this instance.
fn reload(shared: &Shared, handle: &mut LoopHandle) -> Result<Reader> {
    let name = shared.cluster.name(Topic::Journal);
    tracing::warn!(
        "{name} no longer has offset {}; loading the newest snapshot",
        shared.folded.get()
    );
    shared.instance.metrics.reloads.inc();
    let on_progress = handle.on_progress();
    let loaded = handle.persist(|| match load(&shared.cluster, &on_progress) {
        Err(error) => error.downcast::<kafka::Error>().map_or_else(|fatal| Ok(Err(fatal)), Err),
        loaded => Ok(loaded),
    })??;
    handle.recover();
    let mut replica = shared.replica.write();
    let own = replica.fleet.ledger();
    match loaded {
        Some(loaded)
            if loaded.fleet.ledger().id == own.id && loaded.fleet.ledger().offset >= own.offset =>
        {
            *replica = Replica::new(loaded.fleet);
            Ok(loaded.journal)
        }
        _ => bail!("{name} was deleted or cut while this instance was following it"),
    }
}
