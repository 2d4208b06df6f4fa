//! Whether the parts of a stored model agree with each other.

use std::collections::BTreeMap;
use std::fmt::Display;

use super::ReadError;
use crate::ktss::Vector;
use crate::model::stored::{Catalog, FamilyId, Lesson, LessonId, Outline, RulingKind};

/// The highest id that a file may have. It leaves room for the ids that are given out later.
const HIGHEST_ID: u32 = u32::MAX / 2;

impl ReadError {
    pub(super) fn family(id: FamilyId, why: impl Display) -> Self {
        Self::Invalid(format!("family {id}: {why}"))
    }

    pub(super) fn lesson(id: LessonId, why: impl Display) -> Self {
        Self::Invalid(format!("lesson {id}: {why}"))
    }
}

pub fn ids(catalog: &Catalog) -> Result<(), ReadError> {
    let Catalog { families, merged, forgotten, .. } = catalog;
    let forgotten = forgotten.entries().map(|(id, _)| id);
    let mut ids = Vec::from_iter(families.keys().chain(merged.keys()).chain(forgotten));
    ids.sort();
    if let Some(twins) = ids.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(ReadError::family(*twins[0], "its id is used twice"));
    }
    for (&gone, survivor) in merged {
        // Format 1 has chains, in which each link leads to a lower id. A family may have a higher one
        // after a split, and a model that is stripped of its lessons keeps that as format 1.
        let is_link = *survivor < gone && merged.contains_key(survivor);
        if !families.contains_key(survivor) && !is_link {
            return Err(ReadError::family(gone, format!("it cannot have merged into {survivor}")));
        }
    }
    match ids.last() {
        Some(&&id) if id.0 > HIGHEST_ID => {
            Err(ReadError::family(id, format!("ids end at {HIGHEST_ID}")))
        }
        _ if catalog.last_lesson.max(catalog.rulings) > u64::MAX / 2 => {
            Err(ReadError::Invalid("its totals are too large".to_owned()))
        }
        _ => Ok(()),
    }
}

/// Checks that each family is exactly the join of its lessons. A ruling rebuilds families from
/// their lessons, so a wrong lesson would change the language.
pub fn lessons(catalog: &Catalog) -> Result<(), ReadError> {
    let mut members = BTreeMap::<_, Vec<&Lesson>>::new();
    for lesson in catalog.lessons.values() {
        check_lesson(catalog, lesson).map_err(|why| ReadError::lesson(lesson.id, why))?;
        members.entry(catalog.resolve(lesson.family)).or_default().push(lesson);
    }
    for family in catalog.families.values() {
        let lessons = members.remove(&family.id).unwrap_or_default();
        let faults = lessons.iter().filter(|lesson| lesson.is_fault()).count();
        if faults != usize::from(family.fault.is_some()) || faults > 0 && lessons.len() > 1 {
            return Err(ReadError::family(family.id, "a fault family is one lesson ruled a fault"));
        }
        let mut join = Vector::empty(catalog.parameters.k);
        lessons.iter().for_each(|lesson| join.extend(lesson.vector(join.k()).features().cloned()));
        if catalog.format.keeps_lessons() && join != *family.vector {
            return Err(ReadError::family(family.id, "its features are not those of its lessons"));
        }
    }
    Ok(())
}

fn check_lesson(catalog: &Catalog, lesson: &Lesson) -> Result<(), String> {
    if lesson.id.0 > catalog.last_lesson {
        return Err("its id is above totals.lessons".to_owned());
    }
    if lesson.is_ruled(RulingKind::Forget) {
        return Err("it is forgotten, and still there".to_owned());
    }
    catalog.find_family(lesson.family).map_err(|error| error.to_string())?;
    let features = lesson.features.iter().flatten().cloned();
    Vector::from_features(catalog.parameters.k, features).map_err(|error| error.to_string())?;
    if lesson.features.as_ref().is_some_and(Vec::is_empty) {
        return Err("it has no features".to_owned());
    }
    let vector = (!lesson.marks.is_empty()).then(|| lesson.vector(catalog.parameters.k));
    match vector.is_none_or(|vector| lesson.is_marked_in(&vector)) {
        true => Ok(()),
        false => Err("it lacks one of its own marks".to_owned()),
    }
}

pub fn habits(catalog: &Catalog) -> Result<(), ReadError> {
    for (&shape, habit) in &catalog.habits.shapes {
        if Outline::of(&habit.first.to_sheets()).is_none_or(|first| first.shape != shape) {
            return Err(ReadError::Invalid(format!(
                "shape {shape}: its first job has another shape"
            )));
        }
    }
    Ok(())
}

pub fn news(catalog: &Catalog) -> Result<(), ReadError> {
    let checked = catalog.news.check(|lesson| catalog.lessons.contains_key(&lesson));
    checked.map_err(|why| ReadError::Invalid(format!("news: {why}")))
}

pub fn incidents_and_aliases(catalog: &Catalog) -> Result<(), ReadError> {
    catalog.incidents.check().map_err(|why| ReadError::Invalid(format!("incidents: {why}")))?;
    if catalog.aliases.has_chain() {
        return Err(ReadError::Invalid("aliases: one stands for another alias".to_owned()));
    }
    Ok(())
}
