//! Every feature seen so far, numbered, as one automaton that reads a word a symbol at a time.
//!
//! A word is padded with [`Symbol::START`] and [`Symbol::END`]. Its features are then simply the
//! windows of k symbols, or the whole padded word where that is shorter.

use hashbrown::{HashMap, HashTable};

use super::K;

/// A medium's number, or a marker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);

impl Symbol {
    pub const START: Self = Self(0);
    pub const END: Self = Self(1);
    /// Stands for any medium without a number. No feature has it.
    pub const UNKNOWN: Self = Self(2);
    const MARKERS: u32 = 3;

    pub fn of_medium(index: usize) -> Self {
        Self(index as u32 + Self::MARKERS)
    }

    pub fn medium(self) -> Option<usize> {
        self.0.checked_sub(Self::MARKERS).map(|index| index as usize)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FeatureId(u32);

impl FeatureId {
    /// What the first steps of a word yield, before a whole window has been read.
    pub const LEAD_IN: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct StateId(u32);

#[derive(Clone, Copy, Debug)]
struct Step {
    hash: u64,
    from: StateId,
    symbol: Symbol,
    to: StateId,
    feature: FeatureId,
}

/// The features that meet at a state.
#[derive(Clone, Debug, Default)]
pub struct Junction {
    pub entries: Vec<FeatureId>,
    pub exits: Vec<FeatureId>,
}

#[derive(Clone, Debug)]
pub struct Graph {
    /// Far enough that a symbol has left the rolling hash k steps later.
    shift: u32,
    steps: HashTable<Step>,
    states: HashMap<Box<[Symbol]>, StateId>,
    junctions: Vec<Junction>,
    windows: Vec<Box<[Symbol]>>,
}

/// The state a window starts from, unless it starts a word.
pub fn before(window: &[Symbol]) -> Option<&[Symbol]> {
    (window[0] != Symbol::START).then(|| &window[..window.len() - 1])
}

/// The state a window leads to, unless it ends a word.
pub fn after(window: &[Symbol]) -> Option<&[Symbol]> {
    (window[window.len() - 1] != Symbol::END).then(|| &window[1..])
}

impl Graph {
    const ROOT: StateId = StateId(0);

    pub fn new(k: K) -> Self {
        Self {
            shift: u64::BITS.div_ceil(k.get() as u32),
            steps: HashTable::new(),
            states: HashMap::from_iter([(Box::default(), Self::ROOT)]),
            junctions: vec![Junction::default()],
            windows: vec![Box::default()],
        }
    }

    pub fn feature_count(&self) -> usize {
        self.windows.len() - 1
    }

    pub fn window(&self, feature: FeatureId) -> &[Symbol] {
        &self.windows[feature.index()]
    }

    pub fn junction(&self, state: &[Symbol]) -> Option<&Junction> {
        self.states.get(state).map(|state| &self.junctions[state.0 as usize])
    }

    pub fn find(&self, window: &[Symbol]) -> Option<FeatureId> {
        let (&symbol, from) = window.split_last()?;
        self.step(self.hash(window), *self.states.get(from)?, symbol).map(|step| step.feature)
    }

    /// Reads an unpadded word and shows `visit` each feature. `None` if one of them has no number.
    ///
    /// The hash rolls over the symbols alone, so a look-up need not wait for the one before it.
    #[inline]
    pub fn walk(
        &self,
        mut word: impl Iterator<Item = Symbol>,
        mut visit: impl FnMut(FeatureId),
    ) -> Option<()> {
        let mut advance = |(state, hash), symbol| {
            let hash = self.roll(hash, symbol);
            let step = self.step(hash, state, symbol)?;
            visit(step.feature);
            Some((step.to, hash))
        };
        let begun = advance((Self::ROOT, 0), Symbol::START)?;
        let read = word.try_fold(begun, &mut advance)?;
        advance(read, Symbol::END).map(drop)
    }

    /// Replaces `features` by those of an unpadded word, in order of number and each once.
    pub fn features_into(
        &self,
        word: impl Iterator<Item = Symbol>,
        features: &mut Vec<FeatureId>,
    ) -> Option<()> {
        features.clear();
        self.walk(word, |feature| {
            if feature != FeatureId::LEAD_IN
                && !features.iter().rev().take(2).any(|&last| last == feature)
            {
                features.push(feature);
            }
        })?;
        features.sort_unstable();
        features.dedup();
        Some(())
    }

    pub fn intern(&mut self, window: &[Symbol]) -> FeatureId {
        if let Some(known) = self.find(window) {
            return known;
        }
        let feature = FeatureId(self.windows.len() as u32);
        self.windows.push(window.into());
        if before(window).is_none() {
            for read in (1..window.len()).map(|len| &window[..len]) {
                if self.find(read).is_none() {
                    self.add_step(read, read, FeatureId::LEAD_IN);
                }
            }
        }
        let step = self.add_step(window, after(window).unwrap_or_default(), feature);
        if before(window).is_some() {
            self.junctions[step.from.0 as usize].exits.push(feature);
        }
        if after(window).is_some() {
            self.junctions[step.to.0 as usize].entries.push(feature);
        }
        feature
    }

    fn add_step(&mut self, read: &[Symbol], to: &[Symbol], feature: FeatureId) -> Step {
        let (from, symbol) = (&read[..read.len() - 1], read[read.len() - 1]);
        let step = Step {
            hash: self.hash(read),
            from: self.state(from),
            symbol,
            to: self.state(to),
            feature,
        };
        self.steps.insert_unique(spread(step.hash), step, |step| spread(step.hash));
        step
    }

    fn state(&mut self, symbols: &[Symbol]) -> StateId {
        if let Some(&known) = self.states.get(symbols) {
            return known;
        }
        let state = StateId(self.junctions.len() as u32);
        self.junctions.push(Junction::default());
        self.states.insert(symbols.into(), state);
        state
    }

    #[inline]
    fn step(&self, hash: u64, from: StateId, symbol: Symbol) -> Option<&Step> {
        self.steps.find(spread(hash), |step| step.from == from && step.symbol == symbol)
    }

    fn hash(&self, window: &[Symbol]) -> u64 {
        window.iter().fold(0, |hash, &symbol| self.roll(hash, symbol))
    }

    #[inline]
    fn roll(&self, hash: u64, symbol: Symbol) -> u64 {
        hash.unbounded_shl(self.shift) ^ u64::from(symbol.0).wrapping_mul(GOLDEN)
    }
}

const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

/// The low bits of the rolling hash know only the newest symbol, and the table indexes by them.
#[inline]
fn spread(hash: u64) -> u64 {
    let product = u128::from(hash) * u128::from(GOLDEN);
    product as u64 ^ (product >> 64) as u64
}
