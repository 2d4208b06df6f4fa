//! Where some pages are finished apart, or a document ends, a press may begin a new sheet. No sheet is
//! in two stapled sets. For all else, there is a warning if a new sheet would make a difference.

use super::coverage::is_finishing;
use super::media::Media;
use super::pages::run_index;
use super::resources::{Element, is, name};
use super::scopes::{Scope, other_key};
use crate::job::Reject;
use crate::job::ticket::{Context, Plan};

const STAPLING: &str = "StitchingParams";

/// `runs` are the parts of the `RunList`, in a job of so many `pages`.
pub fn begin(
    plan: &mut Plan,
    media: &Media<'_>,
    runs: &[Scope<'_>],
    pages: u64,
) -> Result<(), Reject> {
    let context = media.papers.context;
    let is_harmless = |name| context.input.is_harmless(name);
    let mut subsets = Vec::new();
    for &(_, resource) in &media.resources.inputs {
        if is_finishing(resource) && !is_harmless(name(resource)) {
            media.spend(resource.descendants().count())?;
            subsets.push((name(resource), edges(resource, pages, context)?));
        }
    }
    for attribute in ["EndOfDocument", "EndOfSet"].into_iter().filter(|own| !is_harmless(own)) {
        let ending =
            runs.iter().filter(|(run, _)| matches!(run.attribute(attribute), Some("true" | "1")));
        subsets
            .push((attribute, ending.filter_map(|(_, pages)| Some(pages.last()?.end)).collect()));
    }
    // What is certain comes first, since it may settle the rest.
    subsets.sort_by_key(|subset| subset.0 != STAPLING);
    for (name, mut edges) in subsets {
        edges.retain(|edge| (1..pages).contains(edge) && !plan.fronts.contains(edge));
        if edges.is_empty() {
            continue;
        }
        media.spend(1000 + plan.media.0.len() + plan.fronts.len() + plan.inserts.len())?;
        let mut parted = plan.clone();
        parted.fronts.extend(edges);
        if name == STAPLING && !plan.is_booklet {
            *plan = parted;
        } else if plan.is_booklet || parted.sheets_by_medium()? != plan.sheets_by_medium()? {
            context.pass_over(name, "the middle of a sheet");
        }
    }
    Ok(())
}

/// The pages at which the parts of a resource begin and end.
fn edges(resource: Element<'_>, pages: u64, context: &Context<'_>) -> Result<Vec<u64>, Reject> {
    let mut edges = Vec::new();
    for part in resource.descendants().filter(|part| is(*part, name(resource))) {
        if let Some(key) = other_key(part).filter(|&key| key != "SheetIndex") {
            context.pass_over(name(resource), &format!("parts by {key}"));
        }
        let ranges = run_index(part, pages)?.unwrap_or_default();
        edges.extend(ranges.iter().flat_map(|pages| [pages.start, pages.end]));
    }
    Ok(edges)
}
