//! Building families again from the lessons that a ruling has left them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::model::index::VectorIndex;
use crate::model::stored::{Catalog, Family, FamilyId, Lesson, Parameters, Timestamp};

/// A sound part of a family that no longer fits the rest.
pub struct Split {
    pub family: FamilyId,
    pub from: FamilyId,
    pub oldest: Arc<Lesson>,
}

/// Makes each of the `shaken` families the join of its lessons again. The first part keeps the
/// id, names and count. That is the one with the oldest sound lesson, if there is one.
pub fn regroup(catalog: &mut Catalog, shaken: &BTreeSet<FamilyId>, at: Timestamp) -> Vec<Split> {
    let mut members = BTreeMap::<_, Vec<_>>::new();
    for lesson in catalog.lessons.values() {
        let family = catalog.resolve(lesson.family);
        if shaken.contains(&family) {
            members.entry(family).or_default().push(lesson.clone());
        }
    }
    let mut splits = Vec::new();
    for &id in shaken {
        let lessons = members.remove(&id).unwrap_or_default().into_iter();
        let (faults, sound): (Vec<_>, Vec<_>) = lessons.partition(|lesson| lesson.is_fault());
        let mut parts = compatible_parts(sound, catalog.parameters);
        parts.extend(faults.into_iter().map(|fault| vec![fault]));
        let Some((first, others)) = parts.split_first() else {
            let gone = catalog.families.remove(&id).expect("only a living family is shaken");
            catalog.forgotten.insert(id, at, gone.jobs);
            continue;
        };
        found(catalog, id, first);
        for part in others {
            let (family, oldest) = (catalog.next_id(), part[0].clone());
            found(catalog, family, part);
            splits.extend((!oldest.is_fault()).then_some(Split { family, from: id, oldest }));
        }
    }
    splits
}

/// Forgets the merged ids that lead to a family which is gone.
pub fn forget_orphans(catalog: &mut Catalog, at: Timestamp) {
    let Catalog { families, merged, forgotten, format, .. } = catalog;
    merged.retain(|&id, survivor| {
        let lives = families.contains_key(survivor);
        if !lives {
            forgotten.insert(id, at, 0);
        }
        lives
    });
    if format.bounds_forgotten() {
        forgotten.bound();
    }
}

fn found(catalog: &mut Catalog, id: FamilyId, lessons: &[Arc<Lesson>]) {
    let (k, oldest) = (catalog.parameters.k, &lessons[0]);
    let mut vector = oldest.vector(k);
    lessons[1..].iter().for_each(|lesson| vector.extend(lesson.vector(k).features().cloned()));
    let mut family = Family::new(id, vector, oldest.job.clone(), catalog.format);
    family.founding = oldest.finding.clone();
    family.fault = oldest.is_fault().then(Default::default);
    for job in lessons.iter().flat_map(|lesson| lesson.jobs()).skip(1) {
        family.remember(job.clone(), catalog.format);
    }
    if let Some(former) = catalog.families.remove(&id) {
        (family.jobs, family.names, family.last_seen) =
            (former.jobs, former.names, former.last_seen);
        if let Some(time) = former.first_seen.filter(|_| catalog.format.dates_by_job_time()) {
            family.date(time);
        }
    }
    catalog.families.insert(id, family);
    for lesson in lessons {
        if let Some(kept) = catalog.lessons.get_mut(&lesson.id).filter(|kept| kept.family != id) {
            Arc::make_mut(kept).family = id;
        }
    }
}

/// Groups lessons as the learner would, had it seen no others. Parts and lessons are oldest first.
fn compatible_parts(lessons: Vec<Arc<Lesson>>, parameters: Parameters) -> Vec<Vec<Arc<Lesson>>> {
    let (mut index, mut parts) = (VectorIndex::new(parameters.k), BTreeMap::<_, Vec<_>>::new());
    for lesson in lessons {
        let features = index.intern_vector(&lesson.vector(parameters.k));
        let pool = &mut index.pool;
        let windows: Vec<_> =
            features.iter().map(|&feature| pool.graph().window(feature)).collect();
        let home = pool.nearest_compatible(&windows, parameters.merge);
        let mut part = home.map_or(lesson.id, |home| home.id);
        let mut gained = Some(pool.extend(part, &features));
        parts.entry(part).or_default().push(lesson);
        while let Some((survivor, gone)) =
            pool.merge_with_partner(part, parameters.merge, &mut gained)
        {
            let moved = parts.remove(&gone).expect("each vector of the pool is a part");
            parts.entry(survivor).or_default().extend(moved);
            part = survivor;
        }
    }
    parts.values_mut().for_each(|part| part.sort_by_key(|lesson| lesson.id));
    parts.into_values().collect()
}
