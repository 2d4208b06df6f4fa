//! Reachability among a vector's states, a state being the last k−1 media read.

use std::collections::{BTreeMap, BTreeSet};

use super::{Feature, Vector};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub(super) const BOTH: [Self; 2] = [Self::Forward, Self::Backward];

    /// A feature's two ends, in the order of travel.
    pub(super) fn orient<T>(self, before: T, after: T) -> (T, T) {
        match self {
            Self::Forward => (before, after),
            Self::Backward => (after, before),
        }
    }
}

/// The states that `starts` lead to, directly or through the segments of `vector`.
pub(super) fn reached_from<'a, M: Ord + Clone>(
    vector: &'a Vector<M>,
    starts: impl Iterator<Item = &'a Feature<M>>,
    direction: Direction,
) -> BTreeSet<&'a [M]> {
    let ends = |feature: &'a Feature<M>| direction.orient(feature.before(), feature.after());
    let mut next: BTreeMap<&[M], Vec<&[M]>> = BTreeMap::new();
    for feature in vector.features() {
        if let (Some(tail), Some(head)) = ends(feature) {
            next.entry(tail).or_default().push(head);
        }
    }
    let mut reached = BTreeSet::new();
    let mut todo: Vec<_> = starts.filter_map(|feature| ends(feature).1).collect();
    while let Some(state) = todo.pop() {
        if reached.insert(state) {
            todo.extend(next.get(state).into_iter().flatten());
        }
    }
    reached
}
