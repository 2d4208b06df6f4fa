//! How many of some features each vector holds, so that a busy state's many features need not be
//! visited one by one.

use super::slots::SlotSet;

/// The counts in binary: for each digit, lowest first, the slots where it is 1.
#[derive(Clone, Debug, Default)]
pub struct BranchCounts(Vec<SlotSet>);

impl BranchCounts {
    pub fn of<'a>(holders: impl Iterator<Item = &'a SlotSet>) -> Self {
        let mut counts = Self::default();
        holders.flat_map(SlotSet::slots).for_each(|slot| counts.add(slot));
        counts
    }

    pub fn add(&mut self, slot: usize) {
        if !self.0.iter_mut().any(|digit| digit.flip(slot)) {
            let mut carry = SlotSet::default();
            carry.flip(slot);
            self.0.push(carry);
        }
    }

    /// Lowers the count of a slot, which must be above 0.
    pub fn subtract(&mut self, slot: usize) {
        self.0.iter_mut().any(|digit| !digit.flip(slot));
    }

    /// The slots that hold some counted feature besides those with these holders, in `width` blocks.
    pub fn besides<'a>(
        &self,
        holders: impl Iterator<Item = &'a SlotSet>,
        width: usize,
    ) -> Vec<u64> {
        let mut digits = Vec::from_iter(self.0.iter().map(|digit| digit.spelled_out(width)));
        for &(block, mut borrow) in holders.flat_map(SlotSet::blocks) {
            for digit in &mut digits {
                digit[block] ^= borrow;
                borrow &= digit[block];
            }
        }
        (0..width).map(|block| digits.iter().fold(0, |any, digit| any | digit[block])).collect()
    }
}
