//! What a ruling does to the habits.

use std::sync::Arc;

use crate::model::index::{Index, Shapes};
use crate::model::stored::{Catalog, Ruling, RulingKind, ShapeId};

/// Rules on those of `shapes` that have a habit, and returns whether there was one. The ruling's
/// lessons have been dealt with.
pub fn apply(
    catalog: &mut Catalog,
    index: &mut Index,
    shapes: &[ShapeId],
    ruling: &Ruling,
) -> bool {
    let ruled = shapes.iter().filter(|&&shape| catalog.habits.rule(shape, ruling)).count();
    if ruling.kind == RulingKind::Forget {
        drop_forgotten(catalog, index);
    }
    index.shapes = Shapes::of(catalog, &index.vectors);
    ruled > 0
}

/// A habit whose first job is no longer known goes, unless a lesson of its shape can stand in.
fn drop_forgotten(catalog: &mut Catalog, index: &Index) {
    let Catalog { habits, lessons, .. } = catalog;
    let all = std::mem::take(&mut habits.shapes).into_iter();
    let mut orphans;
    (orphans, habits.shapes) = all.partition(|(_, habit)| index.is_novel(&habit.first.to_sheets()));
    for lesson in lessons.values().filter(|lesson| !lesson.job.truncated) {
        if orphans.is_empty() {
            break;
        }
        if let Some((shape, mut habit)) =
            lesson.shape().and_then(|shape| orphans.remove_entry(&shape))
        {
            Arc::make_mut(&mut habit).first = lesson.job.clone();
            habits.shapes.insert(shape, habit);
        }
    }
}
