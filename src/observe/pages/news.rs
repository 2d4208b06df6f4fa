//! What asks for attention: faults that are back, unusual jobs, what waits for a ruling, and events.

use std::time::Duration;

use maud::{Markup, html};

use super::alignment::alignment;
use super::{Live, Site, grade, lesson, mix, page_of, strip, urgency};
use crate::journal::{Episode, Event, Storm, UnusualEpisode};
use crate::model::{ChangeKind, Lesson, Urgency};
use crate::util::text::{counted, grouped, printable, word_for};

/// On the overview.
const WAITING_SHOWN: usize = 5;
const UNUSUAL_SHOWN: usize = 8;
/// How long a storm or a recurrence is worth a banner.
const BANNER_SHOWN: Duration = Duration::from_secs(3600);

pub(super) fn news(site: &Site<'_>, live: &Live<'_>, suspects: usize) -> Markup {
    let is_fresh = |time| live.now.since(time) < BANNER_SHOWN;
    let storms = live.ledger.alerts().tracks().into_iter().filter_map(|(_, track)| track.storm);
    let episodes = live.ledger.recurring.episodes().rev().filter(|episode| !episode.ruled);
    let unusual = live.ledger.unusual.episodes().rev().filter(|episode| !episode.ruled);
    let unusual = Vec::from_iter(unusual.filter(|episode| is_fresh(episode.latest)));
    let waiting = site.catalog.waiting();
    html! {
        @for storm in storms.filter(|storm| is_fresh(storm.latest)) { (storm_banner(site, storm)) }
        @for episode in episodes.filter(|episode| is_fresh(episode.latest)) { (episode_banner(site, episode)) }
        @for episode in unusual.iter().take(UNUSUAL_SHOWN) { (unusual_banner(site, episode)) }
        @if unusual.len() > UNUSUAL_SHOWN {
            p { "And " (counted(unusual.len() - UNUSUAL_SHOWN, "more shape was", "more shapes were")) " unusual within the hour." }
        }
        (mix::silent_printers(site, None))
        div id="events" {
            h2 { "Waiting for a ruling" }
            @if suspects > 0 && !live.ledger.warm_up {
                p.lead id="review" {
                    a href={ (live.root) "review" } {
                        "Review " (counted(suspects, "learned shape that looks like a fault", "learned shapes that look like faults"))
                    }
                }
            } @else if live.ledger.warm_up {
                p.quiet { "Nothing does during warm-up." }
            } @else if waiting.is_empty() {
                p.quiet {
                    "No lesson waits, and the " a href={ (live.root) "review" } { "review" }
                    " of what was learned finds no fault."
                }
            }
            (cards(site, &waiting[..waiting.len().min(WAITING_SHOWN)]))
            @if waiting.len() > WAITING_SHOWN {
                p { a href={ (live.root) "waiting" } { "All " (grouped(waiting.len())) " that wait" } }
            }
            @if !live.ledger.recent.is_empty() {
                // Without lessons, the events are all that tells what is new.
                details open[!live.ledger.version.keeps_lessons()] {
                    summary { "The latest " (counted(live.ledger.recent.len(), "event", "events")) }
                    ol.cards {
                        @for latest in live.ledger.recent.iter().rev() { (event(site, latest)) }
                    }
                }
            }
        }
    }
}

pub(super) fn waiting(site: &Site<'_>, page: usize) -> Markup {
    let all = site.catalog.waiting();
    let total = all.len();
    let (shown, pages) = page_of(all, page);
    html! {
        h1 { (counted(total, "lesson waits", "lessons wait")) " for a ruling" }
        (cards(site, &shown))
        (site.paging("waiting", page, pages, ["Newer", "Older"]))
    }
}

fn storm_banner(site: &Site<'_>, storm: Storm) -> Markup {
    html! {
        p.banner.trouble {
            strong { "▲ Storm: " (grouped(storm.alerts)) " novel jobs in a burst." }
            " The latest came " (site.time(storm.latest)) "."
        }
    }
}

fn episode_banner(site: &Site<'_>, episode: &Episode) -> Markup {
    let what = episode.repair.as_ref().map_or(episode.pattern.to_string(), ToString::to_string);
    html! {
        p.banner.trouble.recurrence {
            strong { "✕ A fault is back: " }
            a href=(site.lesson_href(episode.event.as_deref(), episode.family)) { (printable(&what)) }
            @if let Some(note) = &episode.ruling.note { " “" (printable(note)) "”" }
            " · " (counted(episode.jobs, "job", "jobs")) ", the last " (site.time(episode.latest))
        }
    }
}

fn unusual_banner(site: &Site<'_>, episode: &UnusualEpisode) -> Markup {
    let what = episode.repair.as_ref().map_or(episode.pattern.to_string(), ToString::to_string);
    html! {
        p.banner.trouble.unusual {
            strong {
                "▲ Unusual"
                @if let Some(printer) = &episode.printer { " on " (printable(printer)) }
                ": "
            }
            (site.shape_link(episode.shape, &what))
            " · " (counted(episode.jobs, "job", "jobs")) ", the last " (site.time(episode.latest))
        }
    }
}

fn cards(site: &Site<'_>, lessons: &[&Lesson]) -> Markup {
    html! {
        ol.cards id="waiting" {
            @for waiting in lessons { (card(site, waiting)) }
        }
    }
}

fn card(site: &Site<'_>, lesson: &Lesson) -> Markup {
    let finding = lesson.finding.clone().unwrap_or_default();
    html! {
        li.card.urgent.past[lesson.waiting() != Some(Urgency::Page)] {
            p.headline {
                strong {
                    a href=(site.lesson_href(lesson.event.as_deref(), lesson.family)) { (lesson::headline(lesson)) }
                }
                @if let Some(waiting) = lesson.waiting() { " " (urgency(waiting)) }
            }
            p { (site.sighting(&lesson.job.origin)) }
            @match lesson.repair() {
                Some(repair) => (alignment(site, repair, &finding.new_media)),
                None => (strip::job(site, &lesson.job, Some(&finding), strip::SHORT)),
            }
        }
    }
}

fn event(site: &Site<'_>, event: &Event) -> Markup {
    let change = &event.change;
    let is_novel = matches!(change.kind, ChangeKind::FamilyCreated | ChangeKind::FamilyGrown);
    let what = match (change.kind, change.merged, change.from) {
        (_, Some(merged), _) => format!(" took in family {merged}"),
        (ChangeKind::FamilySplit, _, Some(from)) => format!(" split from family {from}"),
        (ChangeKind::FamilyCreated, ..) => " is new".to_owned(),
        (ChangeKind::FaultRecurred, ..) => " came back".to_owned(),
        (ChangeKind::JobUnusual, ..) => " had an unusual job".to_owned(),
        (ChangeKind::LessonRuled, ..) => {
            format!(": a ruling, {}", word_for(event.ruling.as_ref().map(|ruling| ruling.kind)))
        }
        _ => " grew".to_owned(),
    };
    html! {
        li.card.past {
            p {
                strong { (site.link(change.family)) (what) }
                @if is_novel { " " (grade(event.finding.novelty)) }
                @if event.warm_up { " " span.grade { "warm-up" } }
            }
            @if is_novel {
                p { (site.sighting(&event.job.origin)) }
                (strip::job(site, &event.job, Some(&event.finding), strip::SHORT))
            } @else { p { (site.time(event.at)) } }
        }
    }
}
