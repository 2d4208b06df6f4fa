//! A family's page. What was new comes first: an alert has sent the reader here.

use maud::{Markup, html};

use super::fragments::{self, arrows, caption, nearest};
use super::{Site, automaton, grade, mix, strip};
use crate::model::{ChangeKind, Example, Family, Finding, Lesson, describe};
use crate::util::text::{clip, counted, grouped, percent, printable, word_for};

const MERGED_IDS_SHOWN: usize = 20;
const LESSONS_SHOWN: usize = 20;

pub(super) fn family(site: &Site<'_>, family: &Family) -> Markup {
    let merged: Vec<_> = site
        .catalog
        .merged
        .keys()
        .filter(|&&id| site.catalog.resolve(id) == family.id)
        .map(ToString::to_string)
        .collect();
    let mut recent = site
        .live
        .iter()
        .flat_map(|live| live.ledger.recent.iter().rev())
        .filter(|event| !event.warm_up);
    let growth = recent.find(|event| {
        event.change.kind == ChangeKind::FamilyGrown
            && site.catalog.resolve(event.change.family) == family.id
    });
    let alerts =
        site.live.iter().flat_map(|live| live.ledger.by_novelty.0.page.alerts.iter().rev());
    let absorbed = alerts
        .filter(|alert| site.catalog.resolve(alert.family) == family.id)
        .filter_map(|alert| Some((alert, alert.absorbed.as_ref()?)));
    html! {
        h1 {
            "Family "
            (family.id)
            @if let Some(name) = family.name() { " “" (printable(name)) "”" }
        }
        p {
            code.pattern { (printable(&family.pattern)) }
        }
        @if family.fault.is_some() {
            @for fault in site.catalog.lessons_of(family.id) { (fragments::standing(site, fault)) }
        }
        @for (alert, medium) in absorbed {
            p.banner.trouble {
                strong { "▲ Took in the new medium “" (printable(medium)) "”" }
                " "
                (site.time(alert.at))
                "."
            }
        }
        @if let Some(event) = growth {
            @let role = "The job that made it grow";
            (comparison(site, family, "Latest change", role, &event.job, &event.finding))
        }
        @if let (Some(founder), Some(finding)) = (family.examples.first(), &family.founding) {
            (comparison(site, family, "Why it was founded", "The founding job", founder, finding))
        }
        h2 { "Facts" }
        dl {
            dt { "Jobs" }
            dd { (grouped(family.jobs)) " (" (percent(family.jobs, site.catalog.jobs)) " of all)" }
            @if let Some(time) = family.first_seen {
                dt { "First seen" }
                dd { (site.time(time)) }
            }
            @if let Some(time) = family.last_seen {
                dt { "Last seen" }
                dd { (site.time(time)) }
            }
            dt { "Features" }
            dd { (grouped(family.vector.len())) }
            @if family.names.len() > 1 {
                dt { "Also named" }
                dd { (printable(&family.names[1..].join(", "))) }
            }
            @if !merged.is_empty() {
                dt { "Took in families" }
                dd {
                    (merged[..merged.len().min(MERGED_IDS_SHOWN)].join(", "))
                    @if merged.len() > MERGED_IDS_SHOWN { ", …" }
                }
            }
        }
        (mix::of_family(site, family))
        @if !family.examples.is_empty() {
            h2 { "Example jobs" }
            ol.cards {
                @for example in &family.examples {
                    li.card { (caption(example, Some(site))) (strip::job(site, example, None, strip::LONG)) }
                }
            }
        }
        @if site.live.is_some() && site.catalog.format.keeps_lessons() { (lessons(site, family)) }
        h2 { "Every job it accepts" }
        (automaton::automaton(site, family))
    }
}

fn lessons(site: &Site<'_>, family: &Family) -> Markup {
    let lessons: Vec<_> = site.catalog.lessons_of(family.id).rev().collect();
    let standing = |lesson: &Lesson| match &lesson.ruling {
        _ if lesson.waiting().is_some() => " · waits for a ruling".to_owned(),
        Some(ruling) => format!(" · ruled {}", word_for(ruling.kind)),
        None => String::new(),
    };
    html! {
        h2 { (counted(lessons.len(), "lesson", "lessons")) }
        ol id="lessons" {
            @for lesson in lessons.iter().take(LESSONS_SHOWN) {
                li {
                    @match &lesson.event {
                        Some(event) => a href=(site.lesson_href(Some(event), family.id)) { "Lesson " (lesson.id) },
                        None => { "Lesson " (lesson.id) },
                    }
                    @if lesson.inherited.is_some() { ": all from before there were lessons" }
                    @else { ", " (site.sighting(&lesson.job.origin)) }
                    (standing(lesson))
                }
            }
            @if lessons.len() > LESSONS_SHOWN { li { "…" } }
        }
    }
}

fn comparison(
    site: &Site<'_>,
    family: &Family,
    title: &str,
    role: &str,
    job: &Example,
    finding: &Finding,
) -> Markup {
    // Red is for news. A family founded long ago must not look like tonight's.
    let is_past = !site.is_news(job.origin.seen);
    let new_media: Vec<_> = finding
        .new_media
        .iter()
        .map(|medium| format!("“{}”", printable(&clip(medium, 60))))
        .collect();
    html! {
        div.past[is_past] {
            h2 { (title) " " (grade(finding.novelty)) }
            p { (site.sighting(&job.origin)) }
            p.lead {
                @if new_media.is_empty() { "The job had " (finding.novelty.meaning()) "." } @else {
                    (if is_past { "New at the time: " } else { "Never seen before: " })
                    strong { (new_media.join(", ")) }
                    "."
                }
            }
            div.pair {
                section.card.novel {
                    h3 { (role) }
                    (strip::job(site, job, Some(finding), strip::LONG))
                    (caption(job, None))
                }
                section.card.nearest { (nearest(site, family.id, finding)) }
            }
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
