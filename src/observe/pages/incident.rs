//! An incident's page.

use std::collections::BTreeSet;

use maud::{Markup, html};

use super::alignment::alignment;
use super::fragments::{caption, signed, verdict};
use super::incidents::{badge, headline, is_taken_back};
use super::rule::{Button, choices, rule_on};
use super::{Context, incident_jobs, strip};
use crate::model::{Case, Incident, Sighting, Synopsis, Why};
use crate::observe::subject::Subject;
use crate::util::text::{counted, grouped, printable};

const PRINTERS_NAMED: usize = 10;

/// An alert has sent the reader here: where to go comes first, then what to reprint, and then how to
/// end the alert.
pub(super) fn incident(cx: &Context<'_>, incident: &Incident) -> Markup {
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
        h1.sentence { (headline(cx, synopsis)) }
        p.lead id="extent" { strong { (synopsis.extent()) } " since " (cx.time_and_ago(synopsis.since)) }
        @if !others.is_empty() {
            p id="other-printers" {
                "It has also hit "
                @for (at, name) in others.iter().take(PRINTERS_NAMED).enumerate() { @if at > 0 { ", " } (cx.printer_link(name)) }
                @if others.len() > PRINTERS_NAMED { " and " (grouped(others.len() - PRINTERS_NAMED)) " more" }
                @if synopsis.cause.is_storm() { "." } @else { ", so look at the product's template as well as the trays." }
            }
        }
        (standing(cx, incident))
        @if first.fault.is_none() { (precedent(cx, incident)) }
        (blame(cx, first))
        @match &first.seen.repair {
            Some(repair) => (alignment(cx, repair, &[])),
            None => (strip::job(cx, &first.seen.job, None, strip::LONG)),
        }
        (caption(&first.seen.job, Some(cx)))
        (incident_jobs::first(cx, incident))
        (rule_on(cx, Subject::Incident(synopsis.id, None), &buttons))
        h2 { (counted(incident.cases.len(), "case", "cases")) }
        p.quiet {
            "A case is the jobs of one shape that are flagged for one reason. Each shows its first job."
            @if !incident.scopes.is_empty() { " Jobs from before the page may be in none." }
            @if incident.cases.len() >= Incident::MOST_CASES { " Only the first " (Incident::MOST_CASES) " are kept." }
        }
        ol.cards id="cases" {
            @for (number, own) in (1..).zip(&incident.cases) { (case(cx, synopsis, number, own)) }
        }
    }
}

fn standing(cx: &Context<'_>, incident: &Incident) -> Markup {
    let (synopsis, hours) = (&incident.synopsis, incident.pause().as_secs() / 3600);
    html! {
        @match (&synopsis.ruling, synopsis.became, synopsis.ended) {
            (Some(ruling), ..) => {
                (verdict(cx, ruling))
                @if incident.cases.iter().any(|case| case.overruled.is_some()) {
                    p.banner.busy id="taken-back" { "That has been taken back for some of its " a href="#cases" { "cases" } "." }
                }
            },
            (_, Some(lasting), _) => p.banner.busy id="standing" {
                strong { "The cause has lasted." } " These jobs are now part of " (cx.incident_link(lasting, &format!("incident {lasting}"))) "."
            },
            (_, _, Some(ended)) => p.banner.busy id="standing" {
                strong { (if synopsis.is_suspect() { "It has ended." } else { "It has ended, and waits for a ruling." }) }
                " No job had joined it for " (if hours == 1 { "an hour".to_owned() } else { format!("{hours} hours") }) ", " (cx.time(ended)) "."
            },
            _ => p id="standing" {
                (badge(incident)) " Incident " (synopsis.id) ". The last job was read " (cx.time(synopsis.latest)) "."
                @if incident.is_disproved { " Sound jobs have come since, so the cause seems to be mended." }
                @if synopsis.is_suspect() { " Check it before it ships." }
            },
        }
    }
}

fn precedent(cx: &Context<'_>, incident: &Incident) -> Markup {
    html! {
        @if let Some(earlier) = &incident.synopsis.precedent {
            p.banner.trouble.recurrence {
                strong { "It has happened before." } " "
                @match earlier.incident {
                    Some(id) => (cx.incident_link(id, &format!("Incident {id}"))),
                    None => "A job like it",
                }
                " was ruled a fault " (signed(cx, &earlier.ruling))
                @if is_taken_back(cx, &earlier.ruling) { " That ruling has been taken back." }
            }
        }
    }
}

fn blame(cx: &Context<'_>, case: &Case) -> Markup {
    html! {
        @if let Some(fault) = &case.fault {
            p.banner.trouble.recurrence {
                "It repeats " a href=(cx.lesson_href(fault.event.as_deref(), fault.family)) { "a known fault" }
                @if let Some(note) = &fault.ruling.note { ": “" (printable(note)) "”" } @else { "." }
                @if cx.catalog.lessons.get(&fault.lesson).is_none_or(|lesson| !lesson.is_fault()) { " That ruling has been taken back." }
            }
        }
    }
}

fn case(cx: &Context<'_>, synopsis: &Synopsis, number: usize, case: &Case) -> Markup {
    let Sighting { shape, why, jobs, job, repair, .. } = &case.seen;
    let what = repair.as_ref().map_or(job.pattern.clone(), |repair| cx.sentence(&repair.diagnosis));
    let why = match why {
        Why::Novel => "novel",
        Why::Rare => "rare",
        Why::Length => "of an odd length",
        Why::Fault => "a known fault",
        Why::Fits => "like sound ones, but fitting the cause",
    };
    html! {
        li.card {
            p { strong { (number) ". " (cx.shape_link(*shape, &what)) } }
            p { (counted(*jobs, "job", "jobs")) ", " (why) @if case.ruled && case.overruled.is_none() { " · ruled on" } }
            @if let Some(ruling) = &case.overruled { p { "The ruling on it was taken back " (signed(cx, ruling)) } }
            (strip::job(cx, job, None, strip::LONG))
            @if number > 1 { (blame(cx, case)) }
            @if !case.ruled {
                details {
                    summary { "This one alone is fine" }
                    (choices(cx, Subject::Incident(synopsis.id, Some(number)), &[Button::sound("Take jobs like it for usual.")]))
                }
            }
        }
    }
}
