//! Pages for people, rendered here, with no scripts and no outside assets. `maud` escapes every
//! value, so users' text stays text.

mod alignment;
mod automaton;
mod curve;
mod family;
mod fragments;
mod incident;
mod lesson;
mod manual;
mod mix;
mod news;
mod overview;
mod palette;
mod shape;
mod site;
mod strip;

use maud::{Markup, html};

pub(super) use manual::chapter;
pub use site::Site;

use crate::model::{
    Catalog, Family, Habit, Incident, Lesson, Novelty, Printer, ShapeId, Suspect, Urgency,
};
use crate::util::text::{printable, word_for};
use site::{Live, document};

const ITEMS_PER_PAGE: usize = 50;

fn grade(novelty: Novelty) -> Markup {
    let (sign, words) = match novelty {
        Novelty::Media => ("▲", "new medium"),
        Novelty::Transition => ("▲", "new transition"),
        Novelty::Combination => ("●", "new combination"),
        Novelty::Nothing => ("●", "known"),
    };
    html! {
        span class={ "grade " (word_for(novelty)) } title=(novelty.meaning()) { (sign) " " (words) }
    }
}

fn urgency(urgency: Urgency) -> Markup {
    let words = if urgency == Urgency::Page { "▲ page" } else { "● notice" };
    html! { span class={ "grade " (word_for(urgency)) } { (words) } }
}

/// The items of a page counted from 1, and how many pages there are.
pub(super) fn page_of<T>(items: Vec<T>, page: usize) -> (Vec<T>, usize) {
    let pages = items.len().div_ceil(ITEMS_PER_PAGE).max(1);
    (
        items
            .into_iter()
            .skip(page.saturating_sub(1).saturating_mul(ITEMS_PER_PAGE))
            .take(ITEMS_PER_PAGE)
            .collect(),
        pages,
    )
}

pub(super) fn overview(site: &Site<'_>, suspects: usize) -> String {
    site.document("Overview", "overview", &overview::overview(site, suspects))
}

pub(super) fn families(site: &Site<'_>, page: usize) -> String {
    site.document(
        "Families",
        &format!("families?page={page}"),
        &overview::families(site, page.max(1)),
    )
}

pub(super) fn family(site: &Site<'_>, family: &Family) -> String {
    site.document(
        &format!("Family {}", family.id),
        &format!("families/{}", family.id),
        &family::family(site, family),
    )
}

pub(super) fn waiting(site: &Site<'_>, page: usize) -> String {
    site.document("Waiting", &format!("waiting?page={page}"), &news::waiting(site, page.max(1)))
}

pub(super) fn incidents(site: &Site<'_>, page: usize) -> String {
    site.document("Incidents", &format!("incidents?page={page}"), &incident::all(site, page.max(1)))
}

pub(super) fn incident(site: &Site<'_>, incident: &Incident) -> String {
    let json = format!("incidents/{}", incident.synopsis.id);
    site.document(&incident.synopsis.headline(), &json, &incident::incident(site, incident))
}

pub(super) fn event(site: &Site<'_>, lesson: &Lesson) -> String {
    let json = format!("events/{}", lesson.event.as_deref().unwrap_or_default());
    site.document(&lesson::headline(lesson), &json, &lesson::lesson(site, lesson))
}

pub(super) fn shape(
    site: &Site<'_>,
    id: ShapeId,
    habit: &Habit,
    suspect: Option<&Suspect>,
) -> String {
    let title = shape::headline(site, id, habit, suspect);
    site.document(&title, &format!("shapes/{id}"), &shape::shape(site, id, habit, suspect))
}

pub(super) fn review(site: &Site<'_>, suspects: Vec<Suspect>, page: usize) -> String {
    site.document(
        "Review",
        &format!("review?page={page}"),
        &shape::review(site, suspects, page.max(1)),
    )
}

pub(super) fn printers(site: &Site<'_>, page: usize) -> String {
    site.document(
        "Printers",
        &format!("printers?page={page}"),
        &mix::all_printers(site, page.max(1)),
    )
}

pub(super) fn printer(site: &Site<'_>, name: &str, printer: &Printer) -> String {
    site.document(&printable(name), &site::printer_path(name), &mix::printer(site, name, printer))
}

pub(super) fn problem(root: &str, title: &str, message: &str) -> String {
    document(
        root,
        title,
        &html! {
            h1 { (title) }
            p { (printable(message)) }
        },
    )
}

/// The overview and every family's page in one file. The style sheet shows one at a time.
pub fn report(catalog: &Catalog) -> String {
    let site = Site::report(catalog);
    let body = html! {
        div.report-overview { (overview::overview(&site, 0)) }
        @for member in catalog.families.values() {
            div.report-family id={ "family-" (member.id) } { (family::family(&site, member)) }
        }
    };
    site.document("Report", "", &body)
}
