use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::watch::Watch;
use super::{Entry, Event, Genesis, RULES_VERSION, Record, SnapshotMark, Tally};
use crate::model::{
    Capacity, Catalog, ChangeKind, FamilyId, Model, Novelty, Origin, Sheets, Timestamp,
};

/// Why a journal cannot be trusted. Skipping a record would let replicas drift apart.
#[derive(Debug, thiserror::Error)]
pub enum FoldError {
    #[error(
        "journal record {offset} has version {version}, and this release folds up to version \
         {RULES_VERSION}: upgrade jobkin"
    )]
    Newer { offset: i64, version: u32 },
    #[error(
        "journal record {offset} cannot be read ({cause}): something other than jobkin wrote to \
         the journal"
    )]
    Unreadable { offset: i64, cause: String },
    #[error("journal record {offset} belongs to the journal {found}, but the model to {expected}")]
    Foreign { offset: i64, found: String, expected: String },
    #[error(
        "the journal starts at record {offset}, which is not its first, and no snapshot covers \
         what went before"
    )]
    Headless { offset: i64 },
    #[error("the journal was begun from a model file, and no snapshot holds that model any more")]
    SeedLost,
}

/// All of the folded state but the model.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ledger {
    pub id: String,
    pub version: u32,
    /// The next record to fold.
    pub offset: i64,
    /// Counts the records that call for a new snapshot.
    pub revision: u64,
    pub jobs_topic: String,
    pub topic_id: Option<String>,
    /// So that a late record cannot bring back a deleted topic.
    pub former_topic_ids: Vec<String>,
    /// For each partition, the next offset to count. Every job below it is counted exactly once,
    /// because a tally is taken only if it starts here.
    pub positions: BTreeMap<i32, i64>,
    pub lost: u64,
    pub warm_up: bool,
    pub capacity: Capacity,
    /// Events not yet marked as published, oldest first.
    pub pending: VecDeque<Arc<Event>>,
    /// The newest events, oldest first.
    pub recent: VecDeque<Arc<Event>>,
    pub watch: Watch,
    pub snapshot: Option<SnapshotMark>,
}

impl Ledger {
    const RECENT_EVENTS: usize = 30;

    /// The ledger once the first record has been folded.
    pub fn new(id: &str, jobs_topic: &str) -> Self {
        Self {
            id: id.to_owned(),
            version: RULES_VERSION,
            offset: 1,
            revision: 0,
            jobs_topic: jobs_topic.to_owned(),
            topic_id: None,
            former_topic_ids: Vec::new(),
            positions: BTreeMap::new(),
            lost: 0,
            warm_up: true,
            capacity: Capacity::default(),
            pending: VecDeque::new(),
            recent: VecDeque::new(),
            watch: Watch::default(),
            snapshot: None,
        }
    }

    /// Takes over from a backup's ledger whatever does not belong to the backup's journal.
    pub fn continue_from(&mut self, backup: Self) {
        (self.warm_up, self.capacity, self.lost) = (backup.warm_up, backup.capacity, backup.lost);
        // Their offsets are the old journal's. Here they come before all that follows.
        let rebased = |event: Arc<Event>| {
            Arc::new(Event { journal_offset: 0, ..Arc::unwrap_or_clone(event) })
        };
        self.pending = backup.pending.into_iter().map(rebased).collect();
        (self.recent, self.watch) = (backup.recent, backup.watch);
        if backup.jobs_topic == self.jobs_topic {
            (self.topic_id, self.positions) = (backup.topic_id, backup.positions);
        }
    }

    pub fn position(&self, partition: i32) -> i64 {
        self.positions.get(&partition).copied().unwrap_or(0)
    }

    /// Whether anything has changed since the newest snapshot.
    pub fn is_unsaved(&self) -> bool {
        self.snapshot.is_none_or(|mark| mark.revision < self.revision)
    }
}

/// What a novel record did to the model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Learned {
    pub family: FamilyId,
    pub novelty: Novelty,
    pub changes: Vec<ChangeKind>,
}

/// The fold of a journal up to [`Ledger::offset`].
#[derive(Clone, Debug)]
pub struct State {
    pub model: Model,
    pub ledger: Ledger,
}

/// A copy of the state without its index: quick to take, and all that a reader needs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct View {
    pub catalog: Catalog,
    pub ledger: Ledger,
}

impl From<View> for State {
    fn from(view: View) -> Self {
        Self { model: view.catalog.into(), ledger: view.ledger }
    }
}

