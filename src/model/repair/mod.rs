//! Finding the one edit that makes a job known, and so says what is wrong with it.

mod edit;
mod mishap;
mod search;

use std::cmp::Reverse;

use super::index::{Index, Probe};
use super::stored::{Catalog, Diagnosis, Facts, Repair, Run, Sheets};

/// Finds the edits that make the probed job known, and takes the one that leads to the busiest
/// family.
pub fn find(catalog: &Catalog, index: &Index, probe: &Probe) -> Option<Repair> {
    /// The search looks at one copy, and its finds may not hold from one copy to the next.
    const MOST_CHECKED: usize = 16;
    let mut found = search::edits(&index.vectors, &index.shown, probe);
    let jobs = |family| catalog.families.get(&family).map_or(0, |family| family.jobs);
    found.sort_by_cached_key(|(family, edit)| (Reverse(jobs(*family)), *family, edit.kind));

    let name = |symbol| index.vectors.medium(symbol, &probe.new_media).cloned().unwrap_or_default();
    let named = |runs: &[_]| {
        Vec::from_iter(runs.iter().map(|&(symbol, count)| Run::new(name(symbol), count)))
    };
    found.into_iter().take(MOST_CHECKED).find_map(|(_, edit)| {
        let (before, removed, after) = edit.cut(&probe.runs);
        let media = named(&[before, &edit.added, after].concat());
        let family = catalog.family(index.classify(&Sheets::from_runs(&media, probe.copies))?)?;
        let mishap = mishap::of(&edit, &probe.runs, name);
        let facts = Facts { family: family.id, name: family.name().cloned(), mishap };
        let repair = Repair {
            family: family.id,
            diagnosis: Diagnosis::Facts(facts.into()),
            media,
            at: edit.at,
            added: edit.added.len(),
            removed: named(removed),
            omitted: None,
        };
        Some(if catalog.format.stores_facts() { repair } else { repair.worded() })
    })
}
