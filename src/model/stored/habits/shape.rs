//! A job's shape and the places of its runs, as numbers that are the same in every process.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::model::stored::{Evidence, Sheets};

/// Stands for the set of steps in one copy of a job: the sum of their hashes. Journals store it, so
/// the way it is made must never change.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    JsonSchema,
)]
#[serde(into = "String", try_from = "String")]
pub struct ShapeId(u64);

impl ShapeId {
    /// The shape of any job, also of one that is too intricate for an [`Outline`].
    pub fn of(sheets: &Sheets) -> Self {
        let by_steps =
            || Evidence::of(&Vec::from_iter(sheets.runs()), 1).map(|&name| name.into()).shape();
        Outline::of(sheets).map_or_else(by_steps, |outline| outline.shape)
    }

    /// `steps` must be distinct. `None` is the start or the end.
    pub fn of_steps<'a>(steps: impl Iterator<Item = [Option<&'a str>; 2]>) -> Self {
        Self(
            steps
                .map(|[from, to]| step(medium_hash(from), medium_hash(to)))
                .fold(0, u64::wrapping_add),
        )
    }
}

impl fmt::Display for ShapeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl FromStr for ShapeId {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let id = u64::from_str_radix(text, 16).ok().filter(|_| text.len() == 16);
        id.map(Self).ok_or("a shape's id is 16 hexadecimal digits")
    }
}

impl From<ShapeId> for String {
    fn from(id: ShapeId) -> Self {
        id.to_string()
    }
}

impl TryFrom<String> for ShapeId {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

/// Stands for a run's medium together with its two neighbours. It only has to tell apart the places
/// of one shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PlaceId(u32);

impl PlaceId {
    /// `None` is the start or the end.
    pub fn of(media: [Option<&str>; 3]) -> Self {
        Self::of_hashes(media.map(medium_hash))
    }

    #[inline]
    fn of_hashes([before, own, after]: [u64; 3]) -> Self {
        Self((before ^ own.rotate_left(21) ^ after.rotate_left(42)) as u32)
    }

    /// The place of each of `runs`.
    pub fn along<'a>(runs: &'a [(&'a str, u64)]) -> impl Iterator<Item = Self> {
        let name = |at: usize| runs.get(at).map(|run| run.0);
        (0..runs.len()).map(move |at| Self::of([name(at.wrapping_sub(1)), name(at), name(at + 1)]))
    }
}

const EDGE: u64 = 0;

/// The hash of a medium's name, or with none that of the start and the end.
#[inline]
pub fn medium_hash(medium: Option<&str>) -> u64 {
    medium.map_or(EDGE, |name| xxh3_64(name.as_bytes()))
}

#[inline]
fn step(from: u64, to: u64) -> u64 {
    xxh3_64(&(from ^ to.rotate_left(21)).to_le_bytes())
}

/// All the runs that one job has at one place.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub place: PlaceId,
    pub shortest: u64,
    pub longest: u64,
    medium: u64,
    next: u64,
}

impl Span {
    #[inline]
    pub fn is_within(&self, lengths: &RangeInclusive<u64>) -> bool {
        *lengths.start() <= self.shortest && self.longest <= *lengths.end()
    }
}

/// What a habit takes from one job. A value can be filled again, which allocates nothing.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    pub shape: ShapeId,
    /// In the order in which the job first comes to each place.
    pub spans: Vec<Span>,
    /// In all copies.
    pub sheets: u64,
}

impl Outline {
    /// A job with more places than this is no product, and has no habit.
    pub const MOST_PLACES: usize = 100;

    /// `None` for a job with too many places.
    pub fn of(sheets: &Sheets) -> Option<Self> {
        let (mut outline, mut before) = (Self::default(), EDGE);
        let mut runs =
            sheets.runs().map(|(name, count)| (medium_hash(Some(name)), count)).peekable();
        while let Some((medium, count)) = runs.next() {
            let at = outline.span_at([before, medium, runs.peek().map_or(EDGE, |next| next.0)]);
            outline.count(at, count);
            before = medium;
        }
        outline.finish(sheets.copies()).then_some(outline)
    }

    pub fn clear(&mut self) {
        self.spans.clear();
        self.sheets = 0;
    }

    /// The number of the span at a place, given by the hashes of its three media. All places past
    /// the limit share one span.
    #[inline]
    pub fn span_at(&mut self, media @ [_, medium, next]: [u64; 3]) -> usize {
        let place = PlaceId::of_hashes(media);
        if self.spans.len() > Self::MOST_PLACES {
            return Self::MOST_PLACES;
        }
        self.spans.iter().position(|span| span.place == place).unwrap_or_else(|| {
            self.spans.push(Span { place, shortest: u64::MAX, longest: 0, medium, next });
            self.spans.len() - 1
        })
    }

    /// Adds a run to the span with this number.
    #[inline]
    pub fn count(&mut self, at: usize, sheets: u64) {
        let span = &mut self.spans[at];
        (span.shortest, span.longest) = (span.shortest.min(sheets), span.longest.max(sheets));
        self.sheets = self.sheets.saturating_add(sheets);
    }

    /// Works out the shape once all runs are counted. Returns `false` if there are too many places.
    #[inline]
    pub fn finish(&mut self, copies: u64) -> bool {
        (self.shape, self.sheets) = (self.sum_of_steps(), self.sheets.saturating_mul(copies));
        self.spans.len() <= Self::MOST_PLACES
    }

    /// Written without branches, as which steps are new cannot be predicted.
    #[inline]
    fn sum_of_steps(&self) -> ShapeId {
        let mut sum = step(EDGE, self.spans.first().map_or(EDGE, |span| span.medium));
        for (at, span) in self.spans.iter().enumerate() {
            let (mut goes_on_anew, mut repeats_anew) = (true, span.longest > 1);
            for earlier in &self.spans[..at] {
                let is_other = earlier.medium != span.medium;
                goes_on_anew &= is_other | (earlier.next != span.next);
                repeats_anew &= is_other | (earlier.longest == 1);
            }
            sum = sum
                .wrapping_add(step(span.medium, span.next) * u64::from(goes_on_anew))
                .wrapping_add(step(span.medium, span.medium) * u64::from(repeats_anew));
        }
        ShapeId(sum)
    }
}