impl State {
    /// Folds the first record of a journal.
    pub fn begin(offset: i64, entry: &Entry) -> Result<Self, FoldError> {
        match &entry.record {
            Record::Genesis(Genesis { restored: true, .. }) if offset == 0 => {
                Err(FoldError::SeedLost)
            }
            Record::Genesis(genesis) if offset == 0 => Ok(Self {
                model: Model::new(genesis.model),
                ledger: Ledger::new(&entry.journal, &genesis.jobs_topic),
            }),
            _ => Err(FoldError::Headless { offset }),
        }
    }

    pub fn view(&self) -> View {
        View { catalog: self.model.catalog().clone(), ledger: self.ledger.clone() }
    }

    /// Folds one record. Any record may come late or twice, and then does no harm.
    pub fn fold(&mut self, offset: i64, entry: Entry) -> Result<Option<Learned>, FoldError> {
        let ledger = &mut self.ledger;
        if entry.journal != ledger.id && !matches!(entry.record, Record::Genesis(_)) {
            return Err(FoldError::Foreign {
                offset,
                found: entry.journal,
                expected: ledger.id.clone(),
            });
        }
        ledger.offset = offset + 1;
        let mut learned = None;
        let changed = match entry.record {
            Record::Genesis(_) => false,
            Record::Novel { sheets, origin, untallied } => {
                learned = self.learn(offset, entry.at, &sheets, origin, untallied);
                learned.is_some()
            }
            Record::Tally(tally) => self.count(&tally, entry.at),
            Record::Published { through } => {
                ledger.pending.drain(
                    ..ledger.pending.partition_point(|event| event.journal_offset <= through),
                );
                false
            }
            Record::WarmUpEnded => std::mem::take(&mut ledger.warm_up),
            Record::Capacity(capacity) => {
                std::mem::replace(&mut ledger.capacity, capacity) != capacity
            }
            Record::Name { family, name } => {
                self.model.rename(family, &name);
                true
            }
            Record::JobsTopic { id } => self.switch_topic(id),
            Record::Snapshot(mark) => {
                ledger.snapshot =
                    ledger.snapshot.filter(|newer| newer.offset > mark.offset).or(Some(mark));
                false
            }
        };
        self.ledger.revision = self.ledger.revision.saturating_add(changed.into());
        Ok(learned)
    }

    fn learn(
        &mut self,
        offset: i64,
        at: Timestamp,
        sheets: &Sheets,
        origin: Origin,
        untallied: u64,
    ) -> Option<Learned> {
        if self.model.classify(sheets).is_some() {
            return None;
        }
        let ledger = &mut self.ledger;
        let ordinal = self.model.catalog().jobs.saturating_add(untallied).saturating_add(1);
        let origin = Origin { seen: Some(at), ..origin };
        // A job's own limits are the worker's to apply: its settings must not steer the fold.
        let lesson = self.model.learn(sheets, origin, ordinal, usize::MAX, ledger.capacity).ok()?;
        let changes = lesson.changes.iter().map(|change| change.kind).collect();
        for (number, change) in lesson.changes.into_iter().enumerate() {
            let event = Arc::new(Event {
                id: format!("{}-{offset}-{number}", ledger.id),
                change,
                warm_up: ledger.warm_up,
                at,
                journal_offset: offset,
                finding: lesson.finding.clone(),
                job: lesson.job.clone(),
            });
            ledger.watch.observe(&event);
            ledger.pending.push_back(event.clone());
            ledger.recent.push_back(event);
        }
        ledger.recent.drain(..ledger.recent.len().saturating_sub(Ledger::RECENT_EVENTS));
        Some(Learned { family: lesson.family, novelty: lesson.finding.novelty, changes })
    }

    fn count(&mut self, tally: &Tally, at: Timestamp) -> bool {
        let ledger = &mut self.ledger;
        if tally.topic_id != ledger.topic_id || tally.from != ledger.position(tally.partition) {
            return false;
        }
        ledger.positions.insert(tally.partition, tally.to);
        ledger.lost = ledger.lost.saturating_add(tally.lost);
        for &(family, jobs) in &tally.jobs {
            self.model.count(family, jobs, Some(at));
        }
        true
    }

    fn switch_topic(&mut self, id: String) -> bool {
        let ledger = &mut self.ledger;
        if ledger.topic_id.as_ref() == Some(&id) || ledger.former_topic_ids.contains(&id) {
            return false;
        }
        // With no id before, this is the same topic on a broker that has begun to give ids.
        if let Some(former) = ledger.topic_id.replace(id) {
            ledger.former_topic_ids.push(former);
            ledger.positions.clear();
        }
        true
    }
}
