//! All of the folded state that is not the model.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::alerts::Alerts;
use super::legacy::LegacyAlerts;
use super::parts::Unjoined;
use super::{CountedTopic, Event, Loss, SnapshotMark};
use crate::job::SiteName;
use crate::model::{Capacity, ChangeKind, Effect, FormatVersion, LessonId};
use crate::util::is_zero;

/// The ledger of a site has no topics, losses, pending events or snapshot mark. Those are in the
/// ledger of the [fleet's](super::Fleet) head.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ledger {
    pub id: String,
    /// The format that the fold follows now, and that instances write their records in.
    pub version: FormatVersion,
    /// The next record to fold. In a site's ledger, the one after the last that concerned the site.
    pub offset: i64,
    /// Counts the records that call for a new snapshot.
    pub revision: u64,
    /// The topic that the journal was begun for, and those that were added since.
    #[serde(flatten)]
    pub first: CountedTopic,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub more_topics: Vec<CountedTopic>,
    /// Kafka's id for the journal itself. A copy on another cluster has another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub journal_topic_id: Option<String>,
    pub lost: u64,
    /// Offsets that retention removed before they were read, and those that a partition lost from
    /// its end after they were.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expired: Option<Loss>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub truncated: Option<Loss>,
    pub warm_up: bool,
    pub capacity: Capacity,
    /// Events not yet marked as published, in the order of their offsets.
    pub pending: VecDeque<Arc<Event>>,
    /// The newest events, oldest first.
    pub recent: VecDeque<Arc<Event>>,
    #[serde(flatten)]
    pub legacy: LegacyAlerts,
    /// Every novel job by its urgency. Format 1 has none.
    #[serde(default, skip_serializing_if = "Alerts::is_empty")]
    pub(super) graded: Alerts,
    /// The id and lesson of the latest `fault_recurred` events, so that a ruling can name one.
    #[serde(default, skip_serializing_if = "VecDeque::is_empty")]
    pub(super) recurred: VecDeque<(String, LessonId)>,
    pub snapshot: Option<SnapshotMark>,
    /// Only in a site's ledger: its name, and the offset of the record that began it. That offset tells
    /// it from an earlier site of the same name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub site: Option<SiteName>,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub since: i64,
    /// The `offset` of each site's ledger, and so the snapshots that belong with this one.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub sites: BTreeMap<SiteName, i64>,
    /// How many named sites there may be, once sites are turned on.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub max_sites: usize,
    #[serde(default, skip_serializing_if = "Unjoined::is_empty")]
    pub(super) unjoined: Unjoined,
}

impl Ledger {
    const RECENT_EVENTS: usize = 30;
    const RECURRED_KEPT: usize = 1000;

    /// The ledger once the first record has been folded.
    pub fn new(id: &str, jobs_topic: &str) -> Self {
        Self {
            id: id.to_owned(),
            version: FormatVersion::NEWEST,
            offset: 1,
            revision: 0,
            first: CountedTopic::new(jobs_topic),
            more_topics: Vec::new(),
            journal_topic_id: None,
            lost: 0,
            expired: None,
            truncated: None,
            warm_up: true,
            capacity: Capacity::default(),
            pending: VecDeque::new(),
            recent: VecDeque::new(),
            legacy: LegacyAlerts::default(),
            graded: Alerts::default(),
            recurred: VecDeque::new(),
            snapshot: None,
            site: None,
            since: 0,
            sites: BTreeMap::new(),
            max_sites: 0,
            unjoined: Unjoined::default(),
        }
    }

    /// This ledger with what `other` says of its model: the warm-up, the alerts and the latest events.
    #[must_use]
    pub(super) fn with_model_of(self, other: &Self) -> Self {
        let Self { warm_up, recent, legacy, graded, recurred, .. } = other.clone();
        Self { warm_up, recent, legacy, graded, recurred, ..self }
    }

    /// Combines a head's ledger with that of its `unnamed` site, into the ledger of a journal
    /// without sites.
    pub(super) fn joined_with_unnamed(self, unnamed: &Self) -> Self {
        Self { since: unnamed.since, sites: BTreeMap::new(), ..self.with_model_of(unnamed) }
    }

    pub fn site_name(&self) -> SiteName {
        self.site.clone().unwrap_or_default()
    }

