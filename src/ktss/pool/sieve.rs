//! The red/blue path test of one vector against a whole pool, 64 vectors to a machine word.
//!
//! Call the one vector's own features red, and another's blue. A shortest path from red to blue
//! has only shared features between its ends, so up to its last step it stays inside the one
//! vector. The other is therefore incompatible exactly if, at some state of the one,
//!
//! - it lacks a feature upstream of that state, and has an exit there that the one lacks; or
//! - it lacks a feature downstream, and has an entry there that the one lacks.
//!
//! Both are unions and intersections of the features' holders.

use std::cell::LazyCell;
use std::iter::zip;

use hashbrown::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::Pool;
use super::slots::slots_of;
use crate::ktss::graph::{FeatureId, Symbol, after, before};
use crate::ktss::paths::Direction;

impl<Id> Pool<Id> {
    /// Clears the bit of each candidate that is incompatible with `windows`, of which `known` are
    /// the numbered ones, in order.
    pub(super) fn remove_incompatible(
        &self,
        windows: &[&[Symbol]],
        known: &[FeatureId],
        candidates: &mut [u64],
    ) {
        let (states, width) = (LazyCell::new(|| States::of(windows)), candidates.len());
        let holders = |feature: &FeatureId| &self.holders[feature.index()];
        for direction in Direction::BOTH {
            if slots_of(candidates).next().is_none() {
                return;
            }
            let complete = self.complete(windows, &states, direction, width);
            for (state, &component) in &states.component_of {
                let Some(fork) = self.graph.fork(state, direction) else { continue };
                let complete = &complete[component * width..][..width];
                if zip(&*candidates, complete)
                    .all(|(candidates, complete)| candidates & !complete == 0)
                {
                    continue;
                }
                let rule_out = |(block, with_blue): (usize, u64)| {
                    candidates[block] &= !with_blue | complete[block]
                };
                let branches = self.graph.branches(fork);
                match self.branch_counts.get(&fork).filter(|_| branches.len() > known.len()) {
                    Some(counts) => {
                        let own = known.iter().filter(|own| branches.binary_search(own).is_ok());
                        counts
                            .besides(own.map(holders), width)
                            .into_iter()
                            .enumerate()
                            .for_each(rule_out);
                    }
                    None => {
                        let blue =
                            branches.iter().filter(|branch| known.binary_search(branch).is_err());
                        blue.flat_map(|blue| holders(blue).blocks()).copied().for_each(rule_out);
                    }
                }
            }
        }
    }

    /// For each component a row of `width` blocks: the vectors that hold every feature on the way to it.
    fn complete(
        &self,
        windows: &[&[Symbol]],
        states: &States<'_>,
        direction: Direction,
        width: usize,
    ) -> Vec<u64> {
        let component = |state: Option<&[Symbol]>| state.map(|state| states.component_of[state]);
        let edge = |window| {
            let (tail, head) =
                direction.orient(component(before(window)), component(after(window)));
            Some((tail, head?, window))
        };
        let mut edges: Vec<_> = windows.iter().copied().filter_map(edge).collect();
        // In order of travel, so that a row is final before any other is built on it.
        edges.sort_unstable_by_key(|&(_, head, _)| {
            direction.orient(head, states.components - head).0
        });

        let (mut complete, mut held) = (vec![u64::MAX; states.components * width], vec![0; width]);
        for (tail, head, window) in edges {
            held.fill(0);
            let holders = self.graph.find(window).map(|feature| &self.holders[feature.index()]);
            for &(block, bits) in holders.iter().flat_map(|holders| holders.blocks()) {
                held[block] = tail.map_or(bits, |tail| bits & complete[tail * width + block]);
            }
            zip(&mut complete[head * width..], &held)
                .for_each(|(complete, held)| *complete &= held);
        }
        complete
    }
}

/// The states of one vector, by their strongly connected components.
struct States<'a> {
    /// The component of each state. Components are numbered in topological order.
    component_of: HashMap<&'a [Symbol], usize>,
    components: usize,
}

impl<'a> States<'a> {
    fn of(windows: &[&'a [Symbol]]) -> Self {
        let mut states = DiGraph::<&[Symbol], ()>::with_capacity(windows.len(), windows.len());
        let mut nodes: HashMap<&[Symbol], NodeIndex> = HashMap::with_capacity(windows.len());
        for window in windows {
            let ends = [before(window), after(window)];
            let mut node = |state| *nodes.entry(state).or_insert_with(|| states.add_node(state));
            if let [Some(from), Some(to)] = ends.map(|state| state.map(&mut node)) {
                states.add_edge(from, to, ());
            }
        }
        let components = kosaraju_scc(&states);
        let numbered = components.iter().rev().enumerate();
        let states = &states;
        let component_of = numbered
            .flat_map(|(number, nodes)| nodes.iter().map(move |&node| (states[node], number)));
        Self { component_of: component_of.collect(), components: components.len() }
    }
}
