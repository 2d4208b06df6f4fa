//! The fault families, and the two ways in which a job can have a fault again.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::ktss::{Feature, Kind, Vector};
use crate::model::stored::{Catalog, Family, FamilyId, Lesson, Medium};

#[derive(Clone, Debug)]
pub struct Fault {
    pub family: FamilyId,
    pub lesson: Arc<Lesson>,
    vector: Arc<Vector<Medium>>,
}

impl Fault {
    /// The part of the fault that `vector` accepts too, if that has the fault's marks.
    pub fn shared_with(&self, vector: &Vector<Medium>) -> Option<Vector<Medium>> {
        if !self.lesson.is_marked_in(vector) {
            return None;
        }
        let shared = vector.meet(&self.vector).without_junk();
        (!shared.is_empty() && self.lesson.is_marked_in(&shared)).then_some(shared)
    }

    /// Passes the ruling on to a lesson that has all of this fault and something new besides.
    pub fn pass_on(&self, lesson: &mut Lesson) {
        (lesson.ruling, lesson.follows) = (self.lesson.ruling.clone(), Some(self.lesson.id));
        if !self.lesson.marks.is_empty() {
            lesson.marks.clone_from(&self.lesson.marks);
        }
    }
}

/// The fault families by their prefixes. A job has only one prefix, so one look-up finds all
/// candidates.
#[derive(Clone, Debug, Default)]
pub struct Faults(HashMap<Feature<Medium>, Vec<Fault>>);

impl Faults {
    pub fn of(catalog: &Catalog) -> Self {
        let mut faults = Self::default();
        for lesson in catalog.lessons.values().filter(|lesson| lesson.is_fault()) {
            faults.add(catalog.family_of(lesson), lesson);
        }
        faults
    }

    /// Adds a fault family. Call it in the order of the lessons, as the oldest fault wins.
    pub fn add(&mut self, family: &Family, lesson: &Arc<Lesson>) {
        let fault =
            Fault { family: family.id, lesson: lesson.clone(), vector: family.vector.clone() };
        for start in starts(&family.vector) {
            self.0.entry(start.clone()).or_default().push(fault.clone());
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn lesson(&self, family: &Family) -> Option<&Arc<Lesson>> {
        Some(&self.near(&family.vector).find(|fault| fault.family == family.id)?.lesson)
    }

    /// The faults that share a prefix with `vector`.
    pub fn near(&self, vector: &Vector<Medium>) -> impl Iterator<Item = &Fault> + use<'_> {
        Vec::from_iter(starts(vector).filter_map(|start| self.0.get(start))).into_iter().flatten()
    }

    /// The oldest fault that accepts `job`, and whose marks `job` has.
    pub fn recurring(&self, job: &Vector<Medium>) -> Option<FamilyId> {
        let recurs =
            |fault: &&Fault| job.is_within(&fault.vector) && fault.lesson.is_marked_in(job);
        self.near(job).find(recurs).map(|fault| fault.family)
    }
}

fn starts(vector: &Vector<Medium>) -> impl Iterator<Item = &Feature<Medium>> {
    vector.features().filter(|feature| matches!(feature.kind(), Kind::Prefix | Kind::Short))
}
