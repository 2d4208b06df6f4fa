//! The [`Model`]. `learner`, `judge`, `repair` and `ruling` each add one of its tasks.

use std::sync::Arc;

use hashbrown::HashSet;

use super::evidence::Shown;
use super::faults::Faults;
use super::index::Index;
use super::{Budget, Capacity, Catalog, FamilyId, Origin, Parameters, Timestamp};

/// A catalog, and what is derived from it to make it quick. No answer depends on whether that was
/// derived at once or grew with the catalog.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) catalog: Catalog,
    /// Numbers every feature. Its pool holds the vector of each sound family, and nothing else.
    pub(super) index: Index<FamilyId>,
    pub(super) faults: Faults,
    pub(super) shown: Shown,
    /// Families that may have a compatible partner, as those from a file might. For all others,
    /// only what they gain can make one. This saves work, and changes no result.
    pub(super) unsettled: HashSet<FamilyId>,
}

impl From<Catalog> for Model {
    fn from(mut catalog: Catalog) -> Self {
        let (mut index, mut shown) = (Index::new(catalog.parameters.k), Shown::default());
        for family in catalog.families.values_mut() {
            let features = index.intern_vector(&family.vector);
            family.vector = Arc::new(index.vector(&features));
            if family.fault.is_none() {
                index.pool.extend(family.id, &features);
                features
                    .iter()
                    .for_each(|&feature| shown.add_window(index.pool.graph().window(feature)));
            }
        }
        let (faulty, sound): (Vec<_>, Vec<_>) =
            catalog.lessons.values().partition(|lesson| lesson.is_fault());
        for lesson in sound {
            let whole = lesson.jobs().filter(|job| !job.truncated);
            whole.for_each(|job| shown.add(&index.probe(&job.to_sheets()).evidence()));
            lesson
                .evidence
                .iter()
                .for_each(|evidence| shown.add(&evidence.map(|name| index.symbol(name))));
        }
        let mut faults = Faults::default();
        for lesson in faulty {
            catalog.family(lesson.family).into_iter().for_each(|family| faults.add(family, lesson));
        }
        Self {
            unsettled: catalog.families.keys().copied().collect(),
            catalog,
            index,
            faults,
            shown,
        }
    }
}

impl Model {
    pub fn new(parameters: Parameters) -> Self {
        Catalog::new(parameters).into()
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// Brings a model of format 1 to the present one.
    pub fn upgrade(&mut self) {
        self.catalog.upgrade();
        self.derive_again();
    }

    /// For a change that the index cannot follow, as it only grows.
    pub(super) fn derive_again(&mut self) {
        *self = std::mem::replace(self, Self::new(self.catalog.parameters)).catalog.into();
    }

    /// Whether it has media, and each is one character.
    pub fn is_in_letters(&self) -> bool {
        self.index.is_in_letters()
    }

    pub fn set_budget(&mut self, budget: Budget) {
        self.catalog.budget = budget;
    }

    /// How much of a [`Capacity`] is in use.
    pub fn size(&self) -> Capacity {
        Capacity {
            media: self.index.media_count(),
            families: self.catalog.families.len(),
            features: self.index.pool.graph().feature_count(),
            lessons: self.catalog.lessons.len(),
        }
    }

    /// Counts jobs toward a family, whatever has become of it since they were classified.
    #[inline]
    pub fn count(&mut self, family: FamilyId, jobs: u64, at: Option<Timestamp>) {
        let catalog = &mut self.catalog;
        catalog.jobs = catalog.jobs.saturating_add(jobs);
        // Nearly every id is current, which one look-up settles.
        if let Some(family) = catalog.families.get_mut(&family) {
            family.count(jobs, at);
        } else if let Some(survivor) = catalog.families.get_mut(&catalog.resolve(family)) {
            survivor.count(jobs, at);
        } else if let Some(forgotten) = catalog.forgotten.get_mut(&family) {
            forgotten.jobs = forgotten.jobs.saturating_add(jobs);
        }
    }

    /// As [`Self::count`], for jobs that were classified as recurrences.
    pub fn count_recurrences(
        &mut self,
        family: FamilyId,
        jobs: u64,
        latest: Option<Origin>,
        at: Option<Timestamp>,
    ) {
        self.count(family, jobs, at);
        self.catalog.recurrences = self.catalog.recurrences.saturating_add(jobs);
        if let Some(fault) =
            self.catalog.families.get_mut(&family).and_then(|family| family.fault.as_mut())
        {
            fault.recurrences = fault.recurrences.saturating_add(jobs);
            fault.latest = Some(Origin { seen: at, ..latest.unwrap_or_default() }.into());
        }
    }

    /// Gives a family its one name, or none if `name` is empty.
    pub fn rename(&mut self, family: FamilyId, name: &str) {
        if let Some(family) = self.catalog.families.get_mut(&self.catalog.resolve(family)) {
            family.names = Vec::from_iter((!name.is_empty()).then(|| name.into()));
        }
    }
}
