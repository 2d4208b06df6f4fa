//! What waits for a ruling, and the latest events.

use maud::{Markup, html};

use super::alignment::alignment;
use super::{Context, Live, grade, incidents, lesson, strip, urgency};
use crate::journal::Event;
use crate::model::{Alias, ChangeKind, Lesson, Urgency};
use crate::observe::query::ITEMS_PER_PAGE;
use crate::util::text::{counted, grouped, word_for};

/// On the overview.
const WAITING_SHOWN: usize = 5;

pub(super) fn on_overview(cx: &Context<'_>, live: &Live<'_>, suspects: usize) -> Markup {
    let (incidents, waiting) = (&cx.catalog.incidents, cx.catalog.waiting());
    let ended = Vec::from_iter(incidents.waiting().filter(|own| own.synopsis.ended.is_some()));
    // A lesson that is news, or part of an incident, is shown as that.
    let is_alone = |lesson: &&Lesson| {
        !lesson.news && incidents.iter().all(|own| own.lessons.binary_search(&lesson.id).is_err())
    };
    let alone = Vec::from_iter(waiting.iter().copied().filter(is_alone).take(WAITING_SHOWN));
    html! {
        div id="events" {
            h2 { "Waiting for a ruling" }
            @if live.ledger.warm_up { p.quiet { "Nothing does during warm-up." } }
            @else if ended.is_empty() && waiting.is_empty() && incidents.open().is_empty() { p.quiet { "Nothing does." } }
            @else if ended.is_empty() && alone.is_empty() { p.quiet { "Nothing that is not shown above, or among the news and incidents." } }
            (incidents::some(cx, "ended", &ended, "waiting"))
            (cards(cx, &alone))
            @if waiting.len() > alone.len() {
                p { a href={ (live.root) "waiting" } { "All " (grouped(waiting.len())) " that wait, lesson by lesson" } }
            }
            @if suspects > 0 && !live.ledger.warm_up {
                p id="review" {
                    a href={ (live.root) "review" } {
                        "Review " (counted(suspects, "learned shape that looks like a fault", "learned shapes that look like faults"))
                    }
                }
            }
            @if cx.catalog.rulings > 0 { p { (cx.link_to("rulings", "Past rulings")) } }
            @if !live.ledger.recent.is_empty() {
                // Without lessons, the events are all that tells what is new.
                details open[!live.ledger.version.keeps_lessons()] {
                    summary { "The latest " (counted(live.ledger.recent.len(), "event", "events")) }
                    ol.cards {
                        @for latest in live.ledger.recent.iter().rev() { (event(cx, latest)) }
                    }
                }
            }
        }
    }
}

pub(super) fn all(cx: &Context<'_>) -> Markup {
    let page = cx.page("page", cx.catalog.waiting(), ITEMS_PER_PAGE);
    let incidents = Vec::from_iter(cx.catalog.incidents.waiting());
    html! {
        h1 {
            @if incidents.is_empty() { (counted(page.total, "lesson waits", "lessons wait")) } @else {
                (counted(incidents.len(), "incident", "incidents")) " and " (counted(page.total, "lesson", "lessons")) " wait"
            }
            " for a ruling"
        }
        ol.rows id="incidents" { @for own in incidents.iter().filter(|_| page.number == 1) { (incidents::row(cx, own)) } }
        (cards(cx, &page.items))
        (cx.paging(&page, ["Newer", "Older"]))
    }
}

fn cards(cx: &Context<'_>, lessons: &[&Lesson]) -> Markup {
    html! {
        ol.cards id="waiting" {
            @for waiting in lessons { (card(cx, waiting)) }
        }
    }
}

fn card(cx: &Context<'_>, lesson: &Lesson) -> Markup {
    let finding = lesson.finding.clone().unwrap_or_default();
    html! {
        li.card.urgent.past[lesson.news || lesson.waiting() != Some(Urgency::Page)] {
            p.headline {
                span.number { "Lesson " (lesson.id) } " "
                strong {
                    a href=(cx.lesson_href(lesson.event.as_deref(), lesson.family)) { (lesson::headline(cx, lesson)) }
                }
                @if let Some(waiting) = lesson.waiting() { " " (urgency(waiting)) }
            }
            p { (cx.sighting(&lesson.job.origin)) }
            @match lesson::repair(lesson) {
                Some(repair) => (alignment(cx, repair, &finding.new_media)),
                None => (strip::job(cx, &lesson.job, Some(&finding), strip::SHORT)),
            }
        }
    }
}

fn event(cx: &Context<'_>, event: &Event) -> Markup {
    let change = &event.change;
    let is_novel = matches!(change.kind, ChangeKind::FamilyCreated | ChangeKind::FamilyGrown);
    let what = match (change.kind, change.merged, change.from) {
        (_, Some(merged), _) => format!(" took in family {merged}"),
        (ChangeKind::FamilySplit, _, Some(from)) => format!(" split from family {from}"),
        (ChangeKind::FamilyCreated, ..) => " is new".to_owned(),
        (ChangeKind::FaultRecurred, ..) => " came back".to_owned(),
        (ChangeKind::JobUnusual, ..) => " had an unusual job".to_owned(),
        (ChangeKind::NewsAnnounced, ..) => " was announced".to_owned(),
        (ChangeKind::FamilyNamed, ..) if change.name.is_none() => " lost its name".to_owned(),
        (ChangeKind::FamilyNamed, ..) => " was named".to_owned(),
        (ChangeKind::IncidentBegan, ..) => " began".to_owned(),
        (ChangeKind::IncidentEnded, ..) => " ended".to_owned(),
        (ChangeKind::LessonRuled, ..) => {
            format!(": a ruling, {}", word_for(event.ruling.as_ref().map(|ruling| ruling.kind)))
        }
        _ => " grew".to_owned(),
    };
    html! {
        li.card.past {
            p {
                @if let Some(incident) = &event.incident {
                    strong { (cx.incident_link(incident.id, &format!("Incident {}", incident.id))) (what) }
                } @else if let Some(Alias { name, medium }) = &event.alias {
                    strong { (name) " now stands for " (medium.as_deref().unwrap_or("itself")) }
                } @else { strong { (cx.link(change.family)) (what) } }
                @if is_novel { " " (grade(event.finding.novelty)) }
                @if event.warm_up { " " span.grade { "warm-up" } }
            }
            @if is_novel {
                p { (cx.sighting(&event.job.origin)) }
                (strip::job(cx, &event.job, Some(&event.finding), strip::SHORT))
            } @else { p { (cx.time(event.at)) } }
        }
    }
}
