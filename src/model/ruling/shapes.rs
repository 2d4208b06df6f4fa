//! What a ruling does to the habits.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Effect;
use crate::model::index::{Index, Products, Shapes};
use crate::model::stored::{Catalog, Recipe, Ruling, RulingKind, ShapeId};

/// Rules on those of `shapes` that have a habit, and returns whether there was one. The ruling's
/// lessons have been dealt with.
pub fn apply(
    catalog: &mut Catalog,
    index: &mut Index,
    shapes: &[ShapeId],
    effects: &[Effect],
    ruling: &Ruling,
) -> bool {
    let ruled = shapes.iter().filter(|&&shape| catalog.habits.rule(shape, ruling)).count();
    if ruling.kind == RulingKind::Forget {
        drop_forgotten(catalog, index);
        drop_products(catalog, index);
        catalog.habits.recount_uses();
    } else if ruling.kind == RulingKind::Sound && catalog.format.tracks_rulings() {
        // `sound` on a lesson makes its shape usual, whatever that was ruled before.
        let cleared = effects.iter().filter(|effect| effect.lesson.is_ruled(RulingKind::Sound));
        for shape in cleared.filter_map(|effect| effect.lesson.shape()) {
            let earlier = catalog.habits.get(shape).and_then(|habit| habit.ruling.as_ref());
            if earlier.is_some_and(|own| own.kind == RulingKind::Fault) {
                catalog.habits.rule(shape, ruling);
            }
        }
    }
    index.shapes = Shapes::of(catalog, &index.vectors);
    ruled > 0
}

/// Drops each product of the routine whose set of media no habit has any more.
fn drop_products(catalog: &mut Catalog, index: &mut Index) {
    let recipes =
        catalog.habits.shapes.values().filter_map(|habit| Recipe::of(&habit.first.to_sheets()));
    let kept = BTreeSet::from_iter(recipes.map(|recipe| recipe.product));
    catalog.routine.retain(|product| kept.contains(&product));
    index.products = Products::of(&catalog.routine);
}

/// Drops each habit whose first job is no longer known, unless a lesson of the same shape can
/// replace that job.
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
