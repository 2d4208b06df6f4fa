//! The list of the printers, and the page of one: its mix of work, this week beside the last.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::Duration;

use maud::{Markup, html};

use super::fragments::{amount, chance, printers_table};
use super::{Context, families, incidents};
use crate::model::{FamilyId, Mix, Printer, Share, Timestamp, families_on};
use crate::observe::query::ITEMS_PER_PAGE;
use crate::util::text::{grouped, printable};

const SILENT_SHOWN: usize = 5;

pub(super) fn all(cx: &Context<'_>) -> Markup {
    let all = cx.catalog.habits.printers.by_traffic().into_iter();
    let shares = all.map(|(of, printer)| Share { of, jobs: printer.jobs, sheets: printer.sheets });
    html! {
        h1 { "Printers" }
        (silent_printers(cx, None, usize::MAX))
        (printers_table(cx, shares.collect(), "page", ITEMS_PER_PAGE))
    }
}

pub(super) fn printer(cx: &Context<'_>, name: &str, printer: &Printer) -> Markup {
    let is_learning = cx.catalog.learning_printers().iter().any(|own| own.0 == name);
    html! {
        h1 { (printable(name)) }
        (silent_printers(cx, Some(name), 1))
        dl {
            dt { "Jobs" }
            dd { (grouped(printer.jobs)) }
            dt { "Sheets" }
            dd { (grouped(printer.sheets)) }
            @if let Some(time) = printer.latest {
                dt { "Latest job" }
                dd { (cx.time(time)) }
            }
            @if !printer.novel.is_empty() {
                dt { "Next job novel" }
                dd { (chance(printer.novel.chance())) @if is_learning { " " span.grade.notice { "↗ still learning" } } }
            }
        }
        (incidents::of_printer(cx, name))
        h2 { "Its mix of work" }
        (mix(cx, name))
    }
}

/// The latest week in which the shop printed, and the week before it.
fn two_weeks(cx: &Context<'_>) -> Vec<(&'static str, Timestamp)> {
    const DAY: Duration = Duration::from_secs(86_400);
    let now = cx.live.as_ref().map(|live| live.now);
    let mut weeks = cx.catalog.mix.weeks().rev();
    let Some(latest) = weeks.find(|&start| start.at_most(now) == start) else { return Vec::new() };
    let before = latest.before(DAY).start_of_week();
    let is_current = now.map(Timestamp::start_of_week) == Some(latest);
    let [this, last] =
        if is_current { ["This week", "Last week"] } else { ["Latest week", "Week before"] };
    vec![(this, latest), (last, before)]
}

fn mix(cx: &Context<'_>, name: &str) -> Markup {
    let (catalog, weeks) = (cx.catalog, two_weeks(cx));
    let of_weeks =
        weeks.iter().map(|&(_, start)| families_on(name, &catalog.work_in(start..=start)));
    let mut columns = Vec::from_iter(of_weeks);
    let ever = families_on(name, &catalog.work());
    let mut rows = Vec::from_iter(ever.iter().map(|share| share.of));
    columns.push(ever);
    let totals = Vec::from_iter(columns.iter().map(|shares| Share::total(shares)));
    let columns = Vec::from_iter(
        columns
            .into_iter()
            .map(|shares| BTreeMap::from_iter(shares.into_iter().map(|share| (share.of, share)))),
    );
    rows.sort_by_cached_key(|id| {
        Reverse(Vec::from_iter(columns.iter().map(|own| own.get(id).map(|share| share.jobs))))
    });
    let page = cx.page("page", rows, ITEMS_PER_PAGE);
    html! {
        table.mix.weeks id="mix" {
            thead {
                tr {
                    th { "Family" }
                    @for (title, start) in &weeks { th { (title) br; span.quiet { "from " (start.date()) } } }
                    th { "In all" }
                }
            }
            tbody {
                @for id in &page.items {
                    tr {
                        td { (family(cx, *id, name)) }
                        @for (column, total) in columns.iter().zip(&totals) {
                            td { @match column.get(id) { Some(share) => (amount(share, Some(total))), None => "–" } }
                        }
                    }
                }
            }
            tfoot { tr { th { "All " (grouped(page.total)) } @for total in &totals { th { (amount(total, None)) } } } }
        }
        (cx.paging(&page, ["Busier", "Quieter"]))
        p.quiet { "Weeks begin on Monday, in UTC. " code { "jobkin mix" } " has the last " (Mix::WEEKS_KEPT) ", and CSV." }
    }
}

fn family(cx: &Context<'_>, id: FamilyId, printer: &str) -> Markup {
    html! {
        @match cx.catalog.family(id) {
            Some(family) => { (families::title(cx, family)) (families::typical(cx, family, Some(printer))) },
            None if id == Mix::OTHER_FAMILIES => {
                strong { "Other families" }
                p.quiet { "A week tells " (grouped(Mix::MAX_ROWS)) " pairs of printer and family apart, and these found no room." }
            },
            None => { "Family " (id) ", which was forgotten" },
        }
    }
}

/// A banner for each printer that has gone silent, or only for the one named.
pub(super) fn silent_printers(cx: &Context<'_>, only: Option<&str>, max: usize) -> Markup {
    let mut silent = cx.catalog.habits.printers.silent();
    silent.retain(|own| only.is_none_or(|only| only == own.0));
    html! {
        @for &(name, latest) in silent.iter().take(max) {
            p.banner.busy.silent {
                strong { "● " (cx.printer_link(name)) " is silent" }
                " at hours when it is usually busy. Its last job was " (cx.time(latest)) "."
            }
        }
        @if silent.len() > max { p { (cx.link_to("printers", &format!("All {} silent printers", silent.len()))) } }
    }
}

pub(super) fn some_silent_printers(cx: &Context<'_>) -> Markup {
    silent_printers(cx, None, SILENT_SHOWN)
}
