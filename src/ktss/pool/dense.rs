//! For few media and few vectors: every possible window's holders, by the window's own bits.
//! Reading a word is then one look-up and one AND for each symbol.

use crate::ktss::K;
use crate::ktss::graph::{Symbol, Word};

/// Half a megabyte, of which only the windows that occur are ever touched.
const MOST_INDEX_BITS: usize = 16;

#[derive(Clone, Debug)]
pub struct Dense {
    symbol_bits: usize,
    /// The first 64 slots of each window's holders. [`Symbol::START`] is 0, so a word's first
    /// windows, which are shorter, need no padding.
    holders: Vec<u64>,
}

impl Dense {
    /// An empty table for symbols up to `highest`, unless that would be too large.
    pub fn new(k: K, highest: Symbol) -> Option<Self> {
        let symbol_bits = highest.max(Symbol::UNKNOWN).number().ilog2() as usize + 1;
        let index_bits = Some(k.get() * symbol_bits).filter(|&bits| bits <= MOST_INDEX_BITS)?;
        let mut holders = vec![0; 1 << index_bits];
        // Before a whole window has been read, nobody is ruled out unless the word ends.
        let lead_ins = holders.len() >> (2 * symbol_bits);
        for (index, holders) in holders[..lead_ins].iter_mut().enumerate() {
            *holders =
                if index % (1 << symbol_bits) == Symbol::END.number() { 0 } else { u64::MAX };
        }
        Some(Self { symbol_bits, holders })
    }

    pub fn fits(&self, symbol: Symbol) -> bool {
        symbol.number() >> self.symbol_bits == 0
    }

    pub fn set(&mut self, window: &[Symbol], holders: u64) {
        let index =
            window.iter().fold(0, |index, symbol| index << self.symbol_bits | symbol.number());
        self.holders[index] = holders;
    }

    /// The slots of the vectors that accept `word`, all of whose symbols must fit.
    #[inline]
    pub fn accepting(&self, word: impl Word) -> u64 {
        let (mut index, mut alive) = (0, self.holders[0]);
        let mut read = |symbol: Symbol| {
            index = index << self.symbol_bits | symbol.number();
            alive &= self.holders[index & (self.holders.len() - 1)];
        };
        for (symbol, times) in word {
            for _ in 0..times {
                read(symbol);
            }
        }
        read(Symbol::END);
        alive
    }
}
