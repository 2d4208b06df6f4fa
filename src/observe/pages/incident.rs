//! An incident's page, and the lists of incidents.

use std::collections::BTreeSet;

use maud::{Markup, html};

use super::alignment::alignment;
use super::fragments::{caption, signed, verdict};
use super::rule::{Button, rule_on};
use super::{Site, incident_jobs, strip};
use crate::model::{
    Case, Cause, Incident, IncidentKind, Ruling, RulingKind, Sighting, Streak, Synopsis, Why,
};
use crate::net::https::escaped;
use crate::observe::query::{ITEMS_PER_PAGE, Query};
use crate::observe::search::incidents;
use crate::observe::subject::Subject;
use crate::util::text::{counted, grouped, printable};

/// On the overview, and on a printer's page.
const SHOWN: usize = 5;
const PRINTERS_NAMED: usize = 10;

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
    let buttons = [
        Button::fault(
            "The jobs are wrong: once that is mended, end the alert, and page whenever they come back.",
        ),
        Button::sound("They are fine after all: end the alert, and take them for usual."),
    ];
    let others = BTreeSet::from_iter(incident.jobs().filter_map(|job| job.printer.as_deref()));
    let others =
        Vec::from_iter(others.into_iter().filter(|&own| Some(own) != synopsis.printer.as_deref()));
    html! {
        h1.sentence { (headline(site, synopsis)) }
        p.lead id="extent" { strong { (synopsis.extent()) } " since " (site.time_and_ago(synopsis.since)) }
        @if !others.is_empty() {
            p id="other-printers" {
                "It has also hit "
                @for (at, name) in others.iter().take(PRINTERS_NAMED).enumerate() { @if at > 0 { ", " } (site.printer_link(name)) }
                @if others.len() > PRINTERS_NAMED { " and " (grouped(others.len() - PRINTERS_NAMED)) " more" }
                @if synopsis.cause.is_storm() { "." } @else { ", so look at the product's template as well as the trays." }
            }
        }
        (standing(site, incident))
        @if first.fault.is_none() { (precedent(site, incident)) }
        (blame(site, first))
        @match &first.seen.repair {
            Some(repair) => (alignment(site, repair, &[])),
            None => (strip::job(site, &first.seen.job, None, strip::LONG)),
        }
        (caption(&first.seen.job, Some(site)))
        (incident_jobs::first(site, incident))
        (rule_on(site, Subject::Incident(synopsis.id, None), &buttons))
        h2 { (counted(incident.cases.len(), "case", "cases")) }
        p.quiet {
            "A case is the jobs of one shape that are flagged for one reason. Each shows its first job."
            @if !incident.scopes.is_empty() { " Jobs from before the page may be in none." }
            @if incident.cases.len() >= Incident::MOST_CASES { " Only the first " (Incident::MOST_CASES) " are kept." }
        }
        ol.cards id="cases" {
            @for (number, own) in (1..).zip(&incident.cases) { (case(site, synopsis, number, own)) }
        }
    }
}

fn standing(site: &Site<'_>, incident: &Incident) -> Markup {
    let (synopsis, hours) = (&incident.synopsis, incident.pause().as_secs() / 3600);
    html! {
        @match (&synopsis.ruling, synopsis.became, synopsis.ended) {
            (Some(ruling), ..) => {
                (verdict(site, ruling))
                @if incident.cases.iter().any(|case| case.overruled.is_some()) {
                    p.banner.busy id="taken-back" { "That has been taken back for some of its " a href="#cases" { "cases" } "." }
                }
            },
            (_, Some(lasting), _) => p.banner.busy id="standing" {
                strong { "The cause has lasted." } " These jobs are now part of " (site.incident_link(lasting, &format!("incident {lasting}"))) "."
            },
            (_, _, Some(ended)) => p.banner.busy id="standing" {
                strong { (if synopsis.is_suspect() { "It has ended." } else { "It has ended, and waits for a ruling." }) }
                " No job had joined it for " (if hours == 1 { "an hour".to_owned() } else { format!("{hours} hours") }) ", " (site.time(ended)) "."
            },
            _ => p id="standing" {
                (badge(incident)) " Incident " (synopsis.id) ". The last job came " (site.time(synopsis.latest)) "."
                @if incident.is_disproved { " Sound jobs have come since, so the cause seems to be mended." }
                @if synopsis.is_suspect() { " Check it before it ships." }
            },
        }
    }
}

/// Whether a ruling that made something a known fault has been taken back since.
fn is_taken_back(site: &Site<'_>, ruling: &Ruling) -> bool {
    site.catalog
        .past_rulings
        .iter()
        .any(|past| past.ruling == *ruling && past.taken_back_by.is_some())
}

fn precedent(site: &Site<'_>, incident: &Incident) -> Markup {
    html! {
        @if let Some(earlier) = &incident.synopsis.precedent {
            p.banner.trouble.recurrence {
                strong { "It has happened before." } " "
                @match earlier.incident {
                    Some(id) => (site.incident_link(id, &format!("Incident {id}"))),
                    None => "A job like it",
                }
                " was ruled a fault " (signed(site, &earlier.ruling))
                @if is_taken_back(site, &earlier.ruling) { " That ruling has been taken back." }
            }
        }
    }
}

fn blame(site: &Site<'_>, case: &Case) -> Markup {
    html! {
        @if let Some(fault) = &case.fault {
            p.banner.trouble.recurrence {
                "It repeats " a href=(site.lesson_href(fault.event.as_deref(), fault.family)) { "a known fault" }
                @if let Some(note) = &fault.ruling.note { ": “" (printable(note)) "”" } @else { "." }
                @if site.catalog.lessons.get(&fault.lesson).is_none_or(|lesson| !lesson.is_fault()) { " That ruling has been taken back." }
            }
        }
    }
}

fn case(site: &Site<'_>, synopsis: &Synopsis, number: usize, case: &Case) -> Markup {
    let Sighting { shape, why, jobs, job, repair, .. } = &case.seen;
    let what =
        repair.as_ref().map_or(job.pattern.clone(), |repair| site.sentence(&repair.diagnosis));
    let why = match why {
        Why::Novel => "novel",
        Why::Rare => "rare",
        Why::Length => "of an odd length",
        Why::Fault => "a known fault",
        Why::Fits => "like sound ones, but fitting the cause",
    };
    html! {
        li.card {
            p { strong { (number) ". " (site.shape_link(*shape, &what)) } }
            p { (counted(*jobs, "job", "jobs")) ", " (why) @if case.ruled && case.overruled.is_none() { " · ruled on" } }
            @if let Some(ruling) = &case.overruled { p { "The ruling on it was taken back " (signed(site, ruling)) } }
            (strip::job(site, job, None, strip::LONG))
            @if number > 1 { (blame(site, case)) }
            @if !case.ruled {
                details {
                    summary { "This one alone is fine" }
                    (super::rule::choices(site, Subject::Incident(synopsis.id, Some(number)), &[Button::sound("Take jobs like it for usual.")]))
                }
            }
        }
    }
}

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
    let query = Query::new(vec![("printer".to_owned(), name.to_owned())]).unwrap_or_default();
    let own = incidents(site.catalog, &query);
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

fn badge(incident: &Incident) -> Markup {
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
                    (Some(ruling), _) => { " · " (super::fragments::outcome(ruling.kind).to_lowercase()) },
                    (_, Some(lasting)) => { " · now in #" (lasting) },
                    _ => @if synopsis.ended.is_some() { " · ended" },
                }
            }
        }
    }
}
