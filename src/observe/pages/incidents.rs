//! The lists of incidents.

use maud::{Markup, html};

use super::Context;
use super::fragments::outcome;
use crate::model::{Cause, Incident, IncidentKind, Ruling, RulingKind, Streak, Synopsis};
use crate::net::https::escaped;
use crate::observe::query::{ITEMS_PER_PAGE, Query};
use crate::observe::search::incidents;
use crate::util::text::{counted, grouped, printable};

/// On the overview, and on a printer's page.
const SHOWN: usize = 5;

pub(super) fn on_overview(cx: &Context<'_>) -> Markup {
    let open = cx.catalog.incidents.open().iter().rev().map(AsRef::as_ref);
    let (suspects, lasting): (Vec<&Incident>, Vec<_>) =
        open.partition(|own| own.synopsis.is_suspect());
    html! {
        @if !lasting.is_empty() {
            h2 id="open" { "Open incidents" }
            (some(cx, "incidents", &lasting, "incidents?kind=lasting"))
        }
        @if !suspects.is_empty() {
            h2 id="check" { "Suspect jobs, to check before they ship" }
            (some(cx, "suspects", &suspects, "incidents?kind=suspect"))
        }
    }
}

pub(super) fn of_printer(cx: &Context<'_>, name: &str) -> Markup {
    let all = cx.catalog.incidents.iter().map(AsRef::as_ref);
    let own = Vec::from_iter(all.filter(|own| own.is_on(name)));
    html! {
        @if !own.is_empty() {
            h2 { "Its incidents" }
            (some(cx, "incidents", &own, &format!("incidents?printer={}", escaped(name))))
        }
    }
}

/// The first few of `all`, and a link to the `rest`.
pub(super) fn some(cx: &Context<'_>, id: &str, all: &[&Incident], rest: &str) -> Markup {
    html! {
        ol.rows id=(id) { @for incident in all.iter().take(SHOWN) { (row(cx, incident)) } }
        @if all.len() > SHOWN { p { (cx.link_to(rest, &format!("All {}", grouped(all.len())))) } }
    }
}

pub(super) fn all(cx: &Context<'_>, query: &Query) -> Markup {
    let page = cx.page("page", incidents(cx.catalog, query), ITEMS_PER_PAGE);
    let (printer, kind, table) = (query.get("printer"), query.get("kind"), &cx.catalog.incidents);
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
        ol.rows id="incidents" { @for incident in &page.items { (row(cx, incident)) } }
        (cx.paging(&page, ["Newer", "Older"]))
        @if gone > 0 { p.quiet id="gone" { (counted(gone, "older incident is", "older incidents are")) " no longer kept." } }
        p { (cx.link_to("rulings", "Past rulings")) }
        (raised_thresholds(cx, printer))
    }
}

/// The causes that need more evidence than others do.
fn raised_thresholds(cx: &Context<'_>, printer: Option<&str>) -> Markup {
    let trials = cx.catalog.routine.streaks.iter();
    let own = trials.filter(|trial| printer.is_none() || trial.printer.as_deref() == printer);
    let mut raised =
        Vec::from_iter(own.filter(|trial| trial.peaks.threshold(true) > Streak::THRESHOLD));
    raised.sort_by_key(|trial| std::cmp::Reverse(trial.peaks.threshold(true)));
    let page = cx.page("raised_page", raised, ITEMS_PER_PAGE);
    html! {
        @if page.total > 0 {
            details id="raised" open[page.number > 1] {
                summary { (counted(page.total, "cause needs", "causes need")) " more evidence than usual" }
                p.quiet { "Routine work has looked like each of these before. Ruling one of its incidents a fault brings it back to the plain threshold." }
                ol.rows {
                    @for trial in &page.items {
                        li {
                            @match &trial.printer { Some(name) => (cx.printer_link(name)), None => "In one product" }
                            ": " (printable(&format!("{:#}", trial.cause))) " "
                            span.quiet {
                                (format!("{:.1}", f64::from(trial.peaks.threshold(true)) / f64::from(Streak::THRESHOLD))) " times as much"
                                @if trial.peaks.ruled == Some(RulingKind::Sound) { " · ruled sound" }
                            }
                        }
                    }
                }
                (cx.paging(&page, ["Higher", "Lower"]))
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

pub(super) fn row(cx: &Context<'_>, incident: &Incident) -> Markup {
    let synopsis = &incident.synopsis;
    let known = incident.known_by().filter(|ruling| !is_taken_back(cx, ruling));
    html! {
        li {
            span.number { "#" (synopsis.id) } " "
            (cx.incident_link(synopsis.id, &headline(cx, synopsis))) " " (badge(incident)) " "
            @if let Some(ruling) = known {
                span.grade.page { "↻ known fault" } " "
                @if let Some(note) = &ruling.note { "“" (printable(note)) "” " }
            }
            span.quiet {
                (synopsis.extent()) " · " (cx.brief_time(synopsis.since))
                @match (&synopsis.ruling, synopsis.became) {
                    (Some(ruling), _) => { " · " (outcome(ruling.kind).to_lowercase()) },
                    (_, Some(lasting)) => { " · now in #" (lasting) },
                    _ => @if synopsis.ended.is_some() { " · ended" },
                }
            }
        }
    }
}

/// As [`Synopsis::headline`], with a family's present name and with the names of media in full.
pub(super) fn headline(cx: &Context<'_>, Synopsis { printer, cause, .. }: &Synopsis) -> String {
    let what = match cause {
        Cause::Shape { repair: Some(repair), .. } => cx.sentence(repair),
        _ => format!("{cause:#}"),
    };
    let printer = printer.as_ref().map(|name| format!("{name}: ")).unwrap_or_default();
    printable(&(printer + &what)).into_owned()
}

/// Whether a ruling that made something a known fault has been taken back since.
pub(super) fn is_taken_back(cx: &Context<'_>, ruling: &Ruling) -> bool {
    cx.catalog
        .past_rulings
        .iter()
        .any(|past| past.ruling == *ruling && past.taken_back_by.is_some())
}
