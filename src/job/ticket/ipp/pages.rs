//! How many pages a job has, and which of them are printed.

use super::attributes::{Attributes, MAX};
use super::cups::SIDES_USED;
use crate::job::Reject;
use crate::job::ticket::layers::Pages;
use crate::job::ticket::used::Used;
use crate::job::ticket::{Context, refusal, unknown};

pub const SHEETS_USED: &str = "job-media-sheets-completed";

/// The length of one copy, as the ticket has it.
#[derive(Clone, Copy)]
pub enum Length {
    Pages(u64),
    /// The sides that were or will be printed, after all that picks and places pages.
    Sides(u64),
}

/// The pages that are printed.
pub struct Kept {
    pub pages: Vec<Pages>,
    /// Of so many, and so many to a side.
    pub all: u64,
    pub cells: u64,
}

pub fn length(job: Attributes<'_>, context: &Context<'_>) -> Result<Option<Length>, Reject> {
    let given = |name| Ok::<_, Reject>(job.count(name)?.filter(|&count| count > 0));
    let (picks_pages, selects) =
        (picks_pages(job)?, job.has("page-ranges") || parity(job)?.is_some());
    let are_sides_enough =
        !(job.is_booklet()? || overrides_cells(job)? || cells(job)? > 1 && picks_pages);
    Ok(
        match (
            given("job-pages")?,
            given("job-impressions")?,
            context.pages,
            job.count(SIDES_USED)?.filter(|&sides| sides > 0),
        ) {
            (Some(pages), ..) => Some(Length::Pages(pages)),
            (_, Some(sides), ..) if are_sides_enough && !selects => Some(Length::Sides(sides)),
            (_, _, Some(pages), _) => Some(Length::Pages(pages)),
            (.., Some(_))
                if are_sides_enough
                    && !(selects && picks_pages)
                    && knows_copies(job)
                    && job.is_completed() =>
            {
                job.check_counter(context)?;
                let (printed, copies) = (job.sides_used()?.unwrap_or(0), job.copies()?);
                if printed == 0 || !printed.is_multiple_of(copies) {
                    return Err(refusal(format_args!(
                        "{SIDES_USED} gives {printed} sides, which {copies} copies cannot have made"
                    )));
                }
                Some(Length::Sides(printed / copies))
            }
            _ => None,
        },
    )
}

/// Counters include the copies. A ticket without `copies` has one only if it is a server's whole
/// reply, as an attribute shows that nobody would ask for by name.
pub fn knows_copies(job: Attributes<'_>) -> bool {
    job.has("copies") || job.has("job-printer-up-time")
}

pub fn used(job: Attributes<'_>) -> Result<Option<Used>, Reject> {
    let sheets = job.count(SHEETS_USED)?.filter(|&sheets| sheets > 0 && job.is_completed());
    // CUPS halves the sides of a two-sided job and rounds down, but only if `sides` says so.
    let rounds_down = job.is_from_cups() && job.sides()? == Some(2);
    if rounds_down && sheets == job.count(SIDES_USED)? || job.is_uncounted()? {
        return Ok(None);
    }
    let shortfall = if rounds_down { job.copies()? + job.banners_asked_for() } else { 0 };
    Ok(sheets.map(|sheets| Used {
        attribute: SHEETS_USED,
        counts: vec![(None, sheets)],
        shortfall,
    }))
}

pub fn kept(job: Attributes<'_>, length: Length) -> Result<Kept, Reject> {
    let (mut all, mut cells) = match length {
        Length::Pages(pages) => (pages, cells(job)?),
        Length::Sides(sides) => {
            return Ok(Kept { pages: std::iter::once(0..sides).collect(), all: sides, cells: 1 });
        }
    };
    let (mut ranges, parity) = (job.ranges("page-ranges")?, parity(job)?);
    if ranges.windows(2).any(|pair| pair[0][1] >= pair[1][0]) {
        return Err(refusal("page-ranges overlap or descend"));
    }
    // CUPS first puts the pages onto sides, and then selects among those. The RFC selects first.
    let is_one_up = cells == 1 && !job.is_booklet()? && !overrides_cells(job)?;
    if parity.is_some() || job.is_from_cups() && !ranges.is_empty() && !is_one_up {
        if job.is_booklet()? || picks_pages(job)? {
            return Err(refusal(
                "no rule covers CUPS's page-set, or its page-ranges after number-up, with a booklet or with what picks out pages",
            ));
        }
        (all, cells) = (all.div_ceil(cells), 1);
    }
    ranges.extend(ranges.is_empty().then_some([1, all]));
    let mut pages =
        Vec::from_iter(ranges.into_iter().map(|[first, last]| first - 1..last.min(all)));
    pages.retain(|pages| !pages.is_empty());
    if let Some(parity) = parity {
        let among = |pages: &Pages| (pages.end + parity) / 2 - (pages.start + parity) / 2;
        let count: u64 = pages.iter().map(among).sum();
        pages = Vec::from_iter((count > 0).then_some(0..count));
    }
    if pages.is_empty() {
        return Err(refusal(format_args!("page-ranges or page-set keeps none of the {all} pages")));
    }
    Ok(Kept { pages, all, cells })
}

/// What is left of a page's number, halved, if `page-set` keeps it.
fn parity(job: Attributes<'_>) -> Result<Option<u64>, Reject> {
    match job.word("page-set")? {
        None | Some("all") => Ok(None),
        Some("odd") => Ok(Some(1)),
        Some("even") => Ok(Some(0)),
        Some(other) => Err(unknown("page-set", other)),
    }
}

fn cells(job: Attributes<'_>) -> Result<u64, Reject> {
    Ok(job.positive("number-up")?.unwrap_or(1))
}

fn overrides_cells(job: Attributes<'_>) -> Result<bool, Reject> {
    Ok(job.collections("overrides")?.iter().any(|own| own.has("number-up")))
}

/// Whether some page is treated apart, so that its number matters.
fn picks_pages(job: Attributes<'_>) -> Result<bool, Reject> {
    let mut picks_pages = job.has("overrides") || job.has("force-front-side");
    for insert in job.collections("insert-sheet")? {
        picks_pages |= matches!(insert.count("insert-after-page-number")?, Some(1..MAX));
    }
    for cover in ["cover-front", "cover-back"] {
        picks_pages |= job.cover(cover)?.is_some_and(|(_, pages)| pages > 0);
    }
    Ok(picks_pages)
}
