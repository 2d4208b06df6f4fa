//! Which pages a resource, and each of its parts, covers.

use super::pages::{self, run_index};
use super::resources::{Element, name, parts};
use crate::job::Reject;
use crate::job::ticket::layers::Pages;
use crate::job::ticket::refusal;

/// A resource or one of its parts, and the pages that it covers.
pub type Scope<'a> = (Element<'a>, Vec<Pages>);

pub const OTHER_KEYS: [&str; 9] = [
    "RunTags",
    "DocIndex",
    "SheetIndex",
    "DocRunIndex",
    "DocSheetIndex",
    "DocTags",
    "SetIndex",
    "PageNumber",
    "Run",
];

pub fn whole(pages: u64) -> Vec<Pages> {
    std::iter::once(0..pages).collect()
}

/// A resource's parts, and last the resource itself, so that the first to cover a page holds.
pub fn of(resource: Option<Element<'_>>, pages: u64) -> Result<Vec<Scope<'_>>, Reject> {
    let Some(resource) = resource else { return Ok(Vec::new()) };
    let mut scopes = Vec::new();
    for part in parts(resource) {
        let other_key = [part].into_iter().chain(parts(part)).find_map(other_key);
        match run_index(part, pages)? {
            Some(own) if other_key.is_none() && parts(part).next().is_none() => {
                scopes.push((part, own))
            }
            _ => {
                let key = other_key.or(resource.attribute("PartIDKeys")).unwrap_or("anything else");
                return Err(refusal(format_args!(
                    "{} is in parts by {key}; only RunIndex is read",
                    name(resource)
                )));
            }
        }
    }
    scopes.push((resource, whole(pages)));
    Ok(scopes)
}

/// What picks a part's pages, if not `RunIndex`.
pub fn other_key(part: Element<'_>) -> Option<&'static str> {
    OTHER_KEYS.into_iter().find(|&key| part.has_attribute(key))
}

/// As [`of`], for a `RunList` that covers the pages `own`. Its parts follow each other unless they
/// have a `RunIndex`, and one of unknown length has what the others leave.
pub fn of_runs<'a>(
    list: Element<'a>,
    own: Vec<Pages>,
    pages: u64,
    scopes: &mut Vec<Scope<'a>>,
) -> Result<(), Reject> {
    let counts: Vec<_> = parts(list).map(pages::count).collect::<Result<_, _>>()?;
    let (counts, mut next) = (with_rest(counts, &own), own.first().map(|pages| pages.start));
    for (part, count) in parts(list).zip(counts) {
        let following = next.zip(count).map(|(start, count)| start..start + count);
        next = following.as_ref().map(|pages| pages.end);
        let covered = run_index(part, pages)?.or(following.map(|pages| vec![pages]));
        if covered.is_none()
            && part.descendants().any(|child| name(child).starts_with("InsertSheet"))
        {
            return Err(refusal(
                "an InsertSheet stands in a part of the RunList, but not each part has NPage",
            ));
        }
        of_runs(part, covered.unwrap_or_default(), pages, scopes)?;
    }
    scopes.push((list, by_ranges(list, own)?));
    Ok(())
}

/// A list's pages, cut where each range of its `Pages` begins.
fn by_ranges(list: Element<'_>, own: Vec<Pages>) -> Result<Vec<Pages>, Reject> {
    let lengths = with_rest(pages::range_lengths(list)?, &own);
    let ([all], true) = (&own[..], lengths.len() > 1) else { return Ok(own) };
    match lengths.iter().copied().collect::<Option<Vec<_>>>() {
        Some(lengths) if lengths.iter().sum::<u64>() == all.end - all.start => {
            let next =
                |start: &mut u64, length| Some(std::mem::replace(start, *start + length)..*start);
            Ok(lengths.into_iter().scan(all.start, next).collect())
        }
        _ if list.children().any(|child| name(child).starts_with("InsertSheet")) => Err(refusal(
            "a RunList has an InsertSheet, and NPage does not tell how long each range of its Pages is",
        )),
        _ => Ok(own),
    }
}

/// If just one length is unknown, it is what the others leave of `all`.
fn with_rest(mut lengths: Vec<Option<u64>>, all: &[Pages]) -> Vec<Option<u64>> {
    let known: u64 = lengths.iter().flatten().sum();
    let mut open = lengths.iter_mut().filter(|length| length.is_none());
    if let (Some(only), None, [all]) = (open.next(), open.next(), all) {
        *only = (all.end - all.start).checked_sub(known).filter(|&rest| rest > 0);
    }
    lengths
}
