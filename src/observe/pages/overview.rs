//! The overview. Its first screen says whether the model has converged, how many families it has,
//! which are new, and which incidents are open.

use maud::{Markup, html};

use super::fragments::chance;
use super::{Context, curve, families, incidents, news, printer, waiting};
use crate::model::{Catalog, Mix, Severity, Status, Trust, Why};
use crate::observe::query::ITEMS_PER_PAGE;
use crate::util::text::{counted, grouped, percent, word_for};

const LEARNING_SHOWN: usize = 3;

pub(super) fn overview(cx: &Context<'_>, suspects: usize) -> Markup {
    let catalog = cx.catalog;
    // Clustering sees all jobs at once, so its models have no history.
    let has_history = catalog.history.novel_jobs > 0;
    let new = catalog.new_families();
    let lasting = catalog.incidents.lasting().count();
    let suspect = catalog.incidents.open().len() - lasting;
    let all = catalog.by_traffic().into_iter().map(|family| (family, family.jobs));
    html! {
        (doubts(cx))
        h1 { (counted(catalog.families.len(), "family", "families")) " from " (counted(catalog.jobs, "job", "jobs")) }
        @if has_history || cx.live.is_some() { (status(cx)) }
        @if cx.live.is_some() {
            p id="counts" {
                @if catalog.format.announces_news() {
                    (count("#new", news::new_this_week(cx, &new), "new family", "new families")) " in the latest week · "
                }
                @if lasting > 0 || !cx.is_blind() { (count("#open", lasting, "open incident", "open incidents")) } @else { "Incidents unknown" }
                @if suspect > 0 { " · " (count("#check", suspect, "suspect", "suspects")) }
                @if is_all_clear(cx) { " · " strong.good id="all-clear" { "✓ All clear" } }
            }
        }
        (news::on_overview(cx, &new))
        @if let Some(live) = &cx.live {
            (incidents::on_overview(cx))
            (printer::some_silent_printers(cx))
            @if catalog.format.keeps_habits() { (blind_spots(cx)) }
            (waiting::on_overview(cx, live, suspects))
        }
        @if has_history {
            h2 { "Families against jobs seen" }
            (curve::curve(&catalog.history.curve(catalog.jobs, catalog.families.len())))
        }
        h2 { "Families by share of traffic" }
        @if catalog.families.is_empty() { p.quiet { "None yet." } }
        (families::list(cx, &cx.page("page", all.collect(), ITEMS_PER_PAGE), None))
    }
}

pub(super) fn doubts(cx: &Context<'_>) -> Markup {
    html! {
        @for (topic, doubt) in cx.live.iter().flat_map(|live| &live.doubts) {
            p.banner.trouble.doubt { strong { "▲ " (topic) " may be misread. " } (doubt.advice()) }
        }
        @if let Some(live) = cx.live.as_ref().filter(|live| !live.warnings.is_empty()) {
            details.banner.warnings {
                summary { "Jobs were read with " (counted(live.warnings.len(), "warning", "warnings")) " since this instance started" }
                ul { @for (topic, warning) in &live.warnings { li { strong { (topic) ": " } (warning) } } }
            }
        }
    }
}

/// Jobs are being checked, none is flagged now, and nothing that has woken somebody waits. What is up
/// for review is no reason to look, and a shop always has some.
fn is_all_clear(cx: &Context<'_>) -> bool {
    let is_checking = cx.live.as_ref().is_some_and(|live| {
        !live.ledger.warm_up && live.outage.is_none() && live.doubts.is_empty()
    });
    let mut news = cx.catalog.news.iter();
    is_checking
        && cx.catalog.format.keeps_incidents()
        && cx.catalog.incidents.waiting().next().is_none()
        && !news.any(|own| own.is_waiting() && own.bulletin.severity == Severity::Critical)
}

fn count(anchor: &str, number: usize, one: &str, many: &str) -> Markup {
    html! { @if number == 0 { "No " (one) } @else { a href=(anchor) { (counted(number, one, many)) } } }
}

