//! The pages' data as JSON.

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::query::{ITEMS_PER_PAGE, Query};
use super::search::{self, Filter, Found, Mention};
use crate::journal::View;
use crate::ktss::automaton::Automaton;
use crate::model::file::FamilyFile;
use crate::model::{
    Case, Catalog, Family, FamilyShapes, Grade, Habit, Incident, Lesson, News, Origin, Printer,
    Repair, ShapeId, Share, Suspect, Synopsis, Use, Why, families_on,
};
use crate::util::text::{csv_cell, word_for};

/// The page of `all` that `query` asks for, as the member `name`.
fn paged<T, Row: Serialize>(
    query: &Query,
    name: &str,
    all: Vec<T>,
    row: impl Fn(T) -> Row,
) -> Value {
    let page = query.page("page", all, ITEMS_PER_PAGE);
    let rows = Vec::from_iter(page.items.into_iter().map(row));
    json!({"page": page.number, "pages": page.pages, name: rows})
}

pub(super) fn overview(View { catalog, ledger }: &View, suspects: usize) -> Value {
    let trust =
        Why::UNUSUAL.into_iter().map(|reason| (word_for(reason), json!(catalog.trust(reason))));
    let ((novel, recent), first_page) =
        (catalog.history.recent_novel(catalog.jobs), Query::default());
    let learning = catalog.learning_printers().into_iter();
    json!({
        "status": catalog.status(ledger.warm_up),
        "k": catalog.parameters.k,
        "jobs": catalog.jobs,
        "family_count": catalog.families.len(),
        "recent_jobs": recent,
        "recent_novel_jobs": novel,
        "recent_unusual_jobs": catalog.recent_unusual().0,
        "novel_chance": catalog.novel_chance(),
        "learning_printers": Vec::from_iter(learning.map(|(name, _)| name)),
        "trust": Map::from_iter(trust),
        "shapes_to_review": suspects,
        "jobs_since_last_change": catalog.history.jobs_since_change(catalog.jobs),
        "last_change": catalog.history.last_change,
        "curve": catalog.history.curve(catalog.jobs, catalog.families.len()),
        "events": Vec::from_iter(ledger.recent.iter().rev().map(|event| event.worded())),
        "news": all_news(catalog, &first_page)["news"],
        "incidents": Vec::from_iter(catalog.incidents.open().iter().rev().map(|open| synopsis(&open.synopsis))),
        "waiting": waiting(catalog, &first_page)["lessons"],
        "families": families(catalog, &first_page)["families"],
    })
}

pub(super) fn families(catalog: &Catalog, query: &Query) -> Value {
    let (filter, shapes) = (Filter::of(query), FamilyShapes::of(catalog));
    paged(query, "families", filter.families(catalog, query), |(family, jobs)| {
        let mut row = family_row(catalog, &shapes, family, filter.printer);
        if filter.printer.is_some() {
            row["jobs_on_printer"] = jobs.into();
        }
        row
    })
}

fn family_row(
    catalog: &Catalog,
    shapes: &FamilyShapes<'_>,
    family: &Family,
    printer: Option<&str>,
) -> Value {
    json!({
        "id": family.id,
        "name": family.name(),
        "typical": Vec::from_iter(shapes.typical(family, printer)),
        "pattern": family.pattern,
        "jobs": family.jobs,
        "share": family.jobs as f64 / catalog.jobs.max(1) as f64,
    })
}

pub(super) fn search(catalog: &Catalog, query: &Query) -> Value {
    let text = query.get("q").unwrap_or_default();
    let (found, shapes) = (Found::of(catalog, text), FamilyShapes::of(catalog));
    fn list<T>(
        query: &Query,
        key: &'static str,
        all: Vec<T>,
        row: impl Fn(T) -> Value,
    ) -> (Value, usize) {
        let page = query.page(key, all, ITEMS_PER_PAGE);
        (page.items.into_iter().map(row).collect(), page.pages)
    }
    let job = |(job, mention): (&Origin, Mention)| {
        let mut row = json!(mention);
        row["job"] = json!(job);
        row
    };
    let lists = [
        (
            "families",
            list(query, "page", found.families, |own| family_row(catalog, &shapes, own, None)),
        ),
        (
            "papers",
            list(
                query,
                "papers_page",
                found.papers,
                |own| json!({"paper": own.0, "families": own.1}),
            ),
        ),
        ("printers", list(query, "printers_page", found.printers, |own| printer_row(own.0, own.1))),
        ("jobs", list(query, "jobs_page", found.jobs, job)),
    ];
    let mut json = json!({"q": text});
    for (name, (rows, pages)) in lists {
        json[name] = rows;
        json["pages"][name] = pages.into();
    }
    json
}

pub(super) fn all_news(catalog: &Catalog, query: &Query) -> Value {
    paged(query, "news", catalog.news.iter().collect(), news)
}

pub(super) fn news(news: &News) -> Value {
    let mut json = json!(news);
    json["summary"] = news.bulletin.to_string().into();
    json
}

pub(super) fn incidents(catalog: &Catalog, query: &Query) -> Value {
    let all = search::incidents(catalog, query);
    paged(query, "incidents", all, |incident| synopsis(&incident.synopsis))
}

