//! The pages' data as JSON.

use serde_json::{Map, Value, json};
use strum::IntoEnumIterator;

use super::pages::page_of;
use super::status::Status;
use crate::journal::View;
use crate::ktss::automaton::Automaton;
use crate::model::file::FamilyFile;
use crate::model::{
    Case, Catalog, Family, Grade, Habit, Incident, Lesson, Printer, ShapeId, Share, Suspect,
    Synopsis, Unusual,
};
use crate::util::text::word_for;

pub(super) fn overview(View { catalog, ledger }: &View, suspects: usize) -> Value {
    let trust = Unusual::iter().map(|reason| (word_for(reason), json!(catalog.trust(reason))));
    let (novel, recent) = catalog.history.recent_novel(catalog.jobs);
    json!({
        "status": Status::of(catalog, ledger.warm_up),
        "k": catalog.parameters.k,
        "jobs": catalog.jobs,
        "family_count": catalog.families.len(),
        "recent_jobs": recent,
        "recent_novel_jobs": novel,
        "recent_unusual_jobs": catalog.recent_unusual().0,
        "trust": Map::from_iter(trust),
        "shapes_to_review": suspects,
        "jobs_since_last_change": catalog.history.jobs_since_change(catalog.jobs),
        "last_change": catalog.history.last_change,
        "curve": catalog.history.curve(catalog.jobs, catalog.families.len()),
        "events": Vec::from_iter(ledger.recent.iter().rev().map(|event| event.worded())),
        "incidents": Vec::from_iter(catalog.incidents.open().iter().rev().map(|open| synopsis(&open.synopsis))),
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

pub(super) fn incidents(catalog: &Catalog, page: usize) -> Value {
    let (incidents, pages) = page_of(catalog.incidents.iter().collect(), page);
    let incidents = incidents.iter().map(|incident| synopsis(&incident.synopsis));
    json!({"page": page, "pages": pages, "incidents": Vec::from_iter(incidents)})
}

pub(super) fn incident(incident: &Incident) -> Value {
    let case = |Case { seen, fault, ruled, .. }: &Case| {
        let (repair, fault) = (
            seen.repair.as_ref().map(|repair| repair.worded()),
            fault.as_ref().map(|fault| fault.lesson),
        );
        json!({"shape": seen.shape, "why": seen.why, "jobs": seen.jobs, "job": seen.job, "repair": repair, "repeats": fault, "ruled": ruled})
    };
    let mut json = synopsis(&incident.synopsis);
    (json["cases"], json["lessons"]) =
        (incident.cases.iter().map(case).collect(), json!(incident.lessons));
    json
}

fn synopsis(synopsis: &Synopsis) -> Value {
    let mut json = json!(synopsis.worded());
    json["summary"] = synopsis.to_string().into();
    json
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

pub(super) fn family(catalog: &Catalog, family: &Family) -> Value {
    let automaton = Automaton::of(&family.vector);
    let states = automaton.states.iter().map(
        |state| json!({"context": state.context, "accepting": state.accepting, "next": state.next}),
    );
    let mut json = json!(FamilyFile::from(family));
    json["automaton"] = states.collect();
    let uses = catalog.uses().filter(|&(own, ..)| own == family.id);
    json["printers"] = shares("printer", Share::by(uses.map(|(.., used)| (&*used.printer, used))));
    json
}

pub(super) fn review(suspects: Vec<Suspect>, page: usize) -> Value {
    let (shapes, pages) = page_of(suspects, page);
    json!({"page": page, "pages": pages, "shapes": shapes})
}

pub(super) fn shape(catalog: &Catalog, shape: ShapeId, habit: &Habit) -> Value {
    let latest = catalog.incidents.unusual(shape).map(|seen| {
        let repair = seen.repair.as_ref().map(|repair| repair.worded());
        json!({"unusual": seen.why, "job": seen.job, "repair": repair})
    });
    let printers =
        shares("printer", Share::by(habit.uses.iter().map(|used| (&*used.printer, used))));
    json!({"shape": shape, "jobs": habit.jobs, "first": habit.first, "printers": printers, "latest_unusual": latest, "ruling": habit.ruling})
}

pub(super) fn printers(catalog: &Catalog, page: usize) -> Value {
    let (printers, pages) = page_of(catalog.habits.printers.by_traffic(), page);
    let rows = printers.into_iter().map(|(name, printer)| printer_row(name, printer));
    json!({"page": page, "pages": pages, "printers": Vec::from_iter(rows)})
}

pub(super) fn printer(catalog: &Catalog, name: &str, printer: &Printer) -> Value {
    let mut json = printer_row(name, printer);
    json["families"] = shares("family", catalog.mix_of(name));
    json
}

fn printer_row(name: &str, printer: &Printer) -> Value {
    json!({"printer": name, "jobs": printer.jobs, "sheets": printer.sheets, "latest": printer.latest})
}

fn shares(key: &str, shares: Vec<Share<impl serde::Serialize>>) -> Value {
    shares
        .into_iter()
        .map(|share| json!({key: share.of, "jobs": share.jobs, "sheets": share.sheets}))
        .collect()
}
