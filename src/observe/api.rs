//! The pages' data as JSON.

use serde_json::{Value, json};

use super::pages::page_of;
use super::status::Status;
use crate::journal::View;
use crate::ktss::automaton::Automaton;
use crate::model::file::FamilyFile;
use crate::model::{Catalog, Family, Grade, Lesson};

pub(super) fn overview(View { catalog, ledger }: &View) -> Value {
    let (novel, recent) = catalog.history.recent_novel(catalog.jobs);
    json!({
        "status": Status::of(catalog, ledger.warm_up),
        "k": catalog.parameters.k,
        "jobs": catalog.jobs,
        "family_count": catalog.families.len(),
        "recent_jobs": recent,
        "recent_novel_jobs": novel,
        "jobs_since_last_change": catalog.history.jobs_since_change(catalog.jobs),
        "last_change": catalog.history.last_change,
        "curve": catalog.history.curve(catalog.jobs, catalog.families.len()),
        "events": Vec::from_iter(ledger.recent.iter().rev().map(|event| event.worded())),
        "waiting": waiting(catalog, 1)["lessons"],
        "families": families(catalog, 1)["families"],
    })
}

pub(super) fn families(catalog: &Catalog, page: usize) -> Value {
    let (families, pages) = page_of(catalog.by_traffic(), page);
    let row = |family: &&Family| {
        let share = family.jobs as f64 / catalog.jobs.max(1) as f64;
        json!({"id": family.id, "name": family.name(), "pattern": family.pattern, "jobs": family.jobs, "share": share})
    };
    json!({"page": page, "pages": pages, "families": Vec::from_iter(families.iter().map(row))})
}

pub(super) fn waiting(catalog: &Catalog, page: usize) -> Value {
    let (lessons, pages) = page_of(catalog.waiting(), page);
    let lessons = lessons.into_iter().map(|waiting| lesson(catalog, waiting));
    json!({"page": page, "pages": pages, "lessons": Vec::from_iter(lessons)})
}

pub(super) fn lesson(catalog: &Catalog, lesson: &Lesson) -> Value {
    let (family, grade) =
        (catalog.resolve(lesson.family), lesson.grade.as_ref().map(Grade::worded));
    json!(Lesson { family, grade, ..lesson.clone() })
}

pub(super) fn family(family: &Family) -> Value {
    let automaton = Automaton::of(&family.vector);
    let states = automaton.states.iter().map(
        |state| json!({"context": state.context, "accepting": state.accepting, "next": state.next}),
    );
    let mut json = json!(FamilyFile::from(family));
    json["automaton"] = states.collect();
    json
}
