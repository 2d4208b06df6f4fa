//! A product is a set of media, with the steps and lengths that its jobs have had.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use xxhash_rust::xxh3::xxh3_64;

use super::histogram::{Histogram, ONE, faded};
use crate::model::stored::{Medium, Sheets, Timestamp};

/// The sum of the hashes of a product's media, in the 48 bits that any reader of JSON keeps whole.
/// Journals store it, so the way it is made must never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ProductId(pub(super) u64);

pub(super) const ID_BITS: u64 = (1 << 48) - 1;

impl ProductId {
    pub fn of(media: &[Medium]) -> Self {
        let hashes = media.iter().map(|medium| xxh3_64(medium.as_bytes()));
        Self(hashes.fold(0, u64::wrapping_add) & ID_BITS)
    }

    /// `medium` must be one of the product's.
    #[must_use]
    pub fn without(self, medium: &str) -> Self {
        Self(self.0.wrapping_sub(xxh3_64(medium.as_bytes())) & ID_BITS)
    }
}

/// From one run to the next, as two numbers into a product's media.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Turn(u8);

impl Turn {
    /// The number that stands for the start or the end.
    const EDGE: u8 = Recipe::MAX_MEDIA as u8;

    fn ends(self) -> [u8; 2] {
        [self.0 >> 4, self.0 & 15]
    }

    /// `None` is the start or the end.
    pub fn media(self, media: &[Medium]) -> [Option<&Medium>; 2] {
        self.ends().map(|number| media.get(usize::from(number)))
    }
}

/// A job without its lengths: its media in the order of their names, and its distinct turns.
#[derive(Clone, Debug)]
pub struct Recipe {
    pub product: ProductId,
    pub media: Arc<[Medium]>,
    pub turns: SmallVec<[Turn; 8]>,
}

impl Recipe {
    /// A job with more media than this is no product.
    pub const MAX_MEDIA: usize = 15;

    pub fn of(sheets: &Sheets) -> Option<Self> {
        let mut names = SmallVec::<[&str; Self::MAX_MEDIA]>::new();
        for (name, _) in sheets.runs() {
            if let Err(at) = names.binary_search(&name) {
                (names.len() < Self::MAX_MEDIA).then(|| names.insert(at, name))?;
            }
        }
        let numbers = sheets.runs().map(|run| names.partition_point(|&name| name < run.0) as u8);
        let (mut turns, mut before) = (SmallVec::new(), Turn::EDGE);
        for own in numbers.chain([Turn::EDGE]) {
            let turn = Turn(std::mem::replace(&mut before, own) << 4 | own);
            if let Err(at) = turns.binary_search(&turn) {
                turns.insert(at, turn);
            }
        }
        let media = Arc::from_iter(names.iter().map(|&name| Medium::from(name)));
        Some(Self { product: ProductId::of(&media), media, turns })
    }

    pub fn named_turns(&self) -> impl Iterator<Item = [Option<&Medium>; 2]> {
        self.turns.iter().map(|turn| turn.media(&self.media))
    }
}

/// How long a job is, in quarters of a doubling: all its sheets, and the mean run of the medium whose
/// runs are longest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Size(pub u8, pub u8);

/// One of the few jobs an hour that stand for a product on a printer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sample {
    pub product: ProductId,
    pub at: Timestamp,
    pub turns: SmallVec<[Turn; 8]>,
    pub size: Size,
}

/// The samples of a product that are at least a day old, on all printers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Product {
    pub media: Arc<[Medium]>,
    /// When its first and its latest sample came, however young. What was borrowed from the habits
    /// dates from 1970.
    pub since: Timestamp,
    pub(super) latest: Timestamp,
    pub samples: u32,
    pub turns: Histogram<Turn>,
    /// The samples that have a size, which borrowed ones do not, and their two lengths.
    pub measured: u32,
    pub sheets: Histogram<u8>,
    pub run_lengths: Histogram<u8>,
    /// On how many days it has run, and the last of them.
    pub days: u32,
    last_day: u32,
}

impl Product {
    pub(super) fn new(media: Arc<[Medium]>, at: Timestamp) -> Self {
        let (turns, sheets, run_lengths) = Default::default();
        let (samples, measured, days, last_day) = (0, 0, 0, 0);
        Self {
            media,
            since: at,
            latest: at,
            samples,
            turns,
            measured,
            sheets,
            run_lengths,
            days,
            last_day,
        }
    }

    /// Whether a job of this product could have the turns of `recipe` once its medium `wanted` is
    /// missing, or is replaced by `got`. The fault must explain each turn of the recipe, and the
    /// recipe must have each turn that nearly all such jobs would have.
    pub fn may_give(&self, recipe: &Recipe, wanted: &Medium, got: Option<&Medium>) -> bool {
        // Media go by their numbers in the recipe, which has none for these two.
        const WANTED: u8 = Turn::EDGE + 1;
        const FOREIGN: u8 = Turn::EDGE + 2;
        let number = |name| recipe.media.binary_search(name).map_or(FOREIGN, |at| at as u8);
        let mut numbers = [Turn::EDGE; Recipe::MAX_MEDIA + 1];
        for (own, name) in numbers.iter_mut().zip(&*self.media) {
            *own = if name == wanted { WANTED } else { number(name) };
        }
        let (got, renumbered) =
            (got.map(number), |turn: Turn| turn.ends().map(|own| numbers[usize::from(own)]));
        let meant = || self.turns.iter().map(|(turn, samples)| (renumbered(turn), samples));
        let spoiled = || {
            let kept = meant().filter(|(turn, _)| got.is_some() || !turn.contains(&WANTED));
            let feed = |own| got.filter(|_| own == WANTED).unwrap_or(own);
            kept.map(move |(turn, samples)| (turn.map(feed), samples))
                .filter(|([from, to], _)| from != to)
        };
        let is_meant = |turn| meant().any(|own| own.0 == turn);
        let is_explained = |[from, to]: [u8; 2]| {
            spoiled().any(|own| own.0 == [from, to])
                || got.is_none() && is_meant([from, WANTED]) && is_meant([WANTED, to])
        };
        let turns = || recipe.turns.iter().map(|turn| turn.ends());
        turns().all(is_explained)
            && spoiled().all(|(turn, samples)| {
                samples < self.samples / 10 * 9 || turns().any(|own| own == turn)
            })
    }

    pub(super) fn add(&mut self, sample: &Sample) {
        self.add_turns(&sample.turns, ONE);
        self.measured = self.measured.saturating_add(ONE);
        self.sheets.add(sample.size.0, ONE);
        self.run_lengths.add(sample.size.1, ONE);
        let day = sample.at.hour() / 24;
        if self.days == 0 || day > self.last_day {
            (self.days, self.last_day) = (self.days.saturating_add(1), day);
        }
    }

    pub(super) fn add_turns(&mut self, turns: &[Turn], samples: u32) {
        self.samples = self.samples.saturating_add(samples);
        turns.iter().for_each(|&turn| self.turns.add(turn, samples));
    }

    pub(super) fn fade(&mut self) {
        (self.samples, self.measured) = (faded(self.samples), faded(self.measured));
        self.turns.fade();
        self.sheets.fade();
        self.run_lengths.fade();
    }
}
