//! Families, and the online learner that finds them.
//!
//! Each folder uses only those before it: `stored`, `index`, `repair`, `grading`, `learning`,
//! `ruling`. The `file` needs only `stored`. [`Model`] is the one door to all of them.

pub mod file;
mod grading;
mod index;
mod learning;
mod repair;
mod ruling;
mod stored;

#[cfg(test)]
pub mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub use crate::ktss::pool::Merge;
pub use grading::Verdict;
pub use learning::{Occasion, Taught, cluster};
pub use ruling::{Effect, Selection};
pub use stored::*;

use crate::ktss::Vector;
use grading::Judge;
use index::Index;
use learning::{Learner, check_room};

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

    /// See [`Index::classify`].
    #[inline]
    pub fn classify(&self, sheets: &Sheets) -> Option<FamilyId> {
        self.index.classify(sheets)
    }

    /// See [`Index::recurrence`].
    pub fn recurrence(&self, sheets: &Sheets) -> Option<FamilyId> {
        self.index.recurrence(sheets)
    }

    pub fn is_novel(&self, sheets: &Sheets) -> bool {
        self.classify(sheets).or_else(|| self.recurrence(sheets)).is_none()
    }

    /// See [`Judge::verdict`].
    pub fn judge(&self, sheets: &Sheets, job_features: usize) -> Result<Verdict, OverLimit> {
        Judge::new(&self.catalog, &self.index).verdict(sheets, job_features)
    }

    /// A fault family and its one lesson.
    pub fn fault(&self, id: FamilyId) -> Option<(&Family, &Arc<Lesson>)> {
        Judge::new(&self.catalog, &self.index).fault(id)
    }

    /// See [`ruling::hidden_faults`].
    pub fn hidden_faults(&self) -> BTreeMap<FamilyId, BTreeSet<LessonId>> {
        ruling::hidden_faults(&self.catalog, &self.index)
    }

    /// The repair of a lesson's job, as the families are now.
    pub fn repair_of(&self, lesson: &Lesson) -> Option<Repair> {
        if lesson.job.truncated || lesson.inherited.is_some() {
            return None;
        }
        let probe = self.index.vectors.probe(&lesson.job.to_sheets());
        repair::find(&self.catalog, &self.index, &probe)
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

    /// Learns a job if it is novel, and counts it: all that happens to a job from a file.
    #[inline]
    pub fn take(
        &mut self,
        sheets: &Sheets,
        origin: impl FnOnce() -> Origin,
        job_features: usize,
        capacity: Capacity,
    ) -> Result<(), OverLimit> {
        if let Some(family) = self.classify(sheets) {
            self.count(family, 1, None);
        } else if let Some(fault) = self.recurrence(sheets) {
            self.count_recurrences(fault, 1, Some(origin()), None);
        } else {
            let ordinal = self.catalog.jobs.saturating_add(1);
            let occasion = Occasion { origin: origin(), ordinal, ..Occasion::default() };
            let family = self.learn(sheets, occasion, job_features, capacity)?.family;
            self.count(family, 1, None);
        }
        Ok(())
    }

    /// See [`ruling::apply`].
    pub fn rule(&mut self, lessons: &[LessonId], ruling: &Ruling) -> Vec<Effect> {
        ruling::apply(&mut self.catalog, &mut self.index, lessons, ruling)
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

    pub fn set_budget(&mut self, budget: Budget) {
        self.catalog.budget = budget;
    }
}
