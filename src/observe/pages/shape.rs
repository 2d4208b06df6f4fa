//! A shape's page, and the list of the shapes that look like faults.

use maud::{Markup, html};

use super::alignment::alignment;
use super::fragments::{caption, printers_table, verdict};
use super::rule::{Button, rule_on};
use super::{Context, strip};
use crate::model::{Example, Habit, Layout, Repair, ShapeId, Share, Sighting, Suspect, Trust, Why};
use crate::observe::query::ITEMS_PER_PAGE;
use crate::observe::subject::Subject;
use crate::util::text::{counted, grouped, printable, word_for};

/// The job that the page is about: the latest unusual one, or else the first, with its repair.
fn case<'a>(
    seen: Option<&'a Sighting>,
    habit: &'a Habit,
    own: Option<&'a Repair>,
) -> (&'a Example, Option<&'a Repair>) {
    match seen {
        Some(sighting) if sighting.repair.is_some() || own.is_none() => {
            (&sighting.job, sighting.repair.as_deref())
        }
        _ => (&habit.first, own),
    }
}

pub(super) fn headline(
    cx: &Context<'_>,
    shape: ShapeId,
    habit: &Habit,
    own: Option<&Repair>,
) -> String {
    let repair = case(cx.catalog.incidents.unusual(shape), habit, own).1;
    repair.map_or_else(
        || format!("Shape {}", habit.layout()),
        |repair| cx.sentence(&repair.diagnosis),
    )
}

pub(super) fn shape(cx: &Context<'_>, id: ShapeId, habit: &Habit, own: Option<&Repair>) -> Markup {
    let seen = cx.catalog.incidents.unusual(id);
    let (job, repair) = case(seen, habit, own);
    let reason = seen.and_then(|seen| seen.why.unusual()).or(own.and(Some(Why::Rare)));
    let printers = Share::by_printer(&habit.uses);
    let unassigned = habit.jobs.saturating_sub(Share::total(&printers).jobs);
    let choices: &[_] = match reason {
        Some(Why::Length) => {
            &[Button::sound("This length is fine: end the alert, and take it for usual.")]
        }
        _ if reason.is_some() || habit.ruling.is_some() => &[
            Button::fault("It is wrong: page for every job of this shape, however many come."),
            Button::sound("It is a product: end the alert, and never call it rare again."),
        ],
        _ => &[],
    };
    html! {
        h1.sentence { (headline(cx, id, habit, own)) }
        @if let Some(ruling) = &habit.ruling { (verdict(cx, ruling)) }
        @match repair {
            Some(repair) => (alignment(cx, &repair.excerpt(), &[])),
            None => (strip::job(cx, job, None, strip::LONG)),
        }
        dl id="facts" {
            @if let Some(reason) = reason {
                dt { "Unusual" }
                dd { strong { (word_for(reason)) } ": " (reason.meaning()) }
            }
            dt { (if seen.is_some() { "Latest" } else { "First" }) }
            dd { (caption(job, Some(cx))) }
            dt { "Shape" }
            dd { code { (id) } ", " (counted(habit.jobs, "job", "jobs")) " in all" }
            dt { "Counted in" }
            dd {
                @for (at, share) in cx.shapes().families_of(id).iter().enumerate() {
                    @if at > 0 { ", " } (cx.link(share.of)) " " span.quiet { "(" (grouped(share.jobs)) ")" }
                }
            }
        }
        @if !choices.is_empty() { (rule_on(cx, Subject::Shape(id), choices)) }
        h2 { "Usual lengths" }
        (lengths(cx, habit, &printers))
        h2 { "Printers" }
        @if unassigned > 0 { p.banner.busy { (counted(unassigned, "job is", "jobs are")) " not in this table, which had no room for their printers." } }
        (printers_table(cx, printers, "page", ITEMS_PER_PAGE))
    }
}

/// The lengths on all printers, and on each that has lengths of its own.
fn lengths(cx: &Context<'_>, habit: &Habit, printers: &[Share<&str>]) -> Markup {
    let own = printers.iter().filter_map(|share| Some((share, habit.own_lengths(share.of)?)));
    html! {
        div id="lengths" {
            p { "On all printers, of " (counted(habit.jobs, "job", "jobs")) ":" }
            (strip::layout(cx, &habit.layout(), strip::LONG, true))
            @for (share, places) in own.filter(|_| printers.len() > 1) {
                p { "On " (cx.printer_link(share.of)) ", of " (counted(share.jobs, "job", "jobs")) ":" }
                (strip::layout(cx, &Layout::of(&habit.first, places), strip::LONG, true))
            }
        }
    }
}

pub(super) fn review(cx: &Context<'_>, suspects: Vec<Suspect>) -> Markup {
    let page = cx.page("page", suspects, ITEMS_PER_PAGE);
    html! {
        h1 { (counted(page.total, "shape looks like a fault", "shapes look like faults")) }
        p {
            "Each is rare, and one fault away from a busy product of the same printer. The likeliest come "
            "first. If one is a product, run its command with " code { "sound" } " in place of " code { "fault" } "."
        }
        @if cx.catalog.trust(Why::Rare) == Trust::Muted {
            p.banner.busy { "Rare shapes are common on this stream, so expect many of these to be sound." }
        }
        ol.cards id="review" {
            @for suspect in &page.items { (card(cx, suspect)) }
        }
        (cx.paging(&page, ["Likelier", "Less likely"]))
    }
}

fn card(
    cx: &Context<'_>,
    Suspect { shape, jobs, meant_jobs, printers, repair, .. }: &Suspect,
) -> Markup {
    html! {
        li.card {
            p.headline { strong { (cx.shape_link(*shape, &cx.sentence(&repair.diagnosis))) } }
            p {
                (counted(*jobs, "job", "jobs")) ", against " (grouped(*meant_jobs)) " without that fault"
                @for (at, printer) in printers.iter().enumerate() {
                    (if at == 0 { ", on " } else { ", " }) (cx.printer_link(printer))
                }
            }
            (alignment(cx, &repair.excerpt(), &[]))
            code.command { "jobkin fault --shape " (shape) (printable(cx.reach())) }
        }
    }
}
