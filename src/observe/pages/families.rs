//! The list of the families with its filters, and how a family is shown in any list.

use std::collections::BTreeSet;

use maud::{Markup, html};

use super::{Context, strip};
use crate::model::{Family, Share};
use crate::observe::query::{ITEMS_PER_PAGE, Page};
use crate::observe::search::Filter;
use crate::util::text::{counted, grouped, percent, printable};

pub(super) fn filtered(cx: &Context<'_>) -> Markup {
    let Some(live) = &cx.live else { return html! {} };
    let filter = Filter::of(live.query);
    let page = cx.page("page", filter.families(cx.catalog, live.query), ITEMS_PER_PAGE);
    html! {
        h1 {
            (counted(page.total, "family", "families"))
            @if let Some(paper) = filter.paper { " with " (printable(paper)) }
            @if let Some(printer) = filter.printer { " on " (printable(printer)) }
        }
        form.filter action={ (live.root) "families" } {
            label { "Paper " input name="paper" value=[filter.paper.map(printable)] list="papers"; }
            label { "Printer " input name="printer" value=[filter.printer.map(printable)] list="printers"; }
            button { "Filter" }
            (suggestions("papers", cx.catalog.media().map(|medium| &**medium)))
            (suggestions("printers", cx.catalog.habits.printers.by_traffic().into_iter().map(|own| own.0)))
        }
        (list(cx, &page, filter.printer))
    }
}

/// What a field offers while it is typed in. Past a few hundred names, the search serves better.
fn suggestions<'a>(id: &str, names: impl Iterator<Item = &'a str>) -> Markup {
    const MAX_OFFERED: usize = 300;
    let names = BTreeSet::from_iter(names.filter(|name| !name.is_empty()));
    html! {
        @if names.len() <= MAX_OFFERED {
            datalist id=(id) { @for name in names { option value=(printable(name)) {} } }
        }
    }
}

/// Each family comes with its jobs, which are those on `printer` if there is one.
pub(super) fn list(cx: &Context<'_>, page: &Page<(&Family, u64)>, printer: Option<&str>) -> Markup {
    let on_printer = printer.and_then(|name| cx.catalog.habits.printers.get(name));
    let all = on_printer.map_or(cx.catalog.jobs, |printer| printer.jobs);
    html! {
        ol.families id="families" {
            @for &(family, jobs) in &page.items {
                li {
                    div {
                        (title(cx, family))
                        div.share { span style=(format!("width:{:.1}%", 100.0 * jobs as f64 / all.max(1) as f64)) {} }
                        span.quiet { (percent(jobs, all)) " · " (counted(jobs, "job", "jobs")) }
                    }
                    div { (typical(cx, family, printer)) (kin(cx, family)) }
                }
            }
        }
        (cx.paging(page, ["Busier", "Quieter"]))
    }
}

pub(super) fn title(cx: &Context<'_>, family: &Family) -> Markup {
    html! {
        strong { (cx.link(family.id)) }
        @if family.fault.is_some() { " " span.grade.page { "✕ fault" } }
    }
}

/// The family's busiest shape, on one printer or on all, and the patterns of the next two.
pub(super) fn typical(cx: &Context<'_>, family: &Family, printer: Option<&str>) -> Markup {
    let typical = Vec::from_iter(cx.shapes().typical(family, printer));
    let faults = cx.shapes().shapes(family.id, printer).into_iter();
    let faults = faults.filter(|share| family.fault.is_none() && cx.shapes().is_fault(share.of));
    let faulty_jobs = faults.fold(0, |jobs: u64, share| jobs.saturating_add(share.jobs));
    html! {
        @match (typical.first(), family.examples.first()) {
            (Some(busiest), _) => (strip::layout(cx, &busiest.layout, strip::SHORT, false)),
            // On a printer's page, another printer's job would name papers that it never used.
            (_, Some(founder)) if printer.is_none() => (strip::job(cx, founder, None, strip::SHORT)),
            _ => {}
        }
        @for own in &typical {
            p.typical.quiet {
                code { (own.pattern) }
                @if typical.len() > 1 { " · " (counted(own.jobs, "job", "jobs")) }
            }
        }
        @if typical.is_empty() && printer.is_none() { p.quiet { code { (printable(&family.pattern)) } } }
        @if faulty_jobs > 0 { p.quiet { span.grade.page { "✕ fault" } " " (grouped(faulty_jobs)) " of its jobs" } }
    }
}

/// Says so if the family's busiest shape has jobs in other families too.
pub(super) fn kin(cx: &Context<'_>, family: &Family) -> Markup {
    const SHOWN: usize = 3;
    let kin = cx.shapes().kin(family);
    let shape = cx.shapes().shapes(family.id, None).into_iter().next();
    html! {
        @if let Some(shape) = shape.filter(|_| !kin.is_empty()) {
            @let all = shape.jobs.saturating_add(Share::total(&kin).jobs);
            p.kin.quiet {
                "This shape has " (cx.shape_link(shape.of, &counted(all, "job", "jobs"))) " in all: " (grouped(shape.jobs)) " here"
                @for other in kin.iter().take(SHOWN) { ", " (grouped(other.jobs)) " in " (cx.link(other.of)) }
                @if kin.len() > SHOWN { ", and the rest in " (counted(kin.len() - SHOWN, "more family", "more families")) }
                "."
            }
        }
    }
}
