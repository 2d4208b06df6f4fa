//! One topic of jobs within a session: how it is begun, and what is kept for it.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::decisions::Worker;
use super::steering;
use crate::daemon::loop_handle::LoopHandle;
use crate::daemon::shared::Shared;
use crate::job::Warnings;
use crate::job::record::SchemaId;
use crate::kafka::{Cluster, Topic, TopicId, Writer};
use crate::registry::Registry;
use crate::store::now;

/// How long schemas are fetched for at a time, and the least pause after a failure.
const FETCH_TIME: Duration = Duration::from_secs(1);

pub struct JobsTopic {
    /// Its place in `topics.jobs`.
    pub number: usize,
    pub cluster: Cluster,
    pub worker: Worker,
    pub id: Option<String>,
    /// How many partitions it was last known to have.
    partitions: usize,
    /// The schemas that the registry has failed to give, and when to ask for them again.
    pub awaited_schemas: Option<(Vec<SchemaId>, Instant)>,
    /// Whether Kafka has refused to let it be read, and has given nothing of it since.
    pub is_denied: bool,
}

impl JobsTopic {
    /// Has the journal know the topic, whose `id` has just been looked up. If it cannot be read yet,
    /// `handle` is told why.
    pub fn begin(
        shared: &Shared,
        (handle, writer): (&mut LoopHandle, &mut Writer),
        (number, cluster): (usize, &Cluster),
        id: &TopicId,
    ) -> Result<Option<Self>> {
        let Ok(id) = id.as_ref().inspect_err(|error| handle.report(error)) else { return Ok(None) };
        let begun = steering::begin_topic(shared, handle, writer, cluster, id.as_ref())?;
        let Ok(counted_under) = begun.inspect_err(|why| handle.complain(why)) else {
            return Ok(None);
        };
        let name = cluster.name(Topic::Jobs);
        let mut worker = Worker::new(&shared.settings, name, counted_under);
        worker.tick(now(), Duration::ZERO);
        let compaction = shared.settings.input.has_pieces().then(|| cluster.compaction());
        if let Some(trouble) = compaction.flatten() {
            worker.is_compacted = true;
            shared.instance.warn(name, &Warnings::of(trouble), 1);
        }
        let fleet = &shared.replica.read().fleet;
        Ok(Some(Self {
            number,
            cluster: cluster.clone(),
            worker,
            id: id.clone(),
            partitions: fleet.ledger().source(name).map_or(0, |own| own.positions.len()),
            awaited_schemas: None,
            is_denied: false,
        }))
    }

    pub fn is_held_up(&self) -> bool {
        self.is_denied || self.awaited_schemas.is_some()
    }

    /// Gets the worker these schemas, or at least the first. If the registry does not answer, they are
    /// [awaited](Self::awaited_schemas).
    pub fn fetch(&mut self, ids: Vec<SchemaId>, registry: &mut Registry, handle: &mut LoopHandle) {
        let began = Instant::now();
        self.awaited_schemas = None;
        for (at, &id) in ids.iter().enumerate() {
            match registry.fetch(id, &self.worker.topic) {
                Ok(answer) => self.worker.opener.write().add(id, answer),
                Err(failure) => {
                    handle.report(&failure);
                    // A registry that hangs takes at most half of the time from the other topics.
                    let again = Instant::now() + began.elapsed().max(FETCH_TIME);
                    self.awaited_schemas = Some((ids[at..].to_vec(), again));
                    return;
                }
            }
            if began.elapsed() >= FETCH_TIME {
                return;
            }
        }
    }

    /// Tells a worker that gathers pieces if the topic has got more partitions.
    pub fn count_partitions(&mut self) {
        let now =
            self.cluster.partitions(Topic::Jobs).map_or(0, |all| all.len()).max(self.partitions);
        let former = std::mem::replace(&mut self.partitions, now);
        if (1..now).contains(&former) {
            tracing::warn!(
                "{} has got more partitions; jobs that this may have cut in two become dead letters",
                self.worker.topic
            );
            self.worker.mark_more_partitions(former);
        }
    }
}
