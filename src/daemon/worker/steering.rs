//! The records by which an instance steers the fold: its settings and its topics.

use anyhow::Result;

use crate::daemon::loop_handle::LoopHandle;
use crate::daemon::shared::Shared;
use crate::journal::{Record, legacy};
use crate::kafka::{Cluster, Start, Topic, Writer};

/// Has all instances follow this one's limits, budget and threshold for news.
pub fn share_settings(shared: &Shared, handle: &mut LoopHandle, writer: &mut Writer) -> Result<()> {
    let (mut capacity, budget) =
        (shared.settings.limits.capacity(), shared.settings.model.page_budget.unwrap_or_default());
    let (version, has_capacity, has_budget, has_habit_limit) = {
        let state = &shared.replica.read().fleet.head;
        let (ledger, catalog) = (&state.ledger, state.model.catalog());
        (ledger.version, ledger.capacity, catalog.budget, catalog.habits.limit)
    };
    if !version.keeps_lessons() {
        capacity = legacy::capacity_of_format_1(capacity);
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
    let announce_after = shared.settings.model.announce_after_jobs;
    let has_announce_after = shared.replica.read().fleet.head.model.catalog().news.announce_after;
    if version.announces_news() && announce_after != has_announce_after {
        tracing::info!("setting model.announce_after_jobs = {announce_after} for all instances");
        handle.append_and_fold(shared, writer, Record::AnnounceAfter(announce_after))?;
    }
    if version.reads_telemetry() {
        let id = handle.persist(|| shared.cluster.topic_id(Topic::Journal))?;
        let is_new = id != shared.replica.read().fleet.ledger().journal_topic_id;
        if let Some(id) = id.filter(|_| is_new) {
            handle.append_and_fold(shared, writer, Record::JournalTopic { id })?;
        }
    }
    share_site_limit(shared, handle, writer)
}

/// Turns sites on if this instance reads them, and has all instances follow its limit.
pub fn share_site_limit(
    shared: &Shared,
    handle: &mut LoopHandle,
    writer: &mut Writer,
) -> Result<()> {
    let limit = shared.settings.limits.sites;
    let is_due = {
        let fleet = &shared.replica.read().fleet;
        let is_set = fleet.has_sites() && fleet.ledger().max_sites == limit;
        shared.settings.input.has_sites() && fleet.ledger().version.keeps_sites() && !is_set
    };
    if is_due {
        tracing::info!(
            "each site has a model of its own; setting limits.sites = {limit} for all instances"
        );
        handle.append_and_fold(shared, writer, Record::SiteLimit(limit))?;
    }
    Ok(())
}

/// Says which setting the journal's format is too old for, if any.
pub fn awaited_upgrade(shared: &Shared) -> Option<&'static str> {
    let (input, fleet) = (&shared.settings.input, &shared.replica.read().fleet);
    if input.has_pieces() && !fleet.ledger().version.reads_telemetry() {
        Some("jobs in pieces are read once every instance is upgraded (input.rows)")
    } else if input.has_sites() && !fleet.has_sites() {
        Some("the jobs of sites are read once every instance is upgraded (input.site)")
    } else {
        None
    }
}

/// Has the journal know the topic of `cluster`, and its present `id`. Returns the id under which it
/// is counted, or why it cannot be read yet.
pub fn begin_topic(
    shared: &Shared,
    handle: &mut LoopHandle,
    writer: &mut Writer,
    cluster: &Cluster,
    id: Option<&String>,
) -> Result<Result<Option<String>, String>> {
    let (name, start) = (cluster.name(Topic::Jobs), shared.settings.topics.start);
    let source = || shared.replica.read().fleet.ledger().source(name).cloned();
    let may_begin = shared.replica.read().fleet.ledger().version.reads_telemetry();
    // For pieces all partitions are listed, so that one that is added later can be told.
    let lists_partitions = start != Start::Beginning || shared.settings.input.has_pieces();
    if may_begin && source().is_none_or(|source| source.is_unread() && lists_partitions) {
        tracing::info!("{name} is new to the model, and is read from {start} (topics.start)");
        let positions = if lists_partitions {
            handle.persist(|| cluster.offsets_at(start))?
        } else {
            Default::default()
        };
        handle.append_and_fold(
            shared,
            writer,
            Record::BeginTopic { name: name.to_owned(), positions },
        )?;
    }
    let Some(known) = source() else {
        return Ok(Err(format!("{name} is read once the journal is upgraded")));
    };
    if let Some(id) = id.filter(|_| id != known.topic_id.as_ref()).cloned() {
        if known.topic_id.is_some() {
            tracing::warn!("{name} was deleted and made again; reading it from its start");
        }
        let topic = shared.replica.read().fleet.ledger().name_in_records(name);
        handle.append_and_fold(shared, writer, Record::JobsTopic { id, topic })?;
    }
    let counted_under = source().and_then(|source| source.topic_id);
    let is_current = id.is_none() || id == counted_under.as_ref();
    Ok(if is_current {
        Ok(counted_under)
    } else {
        Err("a broker still speaks of the deleted jobs topic".to_owned())
    })
}
