//! Counting a `RunList`'s pages, and reading ranges of them.

use super::resources::{Element, counts, parts};
use crate::job::Reject;
use crate::job::ticket::layers::Pages;
use crate::job::ticket::{Context, unknown};

/// As [`count`], or else what the list picks of a document whose length is given from outside.
pub fn printed(list: Element<'_>, context: &Context<'_>) -> Result<Option<u64>, Reject> {
    let counted = count(list)?;
    let (None, Some(all)) = (counted, context.pages) else {
        return Ok(counted);
    };
    let picked = |part| {
        let lengths =
            |ranges: Vec<Pages>| ranges.iter().map(|own| own.end - own.start).sum::<u64>();
        Ok::<_, Reject>(ranges(part, "Pages", all)?.map_or(all, lengths))
    };
    match Vec::from_iter(parts(list))[..] {
        [only] if !list.has_attribute("Pages") => return printed(only, context),
        ref several if several.iter().any(|&part| picked(part) != Ok(all)) => {
            context.pass_over("Pages", "the parts of a RunList without NPage")
        }
        _ => {}
    }
    picked(list).map(Some)
}

/// `None` if the list does not tell.
pub fn count(list: Element<'_>) -> Result<Option<u64>, Reject> {
    let stated = list
        .attribute("NPage")
        .filter(|count| count.trim().parse::<f64>().map_or(true, |count| count > 0.0));
    if let Some([pages]) = counts("NPage", stated)? {
        return Ok(Some(pages));
    }
    let listed = range_lengths(list)?.into_iter().sum::<Option<u64>>().filter(|&pages| pages > 0);
    if listed.is_some() {
        return Ok(listed);
    }
    let summed = parts(list).map(count).sum::<Result<Option<u64>, _>>()?;
    Ok(summed.filter(|&pages| pages > 0))
}

/// The length of each range of a list's `Pages`. That of one such as `3 ~ -1` is not known.
pub fn range_lengths(list: Element<'_>) -> Result<Vec<Option<u64>>, Reject> {
    let ranges =
        list.attribute("Pages").map(|text| bounds("Pages", text)).transpose()?.unwrap_or_default();
    let length =
        |[one, other]: [i64; 2]| ((one < 0) == (other < 0)).then(|| one.abs_diff(other) + 1);
    Ok(ranges.into_iter().map(length).collect())
}

/// The pages that a part's `RunIndex` names, in a job of so many pages.
pub fn run_index(part: Element<'_>, pages: u64) -> Result<Option<Vec<Pages>>, Reject> {
    ranges(part, "RunIndex", pages)
}

fn ranges(part: Element<'_>, attribute: &str, pages: u64) -> Result<Option<Vec<Pages>>, Reject> {
    let Some(text) = part.attribute(attribute) else { return Ok(None) };
    let range = |ends: [i64; 2]| {
        let [one, other] = ends.map(|end| if end < 0 { end + pages as i64 } else { end });
        // `1 ~ -2` of two pages is none of them, but `5 ~ 2` runs backwards.
        let is_backwards = one > other && (ends[0] < 0 || ends[1] >= 0);
        let [first, last] = if is_backwards { [other, one] } else { [one, other] };
        first.max(0) as u64..((last + 1).max(0) as u64).min(pages)
    };
    Ok(Some(
        bounds(attribute, text)?.into_iter().map(range).filter(|pages| !pages.is_empty()).collect(),
    ))
}

/// Such as `0 ~ 1 4 8 ~ -2`, where -1 is the last page.
fn bounds(attribute: &str, text: &str) -> Result<Vec<[i64; 2]>, Reject> {
    let joined = Vec::from_iter(text.split('~').map(str::trim)).join("~");
    let index = |word: &str| match word {
        "INF" => Some(-1),
        _ => word.trim_end_matches(".0").parse::<i32>().ok().map(i64::from),
    };
    let range = |word: &str| {
        let (first, last) = word.split_once('~').unwrap_or((word, word));
        Some([index(first)?, index(last)?])
    };
    joined
        .split_whitespace()
        .map(range)
        .collect::<Option<_>>()
        .ok_or_else(|| unknown(attribute, text))
}
