//! The page of a piece of news, and the lists of it. Nothing here is worded as a fault.

use std::time::Duration;

use maud::{Markup, html};

use super::fragments::{beside_nearest, command, verdict};
use super::rule::{Button, choices};
use super::{Context, families};
use crate::model::{
    Bulletin, Family, FamilyId, Lesson, Member, Newcomer, News, NewsKind, Severity, Sign,
};
use crate::observe::query::ITEMS_PER_PAGE;
use crate::observe::subject::{Action, Subject};
use crate::util::text::{counted, grouped, printable};

/// On the overview.
const NEW_SHOWN: usize = 5;
const NEW_FOR: Duration = Duration::from_secs(7 * 86_400);
const MEMBERS_PER_PAGE: usize = 10;

pub(super) fn headline(cx: &Context<'_>, news: &News) -> String {
    let Bulletin { kind, family, medium, .. } = &news.bulletin;
    let what = match medium.as_ref().filter(|_| news.members.len() > 1) {
        Some(medium) => format!("New paper {medium}, in {} new kinds of job", news.members.len()),
        None => format!("{} {}", kind.title(), cx.id_and_name(*family)),
    };
    let printer = news.printer().filter(|_| news.members.len() == 1);
    printable(&(what + &printer.map(|name| format!(" on {name}")).unwrap_or_default())).into_owned()
}

/// An alert has sent the reader here: what is new comes first, and then the command that accepts it.
pub(super) fn news(cx: &Context<'_>, news: &News) -> Markup {
    let (Bulletin { id, at, medium, raised_by, .. }, is_one) =
        (&news.bulletin, news.members.len() == 1);
    let members = cx.page("page", news.members.clone(), MEMBERS_PER_PAGE);
    html! {
        h1.sentence { (headline(cx, news)) }
        @match &news.ruling {
            Some(ruling) => (verdict(cx, ruling)),
            None => p id="standing" { (badge(news)) " Announced " (cx.time(*at)) "." },
        }
        @if let Some((new, old)) = medium.as_ref().zip(news.stands_for.as_ref()).filter(|_| !is_one) { (alias(cx, new, old)) }
        @if !is_one && news.is_waiting() { (choices(cx, Subject::News(*id), &[Button::sound("Accept them all.")])) }
        div id="members" { @for own in &members.items { (member(cx, news, own)) } }
        (cx.paging(&members, ["Earlier", "Later"]))
        @if let Some((new, old)) = medium.as_ref().zip(news.stands_for.as_ref()).filter(|_| is_one) { (alias(cx, new, old)) }
        @if let Some(job) = raised_by.id.as_ref().filter(|_| was_held(cx, news)) {
            p.quiet { "It was held back until job " (printable(job)) ", " (cx.sighting(raised_by)) "." }
        }
        details {
            summary { "It should not have been printed" }
            (choices(cx, Subject::News(*id), &[Button::fault("Alert whenever such jobs come back.")]))
            (command(cx, "Or unlearn them, as if they had never come:", &["forget", "--news", &id.to_string()]))
        }
    }
}

fn was_held(cx: &Context<'_>, news: &News) -> bool {
    let first = cx.catalog.lessons.get(&news.members[0].lesson);
    first.is_some_and(|lesson| lesson.job.origin.id != news.bulletin.raised_by.id)
}

fn member(cx: &Context<'_>, news: &News, member: &Member) -> Markup {
    let Some(lesson) = cx.catalog.lessons.get(&member.lesson) else {
        return html! { p.quiet { "The job of family " (member.family) " has been forgotten." } };
    };
    let family = cx.catalog.family_of(lesson);
    // A family that has merged into an old one must not give that its name.
    let is_new = member.kind == NewsKind::NewFamily && family.id == member.family;
    let title = html! {
        (if is_new { "New: " } else { "Now in " }) (cx.link(family.id))
        @if is_new && family.jobs > 0 { " " span.quiet { (counted(family.jobs, "job", "jobs")) " so far" } }
    };
    html! {
        section.member {
            @if news.members.len() == 1 { p.lead { (what_is_new(news, lesson)) } }
            (beside_nearest(cx, &title, lesson))
            (families::kin(cx, family))
            @if is_new && family.fault.is_none() && (lesson.ruling.is_none() || family.name().is_none()) {
                (choices(cx, Subject::Family(family.id), &[Button { action: Action::Accept, meaning: "If it is a product, accept and name it." }]))
            } @else if lesson.ruling.is_none() {
                (choices(cx, Subject::Lesson(lesson.id), &[Button::sound("If it is meant so, accept it.")]))
            }
        }
    }
}

fn what_is_new(news: &News, lesson: &Lesson) -> Markup {
    let sign = lesson.grade.as_ref().and_then(|grade| grade.sign).unwrap_or(Sign::Combination);
    html! {
        @match &news.bulletin.medium {
            Some(medium) => { "It has the new paper " strong { (printable(medium)) } "." },
            None => { "What is new: " (sign.meaning()) "." },
        }
    }
}

