//! The fold: what each record does to one model.

use std::sync::Arc;

use super::{Entry, Event, FoldError, Genesis, Ledger, Loss, Record, Tally, legacy, upgraded};
use crate::model::{
    Catalog, ChangeKind, FamilyId, Fit, FormatVersion, Grade, Incident, Model, Novelty, Occasion,
    Origin, Ruled, Ruling, ShapeId, Sheets, Sighting, Subjects, Timestamp,
};

/// What a novel job turned out to be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Learned {
    pub family: FamilyId,
    pub novelty: Novelty,
    /// The job's grade, without its repair.
    pub grade: Option<Grade>,
}

/// One model, as the journal has made it up to [`Ledger::offset`].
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
        assert_eq!(
            view.catalog.format, view.ledger.version,
            "a model and its journal share a format"
        );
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
            Record::Genesis(genesis) if offset == 0 => {
                let version = entry.version.max(FormatVersion::V1);
                let ledger = Ledger { version, ..Ledger::new(&entry.journal, &genesis.jobs_topic) };
                let catalog = Catalog { format: version, ..Catalog::new(genesis.model) };
                Ok(View { catalog, ledger }.into())
            }
            _ => Err(FoldError::Headless { offset }),
        }
    }

    pub fn view(&self) -> View {
        View { catalog: self.model.catalog().clone(), ledger: self.ledger.clone() }
    }

    /// Carries out the record before [`Ledger::offset`].
    pub(super) fn apply(&mut self, record: Record, at: Timestamp) -> Option<Learned> {
        let (ledger, mut learned) = (&mut self.ledger, None);
        let changed = match record {
            Record::Genesis(_) => false,
            // The fleet takes these apart, and never hands one on.
            Record::Tally(_)
            | Record::SiteLimit(_)
            | Record::AtSite { .. }
            | Record::SiteTallies { .. }
            | Record::RestoreSite { .. }
            | Record::RemoveSite { .. }
            | Record::Part(_)
            | Record::Joined { .. } => false,
            Record::Novel { mut sheets, origin, untallied, fit, grade } => {
                self.model.catalog().aliases.rename(&mut sheets);
                learned = self.learn(at, (&sheets, origin), untallied, (&fit, grade));
                learned.is_some()
            }
            Record::Published { through } => {
                ledger.pending.drain(
                    ..ledger.pending.partition_point(|event| event.journal_offset <= through),
                );
                false
            }
            Record::WarmUpEnded => {
                std::mem::take(&mut ledger.warm_up).then(|| self.model.prepare_to_page()).is_some()
            }
            Record::Capacity(capacity) => {
                std::mem::replace(&mut ledger.capacity, capacity) != capacity
            }
            Record::UpgradeTo(target) => self.upgrade(target),
            Record::UpgradeToFormat2 => self.upgrade(FormatVersion::V2),
            Record::Budget(budget) => {
                let is_new =
                    ledger.version.keeps_lessons() && self.model.catalog().budget != budget;
                is_new.then(|| self.model.set_budget(budget)).is_some()
            }
            Record::HabitLimit(limit) => {
                let is_new =
                    ledger.version.keeps_habits() && self.model.catalog().habits.limit != limit;
                is_new.then(|| self.model.set_habit_limit(limit)).is_some()
            }
            Record::AnnounceAfter(jobs) => {
                ledger.version.announces_news()
                    && std::mem::replace(&mut self.model.news_mut().announce_after, jobs) != jobs
            }
            Record::Ruling { kind, note, by, subjects } => {
                let by = by.filter(|_| ledger.version.tracks_rulings());
                self.rule(&subjects, &Ruling { kind, note, at, by })
            }
            Record::Alias { name, medium } => {
                ledger.version.has_samples_and_aliases()
                    && self.set_alias(name, medium.as_ref(), at)
            }
            Record::Tick => {
                let ended = self.model.incidents_mut().expire(at);
                self.announce_ends(&ended, at);
                !ended.is_empty()
            }
            Record::Name { family, name } => {
                self.rename(family, &name, at);
                true
            }
            Record::JobsTopic { id, topic } => {
                ledger.source_mut(topic.as_deref()).is_some_and(|source| source.switch_to(id))
            }
            Record::JournalTopic { id } => {
                ledger.version.reads_telemetry() && ledger.journal_topic_id.replace(id).is_none()
            }
            Record::BeginTopic { name, positions } => {
                ledger.version.reads_telemetry() && ledger.begin_topic(&name, positions)
            }
            Record::Snapshot(mark) => {
                ledger.snapshot =
                    ledger.snapshot.filter(|newer| newer.offset > mark.offset).or(Some(mark));
                false
            }
        };
        self.ledger.revision = self.ledger.revision.saturating_add(changed.into());
        learned
    }

    /// Moves past a record, unless no instance of this journal can have written it at this place.
    pub(super) fn advance(&mut self, offset: i64, entry: &Entry) -> Result<(), FoldError> {
        let Ledger { id, offset: folded, .. } = &mut self.ledger;
        if offset < *folded {
            return Err(FoldError::Repeated { offset, folded: *folded });
        }
        if entry.journal != *id && !matches!(entry.record, Record::Genesis(_)) {
            let (found, expected) = (entry.journal.clone(), id.clone());
            return Err(FoldError::Foreign { offset, found, expected });
        }
        *folded = offset + 1;
        Ok(())
    }

    pub(super) fn check_families(&self, tally: &Tally, offset: i64) -> Result<(), FoldError> {
        let mut families = tally.jobs.iter().chain(&tally.recurrences).map(|count| count.0);
        let unknown = families.find(|&family| !self.model.catalog().has_had(family));
        unknown.map_or(Ok(()), |family| Err(FoldError::UnknownFamily { offset, family }))
    }

    /// The number among all jobs of one that its worker has read after so many `untallied` ones.
    fn ordinal(&self, untallied: u64) -> u64 {
        self.model.catalog().jobs.saturating_add(untallied).saturating_add(1)
    }

    /// The grade that [`Self::learn`] would give a job now, if it would give any.
    pub(super) fn grade(&self, sheets: &Sheets, origin: &Origin, untallied: u64) -> Option<Grade> {
        let renamed = self.model.catalog().aliases.renamed(sheets);
        let sheets = renamed.as_ref().unwrap_or(sheets);
        let printer = origin.printer.as_deref().unwrap_or_default();
        let is_graded = self.ledger.version.keeps_lessons() && self.model.is_novel(sheets);
        is_graded.then(|| {
            self.model.grade(sheets, printer, self.ordinal(untallied), self.ledger.warm_up)
        })?
    }

    fn learn(
        &mut self,
        at: Timestamp,
        (sheets, origin): (&Sheets, Origin),
        untallied: u64,
        (fit, grade): (&Fit, Option<Box<Grade>>),
    ) -> Option<Learned> {
        if !self.model.is_novel(sheets) {
            return None;
        }
        let (before, ordinal, ledger) =
            (self.moment(at), self.ordinal(untallied), &mut self.ledger);
        let origin = if ledger.version.keeps_lessons() {
            origin
        } else {
            legacy::origin_of_format_1(origin)
        };
        let occasion = Occasion {
            origin: Origin { seen: Some(at), ..origin },
            ordinal,
            event: Some(ledger.next_event_id().into()),
            warm_up: ledger.warm_up,
            vouched: None,
            grade: grade.map(|grade| *grade),
        };
        // The worker has checked the job's limits. The fold must not, since instances may have
        // different settings.
        let taught = self.model.learn(sheets, occasion, usize::MAX, ledger.capacity).ok()?;
        for change in taught.changes.iter().cloned() {
            let event = ledger.announce(Event {
                lesson: taught.lesson.as_ref().map(|lesson| lesson.id),
                grade: taught.grade.clone(),
                ..Event::new(change, at, taught.job.clone(), taught.finding.clone())
            });
            ledger.legacy.observe(&event);
            ledger.graded.observe(&event);
        }
        let is_news = self.take_news(sheets, &taught, fit, before);
        if let Some(grade) = fit.flag(taught.grade.as_ref()).filter(|_| !is_news) {
            let seen = Sighting::new(ShapeId::of(sheets), taught.family, taught.job, &grade);
            self.join(Sighting { guess: fit.guess(), ..seen }, taught.lesson.as_deref(), at);
        }
        let grade = taught.grade.map(|grade| Grade { repair: None, ..grade });
        Some(Learned { family: taught.family, novelty: taught.finding.novelty, grade })
    }

    fn upgrade(&mut self, target: FormatVersion) -> bool {
        if self.ledger.version >= target {
            return false;
        }
        self.model = upgraded(self.model.catalog().clone(), target).into();
        self.ledger.upgrade(target);
        true
    }

    fn rule(&mut self, subjects: &Subjects, ruling: &Ruling) -> bool {
        let earlier_rulings = self.model.catalog().rulings;
        let names = subjects.name.is_some().then(|| self.names());
        let Ruled { effects, ended } = self.model.rule(subjects, ruling);
        for effect in &effects {
            self.ledger.announce(Event::about(&effect.lesson, effect.change.clone(), ruling.at));
        }
        names.iter().for_each(|before| self.announce_names(before, ruling.at));
        self.ledger.end_alerts(&effects);
        self.announce_ends(&ended, ruling.at);
        self.model.catalog().rulings > earlier_rulings
    }

    pub(super) fn announce_ends(&mut self, ended: &[Arc<Incident>], at: Timestamp) {
        ended
            .iter()
            .for_each(|incident| self.announce_incident(ChangeKind::IncidentEnded, incident, at));
    }

    /// Returns whether the tally starts where its partition stands, so that its jobs may be counted.
    pub(super) fn take_offsets(&mut self, tally: &Tally, at: Timestamp) -> bool {
        let ledger = &mut self.ledger;
        let tracks_losses = ledger.version.tracks_losses();
        let Some(source) = ledger.source_mut(tally.topic.as_deref()) else { return false };
        if !source.take(tally) {
            return false;
        }
        source.epochs.remove(&tally.partition);
        source
            .epochs
            .extend(tally.epoch.filter(|_| tracks_losses).map(|epoch| (tally.partition, epoch)));
        ledger.lost = ledger.lost.saturating_add(tally.lost);
        if tracks_losses {
            Loss::add(&mut ledger.expired, tally.lost, at);
            Loss::add(&mut ledger.truncated, tally.truncated, at);
        }
        true
    }

    pub(super) fn count(&mut self, tally: &Tally, at: Timestamp) {
        for &(family, jobs) in &tally.jobs {
            self.model.count(family, jobs, Some(at));
        }
        for &(family, jobs) in &tally.recurrences {
            self.count_recurrences(tally, family, jobs, at);
        }
        if self.ledger.version.keeps_habits() {
            tally.paging.iter().for_each(|seen| self.note_unusual(seen, at));
            self.model.add_habits(&tally.habits, Some(at));
        }
        if self.ledger.version.weighs_evidence() {
            self.add_report(&tally.watched, at);
        }
        self.count_visits(&tally.habits.visits, at);
    }
}