    /// Takes from a backup's ledger all that does not depend on the old journal or its topics.
    pub fn continue_from(&mut self, backup: Self) {
        (self.warm_up, self.capacity, self.lost) = (backup.warm_up, backup.capacity, backup.lost);
        self.graded = backup.alerts().clone();
        (self.expired, self.truncated, self.recurred) =
            (backup.expired, backup.truncated, backup.recurred);
        // The pending events have offsets of the old journal. Offset 0 puts them before all new
        // events.
        let rebased = |event: Arc<Event>| {
            Arc::new(Event { journal_offset: 0, ..Arc::unwrap_or_clone(event) })
        };
        self.pending = backup.pending.into_iter().map(rebased).collect();
        (self.recent, self.legacy) = (backup.recent, backup.legacy);
    }

    /// Ends the alerts of the lessons that were ruled on.
    pub(super) fn end_alerts(&mut self, effects: &[Effect]) {
        for effect in effects.iter().filter(|effect| effect.change.kind == ChangeKind::LessonRuled)
        {
            self.graded.end(effect.lesson.id);
            self.legacy.end(effect.lesson.id);
        }
    }

    /// The ledger of a backup whose model was ruled on outside the journal.
    #[must_use]
    pub fn after_ruling_on_file(mut self, effects: &[Effect]) -> Self {
        self.upgrade(FormatVersion::NEWEST);
        self.end_alerts(effects);
        self
    }

    /// An alert that is firing keeps its labels, and so does not fire a second time.
    pub(super) fn upgrade(&mut self, target: FormatVersion) {
        (self.graded, self.version) = (self.alerts().clone(), target);
    }

    /// The novel jobs that alert.
    pub fn alerts(&self) -> &Alerts {
        if self.version.keeps_lessons() { &self.graded } else { self.legacy.by_novelty() }
    }

    /// The id of the next event of the record being folded.
    pub(super) fn next_event_id(&self) -> String {
        format!("{}-{}-{}", self.id, self.offset - 1, self.latest_events().len())
    }

    /// The events of the record folded last.
    pub fn latest_events(&self) -> impl ExactSizeIterator<Item = &Arc<Event>> {
        self.pending
            .range(self.pending.partition_point(|event| event.journal_offset < self.offset - 1)..)
    }

    /// Queues an event of the record being folded.
    pub(super) fn announce(&mut self, event: Event) -> Arc<Event> {
        let (id, journal_offset) = (self.next_event_id(), self.offset - 1);
        let (site, warm_up) = (self.site_name(), self.warm_up);
        let event = Arc::new(Event { id, site, journal_offset, warm_up, ..event });
        self.pending.push_back(event.clone());
        self.recent.push_back(event.clone());
        self.recent.drain(..self.recent.len().saturating_sub(Self::RECENT_EVENTS));
        if event.change.kind == ChangeKind::FaultRecurred && self.version.keeps_incidents() {
            self.recurred.extend(event.lesson.map(|lesson| (event.id.clone(), lesson)));
            self.recurred.drain(..self.recurred.len().saturating_sub(Self::RECURRED_KEPT));
        }
        event
    }

    pub fn recent_event(&self, id: &str) -> Option<&Event> {
        self.recent.iter().map(Arc::as_ref).find(|event| event.id == id)
    }

    /// The lesson that a recent event is about. It may be far older than the event.
    pub fn lesson_of(&self, event: &str) -> Option<LessonId> {
        let recurred = self.recurred.iter().find(|(id, _)| id == event).map(|&(_, lesson)| lesson);
        recurred.or_else(|| self.recent_event(event)?.lesson)
    }

    pub fn sources(&self) -> impl Iterator<Item = &CountedTopic> {
        std::iter::once(&self.first).chain(&self.more_topics)
    }

    pub fn source(&self, topic: &str) -> Option<&CountedTopic> {
        self.sources().find(|source| source.name == topic)
    }

    /// The name that records use for a topic. The first topic has none, since older formats had
    /// only that one.
    pub fn name_in_records(&self, topic: &str) -> Option<String> {
        (topic != self.first.name).then(|| topic.to_owned())
    }

    pub(super) fn source_mut(&mut self, in_record: Option<&str>) -> Option<&mut CountedTopic> {
        let mut all = std::iter::once(&mut self.first).chain(&mut self.more_topics);
        all.find(|source| in_record.is_none_or(|name| source.name == name))
    }

    /// Adds a topic unless it is there, and gives it `positions` unless it has been read.
    pub fn begin_topic(&mut self, name: &str, positions: BTreeMap<i32, i64>) -> bool {
        if self.source(name).is_none() {
            self.more_topics.push(CountedTopic::new(name));
        }
        let unread = self.source_mut(Some(name)).filter(|source| source.is_unread());
        unread.map(|source| source.positions = positions).is_some()
    }

    /// Whether anything has changed since the newest snapshot.
    pub fn is_unsaved(&self) -> bool {
        self.snapshot.is_none_or(|mark| mark.revision < self.revision)
    }
}
