//! The list of past rulings.

use std::sync::Arc;

use super::Subjects;
use crate::model::stored::{Catalog, Layout, PastRuling, Places, Ruling};
use crate::util::text::clip;

/// Call it before the ruling is applied, which may remove what it is about.
pub fn describe(catalog: &Catalog, subjects: &Subjects, ruling: &Ruling) -> PastRuling {
    let Subjects { lessons, shapes, jobs, name, .. } = subjects;
    let incident = subjects.incident.or(subjects.part_of);
    let of_incident =
        incident.and_then(|id| catalog.incidents.get(id)).map(|own| own.synopsis.headline());
    let habits = shapes.iter().filter_map(|&shape| Some(&catalog.habits.get(shape)?.first));
    let mut examples =
        habits.chain(lessons.iter().filter_map(|id| Some(&catalog.lessons.get(id)?.job)));
    let about = of_incident
        .or_else(|| name.as_deref().map(str::to_owned))
        .or_else(|| Some(Layout::of(examples.next()?, &Places::default()).to_string()))
        .or_else(|| jobs.first()?.origin.name());
    PastRuling {
        number: catalog.rulings + 1,
        ruling: ruling.clone(),
        incident,
        lessons: lessons.iter().copied().take(PastRuling::MAX_NAMED).collect(),
        shapes: shapes.iter().copied().take(PastRuling::MAX_NAMED).collect(),
        lesson_count: lessons.len(),
        shape_count: shapes.len(),
        about: clip(&about.unwrap_or_default(), 200).into_owned(),
        taken_back_by: None,
    }
}

/// Lists a ruling, and marks those that it contradicts.
pub fn keep(catalog: &mut Catalog, new: PastRuling, subjects: &Subjects) {
    let all = &mut catalog.past_rulings;
    for old in all
        .iter_mut()
        .filter(|old| old.taken_back_by.is_none() && old.ruling.kind != new.ruling.kind)
    {
        let is_on_the_same = old.incident.is_some() && old.incident == new.incident
            || old.lessons.iter().any(|lesson| subjects.lessons.contains(lesson))
            || old.shapes.iter().any(|shape| subjects.shapes.contains(shape));
        if is_on_the_same {
            Arc::make_mut(old).taken_back_by = Some(new.number);
        }
    }
    all.push_back(new.into());
    all.drain(..all.len().saturating_sub(PastRuling::KEPT));
}
