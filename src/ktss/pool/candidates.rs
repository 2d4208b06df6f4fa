//! Following many vectors along a word at once, for a search that tries many words.

use std::hash::Hash;

use super::Pool;
use super::slots::slots_in;
use crate::ktss::graph::Symbol;

/// The vectors that hold every window so far. The default, before any window, is all of them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Candidates(Option<Vec<(usize, u64)>>);

impl Candidates {
    /// The vectors that are in both sets, unless there are none.
    pub fn meet(&self, other: &Self) -> Option<Self> {
        let Some(blocks) = &other.0 else { return Some(self.clone()) };
        self.keep(blocks, |block| bits_of(blocks, block))
    }

    /// Whether `other` has every one of these vectors.
    pub fn is_within(&self, other: &Self) -> bool {
        self.meet(other).as_ref() == Some(self)
    }

    fn keep(&self, blocks: &[(usize, u64)], bits_of: impl Fn(usize) -> u64) -> Option<Self> {
        let kept: Vec<_> = match &self.0 {
            None => blocks.to_vec(),
            Some(own) => {
                let narrowed = own.iter().map(|&(block, bits)| (block, bits & bits_of(block)));
                narrowed.filter(|&(_, bits)| bits != 0).collect()
            }
        };
        (!kept.is_empty()).then_some(Self(Some(kept)))
    }
}

fn bits_of(blocks: &[(usize, u64)], block: usize) -> u64 {
    blocks.binary_search_by_key(&block, |&(block, _)| block).map_or(0, |at| blocks[at].1)
}

impl<Id: Copy + Ord + Hash> Pool<Id> {
    /// The `candidates` that hold `window` too, unless there are none.
    pub fn narrow(&self, candidates: &Candidates, window: &[Symbol]) -> Option<Candidates> {
        let holders = &self.holders[self.graph.find(window)?.index()];
        candidates.keep(holders.blocks(), |block| holders.block(block))
    }

    /// The smallest of `candidates`, which must have been narrowed, then the lowest id.
    pub fn smallest_of(&self, candidates: &Candidates) -> Option<Id> {
        self.smallest(
            candidates.0.iter().flatten().flat_map(|&(block, bits)| slots_in(block, bits)),
        )
    }
}
