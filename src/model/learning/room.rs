//! Whether a model has room for a novel job.

use crate::ktss::graph::Symbol;
use crate::model::grading::Judge;
use crate::model::index::{Index, Probe};
use crate::model::stored::{Capacity, Catalog, OverLimit};

/// Refuses a job that would take the model past a limit. If a limit was lowered below the model's
/// size, only the jobs that would add to that size are refused.
pub fn check_room(
    catalog: &Catalog,
    index: &Index,
    probe: &Probe,
    windows: &[&[Symbol]],
    capacity: Capacity,
) -> Result<(), OverLimit> {
    let (size, judge) = (index.size(catalog), Judge::new(catalog, index));
    let graph = index.vectors.pool.graph();
    let founds_one_too_many = size.families >= capacity.families
        && (judge.home(windows).is_none() || judge.repeated_fault(probe, windows).is_some());
    let added = Capacity {
        media: probe.new_media.len(),
        features: windows.iter().filter(|window| graph.find(window).is_none()).count(),
        families: founds_one_too_many.into(),
        lessons: catalog.format.keeps_lessons().into(),
    };
    capacity.check(size, added)
}
