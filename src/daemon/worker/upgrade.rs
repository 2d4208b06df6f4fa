//! Brings an older journal to this release's format, once no older instance is left: it would have
//! to exit. Instances tell each other their version with the group's offsets.

use std::time::Instant;

use anyhow::Result;

use super::decisions::bookmark;
use super::steering::share_settings;
use super::topic::JobsTopic;
use crate::daemon::loop_handle::LoopHandle;
use crate::daemon::shared::Shared;
use crate::journal::Record;
use crate::kafka::{self, JobsConsumer, Topic, Writer};
use crate::model::FormatVersion;

#[derive(Default)]
pub struct Upgrade {
    older_seen: Option<Instant>,
}

impl Upgrade {
    pub fn make_if_due(
        &mut self,
        shared: &Shared,
        (handle, writer): (&mut LoopHandle, &mut Writer),
        consumer: &JobsConsumer,
        topics: &[JobsTopic],
    ) -> Result<()> {
        let is_due = self.is_due(shared, consumer, topics);
        if !is_due.inspect_err(|error| handle.complain(error)).unwrap_or(false) {
            return Ok(());
        }
        handle.append_and_fold(shared, writer, Record::UpgradeTo(FormatVersion::NEWEST))?;
        tracing::info!(
            "no older instance reads jobs, so the journal is now of format {}",
            FormatVersion::NEWEST
        );
        share_settings(shared, handle, writer)
    }

    fn is_due(
        &mut self,
        shared: &Shared,
        consumer: &JobsConsumer,
        topics: &[JobsTopic],
    ) -> Result<bool, kafka::Error> {
        if shared.replica.read().fleet.ledger().version == FormatVersion::NEWEST {
            return Ok(false);
        }
        for (topic, JobsTopic { cluster, worker, .. }) in topics.iter().enumerate() {
            let source = shared.replica.read().fleet.ledger().source(&worker.topic).cloned();
            let source = source.expect("a topic is begun before it is read");
            consumer
                .commit(topic, &Vec::from_iter(worker.owned().map(|own| bookmark(&source, own))));
            let mut others = cluster.partitions(Topic::Jobs)?;
            others.retain(|&partition| worker.owned().all(|own| own != partition));
            let versions = consumer.versions_of_owners(topic, &others)?;
            if versions.iter().any(|&version| version < FormatVersion::NEWEST) {
                self.older_seen = Some(Instant::now());
            }
        }
        // One that has left the group still follows the journal, until its stop is complete.
        Ok(self.older_seen.is_none_or(|seen| seen.elapsed() > shared.settings.shutdown.timeout))
    }
}