fn status(cx: &Context<'_>) -> Markup {
    let (catalog, warm_up) = (cx.catalog, cx.live.as_ref().filter(|live| live.ledger.warm_up));
    let (novel, recent) = catalog.history.recent_novel(catalog.jobs);
    let (unusual, judged) = catalog.recent_unusual();
    let learning = if warm_up.is_some() { Vec::new() } else { catalog.learning_printers() };
    let (class, headline) = match catalog.status(warm_up.is_some()) {
        Status::Converged if cx.is_blind() => ("calm", "When jobs were last checked:"),
        Status::Learning if catalog.is_spoiling() => {
            ("trouble", "▲ Not converged: a cause is spoiling jobs.")
        }
        Status::Converged => ("good", "✓ Converged."),
        Status::Learning if unusual > novel && learning.is_empty() => {
            ("busy", "▲ Not converged: many jobs are unusual.")
        }
        Status::Learning => ("busy", "↗ Not converged: still learning."),
        Status::WarmingUp => ("calm", "… Warming up: novel jobs do not alert yet."),
    };
    let were = |jobs| if jobs == 1 { " was" } else { " were" };
    html! {
        p class={ "banner " (class) } id="status" {
            strong { (headline) }
            " "
            @if recent == 0 { "No jobs have arrived." } @else {
                @if let Some(live) = warm_up { (percent(catalog.jobs, live.warm_up_goal)) " of it is done. " }
                (grouped(novel)) " of the last " (counted(recent, "job", "jobs")) (were(novel)) " novel."
                @if unusual > 0 { " " (grouped(unusual)) " of the last " (grouped(judged)) (were(unusual)) " unusual." }
                @for (name, own) in learning.iter().take(LEARNING_SHOWN) {
                    " On " (cx.printer_link(name)) ", " (grouped(own.novel)) " of the last " (grouped(own.jobs)) " were novel."
                }
                @if learning.len() > LEARNING_SHOWN { " So it is on " (counted(learning.len() - LEARNING_SHOWN, "more printer", "more printers")) "." }
                br;
                span.quiet { "Chance that the next is novel: " (chance(catalog.novel_chance())) }
            }
        }
    }
}

/// What keeps the habits from paging, and the limits that are reached.
fn blind_spots(cx: &Context<'_>) -> Markup {
    let (catalog, habits) = (cx.catalog, &cx.catalog.habits);
    let muted = Why::UNUSUAL.into_iter().filter(|&reason| catalog.trust(reason) == Trust::Muted);
    html! {
        @if catalog.trust(Why::Rare) == Trust::Learning {
            p.quiet { "No job is called unusual yet: that takes a few thousand jobs, and there have been " (grouped(habits.counts.jobs)) "." }
        }
        @if catalog.format.weighs_evidence() && !catalog.routine.has_busy_product() {
            p.quiet id="no-routine" { "No lasting cause can page yet: that takes a few hundred jobs, and a product that is busy." }
        }
        @if catalog.is_out_of_printers() {
            p.banner.busy id="printers-full" {
                strong { "There are too many printers." } " Note that " (Catalog::too_many_printers()) "."
            }
        }
        @if let Some(time) = catalog.routine.streaks.overflowed.filter(|&time| cx.is_news(Some(time))) {
            p.banner.busy id="streaks-full" {
                strong { "There was too much evidence to keep." } " Some was dropped " (cx.time(time))
                ", so a page may come later, and without its earliest jobs."
            }
        }
        @for reason in muted {
            p.banner.calm.muted { "The reason “" (word_for(reason)) "” " (Trust::Muted.meaning()) "." @if catalog.format.weighs_evidence() { " Lasting causes page all the same." } }
        }
        @if catalog.mix.is_full() {
            p.banner.busy id="mix-full" {
                strong { "The mix is full." } " A week tells " (grouped(Mix::MAX_ROWS))
                " pairs of printer and family apart. A printer's further families are counted as “other”."
            }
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
