//! Pages for people, rendered here, with no scripts and no outside assets. `maud` escapes every
//! value, so users' text stays text.

mod alignment;
mod automaton;
mod context;
mod curve;
mod families;
mod family;
mod fragments;
mod incident;
mod incident_jobs;
mod incidents;
mod lesson;
mod manual;
mod news;
mod overview;
mod palette;
mod printer;
mod rule;
mod search;
mod shape;
mod sites;
mod strip;
mod waiting;

use maud::{Markup, html};

pub use context::Context;
pub(super) use manual::chapter;

use crate::model::{
    Catalog, Family, Habit, Incident, Lesson, News, Novelty, Printer, Repair, ShapeId, Suspect,
    Urgency,
};
use crate::observe::SiteSummary;
use crate::observe::query::Query;
use crate::util::text::{printable, word_for};
use context::{Live, document};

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

pub(super) fn overview(cx: &Context<'_>, suspects: usize) -> String {
    cx.watched("Overview", "overview", &overview::overview(cx, suspects))
}

pub(super) fn sites(cx: &Context<'_>, all: Vec<SiteSummary>, max_sites: usize) -> String {
    cx.of_fleet("Sites", "sites", &sites::all(cx, all, max_sites))
}

pub(super) fn families(cx: &Context<'_>) -> String {
    cx.document("Families", "families", &families::filtered(cx))
}

pub(super) fn search(cx: &Context<'_>) -> String {
    let text = cx.live.as_ref().and_then(|live| live.query.get("q")).unwrap_or_default();
    cx.document("Search", "search", &search::results(cx, text))
}

pub(super) fn all_news(cx: &Context<'_>) -> String {
    cx.document("News", "news", &news::all(cx))
}

pub(super) fn news(cx: &Context<'_>, own: &News) -> String {
    let json = format!("news/{}", own.bulletin.id);
    cx.document(&news::headline(cx, own), &json, &news::news(cx, own))
}

pub(super) fn family(cx: &Context<'_>, family: &Family) -> String {
    cx.document(
        &format!("Family {}", family.id),
        &format!("families/{}", family.id),
        &family::family(cx, family),
    )
}

pub(super) fn waiting(cx: &Context<'_>) -> String {
    cx.watched("Waiting", "waiting", &waiting::all(cx))
}

pub(super) fn incidents(cx: &Context<'_>, query: &Query) -> String {
    cx.watched("Incidents", "incidents", &incidents::all(cx, query))
}

pub(super) fn incident_jobs(cx: &Context<'_>, incident: &Incident) -> String {
    let id = incident.synopsis.id;
    cx.document(
        &format!("Jobs of incident {id}"),
        &format!("incidents/{id}/jobs"),
        &incident_jobs::all(cx, incident),
    )
}

pub(super) fn rulings(cx: &Context<'_>) -> String {
    cx.document("Past rulings", "rulings", &rule::past(cx))
}

pub(super) fn incident(cx: &Context<'_>, incident: &Incident) -> String {
    let json = format!("incidents/{}", incident.synopsis.id);
    cx.document(
        &incidents::headline(cx, &incident.synopsis),
        &json,
        &incident::incident(cx, incident),
    )
}

pub(super) fn event(cx: &Context<'_>, lesson: &Lesson) -> String {
    let json = format!("events/{}", lesson.event.as_deref().unwrap_or_default());
    cx.document(&lesson::headline(cx, lesson), &json, &lesson::lesson(cx, lesson))
}

pub(super) fn shape(
    cx: &Context<'_>,
    id: ShapeId,
    habit: &Habit,
    repair: Option<&Repair>,
) -> String {
    let title = shape::headline(cx, id, habit, repair);
    cx.document(&title, &format!("shapes/{id}"), &shape::shape(cx, id, habit, repair))
}

pub(super) fn review(cx: &Context<'_>, suspects: Vec<Suspect>) -> String {
    cx.document("Review", "review", &shape::review(cx, suspects))
}

pub(super) fn printers(cx: &Context<'_>) -> String {
    cx.document("Printers", "printers", &printer::all(cx))
}

pub(super) fn printer(cx: &Context<'_>, name: &str, printer: &Printer) -> String {
    cx.document(
        &printable(name),
        &context::printer_path(name),
        &printer::printer(cx, name, printer),
    )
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
    let cx = Context::report(catalog);
    let body = html! {
        div.report-overview { (overview::overview(&cx, 0)) }
        @for member in catalog.families.values() {
            div.report-family id={ "family-" (member.id) } { (family::family(&cx, member)) }
        }
    };
    cx.document("Report", "", &body)
}
