//! What several pages show.

use maud::{Markup, html};

use super::{Site, strip, urgency};
use crate::model::{Example, FamilyId, Finding, Lesson, Medium, Ruling, RulingKind};
use crate::util::text::{clip, counted, printable};

/// Whether anyone has ruled, and what has happened since.
pub(super) fn standing(site: &Site<'_>, lesson: &Lesson) -> Markup {
    let Some(ruling) = &lesson.ruling else {
        return html! {
            p id="standing" {
                @if let Some(waiting) = lesson.waiting() { (urgency(waiting)) " Waits for a ruling." }
                @else { "It was learned without an alert." }
            }
        };
    };
    let is_fault = ruling.kind == RulingKind::Fault;
    let fault = site.catalog.family(lesson.family).and_then(|family| family.fault.as_ref());
    let repeats =
        lesson.grade.as_ref().and_then(|grade| grade.repeats).filter(|_| lesson.follows.is_some());
    html! {
        p.banner.trouble[is_fault].good[!is_fault] id="standing" {
            @if let Some(earlier) = repeats {
                strong { "✕ It has the fault of " (site.link(earlier)) ", and more." }
                " That was ruled "
            } @else {
                strong { (if is_fault { "✕ Ruled a fault" } else { "✓ Ruled sound" }) } " "
            }
            (site.time(ruling.at))
            @if let Some(note) = &ruling.note { ": “" (printable(note)) "”" } @else { "." }
            @if let Some((fault, latest)) = fault.and_then(|fault| Some((fault, fault.latest.as_ref()?))) {
                br;
                strong { "It has come back " (counted(fault.recurrences, "time", "times")) }
                "; the last was " (site.sighting(latest))
                @if let Some(id) = &latest.id { " in job " (printable(id)) }
                "."
            }
        }
    }
}

/// A ruling on a shape or an incident.
pub(super) fn verdict(site: &Site<'_>, ruling: &Ruling) -> Markup {
    let (tone, words) = match ruling.kind {
        RulingKind::Fault => ("trouble", "✕ Ruled a fault"),
        RulingKind::Sound => ("good", "✓ Ruled sound"),
        RulingKind::Forget => ("calm", "Forgotten"),
    };
    html! {
        p class={ "banner " (tone) } id="standing" {
            strong { (words) } " " (site.time(ruling.at))
            @if let Some(note) = &ruling.note { ": “" (printable(note)) "”" } @else { "." }
        }
    }
}

pub(super) fn nearest(site: &Site<'_>, family: FamilyId, finding: &Finding) -> Markup {
    let Some(nearest) = &finding.nearest else {
        return html! {
            h3 { "Its nearest family" }
            p.quiet { "None: this was the first job." }
        };
    };
    // Once it has merged away, its survivor's founding job is not the one to compare with.
    let unmerged = site.catalog.families.get(&nearest.family);
    html! {
        @if nearest.family == family {
            h3 { "The family before it" }
        } @else {
            h3 { "Its nearest family: " (site.link(nearest.family)) }
        }
        @if let Some(founder) = unmerged.and_then(|other| other.examples.first()) {
            (strip::job(site, founder, None, strip::LONG))
        }
        p.quiet {
            code { (printable(&nearest.pattern)) }
            " · "
            (counted(nearest.distance, "feature differs", "features differ"))
        }
    }
}

pub(super) fn arrows(media: &[Medium]) -> String {
    Vec::from_iter(media.iter().map(|medium| printable(&clip(medium, 60)).into_owned())).join(" → ")
}

/// Names a job. With a `site`, the caption also says when and where the job was seen.
pub(super) fn caption(Example { origin, sheets, .. }: &Example, site: Option<&Site<'_>>) -> Markup {
    html! {
        p {
            @if let Some(id) = &origin.id {
                "Job "
                strong { (printable(id)) }
            } @else { "A job" }
            " of "
            (counted(*sheets, "sheet", "sheets"))
            @if let Some(site) = site { ", " (site.sighting(origin)) }
        }
        @if let Some(at) = &origin.position {
            p.quiet { (at.topic) ", partition " (at.partition) ", offset " (at.offset) }
        }
    }
}

/// The rulings that a person can choose from, each with its meaning. `which` are their flags.
pub(super) fn commands(site: &Site<'_>, which: &str, choices: &[(&str, &str)]) -> Markup {
    html! {
        h2 { "Rule on it" }
        ol.cards id="commands" {
            @for (command, meaning) in choices {
                li {
                    p { (meaning) }
                    code.command { "jobkin " (command) " " (printable(which)) (printable(site.reach())) }
                }
            }
        }
    }
}
