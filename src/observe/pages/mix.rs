//! Who prints what: the printers, the work of one of them, and the printers and lengths of a family.

use maud::{Markup, html};

use super::{Site, page_of, strip};
use crate::model::{Family, Habit, PlaceId, Places, Printer, Run, Share};
use crate::util::text::{clip, counted, grouped, percent, printable};

const ROWS_SHOWN: usize = 50;
const SHAPES_SHOWN: usize = 5;

pub(super) fn all_printers(site: &Site<'_>, page: usize) -> Markup {
    let all = site.catalog.habits.printers.by_traffic().into_iter();
    let all = Vec::from_iter(all.map(|(of, printer)| Share {
        of,
        jobs: printer.jobs,
        sheets: printer.sheets,
    }));
    let (shown, pages) = page_of(all.clone(), page);
    html! {
        h1 { "Printers" }
        (silent_printers(site, None))
        (table("Printer", &shown, &all, |name| site.printer_link(name)))
        (site.paging("printers", page, pages, ["Busier", "Quieter"]))
    }
}

pub(super) fn printer(site: &Site<'_>, name: &str, printer: &Printer) -> Markup {
    let mix = site.catalog.mix_of(name);
    let family = |&id: &_| {
        html! {
            strong { (site.link(id)) }
            @if let Some(founder) = site.catalog.family(id).and_then(|family| family.examples.first()) {
                (strip::job(site, founder, None, strip::SHORT))
            }
        }
    };
    html! {
        h1 { (printable(name)) }
        (silent_printers(site, Some(name)))
        dl {
            dt { "Jobs" }
            dd { (grouped(printer.jobs)) }
            dt { "Sheets" }
            dd { (grouped(printer.sheets)) }
            @if let Some(time) = printer.latest {
                dt { "Latest job" }
                dd { (site.time(time)) }
            }
        }
        h2 { "Its mix of work" }
        (table("Family", &mix, &mix, family))
    }
}

/// A banner for each printer that has gone silent, or only for the one named.
pub(super) fn silent_printers(site: &Site<'_>, only: Option<&str>) -> Markup {
    let silent = site.catalog.habits.printers.silent().into_iter();
    html! {
        @for (name, latest) in silent.filter(|own| only.is_none_or(|only| only == own.0)).take(SHAPES_SHOWN) {
            p.banner.busy.silent {
                strong { "● " (site.printer_link(name)) " is silent" }
                " at hours when it is usually busy. Its last job was " (site.time(latest)) "."
            }
        }
    }
}

/// What the habits know of a family.
pub(super) fn of_family(site: &Site<'_>, family: &Family) -> Markup {
    let uses = site.uses_of(family.id);
    let shapes = Share::by(uses.iter().copied());
    let habits =
        shapes.iter().filter_map(|share| Some((share, site.catalog.habits.get(share.of)?)));
    html! {
        @if !uses.is_empty() {
            h2 { "Printers" }
            (printers(site, &Share::by(uses.iter().map(|&(_, used)| (&*used.printer, used)))))
            h2 { "Usual lengths" }
            ol.cards id="shapes" {
                @for (share, habit) in habits.take(SHAPES_SHOWN) {
                    li.card {
                        p { (site.shape_link(share.of, &clip(&habit.first.pattern, 120))) " · " (counted(share.jobs, "job", "jobs")) }
                        (lengths(site, habit, &habit.lengths))
                    }
                }
            }
            @if shapes.len() > SHAPES_SHOWN {
                p.quiet { "and " (counted(shapes.len() - SHAPES_SHOWN, "more shape", "more shapes")) }
            }
        }
    }
}

pub(super) fn printers(site: &Site<'_>, shares: &[Share<&str>]) -> Markup {
    table("Printer", shares, shares, |name| site.printer_link(name))
}

/// Each place of the habit's first job once, with the lengths that are usual there.
pub(super) fn lengths(site: &Site<'_>, habit: &Habit, places: &Places) -> Markup {
    let runs = Vec::from_iter(
        habit.first.media.iter().map(Run::parts).map(|(name, count)| (&**name, count)),
    );
    let mut seen = std::collections::BTreeSet::new();
    let placed = PlaceId::along(&runs).zip(&runs).filter(|&(place, _)| seen.insert(place));
    html! {
        div.strip {
            @for (place, &(name, _)) in placed {
                @let usual = places.usual_at(place).filter(|usual| usual.high > 1).map(|usual| html! {
                    small { "×" (grouped(usual.low)) @if usual.high > usual.low { " to " (grouped(usual.high)) } }
                });
                (strip::run(site, &Run::new(name, 1), false, usual))
            }
        }
    }
}

/// The first of `rows`, each with its share of `all`.
fn table<Of>(
    heading: &str,
    rows: &[Share<Of>],
    all: &[Share<Of>],
    name: impl Fn(&Of) -> Markup,
) -> Markup {
    let sum = |value: fn(&Share<Of>) -> u64| all.iter().map(value).fold(0, u64::saturating_add);
    let (jobs, sheets) = (sum(|share| share.jobs), sum(|share| share.sheets));
    html! {
        table.mix {
            thead { tr { th { (heading) } th { "Jobs" } th { "Sheets" } } }
            tbody {
                @for row in rows.iter().take(ROWS_SHOWN) {
                    tr {
                        td { (name(&row.of)) }
                        td { (grouped(row.jobs)) br; span.quiet { (percent(row.jobs, jobs)) } }
                        td { (grouped(row.sheets)) br; span.quiet { (percent(row.sheets, sheets)) } }
                    }
                }
            }
            tfoot { tr { th { "All " (grouped(all.len())) } th { (grouped(jobs)) } th { (grouped(sheets)) } } }
        }
    }
}
