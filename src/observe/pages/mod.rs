//! Pages for people, rendered here, with no scripts and no outside assets. `maud` escapes every
//! value, so users' text stays text.

mod alignment;
mod automaton;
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
mod site;
mod strip;
mod waiting;

use maud::{Markup, html};

pub(super) use manual::chapter;
pub use site::Site;

use crate::model::{
    Catalog, Family, Habit, Incident, Lesson, News, Novelty, Printer, Repair, ShapeId, Suspect,
    Urgency,
};
use crate::observe::query::Query;
use crate::util::text::{printable, word_for};
use site::{Live, document};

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

pub(super) fn overview(site: &Site<'_>, suspects: usize) -> String {
    site.watched("Overview", "overview", &overview::overview(site, suspects))
}

pub(super) fn families(site: &Site<'_>) -> String {
    site.document("Families", "families", &families::filtered(site))
}

pub(super) fn search(site: &Site<'_>) -> String {
    let text = site.live.as_ref().and_then(|live| live.query.get("q")).unwrap_or_default();
    site.document("Search", "search", &search::results(site, text))
}

pub(super) fn all_news(site: &Site<'_>) -> String {
    site.document("News", "news", &news::all(site))
}

pub(super) fn news(site: &Site<'_>, own: &News) -> String {
    let json = format!("news/{}", own.bulletin.id);
    site.document(&news::headline(site, own), &json, &news::news(site, own))
}

pub(super) fn family(site: &Site<'_>, family: &Family) -> String {
    site.document(
        &format!("Family {}", family.id),
        &format!("families/{}", family.id),
        &family::family(site, family),
    )
}

pub(super) fn waiting(site: &Site<'_>) -> String {
    site.watched("Waiting", "waiting", &waiting::all(site))
}

pub(super) fn incidents(site: &Site<'_>, query: &Query) -> String {
    site.watched("Incidents", "incidents", &incidents::all(site, query))
}

pub(super) fn incident_jobs(site: &Site<'_>, incident: &Incident) -> String {
    let id = incident.synopsis.id;
    site.document(
        &format!("Jobs of incident {id}"),
        &format!("incidents/{id}/jobs"),
        &incident_jobs::all(site, incident),
    )
}

pub(super) fn rulings(site: &Site<'_>) -> String {
    site.document("Past rulings", "rulings", &rule::past(site))
}

pub(super) fn incident(site: &Site<'_>, incident: &Incident) -> String {
    let json = format!("incidents/{}", incident.synopsis.id);
    site.document(
        &incident::headline(site, &incident.synopsis),
        &json,
        &incident::incident(site, incident),
    )
}

pub(super) fn event(site: &Site<'_>, lesson: &Lesson) -> String {
    let json = format!("events/{}", lesson.event.as_deref().unwrap_or_default());
    site.document(&lesson::headline(site, lesson), &json, &lesson::lesson(site, lesson))
}

pub(super) fn shape(
    site: &Site<'_>,
    id: ShapeId,
    habit: &Habit,
    repair: Option<&Repair>,
) -> String {
    let title = shape::headline(site, id, habit, repair);
    site.document(&title, &format!("shapes/{id}"), &shape::shape(site, id, habit, repair))
}

pub(super) fn review(site: &Site<'_>, suspects: Vec<Suspect>) -> String {
    site.document("Review", "review", &shape::review(site, suspects))
}

pub(super) fn printers(site: &Site<'_>) -> String {
    site.document("Printers", "printers", &printer::all(site))
}

pub(super) fn printer(site: &Site<'_>, name: &str, printer: &Printer) -> String {
    site.document(
        &printable(name),
        &site::printer_path(name),
        &printer::printer(site, name, printer),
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
    let site = Site::report(catalog);
    let body = html! {
        div.report-overview { (overview::overview(&site, 0)) }
        @for member in catalog.families.values() {
            div.report-family id={ "family-" (member.id) } { (family::family(&site, member)) }
        }
    };
    site.document("Report", "", &body)
}
