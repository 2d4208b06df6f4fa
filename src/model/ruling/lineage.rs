//! Keeps `merged` true when a ruling takes apart a family that others had merged into.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::regroup::Split;
use crate::model::stored::{Catalog, FamilyId, Lesson, Lineage, Timestamp};

/// The merged ids that a ruling may affect, as they stood before it.
pub struct MergedIds(BTreeMap<FamilyId, MergedId>);

struct MergedId {
    survivor: FamilyId,
    /// The lessons that were learned under the id, oldest first.
    lessons: Vec<Arc<Lesson>>,
}

impl MergedIds {
    pub fn affected_in(catalog: &Catalog, families: &BTreeSet<FamilyId>) -> Self {
        if families.is_empty() {
            return Self(BTreeMap::new());
        }
        // A lesson that is no fault any more may draw its former id back from another family.
        let is_affected =
            |lesson: &&Arc<Lesson>| families.contains(&catalog.resolve(lesson.family));
        let affected = catalog.lessons.values().filter(is_affected);
        let former = BTreeSet::from_iter(affected.flat_map(|lesson| &lesson.former_families));
        let merged = catalog
            .merged
            .iter()
            .filter(|(id, into)| families.contains(into) || former.contains(id));
        let mut ids = BTreeMap::from_iter(
            merged.map(|(&id, &survivor)| (id, MergedId { survivor, lessons: Vec::new() })),
        );
        for lesson in catalog.lessons.values() {
            for id in lesson.former_families.iter().chain([&lesson.family]) {
                ids.entry(*id).and_modify(|merged| merged.lessons.push(lesson.clone()));
            }
        }
        Self(ids)
    }

    /// Leads each id to the family that has its jobs after the ruling, and returns those that changed.
    pub fn redirect(self, catalog: &mut Catalog, splits: &[Split], at: Timestamp) -> Lineage {
        let mut changed = Lineage::new();
        for (id, merged) in self.0 {
            let heir = merged.heir(catalog, splits);
            merged.note_in_lessons(catalog, id);
            if let Some(heir) = heir {
                catalog.merged.insert(id, heir);
            } else {
                catalog.merged.remove(&id);
                catalog.forgotten.insert(id, at, 0);
            }
            changed.extend((heir != Some(merged.survivor)).then_some((id, heir)));
        }
        changed
    }
}

impl MergedId {
    /// The family of the id's oldest sound lesson. Without one, it is the part that still accepts the
    /// id's first job, or else a fault family of the id. `None` if nothing is left of the id.
    fn heir(&self, catalog: &Catalog, splits: &[Split]) -> Option<FamilyId> {
        // An earlier format may have lost track of the id's lessons.
        let Some(first) = self.lessons.first() else {
            return catalog.families.contains_key(&self.survivor).then_some(self.survivor);
        };
        let kept = || self.lessons.iter().filter_map(|lesson| catalog.lessons.get(&lesson.id));
        let accepting = || {
            let vector = first.vector(catalog.parameters.k);
            let split_off = splits.iter().filter(|split| split.from == self.survivor);
            let parts = split_off.map(|split| split.family).chain([self.survivor]);
            parts
                .filter_map(|part| catalog.families.get(&part))
                .filter(|part| part.fault.is_none() && vector.is_within(&part.vector))
                .min_by_key(|part| (part.vector.len(), part.id))
                .map(|part| part.id)
        };
        let sound = kept().find(|lesson| !lesson.is_fault());
        let family = |lesson: &Arc<Lesson>| catalog.family_of(lesson).id;
        sound.map(family).or_else(accepting).or_else(|| kept().next().map(family))
    }

    /// Regrouping has given each lesson its new family's id, and a later ruling needs the old one.
    fn note_in_lessons(&self, catalog: &mut Catalog, id: FamilyId) {
        for lesson in &self.lessons {
            let kept = catalog.lessons.get_mut(&lesson.id);
            if let Some(kept) = kept.filter(|kept| !kept.former_families.contains(&id)) {
                Arc::make_mut(kept).former_families.push(id);
            }
        }
    }
}
