//! Many vectors at once: for each feature, the set of vectors that hold it.

mod branch_counts;
mod candidates;
mod neighbours;
mod sieve;
mod slots;

use std::collections::BTreeSet;
use std::hash::Hash;

use hashbrown::HashMap;

use super::K;
use super::graph::{FeatureId, Features, Fork, Graph, Symbol, Word};
use branch_counts::BranchCounts;
pub use candidates::Candidates;
pub use neighbours::{Merge, Neighbour};
use slots::{SlotSet, slots_in};

/// A fork with so many branches gets [`BranchCounts`]. The tests' forks are small.
const BUSY_FORK: usize = if cfg!(test) { 3 } else { 32 };

#[derive(Clone, Debug)]
struct PooledVector<Id> {
    id: Id,
    /// The vector's features in order. A vacant slot has none.
    features: Vec<FeatureId>,
}

/// Slots and feature numbers depend on the pool's history. No answer depends on either.
#[derive(Clone, Debug)]
pub struct Pool<Id> {
    graph: Graph,
    members: Vec<PooledVector<Id>>,
    vacant: Vec<usize>,
    slot_of: HashMap<Id, usize>,
    by_size: BTreeSet<(usize, Id)>,
    holders: Vec<SlotSet>,
    /// For each busy fork, how many of its branches each vector holds.
    branch_counts: HashMap<Fork, BranchCounts>,
}

impl<Id: Copy + Ord + Hash> Pool<Id> {
    pub fn new(k: K) -> Self {
        Self {
            graph: Graph::new(k),
            members: Vec::new(),
            vacant: Vec::new(),
            slot_of: HashMap::new(),
            by_size: BTreeSet::new(),
            holders: vec![SlotSet::default()],
            branch_counts: HashMap::new(),
        }
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn intern(&mut self, window: &[Symbol]) -> FeatureId {
        let feature = self.graph.intern(window);
        if feature.index() < self.holders.len() {
            return feature;
        }
        self.holders.push(SlotSet::default());
        for fork in self.graph.forks_of(feature) {
            let branches = self.graph.branches(fork);
            if branches.len() == BUSY_FORK {
                let holders = branches.iter().map(|branch| &self.holders[branch.index()]);
                self.branch_counts.insert(fork, BranchCounts::of(holders));
            }
        }
        feature
    }

    pub fn features(&self, id: Id) -> &[FeatureId] {
        self.slot_of.get(&id).map_or(&[], |&slot| &self.members[slot].features)
    }

    pub fn holds(&self, id: Id, window: &[Symbol]) -> bool {
        self.graph
            .find(window)
            .is_some_and(|feature| self.features(id).binary_search(&feature).is_ok())
    }

    /// Whether any vector holds `window`. A feature can have a number and no holder.
    pub fn is_held(&self, window: &[Symbol]) -> bool {
        self.held(window).is_some()
    }

    fn held(&self, window: &[Symbol]) -> Option<FeatureId> {
        self.graph.find(window).filter(|feature| self.holders[feature.index()].len() > 0)
    }

    /// Gives the vector `id` these distinct features too, making it if need be. Returns those it gained.
    pub fn extend(&mut self, id: Id, features: &[FeatureId]) -> Vec<FeatureId> {
        let slot = *self.slot_of.entry(id).or_insert_with(|| {
            self.vacant.pop().unwrap_or_else(|| {
                self.members.push(PooledVector { id, features: Vec::new() });
                self.members.len() - 1
            })
        });
        let member = &mut self.members[slot];
        self.by_size.remove(&(member.features.len(), id));
        member.id = id;
        let mut gained = features.to_vec();
        gained.retain(|feature| member.features.binary_search(feature).is_err());
        gained.sort_unstable();
        // New features have the highest numbers, so mostly nothing has to move.
        let in_place = member
            .features
            .partition_point(|feature| gained.first().is_none_or(|first| feature < first));
        member.features.extend(&gained);
        member.features[in_place..].sort();
        self.by_size.insert((member.features.len(), id));
        gained.iter().for_each(|&feature| self.flip(feature, slot));
        gained
    }

    /// Joins the vector `gone` into `survivor`.
    pub fn merge(&mut self, survivor: Id, gone: Id) {
        let slot = self.slot_of.remove(&gone).expect("only a vector of the pool can merge");
        let features = std::mem::take(&mut self.members[slot].features);
        self.by_size.remove(&(features.len(), gone));
        features.iter().for_each(|&feature| self.flip(feature, slot));
        self.vacant.push(slot);
        self.extend(survivor, &features);
    }

    /// Makes the vector in `slot` a holder of `feature`, or no longer one.
    fn flip(&mut self, feature: FeatureId, slot: usize) {
        let is_held = self.holders[feature.index()].flip(slot);
        for fork in self.graph.forks_of(feature) {
            match self.branch_counts.get_mut(&fork) {
                Some(counts) if is_held => counts.add(slot),
                Some(counts) => counts.subtract(slot),
                None => {}
            }
        }
    }

    /// The smallest vector that accepts `word`, then the lowest id.
    pub fn smallest_accepting(&self, word: impl Word) -> Option<Id> {
        let mut features = Features::new();
        self.graph.features_into(word, &mut features)?;
        self.smallest_holding_all(&features)
    }

    /// Begins with the rarest feature, so that only the blocks that have it are looked at.
    #[inline]
    pub fn smallest_holding_all(&self, features: &[FeatureId]) -> Option<Id> {
        let holders = |feature: &FeatureId| &self.holders[feature.index()];
        let rarest = features.iter().map(holders).min_by_key(|holders| holders.len())?;
        self.smallest(rarest.blocks().iter().flat_map(|&(block, bits)| {
            let narrow = |alive, feature| {
                Some(alive & holders(feature).block(block)).filter(|&alive| alive != 0)
            };
            slots_in(block, features.iter().try_fold(bits, narrow).unwrap_or(0))
        }))
    }

    fn smallest(&self, slots: impl Iterator<Item = usize>) -> Option<Id> {
        let members = slots.map(|slot| &self.members[slot]);
        members.map(|member| (member.features.len(), member.id)).min().map(|(_, id)| id)
    }
}
