//! The page of a lesson's event. An alert has sent the reader here, so what is wrong comes first,
//! then where it happened, and then what to do.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::alignment::alignment;
use super::fragments::{arrows, beside_nearest, caption, command, standing};
use super::rule::{Button, choices};
use super::{Context, strip};
use crate::model::{FamilyId, Lesson, Repair, describe};
use crate::observe::subject::Subject;
use crate::util::text::{counted, grouped, printable};

const PRINTERS_SHOWN: usize = 8;
/// A job that was read this long after its time came from a backlog.
const LATE: std::time::Duration = std::time::Duration::from_secs(60);
const MARKS_SHOWN: usize = 3;

pub(super) fn lesson(cx: &Context<'_>, lesson: &Lesson) -> Markup {
    let (job, finding) = (&lesson.job, lesson.finding.clone().unwrap_or_default());
    let own = cx.catalog.resolve(lesson.family);
    let compared = repair(lesson).map_or(own, |repair| cx.catalog.resolve(repair.family));
    html! {
        h1.sentence { (headline(cx, lesson)) }
        (standing(cx, lesson))
        @if let Some(repair) = repair(lesson) {
            (alignment(cx, repair, &finding.new_media))
        } @else {
            @if !lesson.news { p { "No single edit makes it a known job, so it may be a new product." } }
            (super::news::of_family(cx, own))
            (beside_nearest(cx, &html! { "This job" }, lesson))
            p.quiet { (strip::legend()) }
        }
        dl id="facts" {
            dt { "Printer" }
            dd { strong { (cx.printer_link(job.origin.printer.as_deref().unwrap_or_default())) } }
            @if let Some(time) = job.origin.time() {
                dt { "Time" }
                dd { (cx.time(time)) }
            }
            @if let Some(seen) = job.origin.seen.filter(|seen| job.origin.time().is_some_and(|time| seen.since(time) > LATE)) {
                dt { "Read" }
                dd { (cx.time(seen)) }
            }
            dt { "Job" }
            dd { (caption(job, None)) }
            @if let Some(sign) = lesson.grade.as_ref().and_then(|grade| grade.sign) {
                dt { "New in it" }
                dd {
                    (sign.meaning())
                    @for mark in lesson.marks.iter().take(MARKS_SHOWN) { br; span.quiet { (describe(mark, arrows)) } }
                }
            }
            @if let Some(reason) = lesson.grade.as_ref().and_then(|grade| grade.why.unusual()) {
                dt { "Unusual" }
                dd { (reason.meaning()) }
            }
            dt { "Taught by" }
            dd { (teachers(cx, compared, lesson)) }
            dt { "Now in" }
            dd { (cx.link(own)) }
        }
        (rulings(cx, lesson))
        @if repair(lesson).is_some() {
            h2 { "The whole job" }
            (strip::job(cx, job, None, strip::LONG))
        }
    }
}

/// News is not worded as a fault, unless a person has ruled it one.
pub(super) fn repair(lesson: &Lesson) -> Option<&Repair> {
    lesson.repair().filter(|_| !lesson.news || lesson.is_fault())
}

pub(super) fn headline(cx: &Context<'_>, lesson: &Lesson) -> String {
    let new_medium = lesson.finding.as_ref().and_then(|finding| finding.new_media.first());
    match (repair(lesson), &lesson.inherited, new_medium) {
        (Some(repair), ..) => cx.sentence(&repair.diagnosis),
        (_, Some(_), _) => "A family from before there were lessons".to_owned(),
        (_, _, Some(medium)) => {
            format!("A job with the new medium {}", printable(medium))
        }
        _ if lesson.news => format!(
            "A new kind of job, in family {}",
            cx.id_and_name(cx.catalog.resolve(lesson.family))
        ),
        _ => "A job unlike any family".to_owned(),
    }
}

/// The printers behind a family's other lessons, most lessons first.
fn teachers(cx: &Context<'_>, family: FamilyId, except: &Lesson) -> Markup {
    let mut lessons = BTreeMap::<_, usize>::new();
    let others = cx.catalog.lessons_of(family).filter(|lesson| lesson.id != except.id);
    for job in others.flat_map(|lesson| lesson.jobs()) {
        *lessons.entry(job.origin.printer.as_deref().unwrap_or("no named printer")).or_default() +=
            1;
    }
    let mut printers = Vec::from_iter(lessons);
    printers.sort_by_key(|&(_, lessons)| std::cmp::Reverse(lessons));
    html! {
        (cx.link(family)) ": "
        @if printers.is_empty() { "no job but this one" }
        @for (at, (printer, lessons)) in printers.iter().enumerate().take(PRINTERS_SHOWN) {
            @if at > 0 { ", " }
            (printable(printer)) " " span.quiet { "(" (counted(*lessons, "lesson", "lessons")) ")" }
        }
        @if printers.len() > PRINTERS_SHOWN { " and " (grouped(printers.len() - PRINTERS_SHOWN)) " more" }
    }
}

fn rulings(cx: &Context<'_>, lesson: &Lesson) -> Markup {
    let buttons = [
        Button::fault("It is wrong: alert whenever it comes back. That alert repeats your note."),
        Button::sound("It is fine: end the alert."),
    ];
    let forget = Subject::Lesson(lesson.id).command("forget", cx.catalog);
    html! {
        h2 { "Rule on it" }
        div id="commands" {
            (choices(cx, Subject::Lesson(lesson.id), &buttons))
            (command(cx, "Unlearn it, as if it had never come.", &forget))
        }
    }
}
