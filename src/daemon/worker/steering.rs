//! The records by which an instance steers the fold: its settings, and the upgrade of the format.

use std::time::Instant;

use anyhow::Result;

use super::decisions::bookmark;
use crate::daemon::loop_handle::LoopHandle;
use crate::daemon::shared::Shared;
use crate::journal::{Record, format1};
use crate::kafka::{self, JobsConsumer, Topic, Writer};
use crate::model::FormatVersion;

/// Has all instances follow this one's limits and budget.
pub fn share_settings(shared: &Shared, handle: &mut LoopHandle, writer: &mut Writer) -> Result<()> {
    let (mut capacity, budget) =
        (shared.settings.limits.capacity(), shared.settings.model.page_budget.unwrap_or_default());
    let (version, has_capacity, has_budget, has_habit_limit) = {
        let state = &shared.replica.read().state;
        let (ledger, catalog) = (&state.ledger, state.model.catalog());
        (ledger.version, ledger.capacity, catalog.budget, catalog.habits.limit)
    };
    if !version.keeps_lessons() {
        capacity = format1::capacity(capacity);
    }
    if capacity != has_capacity {
        tracing::info!(
            capacity.media,
            capacity.families,
            capacity.features,
            capacity.lessons,
            "setting the model's limits for all instances"
        );
        handle.append_and_fold(shared, writer, Record::Capacity(capacity))?;
    }
    if version.keeps_lessons() && budget != has_budget {
        tracing::info!("setting model.page_budget = {} for all instances", f64::from(budget));
        handle.append_and_fold(shared, writer, Record::Budget(budget))?;
    }
    let habit_limit = shared.settings.limits.habits;
    if version.keeps_habits() && habit_limit != has_habit_limit {
        tracing::info!("setting limits.habits = {habit_limit} for all instances");
        handle.append_and_fold(shared, writer, Record::HabitLimit(habit_limit))?;
    }
    Ok(())
}

/// Brings an older journal to this release's format, once no older instance is left: it would have
/// to exit. Instances tell each other their version with the group's offsets.
#[derive(Default)]
pub struct Upgrade {
    older_seen: Option<Instant>,
}

impl Upgrade {
    pub fn is_due(
        &mut self,
        shared: &Shared,
        consumer: &JobsConsumer,
        owned: &[i32],
    ) -> Result<bool, kafka::Error> {
        let positions = {
            let ledger = &shared.replica.read().state.ledger;
            if ledger.version == FormatVersion::NEWEST {
                return Ok(false);
            }
            Vec::from_iter(owned.iter().map(|&partition| bookmark(ledger, partition)))
        };
        consumer.commit(&positions);
        let mut others = shared.cluster.partitions(Topic::Jobs)?;
        others.retain(|partition| !owned.contains(partition));
        if consumer
            .versions_of_owners(&others)?
            .iter()
            .any(|&version| version < FormatVersion::NEWEST)
        {
            self.older_seen = Some(Instant::now());
        }
        // One that has left the group still follows the journal, until its stop is complete.
        Ok(self.older_seen.is_none_or(|seen| seen.elapsed() > shared.settings.shutdown.timeout))
    }
}

pub fn upgrade(shared: &Shared, handle: &mut LoopHandle, writer: &mut Writer) -> Result<()> {
    handle.append_and_fold(shared, writer, Record::UpgradeTo(FormatVersion::NEWEST))?;
    tracing::info!(
        "no older instance reads jobs, so the journal is now of format {}",
        FormatVersion::NEWEST
    );
    share_settings(shared, handle, writer)
}
