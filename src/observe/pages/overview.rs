//! The overview: the open incidents, converged or not, what is new, the curve, and the families by traffic.

use maud::{Markup, html};
use strum::IntoEnumIterator;

use super::{Site, curve, incident, news, page_of, strip};
use crate::model::{Family, Trust, Unusual};
use crate::observe::status::Status;
use crate::util::text::{clip, counted, grouped, percent, printable, word_for};

pub(super) fn overview(site: &Site<'_>, suspects: usize) -> Markup {
    let catalog = site.catalog;
    // Clustering sees all jobs at once, so its models have no history.
    let has_history = catalog.history.novel_jobs > 0;
    html! {
        @for (topic, doubt) in site.live.iter().flat_map(|live| &live.doubts) {
            p.banner.trouble.doubt { strong { "▲ " (topic) " may be misread. " } (doubt.advice()) }
        }
        @if site.live.is_some() { (incident::open(site)) }
        h1 {
            (counted(catalog.families.len(), "family", "families"))
            " from "
            (counted(catalog.jobs, "job", "jobs"))
        }
        @if has_history || site.live.is_some() { (status(site)) }
        @if site.live.is_some() && catalog.format.keeps_habits() { (blind_spots(site)) }
        @if let Some(live) = &site.live { (news::news(site, live, suspects)) }
        @if has_history {
            h2 { "Families against jobs seen" }
            (curve::curve(&catalog.history.curve(catalog.jobs, catalog.families.len())))
        }
        (families(site, 1))
    }
}

fn status(site: &Site<'_>) -> Markup {
    let catalog = site.catalog;
    let (novel, recent) = catalog.history.recent_novel(catalog.jobs);
    let (unusual, judged) = catalog.recent_unusual();
    let (class, headline) =
        match Status::of(catalog, site.live.as_ref().is_some_and(|live| live.ledger.warm_up)) {
            Status::Converged => ("good", "✓ Converged."),
            Status::Learning if unusual > novel => {
                ("busy", "▲ Not converged: many jobs are unusual.")
            }
            Status::Learning => ("busy", "↗ Not converged: still learning."),
            Status::WarmingUp => ("calm", "… Warming up: novel jobs do not alert yet."),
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
                @if unusual > 0 {
                    " " (grouped(unusual)) " of the last " (grouped(judged))
                    (if unusual == 1 { " was" } else { " were" }) " unusual."
                }
            }
        }
    }
}

/// What keeps the habits from paging.
fn blind_spots(site: &Site<'_>) -> Markup {
    let (catalog, habits) = (site.catalog, &site.catalog.habits);
    let muted = Unusual::iter().filter(|&reason| catalog.trust(reason) == Trust::Muted);
    html! {
        @if catalog.trust(Unusual::Rare) == Trust::Learning {
            p.quiet { "No job is called unusual yet: that takes a few thousand jobs, and there have been " (grouped(habits.counts.jobs)) "." }
        }
        @for reason in muted {
            p.banner.calm.muted { "The reason “" (word_for(reason)) "” " (Trust::Muted.meaning()) "." }
        }
        @if habits.is_full() {
            p.banner.busy id="habits-full" {
                strong { "The habits are full." }
                " Jobs of a new shape are learned, but cannot be called unusual. Raise limits.habits, now "
                (grouped(habits.limit)) "."
            }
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
        (site.paging("families", page, pages, ["Busier", "Quieter"]))
    }
}

fn row(site: &Site<'_>, family: &Family) -> Markup {
    let jobs = site.catalog.jobs;
    let width = format!("width:{:.1}%", 100.0 * family.jobs as f64 / jobs.max(1) as f64);
    html! {
        li {
            div {
                strong { (site.link(family.id)) }
                @if family.fault.is_some() { " " span.grade.page { "✕ fault" } }
                div.share { span style=(width) {} }
                span.quiet {
                    (percent(family.jobs, jobs)) " · " (counted(family.jobs, "job", "jobs"))
                }
            }
            div {
                @if let Some(founder) = family.examples.first() {
                    (strip::job(site, founder, None, strip::SHORT))
                }
                code.quiet { (printable(&clip(&family.pattern, 120))) }
            }
        }
    }
}
