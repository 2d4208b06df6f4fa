//! An incident's page, and the lists of incidents.

use maud::{Markup, html};

use super::alignment::alignment;
use super::fragments::{caption, commands, verdict};
use super::{Site, strip};
use crate::model::{Case, Cause, Incident, Origin, Sighting, Synopsis, Why};
use crate::observe::query::ITEMS_PER_PAGE;
use crate::util::text::{counted, grouped, printable};

/// On the overview.
const OPEN_SHOWN: usize = 5;

/// As [`Synopsis::headline`], with a family's present name and with the names of media in full.
pub(super) fn headline(site: &Site<'_>, Synopsis { printer, cause, .. }: &Synopsis) -> String {
    let what = match cause {
        Cause::Shape { repair: Some(repair), .. } => site.sentence(repair),
        _ => format!("{cause:#}"),
    };
    let printer = printer.as_ref().map(|name| format!("{name}: ")).unwrap_or_default();
    printable(&(printer + &what)).into_owned()
}

/// An alert has sent the reader here: where to go comes first, then what to reprint, and then how to
/// end the alert.
pub(super) fn incident(site: &Site<'_>, incident: &Incident) -> Markup {
    let (synopsis, first) = (&incident.synopsis, incident.first());
    let which = format!("--incident {}", synopsis.id);
    let choices = [
        (
            "fault",
            "The jobs are wrong: once that is mended, end the alert, and page whenever they come back.",
        ),
        ("sound", "They are fine after all: end the alert, and take them for usual."),
    ];
    html! {
        h1.sentence { (headline(site, synopsis)) }
        p.lead id="extent" { strong { (synopsis.extent()) } " since " (site.time_and_ago(synopsis.since)) }
        @match (&synopsis.ruling, synopsis.ended) {
            (Some(ruling), _) => (verdict(site, ruling)),
            (_, Some(ended)) => p.banner.busy id="standing" {
                strong { "It has ended, and waits for a ruling." } " No job had joined it for an hour, " (site.time(ended)) "."
            },
            _ => p id="standing" { span.grade.page { "▲ open" } " The last job came " (site.time(synopsis.latest)) "." },
        }
        @match &first.seen.repair {
            Some(repair) => (alignment(site, repair, &[])),
            None => (strip::job(site, &first.seen.job, None, strip::LONG)),
        }
        (caption(&first.seen.job, Some(site)))
        (blame(site, first))
        (to_reprint(synopsis))
        (commands(site, &which, &choices))
        h2 { (counted(incident.cases.len(), "case", "cases")) }
        p.quiet { "A case is the jobs of one shape that page for one reason. Each shows its first job." }
        ol.cards id="cases" {
            @for (number, own) in (1..).zip(&incident.cases) { (case(site, &which, number, own)) }
        }
    }
}

fn blame(site: &Site<'_>, case: &Case) -> Markup {
    html! {
        @if let Some(fault) = &case.fault {
            p.recurrence {
                "It repeats " a href=(site.lesson_href(fault.event.as_deref(), fault.family)) { "a known fault" }
                @if let Some(note) = &fault.ruling.note { ": “" (printable(note)) "”" } @else { "." }
            }
        }
    }
}

fn to_reprint(Synopsis { jobs, latest_jobs, printer, .. }: &Synopsis) -> Markup {
    let name = |job: &Origin| {
        let name = job
            .id
            .clone()
            .or_else(|| Some(job.position.as_ref()?.to_string()))
            .or(job.source.clone());
        let elsewhere = job
            .printer
            .as_ref()
            .filter(|_| job.printer != *printer)
            .map(|own| format!(" on {own}"));
        name.unwrap_or("(no id)".to_owned()) + &elsewhere.unwrap_or_default()
    };
    let names = Vec::from_iter(latest_jobs.iter().rev().map(name));
    html! {
        h2 { "Jobs to reprint" }
        @if *jobs > names.len() as u64 { p.quiet { "These are the latest " (names.len()) " of " (grouped(*jobs)) "." } }
        code.command id="jobs" {
            @for (at, name) in names.iter().enumerate() {
                span { (printable(name)) @if at + 1 < names.len() { "," } } " "
            }
        }
    }
}

fn case(site: &Site<'_>, which: &str, number: usize, case: &Case) -> Markup {
    let Sighting { shape, why, jobs, job, repair, .. } = &case.seen;
    let what =
        repair.as_ref().map_or(job.pattern.clone(), |repair| site.sentence(&repair.diagnosis));
    let why = match why {
        Why::Novel => "novel",
        Why::Rare => "rare",
        Why::Length => "of an odd length",
        Why::Fault => "a known fault",
    };
    html! {
        li.card {
            p { strong { (number) ". " (site.shape_link(*shape, &what)) } }
            p { (counted(*jobs, "job", "jobs")) ", " (why) @if case.ruled { " · ruled on" } }
            (strip::job(site, job, None, strip::LONG))
            (blame(site, case))
            @if !case.ruled {
                details {
                    summary { "This one alone is fine" }
                    code.command { "jobkin sound " (which) " --case " (number) (printable(site.reach())) }
                }
            }
        }
    }
}

pub(super) fn on_overview(site: &Site<'_>) -> Markup {
    let open = site.catalog.incidents.open();
    html! {
        @if !open.is_empty() {
            h2 id="open" { "Open incidents" }
            ol.rows id="incidents" {
                @for incident in open.iter().rev().take(OPEN_SHOWN) { (row(site, incident)) }
            }
            @if open.len() > OPEN_SHOWN { p { (site.link_to("incidents", &format!("All {}", open.len()))) } }
        }
    }
}

pub(super) fn all(site: &Site<'_>) -> Markup {
    let page = site.page("page", site.catalog.incidents.iter().collect(), ITEMS_PER_PAGE);
    html! {
        h1 { "Incidents" }
        @if page.total == 0 { p.quiet { "No job has paged yet." } }
        ol.rows id="incidents" { @for incident in &page.items { (row(site, incident)) } }
        (site.paging(&page, ["Newer", "Older"]))
    }
}

pub(super) fn row(site: &Site<'_>, incident: &Incident) -> Markup {
    let synopsis = &incident.synopsis;
    let is_open = synopsis.ended.is_none();
    html! {
        li {
            @if is_open { span.open { "▲ " } }
            (site.incident_link(synopsis.id, &headline(site, synopsis))) " "
            span.quiet {
                (synopsis.extent()) " · " (site.brief_time(synopsis.since))
                @if !incident.is_waiting() { " · ruled on" } @else if !is_open { " · ended" }
            }
        }
    }
}