fn alias(cx: &Context<'_>, new: &str, old: &str) -> Markup {
    let question = format!(
        "With {old} in place of {new}, such a job was known. If that is only a new name for the same paper, say so:"
    );
    html! {
        div id="alias" {
            @let unlearn = "Then unlearn what came under the new name, which ends this alert:";
            // A name that begins with a dash would be taken for a flag.
            @if new.starts_with('-') || old.starts_with('-') {
                (command(cx, &question, &["alias", "--", new, old]))
                (command(cx, unlearn, &["forget", &format!("--medium={new}")]))
            } @else {
                (command(cx, &question, &["alias", new, old]))
                (command(cx, unlearn, &["forget", "--medium", new]))
            }
        }
    }
}

fn badge(news: &News) -> Markup {
    html! {
        @match (&news.ruling, news.bulletin.severity) {
            (Some(_), _) => span.grade { "✓ settled" },
            (_, Severity::Critical) => span.grade.fresh { "★ critical" },
            (_, Severity::Warning) => span.grade.notice { "● warning" },
        }
    }
}

/// How many families were announced in the shop's latest week. That goes by the jobs' own times, since
/// a history may be read in a minute.
pub(super) fn new_this_week(cx: &Context<'_>, new: &[(&Family, &News)]) -> usize {
    let latest = cx.catalog.families.values().filter_map(|family| family.last_seen).max();
    let is_new =
        |news: &News| latest.is_none_or(|own| own.since(news.bulletin.job_time()) < NEW_FOR);
    new.iter().filter(|(_, news)| is_new(news)).count()
}

pub(super) fn on_overview(cx: &Context<'_>, new: &[(&Family, &News)]) -> Markup {
    html! {
        @if !new.is_empty() {
            h2 id="new" { "Newest families" }
            ol.rows id="new-families" {
                @for (family, news) in new.iter().take(NEW_SHOWN) {
                    li {
                        @let title = format!("Family {}", cx.id_and_name(family.id));
                        @if cx.live.is_some() { strong { (cx.news_link(news.bulletin.id, &title)) } }
                        @else { strong { (cx.link(family.id)) } }
                        " " (badge(news)) " "
                        span.quiet {
                            (counted(family.jobs, "job", "jobs"))
                            @if let Some(printer) = news.printer() { " · " (printable(printer)) }
                            " · " (cx.brief_time(news.bulletin.job_time()))
                        }
                        code.line { (cx.shapes().label(family, None)) }
                    }
                }
            }
            @if new.len() > NEW_SHOWN && cx.live.is_some() { p { (cx.link_to("news", "All the news")) } }
        }
    }
}

/// Tells on a family's page that it is new, or why it has not been announced.
pub(super) fn of_family(cx: &Context<'_>, family: FamilyId) -> Markup {
    let log = &cx.catalog.news;
    html! {
        @if let Some(newcomer) = log.founder(family) {
            @match newcomer.told.and_then(|(id, _)| log.get(id)) {
                Some(news) if news.is_waiting() && cx.live.is_some() => p id="news" {
                    (badge(news)) " " (cx.news_link(news.bulletin.id, "It is new, and waits to be accepted")) "."
                },
                None if newcomer.told.is_none() => p.quiet id="news" { "Not announced yet: " (reason(cx, newcomer)) },
                _ => {}
            }
        }
    }
}

fn reason(cx: &Context<'_>, newcomer: &Newcomer) -> String {
    match newcomer.is_suspect() {
        true => format!(
            "it is one slip away from a busy product, and has not come in {} different hours.",
            Newcomer::HOURS_TO_CLEAR
        ),
        false => format!(
            "it has had {} of {} jobs (model.announce_after_jobs).",
            grouped(newcomer.jobs),
            grouped(cx.catalog.news.announce_after)
        ),
    }
}

pub(super) fn all(cx: &Context<'_>) -> Markup {
    let told = cx.page("page", cx.catalog.news.iter().collect(), ITEMS_PER_PAGE);
    let mut held = Vec::from_iter(cx.catalog.news.held());
    held.sort_by_key(|newcomer| std::cmp::Reverse(newcomer.arrival.member.lesson));
    let held = cx.page("held_page", held, ITEMS_PER_PAGE);
    html! {
        h1 { "News" }
        @if told.total == 0 { p.quiet { "No family or variant has been announced. Those of warm-up are not." } }
        ol.rows id="news" {
            @for news in &told.items {
                li {
                    strong { (cx.news_link(news.bulletin.id, &headline(cx, news))) }
                    " " (badge(news)) " " span.quiet { (cx.brief_time(news.bulletin.at)) }
                    code.line { (news.bulletin.pattern) }
                }
            }
        }
        (cx.paging(&told, ["Newer", "Older"]))
        @if held.total > 0 {
            h2 { (grouped(held.total)) " held back" }
            ol.rows id="held" {
                @for newcomer in &held.items {
                    @let Member { family, kind, .. } = newcomer.arrival.member;
                    li {
                        @if kind == NewsKind::NewVariant { "A variant of " }
                        (cx.link(family)) ": " span.quiet { (reason(cx, newcomer)) }
                        code.line { (newcomer.arrival.pattern) }
                    }
                }
            }
            (cx.paging(&held, ["Newer", "Older"]))
        }
    }
}
