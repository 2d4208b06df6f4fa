//! The overview: converged or not, what is new, the curve, and the families by traffic.

use maud::{Markup, html};

use super::{Site, curve, grade, page_of, strip};
use crate::journal::{Event, Ledger, Storm};
use crate::model::{ChangeKind, Family, Novelty, Timestamp};
use crate::observe::status::Status;
use crate::text::{clip, counted, grouped, percent, printable};

const EVENTS_SHOWN: usize = 5;
/// How long a storm is worth a banner.
const STORM_SHOWN: std::time::Duration = std::time::Duration::from_secs(3600);

pub(super) fn overview(site: &Site<'_>) -> Markup {
    let catalog = site.catalog;
    // Clustering sees all jobs at once, so its models have no history.
    let has_history = catalog.history.novel_jobs > 0;
    html! {
        h1 {
            (counted(catalog.families.len(), "family", "families"))
            " from "
            (counted(catalog.jobs, "job", "jobs"))
        }
        @if has_history || site.live.is_some() { (status(site)) }
        @if let Some(live) = &site.live {
            @for track in [&live.ledger.watch.page, &live.ledger.watch.notice] {
                @if let Some(storm) = track.storm { (storm_banner(site, storm, live.now)) }
            }
            (events(site, live.ledger))
        }
        @if has_history {
            h2 { "Families against jobs seen" }
            (curve::curve(&catalog.history.curve(catalog.jobs, catalog.families.len())))
        }
        (families(site, 1))
    }
}

fn storm_banner(site: &Site<'_>, storm: Storm, now: Timestamp) -> Markup {
    html! {
        @if now.since(storm.latest) < STORM_SHOWN {
            p.banner.trouble {
                strong { "▲ Storm: " (grouped(storm.notices)) " new families or media in a burst." }
                " The latest came " (site.time(storm.latest)) "."
            }
        }
    }
}

fn status(site: &Site<'_>) -> Markup {
    let catalog = site.catalog;
    let (novel, recent) = catalog.history.recent_novel(catalog.jobs);
    let (class, headline) =
        match Status::of(catalog, site.live.as_ref().is_some_and(|live| live.ledger.warm_up)) {
            Status::Converged => ("good", "✓ Converged."),
            Status::Learning => ("busy", "↗ Not converged: still learning."),
            Status::WarmingUp => ("calm", "… Warming up: new families do not alert yet."),
        };
    html! {
        p class={ "banner " (class) } id="status" {
            strong { (headline) }
            " "
            @if recent == 0 { "No jobs have arrived." } @else {
                (grouped(novel))
                " of the last "
                (counted(recent, "job", "jobs"))
                (if novel == 1 { " was" } else { " were" })
                " novel."
            }
        }
    }
}

/// Whether an event is of the kind that pages.
fn is_urgent(site: &Site<'_>, event: &Event) -> bool {
    let pages = match event.change.kind {
        ChangeKind::FamilyCreated => event.finding.novelty != Novelty::Combination,
        ChangeKind::FamilyGrown => event.finding.novelty == Novelty::Media,
        ChangeKind::FamiliesMerged => false,
    };
    pages && !event.warm_up && site.is_news(Some(event.at))
}

/// The newest events, what paged first. What was learned in warm-up is no news, and is folded away.
fn events(site: &Site<'_>, ledger: &Ledger) -> Markup {
    let mut news: Vec<_> = ledger.recent.iter().rev().collect();
    news.sort_by_key(|event| !is_urgent(site, event));
    let shown = news.iter().take(EVENTS_SHOWN).take_while(|event| !event.warm_up).count();
    let earlier = news.split_off(shown);
    html! {
        h2 { "What is new" }
        @if news.is_empty() {
            p.quiet {
                @if ledger.warm_up { "Nothing counts as new during warm-up." } @else {
                    "Nothing since warm-up."
                }
            }
        }
        ol.cards id="events" {
            @for news in &news { (event(site, news)) }
        }
        @if !news.is_empty() {
            p.quiet { (strip::legend()) }
        }
        @if !earlier.is_empty() {
            details {
                summary { (counted(earlier.len(), "more event", "more events")) }
                ol.cards {
                    @for earlier in earlier { (event(site, earlier)) }
                }
            }
        }
    }
}

fn event(site: &Site<'_>, event: &Event) -> Markup {
    let (change, finding) = (&event.change, &event.finding);
    html! {
        li.card
            .urgent[is_urgent(site, event)]
            .past[event.warm_up || !site.is_news(Some(event.at))]
        {
            p.headline {
                strong {
                    (site.link(change.family))
                    @match (change.kind, change.merged) {
                        (_, Some(merged)) => { " took in family " (merged) }
                        (ChangeKind::FamilyCreated, _) => " is new",
                        _ => " grew",
                    }
                }
                @if change.merged.is_none() { " " (grade(finding.novelty)) }
                @if event.warm_up {
                    " "
                    span.grade { "warm-up" }
                }
            }
            p { (site.sighting(&event.job.origin)) }
            @if change.merged.is_none() { (strip::job(&event.job, Some(finding), strip::SHORT)) }
        }
    }
}

pub(super) fn families(site: &Site<'_>, page: usize) -> Markup {
    let all = site.catalog.by_traffic();
    let (shown, pages) = if site.live.is_some() { page_of(all, page) } else { (all, 1) };
    html! {
        h2 { "Families by share of traffic" }
        @if shown.is_empty() {
            p.quiet { "None here." }
        }
        ol.families id="families" {
            @for family in shown { (row(site, family)) }
        }
        @if let Some(live) = site.live.as_ref().filter(|_| pages > 1) {
            nav.paging {
                @if page > 1 {
                    a href={ (live.root) "families?page=" ((page - 1).min(pages)) } rel="prev" {
                        "← Busier"
                    }
                }
                span.quiet { "Page " (grouped(page)) " of " (grouped(pages)) }
                @if page < pages {
                    a href={ (live.root) "families?page=" (page + 1) } rel="next" { "Quieter →" }
                }
            }
        }
    }
}

fn row(site: &Site<'_>, family: &Family) -> Markup {
    let jobs = site.catalog.jobs;
    let width = format!("width:{:.1}%", 100.0 * family.jobs as f64 / jobs.max(1) as f64);
    html! {
        li {
            div {
                strong { (site.link(family.id)) }
                div.share { span style=(width) {} }
                span.quiet {
                    (percent(family.jobs, jobs)) " · " (counted(family.jobs, "job", "jobs"))
                }
            }
            div {
                @if let Some(founder) = family.examples.first() {
                    (strip::job(founder, None, strip::SHORT))
                }
                code.quiet { (printable(&clip(&family.pattern, 120))) }
            }
        }
    }
}
