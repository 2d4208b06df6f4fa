//! Searching a pool for the vectors near another.

use std::hash::Hash;

use serde::{Deserialize, Serialize};

use super::Pool;
use super::slots::slots_of;
use crate::ktss::graph::{FeatureId, Symbol};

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

impl<Id: Copy + Ord + Hash> Pool<Id> {
    /// The nearest vector that shares a feature with these distinct windows, or else the nearest.
    pub fn nearest(&self, windows: &[&[Symbol]]) -> Option<Neighbour<Id>> {
        let (&(least_size, smallest), known) = (self.by_size.first()?, self.known(windows));
        let mut by_rarity = known.clone();
        by_rarity.sort_by_cached_key(|feature| self.holders[feature.index()].len());
        let first_holder = |feature: &FeatureId| self.holders[feature.index()].slots().next();
        let guesses = by_rarity.iter().take(4).filter_map(first_holder);
        let Some(guess) =
            guesses.filter_map(|slot| self.measure(slot, windows.len(), &known)).min()
        else {
            return Some(Neighbour { distance: least_size + windows.len(), id: smallest });
        };
        // To match the guess a vector must share this many features, and so one of the rarer ones.
        let least_shared = (windows.len() + least_size).saturating_sub(guess.distance).div_ceil(2);
        let candidates = self.related(&by_rarity[..known.len() + 1 - least_shared.max(1)]);

        // Each word holds one binary digit of the counts of 64 vectors, so adding is a ripple of carries.
        let digits = known.len().ilog2() as usize + 1;
        let mut shared = vec![0_u64; candidates.len() * digits];
        for &(block, bits) in
            known.iter().flat_map(|feature| self.holders[feature.index()].blocks())
        {
            let mut carry = bits;
            for digit in &mut shared[block * digits..][..digits] {
                (*digit, carry) = (*digit ^ carry, *digit & carry);
            }
        }
        let count = |slot: usize| {
            let own = shared[slot / 64 * digits..][..digits].iter();
            own.rfold(0, |count, digit| 2 * count + (digit >> (slot % 64) & 1) as usize)
        };
        slots_of(&candidates).map(|slot| self.neighbour(slot, windows.len(), count(slot))).min()
    }

    /// The nearest vector that is compatible with these distinct windows.
    pub fn nearest_compatible(&self, windows: &[&[Symbol]], merge: Merge) -> Option<Neighbour<Id>> {
        let known = self.known(windows);
        self.nearest_among(self.candidates(&known, merge), windows, &known)
    }

    /// The nearest other vector that is compatible with the vector `id`.
    ///
    /// If it had no such partner before it `gained` some features, only their holders are tried:
    /// with any other vector, the path from red to blue is still there.
    pub fn partner(
        &self,
        id: Id,
        merge: Merge,
        gained: Option<&[FeatureId]>,
    ) -> Option<Neighbour<Id>> {
        let (slot, features) = (*self.slot_of.get(&id)?, self.features(id));
        let mut candidates =
            gained.map_or_else(|| self.candidates(features, merge), |gained| self.related(gained));
        candidates[slot / 64] &= !(1 << (slot % 64));
        slots_of(&candidates).next()?;
        let windows: Vec<_> = features.iter().map(|&feature| self.graph.window(feature)).collect();
        self.nearest_among(candidates, &windows, features)
    }

    /// Every vector that is compatible with the vector `id`, and whose own id is `wanted`.
    pub fn partners(
        &self,
        id: Id,
        merge: Merge,
        is_wanted: impl Fn(Id) -> bool,
    ) -> Vec<Neighbour<Id>> {
        let features = self.features(id);
        let windows: Vec<_> = features.iter().map(|&feature| self.graph.window(feature)).collect();
        let mut candidates = self.candidates(features, merge);
        self.remove_incompatible(&windows, features, &mut candidates);
        let is_wanted =
            |&slot: &usize| self.members.get(slot).is_some_and(|member| is_wanted(member.id));
        slots_of(&candidates)
            .filter(is_wanted)
            .filter_map(|slot| self.measure(slot, windows.len(), features))
            .collect()
    }

    /// Joins the vector `id` and its [partner](Self::partner), and keeps `gained` true of the join.
    /// Returns the lower id, which survives, and the other.
    pub fn merge_with_partner(
        &mut self,
        id: Id,
        merge: Merge,
        gained: &mut Option<Vec<FeatureId>>,
    ) -> Option<(Id, Id)> {
        let partner = self.partner(id, merge, gained.as_deref())?.id;
        if let Some(gained) = gained {
            gained.extend(self.features(partner));
        }
        let (survivor, gone) = (id.min(partner), id.max(partner));
        self.merge(survivor, gone);
        Some((survivor, gone))
    }

    fn candidates(&self, features: &[FeatureId], merge: Merge) -> Vec<u64> {
        match merge {
            Merge::Related => self.related(features),
            Merge::Any => vec![u64::MAX; self.members.len().div_ceil(64)],
        }
    }

    fn nearest_among(
        &self,
        mut candidates: Vec<u64>,
        windows: &[&[Symbol]],
        known: &[FeatureId],
    ) -> Option<Neighbour<Id>> {
        self.remove_incompatible(windows, known, &mut candidates);
        slots_of(&candidates).filter_map(|slot| self.measure(slot, windows.len(), known)).min()
    }

    /// How far the vector in `slot`, if any, is from one of `size` features, the `known` among them.
    fn measure(&self, slot: usize, size: usize, known: &[FeatureId]) -> Option<Neighbour<Id>> {
        let features =
            &self.members.get(slot).filter(|member| !member.features.is_empty())?.features[..];
        let (few, many) =
            if known.len() < features.len() { (known, features) } else { (features, known) };
        Some(self.neighbour(
            slot,
            size,
            few.iter().filter(|feature| many.binary_search(feature).is_ok()).count(),
        ))
    }

    fn known(&self, windows: &[&[Symbol]]) -> Vec<FeatureId> {
        let mut known: Vec<_> = windows.iter().filter_map(|window| self.held(window)).collect();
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
