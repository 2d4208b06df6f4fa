//! An automaton over runs, built as jobs need it.
//!
//! A run is its medium and its count, capped where more sheets add no feature. A state is all that
//! matters of the runs so far: the last k − 1 sheets, and the media of the last two runs. So there are
//! about as many edges as the model has features, however varied the jobs are.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use smallvec::SmallVec;

use crate::ktss::graph::{Cursor, FeatureId, Features, Symbol};
use crate::model::index::Index;
use crate::model::stored::{Medium, medium_hash};

/// In the place of a medium's number, the start or the end of a job.
pub const NO_MEDIUM: u32 = 0;
/// The automaton is emptied once it has more edges than this, plus a number for each feature of the
/// model.
const MAX_EDGES: usize = 4096;
const MAX_EDGES_PER_FEATURE: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StateId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct State {
    /// `None` once the job has had a feature that the model lacks.
    cursor: Option<Cursor>,
    /// The media of the last run but one, and of the last.
    media: [u32; 2],
}

/// A state, and the medium and capped count of the next run.
type EdgeKey = (StateId, u32, u32);

#[derive(Debug)]
pub struct Edge {
    pub to: StateId,
    /// Those that the run completes.
    pub features: SmallVec<[FeatureId; 4]>,
    /// The hashes of the last two media and of the run's own. They are the place of the run before.
    pub hashes: [u64; 3],
    /// The number of the last job that took this edge, and the sums to which that job adds the run
    /// before and the run itself.
    pub job: u64,
    pub span: u8,
    pub medium: u8,
}

#[derive(Debug, Default)]
pub struct Automaton {
    /// The index that it was built from, and how many features that had.
    numbering: u64,
    feature_count: usize,
    /// Media count from 1.
    media: Vec<Medium>,
    medium_numbers: HashMap<Medium, u32>,
    /// The same for names of one byte, by that byte.
    letter_numbers: Vec<u32>,
    states: Vec<State>,
    state_ids: HashMap<State, StateId>,
    edges: HashMap<EdgeKey, Edge>,
    /// The edges with a feature that the model lacked. All others stay true while the index grows.
    lacking: Vec<EdgeKey>,
}

impl Automaton {
    pub const START: StateId = StateId(0);

    /// Drops whatever no longer holds for `index`. Call it before each job.
    #[inline]
    pub fn follow(&mut self, index: &Index) {
        let feature_count = index.vectors.pool.graph().feature_count();
        let is_full = self.edges.len() > MAX_EDGES + MAX_EDGES_PER_FEATURE * feature_count;
        if is_full || self.numbering != index.numbering.0 {
            self.restart(index);
        }
        if std::mem::replace(&mut self.feature_count, feature_count) != feature_count {
            self.lacking.drain(..).for_each(|key| _ = self.edges.remove(&key));
        }
    }

    #[cold]
    fn restart(&mut self, index: &Index) {
        *self = Self {
            numbering: index.numbering.0,
            letter_numbers: vec![NO_MEDIUM; 128],
            states: vec![State { cursor: Some(Cursor::UNREAD), media: [NO_MEDIUM; 2] }],
            ..Self::default()
        };
    }

    #[inline]
    pub fn number(&mut self, name: &str) -> u32 {
        let known = match name.as_bytes() {
            &[letter] => Some(self.letter_numbers[usize::from(letter)]),
            _ => self.medium_numbers.get(name).copied(),
        };
        known.filter(|&number| number != NO_MEDIUM).unwrap_or_else(|| self.add_medium(name.into()))
    }

    #[cold]
    fn add_medium(&mut self, name: Medium) -> u32 {
        self.media.push(name.clone());
        let number = self.media.len() as u32;
        match name.as_bytes() {
            &[letter] => self.letter_numbers[usize::from(letter)] = number,
            _ => _ = self.medium_numbers.insert(name, number),
        }
        number
    }

    /// Whether the model has every feature on the way to a state.
    #[inline]
    pub fn is_known(&self, state: StateId) -> bool {
        self.states[state.0 as usize].cursor.is_some()
    }

    #[inline(always)]
    pub fn edge(&mut self, index: &Index, key: EdgeKey) -> &mut Edge {
        let Self { media, states, state_ids, edges, lacking, .. } = self;
        let room = match edges.entry(key) {
            Entry::Occupied(edge) => return edge.into_mut(),
            Entry::Vacant(room) => room,
        };
        let mut new = || {
            let from = states[key.0.0 as usize];
            let (edge, to) = Edge::new(index, media, from, key);
            lacking.extend((from.cursor.is_some() && to.cursor.is_none()).then_some(key));
            let to = *state_ids.entry(to).or_insert_with(|| {
                states.push(to);
                StateId(states.len() as u32 - 1)
            });
            Edge { to, ..edge }
        };
        seldom(|| room.insert(new()))
    }
}

/// Keeps rare work out of the loop over a job's runs.
#[cold]
#[inline(never)]
fn seldom<T>(work: impl FnOnce() -> T) -> T {
    work()
}

impl Edge {
    /// The edge, and the state that it leads to.
    #[cold]
    fn new(
        index: &Index,
        media: &[Medium],
        from: State,
        (state, medium, sheets): EdgeKey,
    ) -> (Self, State) {
        let name = |number: u32| number.checked_sub(1).map(|at| &*media[at as usize]);
        let symbol = name(medium).map_or(Symbol::END, |name| index.vectors.symbol(name));
        let runs =
            [(Symbol::START, usize::from(state == Automaton::START)), (symbol, sheets as usize)];
        let (graph, mut features) = (index.vectors.pool.graph(), Features::new());
        let read = |cursor| {
            runs.into_iter().try_fold(cursor, |cursor, run| graph.read(cursor, run, &mut features))
        };
        let to = State { cursor: from.cursor.and_then(read), media: [from.media[1], medium] };
        let hashes = [from.media[0], from.media[1], medium].map(|own| medium_hash(name(own)));
        let features = SmallVec::from_slice(&features);
        (Self { to: state, features, hashes, job: 0, span: 0, medium: 0 }, to)
    }
}
