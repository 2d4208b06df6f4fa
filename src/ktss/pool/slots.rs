//! Sets of a pool's slots, 64 to a block.

use smallvec::SmallVec;

/// The slots whose bits are set in one block.
pub fn slots_in(block: usize, mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(block * 64 + bit)
    })
}

/// The slots of a set that spells out every block.
pub fn slots_of(blocks: &[u64]) -> impl Iterator<Item = usize> {
    blocks.iter().enumerate().flat_map(|(block, &bits)| slots_in(block, bits))
}

/// A set that leaves out its empty blocks, because most features belong to few vectors.
#[derive(Clone, Debug, Default)]
pub struct SlotSet {
    /// The blocks that have any bit set, each with its number and in order.
    blocks: SmallVec<[(usize, u64); 2]>,
    len: usize,
}

impl SlotSet {
    pub fn blocks(&self) -> &[(usize, u64)] {
        &self.blocks
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn slots(&self) -> impl Iterator<Item = usize> {
        self.blocks.iter().flat_map(|&(block, bits)| slots_in(block, bits))
    }

    #[inline]
    pub fn block(&self, block: usize) -> u64 {
        // A common feature is in every block, each then at its own place.
        match self.blocks.get(block) {
            Some(&(found, bits)) if found == block => bits,
            _ => self.search(block).map_or(0, |at| self.blocks[at].1),
        }
    }

    /// Every block up to `width`, empty or not.
    pub fn spelled_out(&self, width: usize) -> Vec<u64> {
        let mut blocks = vec![0; width];
        self.blocks.iter().for_each(|&(block, bits)| blocks[block] = bits);
        blocks
    }

    /// Puts a slot in or takes it out, and says whether it is in now.
    pub fn flip(&mut self, slot: usize) -> bool {
        let (block, bit) = (slot / 64, 1 << (slot % 64));
        let at = self.search(block).unwrap_or_else(|at| {
            self.blocks.insert(at, (block, 0));
            at
        });
        self.blocks[at].1 ^= bit;
        let bits = self.blocks[at].1;
        if bits == 0 {
            self.blocks.remove(at);
        }
        let is_in = bits & bit != 0;
        self.len = if is_in { self.len + 1 } else { self.len - 1 };
        is_in
    }

    fn search(&self, block: usize) -> Result<usize, usize> {
        self.blocks.binary_search_by_key(&block, |&(block, _)| block)
    }
}
