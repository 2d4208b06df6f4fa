//! A family's page. Its share, its lengths and its printers come first, and then how it came to be.

use maud::{Markup, html};

use super::fragments::{self, arrows, caption, pair, printers_table};
use super::rule::{Button, form};
use super::{Context, automaton, families, grade, news, strip};
use crate::model::{ChangeKind, Example, Family, Finding, Lesson, ShapeId, Share, describe};
use crate::observe::subject::{Action, Subject};
use crate::util::text::{counted, grouped, percent, printable, word_for};

const PRINTERS_PER_PAGE: usize = 10;
const SHAPES_PER_PAGE: usize = 5;
const LESSONS_PER_PAGE: usize = 20;

pub(super) fn family(cx: &Context<'_>, family: &Family) -> Markup {
    let merged: Vec<_> = cx
        .catalog
        .merged
        .keys()
        .filter(|&&id| cx.catalog.resolve(id) == family.id)
        .map(ToString::to_string)
        .collect();
    let mut recent = cx
        .live
        .iter()
        .flat_map(|live| live.ledger.recent.iter().rev())
        .filter(|event| !event.warm_up);
    let growth = recent.find(|event| {
        event.change.kind == ChangeKind::FamilyGrown
            && cx.catalog.resolve(event.change.family) == family.id
    });
    let alerts =
        cx.live.iter().flat_map(|live| live.ledger.legacy.by_novelty().page.alerts.iter().rev());
    let absorbed = alerts
        .filter(|alert| cx.catalog.resolve(alert.family) == family.id)
        .filter_map(|alert| Some((alert, alert.absorbed.as_ref()?)));
    let printers = Share::by_printer(cx.work_of(family.id));
    let unplaced = family.jobs.saturating_sub(Share::total(&printers).jobs);
    // A model from before format 4 has the time of reading, and its founding job may know better.
    let founded = family.examples.first().and_then(|founder| founder.origin.time());
    html! {
        h1 { "Family " (cx.id_and_name(family.id)) }
        p id="share" { strong { (percent(family.jobs, cx.catalog.jobs)) " of all jobs" } " · " (counted(family.jobs, "job", "jobs")) }
        @if family.fault.is_some() {
            @for fault in cx.catalog.lessons_of(family.id) { (fragments::standing(cx, fault)) }
        }
        (news::of_family(cx, family.id))
        div id="typical" {
            @if let Some(busiest) = cx.shapes().typical(family, None).next() {
                (strip::layout(cx, &busiest.layout, strip::LONG, true))
            }
            code.pattern { (printable(&cx.shapes().label(family, None))) }
        }
        (families::kin(cx, family))
        @if !printers.is_empty() {
            (printers_table(cx, printers, "printers_page", PRINTERS_PER_PAGE))
            @if unplaced > 0 { p.quiet { "The printers of " (counted(unplaced, "more job", "more jobs")) " were not kept." } }
        }
        @if let Some(form) = form(cx, Subject::Family(family.id), &[Button { action: Action::Name, meaning: "Give the family this name." }]) { (form) }
        (shapes(cx, family))
        h2 { "Facts" }
        dl {
            @if let Some(time) = family.first_seen {
                dt { "First seen" }
                dd { (cx.time(time.at_most(founded))) }
            }
            @if let Some(time) = family.last_seen {
                dt { "Last seen" }
                dd { (cx.time(time)) }
            }
            dt { "Founded as" }
            dd { code { (printable(&family.pattern)) } }
            dt { "Features" }
            dd { (grouped(family.vector.len())) }
            @if family.names.len() > 1 {
                dt { "Also named" }
                dd { (printable(&family.names[1..].join(", "))) }
            }
            @if !merged.is_empty() {
                dt { "Took in families" }
                dd { (merged.join(", ")) }
            }
        }
        @for (alert, medium) in absorbed {
            p.banner.busy {
                strong { "★ Took in the new medium “" (printable(medium)) "”" }
                " "
                (cx.time(alert.at))
                "."
            }
        }
        @if let Some(event) = growth {
            @let role = "The job that made it grow";
            (comparison(cx, family, "Latest change", role, &event.job, &event.finding))
        }
        @if let (Some(founder), Some(finding)) = (family.examples.first(), &family.founding) {
            (comparison(cx, family, "Why it was founded", "The founding job", founder, finding))
        }
        @if !family.examples.is_empty() {
            h2 { "Example jobs" }
            ol.cards {
                @for example in &family.examples {
                    li.card {
                        (fault_mark(cx, ShapeId::of(&example.to_sheets())))
                        (caption(example, Some(cx)))
                        (strip::job(cx, example, None, strip::LONG))
                    }
                }
            }
        }
        @if cx.live.is_some() && cx.catalog.format.keeps_lessons() { (lessons(cx, family)) }
        h2 { "Every job it accepts" }
        (automaton::automaton(cx, family))
    }
}

