//! A shape's page, and the list of the shapes that look like faults.

use maud::{Markup, html};

use super::alignment::alignment;
use super::fragments::{caption, commands, verdict};
use super::{Site, mix, page_of, strip};
use crate::model::{Example, Habit, Repair, ShapeId, Share, Sighting, Suspect, Trust, Unusual};
use crate::util::text::{counted, grouped, printable, word_for};

/// The job that the page is about: the latest unusual one, or else the first, with its repair.
fn case<'a>(
    seen: Option<&'a Sighting>,
    habit: &'a Habit,
    suspect: Option<&'a Suspect>,
) -> (&'a Example, Option<&'a Repair>) {
    match seen {
        Some(sighting) => (&sighting.job, sighting.repair.as_deref()),
        None => (&habit.first, suspect.map(|suspect| &suspect.repair)),
    }
}

pub(super) fn headline(
    site: &Site<'_>,
    shape: ShapeId,
    habit: &Habit,
    suspect: Option<&Suspect>,
) -> String {
    let repair = case(site.catalog.incidents.unusual(shape), habit, suspect)
        .1
        .map(|repair| repair.diagnosis.to_string());
    repair.map_or_else(|| format!("Shape {shape}"), |text| printable(&text).into_owned())
}

pub(super) fn shape(
    site: &Site<'_>,
    id: ShapeId,
    habit: &Habit,
    suspect: Option<&Suspect>,
) -> Markup {
    let seen = site.catalog.incidents.unusual(id);
    let (job, repair) = case(seen, habit, suspect);
    let reason = seen.and_then(|seen| seen.why.unusual()).or(suspect.and(Some(Unusual::Rare)));
    let choices: &[_] = match reason {
        Some(Unusual::Length) => {
            &[("sound", "This length is fine: end the alert, and take it for usual.")]
        }
        _ if reason.is_some() || habit.ruling.is_some() => &[
            ("fault", "It is wrong: page for every job of this shape, however many come."),
            ("sound", "It is a product: end the alert, and never call it rare again."),
        ],
        _ => &[],
    };
    html! {
        h1.sentence { (headline(site, id, habit, suspect)) }
        @if let Some(ruling) = &habit.ruling { (verdict(site, ruling)) }
        @match repair {
            Some(repair) => (alignment(site, &repair.excerpt(), &[])),
            None => (strip::job(site, job, None, strip::LONG)),
        }
        dl id="facts" {
            @if let Some(reason) = reason {
                dt { "Unusual" }
                dd { strong { (word_for(reason)) } ": " (reason.meaning()) }
            }
            dt { (if seen.is_some() { "Latest" } else { "First" }) }
            dd { (caption(job, Some(site))) }
            dt { "Shape" }
            dd { code { (id) } ", " (counted(habit.jobs, "job", "jobs")) " in all" }
        }
        @if !choices.is_empty() { (commands(site, &format!("--shape {id}"), choices)) }
        h2 { "Usual lengths" }
        (mix::lengths(site, habit, habit.lengths_on(job.origin.printer.as_deref().unwrap_or_default())))
        h2 { "Printers" }
        (mix::printers(site, &Share::by(habit.uses.iter().map(|used| (&*used.printer, used)))))
    }
}

pub(super) fn review(site: &Site<'_>, suspects: Vec<Suspect>, page: usize) -> Markup {
    let total = suspects.len();
    let (shown, pages) = page_of(suspects, page);
    html! {
        h1 { (counted(total, "shape looks like a fault", "shapes look like faults")) }
        p {
            "Each is rare, and one fault away from a busy product of the same printer. The likeliest come "
            "first. If one is a product, run its command with " code { "sound" } " in place of " code { "fault" } "."
        }
        @if site.catalog.trust(Unusual::Rare) == Trust::Muted {
            p.banner.busy { "Rare shapes are common on this stream, so expect many of these to be sound." }
        }
        ol.cards id="review" {
            @for suspect in &shown { (card(site, suspect)) }
        }
        (site.paging("review", page, pages, ["Likelier", "Less likely"]))
    }
}

fn card(
    site: &Site<'_>,
    Suspect { shape, jobs, meant_jobs, printers, repair, .. }: &Suspect,
) -> Markup {
    html! {
        li.card {
            p.headline { strong { (site.shape_link(*shape, &repair.diagnosis.to_string())) } }
            p {
                (counted(*jobs, "job", "jobs")) ", against " (grouped(*meant_jobs)) " without that fault"
                @for (at, printer) in printers.iter().enumerate() {
                    (if at == 0 { ", on " } else { ", " }) (site.printer_link(printer))
                }
            }
            (alignment(site, &repair.excerpt(), &[]))
            code.command { "jobkin fault --shape " (shape) (printable(site.reach())) }
        }
    }
}
