//! Families, and the online learner that finds them.
//!
//! Each folder uses only those before it: `stored`, `index`, `trace`, `repair`, `usual`, `watch`,
//! `grading`, `learning`, `ruling`, `triage`, `flagging`. The `file` needs only `stored`. [`Model`] is the one door to all of them.

pub mod file;
mod flagging;
mod grading;
mod index;
mod learning;
mod repair;
mod ruling;
mod stored;
mod trace;
mod triage;
mod usual;
mod watch;

#[cfg(test)]
pub mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub use crate::ktss::pool::Merge;
pub use grading::Verdict;
pub use learning::{Occasion, Taught, cluster};
pub use ruling::{Effect, Ruled, Selection, SoundJob, Subjects, choice};
pub use stored::*;
pub use trace::{Trace, Tracer};
pub use usual::{Norms, Observed, Observer, Scrutiny, Sightings, Suspect};
pub use watch::{Fit, Watch, Watched};

use crate::ktss::Vector;
use grading::Judge;
use index::Index;
use learning::{Learner, check_room};

/// What became of a job from a file.
#[derive(Debug)]
pub struct Taken {
    pub family: FamilyId,
    /// Whether the job is flagged without regard to the habits: as a recurrence, or for its sign.
    pub pages: bool,
    /// Only for a novel job.
    pub taught: Option<Box<Taught>>,
}

/// A catalog, and the index that is derived from it.
#[derive(Clone, Debug)]
pub struct Model {
    catalog: Catalog,
    index: Index,
}

impl From<Catalog> for Model {
    fn from(catalog: Catalog) -> Self {
        Self { index: Index::of(&catalog), catalog }
    }
}

