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

use hashbrown::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::slots::SlotSet;
use crate::ktss::graph::{FeatureId, Graph, Symbol, after, before};
use crate::ktss::paths::Direction;

/// Clears the bit of each candidate that is incompatible with `windows`, of which `known` are
/// the numbered ones, in order.
pub fn remove_incompatible(
    graph: &Graph,
    holders: &[SlotSet],
    windows: &[&[Symbol]],
    known: &[FeatureId],
    candidates: &mut [u64],
) {
    if candidates.iter().all(|&bits| bits == 0) {
        return;
    }
    let (component_of, components) = components(windows);
    let width = candidates.len();
    let row = |component: usize| component * width..(component + 1) * width;

    for direction in [Direction::Forward, Direction::Backward] {
        // For each component, the vectors that hold every feature on the way to it.
        let mut complete = vec![u64::MAX; components * width];
        let mut held = vec![0; width];
        let component = |state: Option<&[Symbol]>| state.map(|state| component_of[state]);
        let mut edges: Vec<_> = windows
            .iter()
            .map(|window| {
                (direction.orient(component(before(window)), component(after(window))), window)
            })
            .filter_map(|((tail, head), window)| Some((tail, head?, window)))
            .collect();
        // In order of travel, so that a row is final before any other is built on it.
        edges.sort_unstable_by_key(|&(_, head, _)| direction.orient(head, components - head).0);
        for (tail, head, window) in edges {
            held.fill(0);
            for &(block, bits) in
                graph.find(window).iter().flat_map(|feature| holders[feature.index()].blocks())
            {
                held[block] = tail.map_or(bits, |tail| bits & complete[row(tail)][block]);
            }
            complete[row(head)]
                .iter_mut()
                .zip(&held)
                .for_each(|(complete, held)| *complete &= held);
        }

        for (state, &component) in &component_of {
            let Some(junction) = graph.junction(state) else { continue };
            let (_, onward) = direction.orient(&junction.entries, &junction.exits);
            let complete = &complete[row(component)];
            // Spares a busy state's many features when nothing is left to find out.
            if candidates
                .iter()
                .zip(complete)
                .all(|(candidates, complete)| candidates & !complete == 0)
            {
                continue;
            }
            for blue in onward.iter().filter(|feature| known.binary_search(feature).is_err()) {
                for &(block, bits) in holders[blue.index()].blocks() {
                    candidates[block] &= !bits | complete[block];
                }
            }
        }
    }
}

/// Each state's strongly connected component, numbered in topological order, and their count.
fn components<'a>(windows: &[&'a [Symbol]]) -> (HashMap<&'a [Symbol], usize>, usize) {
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
    let component_of =
        numbered.flat_map(|(number, nodes)| nodes.iter().map(move |&node| (states[node], number)));
    (component_of.collect(), components.len())
}
