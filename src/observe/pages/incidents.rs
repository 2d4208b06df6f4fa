//! The lists of incidents.

use maud::{Markup, html};

use super::Site;
use super::fragments::outcome;
use super::incident::{headline, is_taken_back};
use crate::model::{Incident, IncidentKind, RulingKind, Streak};
use crate::net::https::escaped;
use crate::observe::query::{ITEMS_PER_PAGE, Query};
use crate::observe::search::incidents;
use crate::util::text::{counted, grouped, printable};

/// On the overview, and on a printer's page.
const SHOWN: usize = 5;

pub(super) fn on_overview(site: &Site<'_>) -> Markup {
    let open = site.catalog.incidents.open().iter().rev().map(AsRef::as_ref);
    let (suspects, lasting): (Vec<&Incident>, Vec<_>) =
        open.partition(|own| own.synopsis.is_suspect());
    html! {
        @if !lasting.is_empty() {
            h2 id="open" { "Open incidents" }
            (some(site, "incidents", &lasting, "incidents?kind=lasting"))
        }
        @if !suspects.is_empty() {
            h2 id="check" { "Suspect jobs, to check before they ship" }
            (some(site, "suspects", &suspects, "incidents?kind=suspect"))
        }
    }
}

pub(super) fn of_printer(site: &Site<'_>, name: &str) -> Markup {
    let all = site.catalog.incidents.iter().map(AsRef::as_ref);
    let own = Vec::from_iter(all.filter(|own| own.is_on(name)));
    html! {
        @if !own.is_empty() {
            h2 { "Its incidents" }
            (some(site, "incidents", &own, &format!("incidents?printer={}", escaped(name))))
        }
    }
}

/// The first few of `all`, and a link to the `rest`.
pub(super) fn some(site: &Site<'_>, id: &str, all: &[&Incident], rest: &str) -> Markup {
    html! {
        ol.rows id=(id) { @for incident in all.iter().take(SHOWN) { (row(site, incident)) } }
        @if all.len() > SHOWN { p { (site.link_to(rest, &format!("All {}", grouped(all.len())))) } }
    }
}

pub(super) fn all(site: &Site<'_>, query: &Query) -> Markup {
    let page = site.page("page", incidents(site.catalog, query), ITEMS_PER_PAGE);
    let (printer, kind, table) = (query.get("printer"), query.get("kind"), &site.catalog.incidents);
    let gone = table.total.saturating_sub(table.iter().count() as u64);
    html! {
        h1 { "Incidents" @if let Some(name) = printer { " on " (printable(name)) } }
        form.filter {
            label { "Printer " input name="printer" value=[printer]; }
            label {
                "Kind "
                select name="kind" {
                    option value="" { "all" }
                    @for own in ["lasting", "suspect"] { option selected[kind == Some(own)] { (own) } }
                }
            }
            button { "Show" }
        }
        @if page.total == 0 { p.quiet { (if table.is_empty() { "No job has been flagged yet." } else { "None." }) } }
        ol.rows id="incidents" { @for incident in &page.items { (row(site, incident)) } }
        (site.paging(&page, ["Newer", "Older"]))
        @if gone > 0 { p.quiet id="gone" { (counted(gone, "older incident is", "older incidents are")) " no longer kept." } }
        p { (site.link_to("rulings", "Past rulings")) }
        (raised_thresholds(site, printer))
    }
}

/// The causes that need more evidence than others do.
fn raised_thresholds(site: &Site<'_>, printer: Option<&str>) -> Markup {
    let trials = site.catalog.routine.streaks.iter();
    let own = trials.filter(|trial| printer.is_none() || trial.printer.as_deref() == printer);
    let mut raised =
        Vec::from_iter(own.filter(|trial| trial.peaks.threshold(true) > Streak::THRESHOLD));
    raised.sort_by_key(|trial| std::cmp::Reverse(trial.peaks.threshold(true)));
    let page = site.page("raised_page", raised, ITEMS_PER_PAGE);
    html! {
        @if page.total > 0 {
            details id="raised" open[page.number > 1] {
                summary { (counted(page.total, "cause needs", "causes need")) " more evidence than usual" }
                p.quiet { "Routine work has looked like each of these before. Ruling one of its incidents a fault brings it back to the plain threshold." }
                ol.rows {
                    @for trial in &page.items {
                        li {
                            @match &trial.printer { Some(name) => (site.printer_link(name)), None => "In one product" }
                            ": " (printable(&format!("{:#}", trial.cause))) " "
                            span.quiet {
                                (format!("{:.1}", f64::from(trial.peaks.threshold(true)) / f64::from(Streak::THRESHOLD))) " times as much"
                                @if trial.peaks.ruled == Some(RulingKind::Sound) { " · ruled sound" }
                            }
                        }
                    }
                }
                (site.paging(&page, ["Higher", "Lower"]))
            }
        }
    }
}

pub(super) fn badge(incident: &Incident) -> Markup {
    html! {
        @match (incident.synopsis.kind(), incident.synopsis.ended) {
            (IncidentKind::Suspect, _) => span.grade.notice { "● suspect" },
            (IncidentKind::Lasting, None) => span.grade.page { "▲ open" },
            (IncidentKind::Lasting, Some(_)) => {},
        }
    }
}

pub(super) fn row(site: &Site<'_>, incident: &Incident) -> Markup {
    let synopsis = &incident.synopsis;
    let known = incident.known_by().filter(|ruling| !is_taken_back(site, ruling));
    html! {
        li {
            span.number { "#" (synopsis.id) } " "
            (site.incident_link(synopsis.id, &headline(site, synopsis))) " " (badge(incident)) " "
            @if let Some(ruling) = known {
                span.grade.page { "↻ known fault" } " "
                @if let Some(note) = &ruling.note { "“" (printable(note)) "” " }
            }
            span.quiet {
                (synopsis.extent()) " · " (site.brief_time(synopsis.since))
                @match (&synopsis.ruling, synopsis.became) {
                    (Some(ruling), _) => { " · " (outcome(ruling.kind).to_lowercase()) },
                    (_, Some(lasting)) => { " · now in #" (lasting) },
                    _ => @if synopsis.ended.is_some() { " · ended" },
                }
            }
        }
    }
}