pub(super) fn incident(incident: &Incident) -> Value {
    let case = |Case { seen, fault, ruled, overruled, .. }: &Case| {
        let (repair, fault) = (
            seen.repair.as_ref().map(|repair| repair.worded()),
            fault.as_ref().map(|fault| fault.lesson),
        );
        json!({"shape": seen.shape, "why": seen.why, "jobs": seen.jobs, "job": seen.job, "repair": repair, "repeats": fault, "ruled": ruled, "overruled": overruled})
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

pub(super) fn incident_jobs(incident: &Incident) -> Value {
    let jobs = Vec::from_iter(incident.jobs());
    let unlisted = incident.synopsis.jobs.saturating_sub(jobs.len() as u64);
    json!({"incident": incident.synopsis.id, "jobs": jobs, "unlisted": unlisted})
}

/// A file's name and content. If the list lacks jobs, a last row with only a `note` says so.
pub(super) fn incident_csv(incident: &Incident) -> (String, Vec<u8>) {
    let job = |job: &Origin| {
        let (time, position) =
            (job.time().map(String::from), job.position.as_ref().map(ToString::to_string));
        [job.id.clone(), job.printer.clone(), time, position.or(job.source.clone()), None]
    };
    let header = ["id", "printer", "time", "position", "note"].map(|name| Some(name.to_owned()));
    let gap = incident.unlisted().map(|note| [None, None, None, None, Some(note)]);
    let mut csv = csv::Writer::from_writer(Vec::new());
    for row in [header].into_iter().chain(incident.jobs().map(job)).chain(gap) {
        csv.write_record(row.map(|cell| csv_cell(&cell.unwrap_or_default())))
            .expect("memory takes every row");
    }
    (
        format!("incident-{}.csv", incident.synopsis.id),
        csv.into_inner().expect("memory takes every row"),
    )
}

pub(super) fn rulings(catalog: &Catalog, query: &Query) -> Value {
    paged(query, "rulings", catalog.past_rulings.iter().rev().collect(), |past| past)
}

pub(super) fn waiting(catalog: &Catalog, query: &Query) -> Value {
    let mut json = paged(query, "lessons", catalog.waiting(), |waiting| lesson(catalog, waiting));
    json["incidents"] = catalog.incidents.waiting().map(|own| synopsis(&own.synopsis)).collect();
    json
}

pub(super) fn lesson(catalog: &Catalog, lesson: &Lesson) -> Value {
    let (family, grade) =
        (catalog.resolve(lesson.family), lesson.grade.as_ref().map(Grade::worded));
    json!(Lesson { family, grade, ..lesson.clone() })
}

pub(super) fn family(catalog: &Catalog, family: &Family) -> Value {
    let (automaton, shapes) = (Automaton::of(&family.vector), FamilyShapes::of(catalog));
    let states = automaton.states.iter().map(
        |state| json!({"context": state.context, "accepting": state.accepting, "next": state.next}),
    );
    let mut json = json!(FamilyFile::new(family, Some(&shapes)));
    json["automaton"] = states.collect();
    let work = catalog.work();
    json["printers"] = printer_shares(work.iter().filter(|used| used.family == family.id));
    json["same_shape"] = shapes.kin(family).into_iter().map(|own| share("family", own)).collect();
    json
}

pub(super) fn review(suspects: Vec<Suspect>, query: &Query) -> Value {
    paged(query, "shapes", suspects, |suspect| suspect)
}

pub(super) fn shape(
    catalog: &Catalog,
    shape: ShapeId,
    habit: &Habit,
    repair: Option<Repair>,
) -> Value {
    let latest = catalog.incidents.unusual(shape).map(|seen| {
        let repair = seen.repair.as_ref().map(|repair| repair.worded());
        json!({"unusual": seen.why, "job": seen.job, "repair": repair})
    });
    let (printers, pattern) = (printer_shares(habit.uses.iter()), habit.layout().to_string());
    json!({"shape": shape, "pattern": pattern, "jobs": habit.jobs, "first": habit.first, "printers": printers, "latest_unusual": latest, "ruling": habit.ruling, "repair": repair.map(|own| own.worded())})
}

pub(super) fn printers(catalog: &Catalog, query: &Query) -> Value {
    let all = catalog.habits.printers.by_traffic();
    paged(query, "printers", all, |(name, printer)| printer_row(name, printer))
}

pub(super) fn printer(catalog: &Catalog, name: &str, printer: &Printer) -> Value {
    let shapes = FamilyShapes::of(catalog);
    let family = |own: Share<_>| {
        let typical = Vec::from_iter(shapes.typical(catalog.family(own.of)?, Some(name)));
        let mut row = share("family", own);
        row["typical"] = json!(typical);
        Some(row)
    };
    let week = |start| {
        let families = families_on(name, &catalog.work_in(start..=start)).into_iter();
        json!({"start": start, "families": Vec::from_iter(families.map(|own| share("family", own)))})
    };
    let mut json = printer_row(name, printer);
    json["families"] = families_on(name, &catalog.work()).into_iter().filter_map(family).collect();
    json["weeks"] = catalog.mix.weeks().rev().map(week).collect();
    json
}

fn printer_row(name: &str, printer: &Printer) -> Value {
    let chance = (!printer.novel.is_empty()).then(|| printer.novel.chance());
    json!({"printer": name, "jobs": printer.jobs, "sheets": printer.sheets, "latest": printer.latest, "novel_chance": chance})
}

fn printer_shares<'a>(uses: impl Iterator<Item = &'a Use>) -> Value {
    Share::by_printer(uses).into_iter().map(|own| share("printer", own)).collect()
}

fn share(key: &str, share: Share<impl Serialize>) -> Value {
    json!({key: share.of, "jobs": share.jobs, "sheets": share.sheets})
}
