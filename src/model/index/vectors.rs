//! Translates between the names of media and the numbers that a [`Pool`] works with.

use std::hash::Hash;
use std::iter::repeat_n;

use hashbrown::{HashMap, HashSet};

use super::pattern;
use crate::ktss::graph::{FeatureId, Features, Symbol, Word, after, before};
use crate::ktss::pool::{Candidates, Pool};
use crate::ktss::{Feature, K, Kind, Vector};
use crate::model::stored::{Evidence, Medium, OverLimit, Sheets, sheets_that_matter};

#[derive(Clone, Debug)]
pub struct VectorIndex<Id> {
    pub pool: Pool<Id>,
    k: K,
    media: Vec<Medium>,
    symbols: HashMap<Medium, Symbol>,
    has_names: bool,
    /// The features in the order of their numbers, which count from 1, so
    /// that families share one copy.
    features: Vec<Feature<Medium>>,
}

/// A job in an index's numbers, taken without changing the index.
pub struct Probe {
    k: K,
    padded: Vec<Symbol>,
    /// One copy, with its true counts.
    pub runs: Vec<(Symbol, u64)>,
    pub copies: u64,
    /// The job's media that the index lacks, numbered as they will be if the job is learned.
    pub new_media: Vec<Medium>,
}

impl Probe {
    pub fn evidence(&self) -> Evidence<Symbol> {
        Evidence::of(&self.runs, self.copies)
    }

    /// The job's distinct features, in the order they first appear, if there are at most `limit`.
    pub fn windows_within(&self, limit: usize) -> Result<Vec<&[Symbol]>, OverLimit> {
        let mut seen = HashSet::with_capacity(32);
        let all = self.padded.windows(self.k.get().min(self.padded.len()));
        let distinct: Vec<_> = all.filter(|window| seen.insert(*window)).collect();
        OverLimit::check(
            "job_features",
            limit,
            "the job's distinct features number",
            distinct.len(),
        )?;
        Ok(distinct)
    }
}

impl<Id: Copy + Ord + Hash> VectorIndex<Id> {
    pub fn new(k: K) -> Self {
        Self {
            pool: Pool::new(k),
            k,
            media: Vec::new(),
            symbols: HashMap::new(),
            has_names: false,
            features: Vec::new(),
        }
    }

    pub fn k(&self) -> K {
        self.k
    }

    pub fn is_in_letters(&self) -> bool {
        !self.has_names && !self.media.is_empty()
    }

    pub fn media_count(&self) -> usize {
        self.media.len()
    }

    pub fn smallest_accepting(&self, sheets: &Sheets) -> Option<Id> {
        self.pool.smallest_accepting(self.word(sheets))
    }

    /// The sheets that matter, in symbols; a medium never seen is [`Symbol::UNKNOWN`].
    fn word(&self, sheets: &Sheets) -> impl Word {
        let number = |(name, count)| (self.symbol(name), sheets_that_matter(count, self.k));
        sheets.runs_that_matter(self.k).map(number)
    }

    #[inline]
    pub fn symbol(&self, name: &str) -> Symbol {
        self.symbols.get(name).copied().unwrap_or(Symbol::UNKNOWN)
    }

    pub fn probe(&self, sheets: &Sheets) -> Probe {
        let mut probe = Probe {
            k: self.k,
            padded: vec![Symbol::START],
            runs: Vec::new(),
            copies: sheets.copies(),
            new_media: Vec::new(),
        };
        let mut provisional = HashMap::new();
        for (name, count) in sheets.runs_that_matter(self.k) {
            let symbol = match self.symbol(name) {
                Symbol::UNKNOWN => *provisional.entry(name).or_insert_with(|| {
                    probe.new_media.push(name.into());
                    Symbol::of_medium(self.media.len() + probe.new_media.len() - 1)
                }),
                known => known,
            };
            probe.padded.extend(repeat_n(symbol, sheets_that_matter(count, self.k)));
            probe.runs.push((symbol, count));
        }
        if probe.copies > 1 {
            probe.runs.truncate(sheets.runs().count());
        }
        probe.padded.push(Symbol::END);
        probe
    }

    pub fn medium<'a>(&'a self, symbol: Symbol, new_media: &'a [Medium]) -> Option<&'a Medium> {
        let index = symbol.medium()?;
        self.media.get(index).or_else(|| new_media.get(index - self.media.len()))
    }

