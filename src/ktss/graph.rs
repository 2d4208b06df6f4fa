//! Every feature seen so far, numbered, as one automaton that reads a word a symbol at a time.
//!
//! A word is padded with [`Symbol::START`] and [`Symbol::END`]. Its features are then simply the
//! windows of k symbols, or the whole padded word where that is shorter.

use hashbrown::{HashMap, HashTable};
use smallvec::SmallVec;

use super::K;
use super::paths::Direction;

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

    #[inline]
    fn number(self) -> usize {
        self.0 as usize
    }

    pub fn medium(self) -> Option<usize> {
        self.0.checked_sub(Self::MARKERS).map(|index| index as usize)
    }
}

/// An unpadded word, as symbols and how often each repeats.
pub trait Word: Iterator<Item = (Symbol, usize)> {}

impl<I: Iterator<Item = (Symbol, usize)>> Word for I {}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FeatureId(u32);

/// The features of one word, which nearly always fit the stack.
pub type Features = SmallVec<[FeatureId; 64]>;

impl FeatureId {
    /// What the first steps of a word yield, before a whole window has been read.
    const LEAD_IN: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct StateId(u32);

/// How far a word has been read: the state, and the rolling hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cursor(StateId, u64);

impl Cursor {
    /// Before [`Symbol::START`].
    pub const UNREAD: Self = Self(Graph::ROOT, 0);
}

/// A state, and which way it is left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fork(StateId, Direction);

#[derive(Clone, Copy, Debug)]
struct Transition {
    hash: u64,
    from: StateId,
    symbol: Symbol,
    to: StateId,
    feature: FeatureId,
}

/// The features that meet at a state.
#[derive(Clone, Debug, Default)]
struct Junction {
    entries: Vec<FeatureId>,
    exits: Vec<FeatureId>,
}

#[derive(Clone, Debug)]
pub struct Graph {
    /// How far the rolling hash moves at each step, so that a symbol has left it k steps later.
    shift: u32,
    /// By a hash that rolls over the symbols alone, so that a look-up need not wait for the one
    /// before it. The state only confirms what was found.
    steps: HashTable<Transition>,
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

    pub fn fork(&self, state: &[Symbol], direction: Direction) -> Option<Fork> {
        self.states.get(state).map(|&state| Fork(state, direction))
    }

    /// The forks that a feature is a branch of: one at each end that is not a word's.
    pub fn forks_of(&self, feature: FeatureId) -> impl Iterator<Item = Fork> {
        let window = self.window(feature);
        Direction::BOTH.into_iter().filter_map(|direction| {
            self.fork(direction.orient(before(window), after(window)).0?, direction)
        })
    }

    /// The features that leave a fork, in the order of their numbers.
    pub fn branches(&self, Fork(state, direction): Fork) -> &[FeatureId] {
        let Junction { entries, exits } = &self.junctions[state.0 as usize];
        direction.orient(exits, entries).0
    }

    pub fn find(&self, window: &[Symbol]) -> Option<FeatureId> {
        let (&symbol, from) = window.split_last()?;
        self.step(self.hash(window), *self.states.get(from)?, symbol).map(|step| step.feature)
    }

    /// Adds the features of a word to `features`, mostly without repeats. `None` if one of them has
    /// no number.
    pub fn features_into(&self, word: impl Word, features: &mut Features) -> Option<()> {
        let mut cursor = self.read(Cursor::UNREAD, (Symbol::START, 1), features)?;
        // Jobs repeat themselves, and a run read again from the same state has nothing new.
        let mut recent = [None; 16];
        for run in word {
            match &mut recent[(run.0.number() + 5 * cursor.0.0 as usize) % 16] {
                Some((same, after)) if *same == (cursor.0, run) => cursor = *after,
                other => {
                    let after = self.read(cursor, run, features)?;
                    *other = Some(((cursor.0, run), after));
                    cursor = after;
                }
            }
        }
        self.read(cursor, (Symbol::END, 1), features).map(drop)
    }

    /// Reads a symbol so many times, and adds the features that this completes. `None` if one of them
    /// has no number.
    #[inline]
    pub fn read(
        &self,
        Cursor(mut state, mut hash): Cursor,
        (symbol, times): (Symbol, usize),
        features: &mut Features,
    ) -> Option<Cursor> {
        for _ in 0..times {
            hash = self.roll(hash, symbol);
            let step = self.step(hash, state, symbol)?;
            state = step.to;
            if step.feature != FeatureId::LEAD_IN {
                features.push(step.feature);
            }
        }
        Some(Cursor(state, hash))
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

    fn add_step(&mut self, read: &[Symbol], to: &[Symbol], feature: FeatureId) -> Transition {
        let (from, symbol) = (&read[..read.len() - 1], read[read.len() - 1]);
        let step = Transition {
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

    #[inline(always)]
    fn step(&self, hash: u64, from: StateId, symbol: Symbol) -> Option<&Transition> {
        self.steps.find(spread(hash), |step| step.from == from && step.symbol == symbol)
    }

    fn hash(&self, window: &[Symbol]) -> u64 {
        window.iter().fold(0, |hash, &symbol| self.roll(hash, symbol))
    }

    #[inline]
    fn roll(&self, hash: u64, symbol: Symbol) -> u64 {
        hash.unbounded_shl(self.shift) ^ u64::from(symbol.0)
    }
}

/// The low bits of the rolling hash know only the newest symbol, and the table indexes by them.
#[inline]
fn spread(hash: u64) -> u64 {
    let product = u128::from(hash) * 0x9E37_79B9_7F4A_7C15;
    product as u64 ^ (product >> 64) as u64
}
