//! What is derived from a catalog to answer quickly. None of it is stored.

mod faults;
mod pattern;
mod products;
mod seen_evidence;
mod shapes;
mod vectors;

use std::sync::atomic::{AtomicU64, Ordering};

use hashbrown::HashSet;

pub use faults::{Fault, Faults};
pub use products::Products;
pub use seen_evidence::SeenEvidence;
pub use shapes::{Shape, Shapes, steps};
pub use vectors::{Probe, VectorIndex};

use super::stored::{Capacity, Catalog, FamilyId, Sheets};

/// No answer depends on whether an index was built at once or grew with its catalog. It can only
/// grow, so a ruling that takes something away builds a new one.
#[derive(Clone, Debug)]
pub struct Index {
    /// Numbers every feature. Its pool holds the vector of each sound family, and nothing else.
    pub vectors: VectorIndex<FamilyId>,
    pub faults: Faults,
    pub shown: SeenEvidence,
    pub shapes: Shapes,
    pub products: Products,
    /// The families that may be compatible with another, as those from a file can be. Any other
    /// family can become so only through the features that it gains, which is quicker to check.
    pub unsettled: HashSet<FamilyId>,
    pub numbering: Numbering,
}

/// Identifies an index's numbering of features, so that a cache can tell when it is stale. A clone
/// gets a new value, since it may grow differently.
#[derive(Debug)]
pub struct Numbering(pub u64);

impl Numbering {
    fn new() -> Self {
        static LAST: AtomicU64 = AtomicU64::new(0);
        Self(LAST.fetch_add(1, Ordering::Relaxed) + 1)
    }
}

impl Clone for Numbering {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl Index {
    pub fn of(catalog: &Catalog) -> Self {
        let (mut vectors, mut shown) =
            (VectorIndex::new(catalog.parameters.k), SeenEvidence::default());
        for family in catalog.families.values() {
            let features = vectors.intern_vector(&family.vector);

            if family.fault.is_none() {
                vectors.pool.extend(family.id, &features);
                for feature in features {
                    shown.add_window(vectors.pool.graph().window(feature));
                }
            }
        }
        for lesson in catalog.lessons.values().filter(|lesson| !lesson.is_fault()) {
            for job in lesson.jobs().filter(|job| !job.truncated) {
                shown.add(&vectors.probe(&job.to_sheets()).evidence());
            }
            if let Some(evidence) = &lesson.evidence {
                shown.add(&evidence.map(|name| vectors.symbol(name)));
            }
        }
        let shapes = Shapes::of(catalog, &vectors);
        Self {
            vectors,
            faults: Faults::of(catalog),
            shown,
            shapes,
            products: Products::of(&catalog.routine),
            unsettled: catalog.families.keys().copied().collect(),
            numbering: Numbering::new(),
        }
    }

    /// Frees this index before it builds the new one, so that the two are not in memory at once.
    pub fn rebuild(&mut self, catalog: &Catalog) {
        *self = Self::of(&Catalog::new(catalog.parameters));
        *self = Self::of(catalog);
    }

    /// The family of a sound known job: the smallest that accepts it, then the lowest id.
    pub fn classify(&self, sheets: &Sheets) -> Option<FamilyId> {
        self.vectors.smallest_accepting(sheets)
    }

    /// The fault family that a job repeats, given that [`Self::classify`] found none for it.
    pub fn recurrence(&self, sheets: &Sheets) -> Option<FamilyId> {
        if self.faults.is_empty() {
            return None;
        }
        self.faults.recurring(&self.vectors.known_vector(sheets)?)
    }

    pub fn is_novel(&self, sheets: &Sheets) -> bool {
        self.classify(sheets).or_else(|| self.recurrence(sheets)).is_none()
    }

    /// How much of a [`Capacity`] the model of this index and `catalog` uses.
    pub fn size(&self, catalog: &Catalog) -> Capacity {
        Capacity {
            media: self.vectors.media_count(),
            families: catalog.families.len(),
            features: self.vectors.pool.graph().feature_count(),
            lessons: catalog.lessons.len(),
        }
    }
}