impl Model {
    pub fn new(parameters: Parameters) -> Self {
        Catalog::new(parameters).into()
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// How much of a [`Capacity`] is in use.
    pub fn size(&self) -> Capacity {
        self.index.size(&self.catalog)
    }

    /// Whether the model has media, and the name of each is one character.
    pub fn is_in_letters(&self) -> bool {
        self.index.vectors.is_in_letters()
    }

    /// Classifies a job of a stream, and takes from it what the habits and the watch need.
    #[inline]
    pub fn trace<'t>(&self, tracer: &'t mut Tracer, sheets: &Sheets) -> Trace<'t> {
        tracer.trace(&self.index, sheets)
    }

    /// See [`Index::classify`].
    pub fn classify(&self, sheets: &Sheets) -> Option<FamilyId> {
        self.index.classify(sheets)
    }

    /// See [`Index::recurrence`].
    pub fn recurrence(&self, sheets: &Sheets) -> Option<FamilyId> {
        self.index.recurrence(sheets)
    }

    pub fn is_novel(&self, sheets: &Sheets) -> bool {
        self.index.is_novel(sheets)
    }

    /// See [`Judge::verdict`].
    pub fn judge(
        &self,
        sheets: &Sheets,
        printer: &str,
        job_features: usize,
    ) -> Result<Verdict, OverLimit> {
        Judge::new(&self.catalog, &self.index).verdict(sheets, printer, job_features)
    }

    #[inline]
    pub fn norms(&self) -> Norms<'_> {
        Norms::new(&self.catalog, &self.index)
    }

    /// Adds an [`Observer`]'s sums to the habits and to the mix.
    pub fn add_habits(&mut self, sums: &Sums, now: Option<Timestamp>) {
        let Self { catalog: Catalog { habits, format, .. }, index } = self;
        habits.add(sums, (now, *format), |first| !index.is_novel(&first.to_sheets()));
        for (&shape, habit) in
            sums.shapes.keys().filter_map(|shape| habits.shapes.get_key_value(shape))
        {
            index.shapes.update(shape, habit, &index.vectors);
        }
        if self.catalog.format.keeps_weeks() {
            sums.stints.iter().for_each(|stint| self.catalog.add_stint(stint, now));
        }
    }

    /// A fault family and its one lesson.
    pub fn fault(&self, id: FamilyId) -> Option<(&Family, &Arc<Lesson>)> {
        Judge::new(&self.catalog, &self.index).fault(id)
    }

    /// See [`ruling::hidden_faults`].
    pub fn hidden_faults(&self) -> BTreeMap<FamilyId, BTreeSet<LessonId>> {
        ruling::hidden_faults(&self.catalog, &self.index)
    }

    /// The vector of a novel job, if the model could learn it now.
    pub fn admit(
        &self,
        sheets: &Sheets,
        job_features: usize,
        capacity: Capacity,
    ) -> Result<Vector<Medium>, OverLimit> {
        let probe = self.index.vectors.probe(sheets);
        let windows = probe.windows_within(job_features)?;
        check_room(&self.catalog, &self.index, &probe, &windows, capacity)?;
        Ok(self.index.vectors.name_windows(&windows, &probe.new_media))
    }

    /// The grade, with its repair, that learning would give novel job number `ordinal`.
    pub fn grade(
        &self,
        sheets: &Sheets,
        printer: &str,
        ordinal: u64,
        warm_up: bool,
    ) -> Option<Grade> {
        let (judge, probe) =
            (Judge::new(&self.catalog, &self.index), self.index.vectors.probe(sheets));
        let windows = probe.windows_within(usize::MAX).ok()?;
        let fault = judge.repeated_fault(&probe, &windows);
        let grade = judge.grade(sheets, &probe.evidence(), &windows, fault, ordinal);
        Some(judge.explained(grade, sheets, &probe, printer, warm_up))
    }

    /// See [`Learner::learn`].
    pub fn learn(
        &mut self,
        sheets: &Sheets,
        occasion: Occasion,
        job_features: usize,
        capacity: Capacity,
    ) -> Result<Taught, OverLimit> {
        Learner::new(&mut self.catalog, &mut self.index).learn(
            sheets,
            occasion,
            job_features,
            capacity,
        )
    }

    /// Learns a job from a file if it is novel, and counts it.
    pub fn take(
        &mut self,
        sheets: &Sheets,
        origin: impl FnOnce() -> Origin,
        job_features: usize,
        capacity: Capacity,
    ) -> Result<Taken, OverLimit> {
        self.take_classified((sheets, self.classify(sheets)), origin, job_features, capacity)
    }

    /// As [`Self::take`], for a job with the family that accepts it now, if any does.
    #[inline]
    pub fn take_classified(
        &mut self,
        (sheets, family): (&Sheets, Option<FamilyId>),
        origin: impl FnOnce() -> Origin,
        job_features: usize,
        capacity: Capacity,
    ) -> Result<Taken, OverLimit> {
        if let Some(family) = family {
            self.count(family, 1, None);
            return Ok(Taken { family, pages: false, taught: None });
        }
        if let Some(fault) = self.recurrence(sheets) {
            self.count_recurrences(fault, 1, Some(origin()), None);
            return Ok(Taken { family: fault, pages: true, taught: None });
        }
        let ordinal = self.catalog.jobs.saturating_add(1);
        let occasion = Occasion { origin: origin(), ordinal, ..Occasion::default() };
        let taught = self.learn(sheets, occasion, job_features, capacity)?;
        self.count(taught.family, 1, None);
        let pages = taught.grade.as_ref().is_some_and(|grade| grade.urgency == Urgency::Page);
        Ok(Taken { family: taught.family, pages, taught: Some(taught.into()) })
    }

    /// See [`ruling::apply`].
    pub fn rule(&mut self, subjects: &Subjects, ruling: &Ruling) -> Ruled {
        ruling::apply(&mut self.catalog, &mut self.index, subjects, ruling)
    }

    /// See [`Catalog::count`].
    #[inline]
    pub fn count(&mut self, family: FamilyId, jobs: u64, at: Option<Timestamp>) {
        self.catalog.count(family, jobs, at);
    }

    /// See [`Catalog::count_recurrences`].
    pub fn count_recurrences(
        &mut self,
        family: FamilyId,
        jobs: u64,
        latest: Option<Origin>,
        at: Option<Timestamp>,
    ) {
        self.catalog.count_recurrences(family, jobs, latest, at);
    }

    /// See [`Catalog::rename`].
    pub fn rename(&mut self, family: FamilyId, name: &str) {
        self.catalog.rename(family, name);
    }

    /// The incidents, the news and the aliases can be changed freely, since the index does not
    /// depend on them.
    pub fn incidents_mut(&mut self) -> &mut Incidents {
        &mut self.catalog.incidents
    }

    pub fn news_mut(&mut self) -> &mut NewsLog {
        &mut self.catalog.news
    }

    pub fn aliases_mut(&mut self) -> &mut Aliases {
        &mut self.catalog.aliases
    }

    pub fn set_budget(&mut self, budget: Budget) {
        self.catalog.budget = budget;
    }

    pub fn set_habit_limit(&mut self, limit: usize) {
        self.catalog.habits.limit = limit;
    }
}
