//! Many vectors at once: for each feature, the set of vectors that hold it.

mod sieve;
mod slots;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::hash::Hash;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::K;
use super::graph::{FeatureId, Graph, Symbol};
use slots::{SlotSet, slots_in, slots_of};

/// Which compatible vectors may be joined.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Merge {
    /// Only families that share a feature
    #[default]
    Related,
    /// Any compatible families, as in the paper
    Any,
}

/// A vector found near another. The order is the learner's: least distance, then lowest id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Neighbour<Id> {
    pub distance: usize,
    pub id: Id,
}

#[derive(Clone, Debug)]
struct Member<Id> {
    id: Id,
    /// Ordered. Empty in a vacant slot.
    features: Vec<FeatureId>,
}

/// Slots and feature numbers depend on the pool's history. No answer depends on either.
#[derive(Clone, Debug)]
pub struct Pool<Id> {
    graph: Graph,
    members: Vec<Member<Id>>,
    vacant: Vec<usize>,
    slot_of: HashMap<Id, usize>,
    by_size: BTreeSet<(usize, Id)>,
    holders: Vec<SlotSet>,
    /// Block 0 of each of `holders`, side by side: all there is to a pool of up to 64 vectors.
    first_blocks: Vec<u64>,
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
            first_blocks: vec![u64::MAX],
        }
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn intern(&mut self, window: &[Symbol]) -> FeatureId {
        let feature = self.graph.intern(window);
        self.holders.resize_with(self.graph.feature_count() + 1, SlotSet::default);
        self.first_blocks.resize(self.holders.len(), 0);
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

    /// Gives the vector `id` these features too, making it if need be.
    pub fn extend(&mut self, id: Id, features: &[FeatureId]) {
        let slot = *self.slot_of.entry(id).or_insert_with(|| {
            self.vacant.pop().unwrap_or_else(|| {
                self.members.push(Member { id, features: Vec::new() });
                self.members.len() - 1
            })
        });
        let member = &mut self.members[slot];
        self.by_size.remove(&(member.features.len(), id));
        member.id = id;
        member.features.extend(features);
        member.features.sort();
        member.features.dedup();
        self.by_size.insert((member.features.len(), id));
        self.update_holders(features, |holders| holders.insert(slot));
    }

    /// Joins the vector `gone` into `survivor`.
    pub fn merge(&mut self, survivor: Id, gone: Id) {
        let Some(slot) = self.slot_of.remove(&gone) else { return };
        let features = std::mem::take(&mut self.members[slot].features);
        self.by_size.remove(&(features.len(), gone));
        self.update_holders(&features, |holders| holders.remove(slot));
        self.vacant.push(slot);
        self.extend(survivor, &features);
    }

    fn update_holders(&mut self, features: &[FeatureId], update: impl Fn(&mut SlotSet)) {
        for feature in features {
            let holders = &mut self.holders[feature.index()];
            update(holders);
            self.first_blocks[feature.index()] = holders.block(0);
        }
    }

    /// The smallest vector that accepts the unpadded `word`, then the lowest id.
    #[inline]
    pub fn smallest_accepting(&self, word: impl Iterator<Item = Symbol>) -> Option<Id> {
        if self.members.len() <= 64 {
            let mut alive = u64::MAX;
            self.graph.walk(word, |feature| alive &= self.first_blocks[feature.index()])?;
            return self.smallest(slots_in(0, alive));
        }
        thread_local!(static FEATURES: RefCell<Vec<FeatureId>> = const { RefCell::new(Vec::new()) });
        FEATURES.with_borrow_mut(|features| {
            self.graph.features_into(word, features)?;
            let holders = |feature: &FeatureId| &self.holders[feature.index()];
            features.sort_unstable_by_key(|feature| holders(feature).blocks().len());
            let (rarest, others) = features.split_first()?;
            self.smallest(holders(rarest).blocks().iter().flat_map(|&(block, bits)| {
                let narrow = |alive, feature| {
                    Some(alive & holders(feature).block(block)).filter(|&alive| alive != 0)
                };
                slots_in(block, others.iter().try_fold(bits, narrow).unwrap_or(0))
            }))
        })
    }

    fn smallest(&self, slots: impl Iterator<Item = usize>) -> Option<Id> {
        let members = slots.map(|slot| &self.members[slot]);
        members.map(|member| (member.features.len(), member.id)).min().map(|(_, id)| id)
    }

    /// The nearest vector that shares a feature with these distinct windows, or else the nearest.
    pub fn nearest(&self, windows: &[&[Symbol]]) -> Option<Neighbour<Id>> {
        let known = self.known(windows);
        let mut shared = vec![0_u32; self.members.len()];
        for &(block, bits) in
            known.iter().flat_map(|feature| self.holders[feature.index()].blocks())
        {
            slots_in(block, bits).for_each(|slot| shared[slot] += 1);
        }
        let related = self.related(&known);
        let related = slots_of(&related)
            .map(|slot| self.neighbour(slot, windows.len(), shared[slot] as usize));
        let unrelated = || {
            self.by_size.first().map(|&(size, id)| Neighbour { distance: size + windows.len(), id })
        };
        related.min().or_else(unrelated)
    }

    /// The nearest vector, `except` aside, that is compatible with these distinct windows.
    pub fn nearest_compatible(
        &self,
        windows: &[&[Symbol]],
        merge: Merge,
        except: Option<Id>,
    ) -> Option<Neighbour<Id>> {
        let known = self.known(windows);
        let mut candidates = match merge {
            Merge::Related => self.related(&known),
            Merge::Any => vec![u64::MAX; self.members.len().div_ceil(64)],
        };
        sieve::remove_incompatible(&self.graph, &self.holders, windows, &known, &mut candidates);
        let occupied = |&slot: &usize| {
            self.members.get(slot).is_some_and(|member| !member.features.is_empty())
        };
        let measure = |slot: usize| {
            let shared = self.members[slot]
                .features
                .iter()
                .filter(|feature| known.binary_search(feature).is_ok());
            self.neighbour(slot, windows.len(), shared.count())
        };
        slots_of(&candidates)
            .filter(occupied)
            .map(measure)
            .filter(|other| Some(other.id) != except)
            .min()
    }

    /// The nearest other vector that is compatible with the vector `id`.
    pub fn partner(&self, id: Id, merge: Merge) -> Option<Neighbour<Id>> {
        let windows: Vec<_> =
            self.features(id).iter().map(|&feature| self.graph.window(feature)).collect();
        self.nearest_compatible(&windows, merge, Some(id))
    }

    fn known(&self, windows: &[&[Symbol]]) -> Vec<FeatureId> {
        let mut known: Vec<_> =
            windows.iter().filter_map(|window| self.graph.find(window)).collect();
        known.sort_unstable();
        known
    }

    fn related(&self, features: &[FeatureId]) -> Vec<u64> {
        let mut related = vec![0; self.members.len().div_ceil(64)];
        for &(block, bits) in
            features.iter().flat_map(|feature| self.holders[feature.index()].blocks())
        {
            related[block] |= bits;
        }
        related
    }

    fn neighbour(&self, slot: usize, size: usize, shared: usize) -> Neighbour<Id> {
        let member = &self.members[slot];
        Neighbour { distance: size + member.features.len() - 2 * shared, id: member.id }
    }
}