/// Each shape of the family, with its usual lengths.
fn shapes(cx: &Context<'_>, family: &Family) -> Markup {
    let page = cx.page("shapes_page", cx.shapes().shapes(family.id, None), SHAPES_PER_PAGE);
    let habits = page.items.iter().filter_map(|own| Some((own, cx.catalog.habits.get(own.of)?)));
    html! {
        @if page.total > 0 {
            h2 { (counted(page.total, "shape", "shapes")) }
            p.quiet { "The lengths are those that are usual for the shape, on all printers together." }
            ol.cards id="shapes" {
                @for (share, habit) in habits {
                    @let layout = habit.layout();
                    li.card {
                        p {
                            (fault_mark(cx, share.of))
                            (cx.shape_link(share.of, &layout.to_string())) " · " (counted(share.jobs, "job", "jobs"))
                            @if habit.jobs > share.jobs { ", and " (grouped(habit.jobs - share.jobs)) " in other families" }
                        }
                        (strip::layout(cx, &layout, strip::LONG, true))
                    }
                }
            }
            (cx.paging(&page, ["Busier", "Quieter"]))
        }
    }
}

fn fault_mark(cx: &Context<'_>, shape: ShapeId) -> Markup {
    html! { @if cx.shapes().is_fault(shape) { span.grade.page { "✕ ruled a fault" } " " } }
}

fn lessons(cx: &Context<'_>, family: &Family) -> Markup {
    let lessons = cx.catalog.lessons_of(family.id).rev().collect();
    let lessons = cx.page("lessons_page", lessons, LESSONS_PER_PAGE);
    let standing = |lesson: &Lesson| match &lesson.ruling {
        _ if lesson.waiting().is_some() => " · waits for a ruling".to_owned(),
        Some(ruling) => format!(" · ruled {}", word_for(ruling.kind)),
        None => String::new(),
    };
    html! {
        h2 { (counted(lessons.total, "lesson", "lessons")) }
        ol id="lessons" {
            @for lesson in &lessons.items {
                li {
                    @match &lesson.event {
                        Some(event) => a href=(cx.lesson_href(Some(event), family.id)) { "Lesson " (lesson.id) },
                        None => { "Lesson " (lesson.id) },
                    }
                    @if lesson.inherited.is_some() { ": all from before there were lessons" }
                    @else { ", " (cx.sighting(&lesson.job.origin)) }
                    (standing(lesson))
                }
            }
        }
        (cx.paging(&lessons, ["Newer", "Older"]))
    }
}

fn comparison(
    cx: &Context<'_>,
    family: &Family,
    title: &str,
    role: &str,
    job: &Example,
    finding: &Finding,
) -> Markup {
    // Colour is for news. A family founded long ago must not look like tonight's.
    let is_past = !cx.is_news(job.origin.time());
    let new_media: Vec<_> =
        finding.new_media.iter().map(|medium| format!("“{}”", printable(medium))).collect();
    html! {
        div.past[is_past] {
            h2 { (title) " " (grade(finding.novelty)) }
            p.lead {
                @if new_media.is_empty() { "The job had " (finding.novelty.meaning()) "." } @else {
                    (if is_past { "New at the time: " } else { "Never seen before: " })
                    strong { (new_media.join(", ")) }
                    "."
                }
            }
            @let old = finding.nearest.as_ref().and_then(|own| cx.catalog.family(own.family));
            (pair(cx, &html! { (role) }, (family.id, old), job, finding))
            @if finding.nearest.is_some() {
                p { (strip::legend()) " Unlike that family, the job:" }
                ul.missing {
                    @for feature in &finding.missing {
                        li { (describe(feature, arrows)) }
                    }
                    @if finding.missing_count > finding.missing.len() {
                        li { "and " (grouped(finding.missing_count - finding.missing.len())) " more" }
                    }
                }
            }
        }
    }
}