    /// A window by name. `new_media` are those of the probe it came from.
    pub fn name_window(&self, window: &[Symbol], new_media: &[Medium]) -> Feature<Medium> {
        let kind = match (before(window), after(window)) {
            (None, Some(_)) => Kind::Prefix,
            (Some(_), Some(_)) => Kind::Segment,
            (Some(_), None) => Kind::Suffix,
            (None, None) => Kind::Short,
        };
        let media: Vec<_> =
            window.iter().filter_map(|&symbol| self.medium(symbol, new_media)).cloned().collect();
        Feature::new(kind, media)
    }

    pub fn name_windows(&self, windows: &[&[Symbol]], new_media: &[Medium]) -> Vector<Medium> {
        let mut vector = Vector::empty(self.k);
        vector.extend(windows.iter().map(|window| self.name_window(window, new_media)));
        vector
    }

    /// The vector of a job whose features all have numbers.
    pub fn known_vector(&self, sheets: &Sheets) -> Option<Vector<Medium>> {
        self.known_features(sheets).map(|features| self.vector(&features))
    }

    /// A job's distinct features in order, if they all have numbers.
    pub fn known_features(&self, sheets: &Sheets) -> Option<Features> {
        let mut features = Features::new();
        self.pool.graph().features_into(self.word(sheets), &mut features)?;
        features.sort_unstable();
        features.dedup();
        Some(features)
    }

    /// Whether one vector of the pool has all of these features.
    pub fn is_within_a_member(&self, vector: &Vector<Medium>) -> bool {
        let narrow = |candidates, feature| {
            self.pool.narrow(&candidates, &padded(feature, |medium| self.symbol(medium)))
        };
        vector.features().try_fold(Candidates::default(), narrow).is_some()
    }

    pub fn features(&self, ids: &[FeatureId]) -> impl Iterator<Item = Feature<Medium>> {
        ids.iter().map(|id| self.features[id.index() - 1].clone())
    }

    pub fn vector(&self, ids: &[FeatureId]) -> Vector<Medium> {
        let mut vector = Vector::empty(self.k);
        vector.extend(self.features(ids));
        vector
    }

    /// The probed job with its repeats folded where `allows` has every segment they would add.
    pub fn pattern(&self, probe: &Probe, allows: impl Fn(&[Symbol]) -> bool) -> String {
        let name = |symbol| self.medium(symbol, &probe.new_media).map_or("", |medium| &**medium);
        pattern::fold(&probe.padded[1..probe.padded.len() - 1], self.k, name, allows)
    }

    /// The probed job's pattern within its own vector.
    pub fn own_pattern(&self, probe: &Probe, windows: &[&[Symbol]]) -> String {
        let own: HashSet<_> = windows.iter().copied().collect();
        self.pattern(probe, |segment| own.contains(segment))
    }

    /// Numbers a probed job's media and features. The index must not have changed since the probe.
    pub fn intern_job(&mut self, probe: &Probe, windows: &[&[Symbol]]) -> Vec<FeatureId> {
        for medium in &probe.new_media {
            self.intern_medium(medium);
        }
        let mut intern = |window| {
            let id = self.pool.intern(window);
            if id.index() > self.features.len() {
                self.features.push(self.name_window(window, &[]));
            }
            id
        };
        windows.iter().map(|window| intern(window)).collect()
    }

    /// Numbers the media and features of a vector, and shares those features that are new with it.
    pub fn intern_vector(&mut self, vector: &Vector<Medium>) -> Vec<FeatureId> {
        let intern = |feature| {
            let window = padded(feature, |medium| self.intern_medium(medium));
            let id = self.pool.intern(&window);
            if id.index() > self.features.len() {
                self.features.push(feature.clone());
            }
            id
        };
        vector.features().map(intern).collect()
    }

    fn intern_medium(&mut self, medium: &Medium) -> Symbol {
        let known = self.symbol(medium);
        if known != Symbol::UNKNOWN {
            return known;
        }
        let symbol = Symbol::of_medium(self.media.len());
        self.media.push(medium.clone());
        self.has_names |= medium.chars().count() > 1;
        self.symbols.insert(medium.clone(), symbol);
        symbol
    }
}

/// A feature as a window.
fn padded(feature: &Feature<Medium>, symbol: impl FnMut(&Medium) -> Symbol) -> Vec<Symbol> {
    let start = matches!(feature.kind(), Kind::Prefix | Kind::Short).then_some(Symbol::START);
    let end = matches!(feature.kind(), Kind::Suffix | Kind::Short).then_some(Symbol::END);
    start.into_iter().chain(feature.media().iter().map(symbol)).chain(end).collect()
}
