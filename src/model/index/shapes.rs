//! The shapes that have a habit, as steps between symbols, so that a job can be held against them.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::iter::once;

use hashbrown::{HashMap, HashSet};

use super::VectorIndex;
use crate::ktss::graph::Symbol;
use crate::model::stored::{Catalog, FamilyId, Habit, RulingKind, ShapeId};

/// A job, and its shape spelled out.
#[derive(Clone, Debug)]
pub struct Shape {
    pub runs: Vec<(Symbol, u64)>,
    /// Sorted, and distinct.
    pub steps: Vec<[Symbol; 2]>,
    /// In the order of their first runs.
    pub media: Vec<Symbol>,
    /// One bit for each medium, which several may share. It rules out most shapes in one step.
    mask: u64,
}

impl Shape {
    pub fn of(runs: Vec<(Symbol, u64)>) -> Self {
        let mut steps = Vec::from_iter(steps(&runs).map(|(_, step)| step));
        steps.sort_unstable();
        steps.dedup();
        let mut media = Vec::new();
        for &(medium, _) in &runs {
            media.extend((!media.contains(&medium)).then_some(medium));
        }
        let bit = |medium: &Symbol| 1 << (medium.medium().unwrap_or(0) % 64);
        let mask = media.iter().map(bit).fold(0, |mask, bit| mask | bit);

        Self { runs, steps, media, mask }
    }

    pub fn has(&self, step: [Symbol; 2]) -> bool {
        self.steps.binary_search(&step).is_ok()
    }

    /// Whether it has at most one medium that `other` lacks, as it would after a single fault.
    pub fn may_come_from(&self, other: &Self) -> bool {
        (self.mask & !other.mask).count_ones() <= 1 && self.media_not_in(other).count() <= 1
    }

    pub fn media_not_in(&self, other: &Self) -> impl Iterator<Item = Symbol> {
        self.media.iter().copied().filter(|medium| !other.media.contains(medium))
    }
}

/// Each step of a job, with the number of the run that it leads to.
pub fn steps(runs: &[(Symbol, u64)]) -> impl Iterator<Item = (usize, [Symbol; 2])> {
    let before = once(Symbol::START).chain(runs.iter().map(|run| run.0));
    let runs = runs.iter().copied().chain(once((Symbol::END, 1)));
    before.zip(runs).enumerate().flat_map(|(at, (before, (own, count)))| {
        once((at, [before, own])).chain((count > 1).then_some((at, [own, own])))
    })
}

#[derive(Clone, Debug, Default)]
pub struct Shapes {
    /// The first job of each habit, busiest habit first.
    by_jobs: BTreeMap<(Reverse<u64>, ShapeId), Shape>,
    /// The number of jobs under which each shape is filed in `by_jobs`.
    jobs: HashMap<ShapeId, u64>,
    /// The shapes of the lessons that are ruled sound.
    sound: HashSet<ShapeId>,
}

impl Shapes {
    pub fn of(catalog: &Catalog, vectors: &VectorIndex<FamilyId>) -> Self {
        let mut shapes = Self::default();
        catalog.habits.shapes.iter().for_each(|(&id, habit)| shapes.update(id, habit, vectors));
        let sound = catalog.lessons.values().filter(|lesson| lesson.is_ruled(RulingKind::Sound));
        shapes.sound.extend(sound.filter_map(|lesson| lesson.shape()));
        shapes
    }

    /// Takes in a new habit, or moves one that has grown.
    pub fn update(&mut self, id: ShapeId, habit: &Habit, vectors: &VectorIndex<FamilyId>) {
        let earlier = self.jobs.insert(id, habit.jobs);
        let shape = earlier.and_then(|jobs| self.by_jobs.remove(&(Reverse(jobs), id)));
        let shape = shape.unwrap_or_else(|| {
            let runs = habit.first.media.iter().map(|run| run.parts());
            Shape::of(runs.map(|(name, count)| (vectors.symbol(name), count)).collect())
        });
        self.by_jobs.insert((Reverse(habit.jobs), id), shape);
    }

    /// The shapes with at least so many jobs, busiest first.
    pub fn down_to(&self, least_jobs: u64) -> impl Iterator<Item = (ShapeId, &Shape)> {
        let busy = self.by_jobs.iter().take_while(move |((jobs, _), _)| jobs.0 >= least_jobs);
        busy.map(|(&(_, id), shape)| (id, shape))
    }

    /// The jobs of the busiest shape.
    pub fn most_jobs(&self) -> u64 {
        self.by_jobs.keys().next().map_or(0, |(jobs, _)| jobs.0)
    }

    /// The ruling on a shape, whether it was made on the shape itself or on one of its lessons.
    pub fn ruling(&self, id: ShapeId, habit: Option<&Habit>) -> Option<RulingKind> {
        let own = || Some(habit?.ruling.as_ref()?.kind);
        self.sound.contains(&id).then_some(RulingKind::Sound).or_else(own)
    }
}
