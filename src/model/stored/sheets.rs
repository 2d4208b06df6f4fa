//! A job as the model sees it.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Medium;
use crate::ktss::{K, Vector};
use crate::util::text::is_alphanumeric;

/// A job's first names are each kept once, however many runs have them. Most jobs have no more.
const SHARED_NAMES: usize = 8;

/// A job's sheets, never expanded. One value is refilled job after job, so reading allocates
/// nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(into = "StoredSheets", from = "StoredSheets")]
pub struct Sheets {
    /// One ASCII letter for each sheet. A job has these or `runs`, never both.
    letters: Vec<u8>,
    /// The names of the runs, end to end. Those after the [`SHARED_NAMES`] may repeat each other.
    text: String,
    /// Where in `text` each [`Name`] stands.
    names: Vec<Range<usize>>,
    /// Each run's name and sheets. No count is 0, and neighbours differ in medium.
    runs: Vec<(Name, u64)>,
    extra_copies: u64,
}

/// The number of a name within one job's [`Sheets`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Name(usize);

impl PartialEq for Sheets {
    fn eq(&self, other: &Self) -> bool {
        self.runs().eq(other.runs()) && self.copies() == other.copies()
    }
}

impl Eq for Sheets {}

impl Sheets {
    #[inline]
    pub fn clear(&mut self) {
        self.clear_media();
        self.extra_copies = 0;
    }

    #[inline]
    pub fn clear_media(&mut self) {
        self.letters.clear();
        self.text.clear();
        self.names.clear();
        self.runs.clear();
    }

    /// Fills empty sheets with one for each byte, if all are ASCII letters or digits.
    #[inline]
    pub fn try_letters(&mut self, bytes: &[u8]) -> bool {
        let fits = is_alphanumeric(bytes);
        if fits {
            self.letters.extend_from_slice(bytes);
        }
        fits
    }

    /// Adds a run. Not for use after [`Self::try_letters`].
    #[inline]
    pub fn push(&mut self, name: &str, count: u64) {
        if count == 0 {
            return;
        }
        let mut shared = (0..self.names.len().min(SHARED_NAMES)).map(Name);
        if let Some(known) = shared.find(|&known| self.bytes(known) == name.as_bytes()) {
            self.push_again(known, count);
        } else if self.names.len() <= SHARED_NAMES || !self.lengthen(name, count) {
            self.runs.push((Name(self.names.len()), count));
            self.names.push(self.text.len()..self.text.len() + name.len());
            self.text.push_str(name);
        }
    }

    /// Adds to the last run if it is of `name`.
    #[inline]
    pub fn lengthen(&mut self, name: &str, count: u64) -> bool {
        let is_same = self.last_name().is_some_and(|last| self.bytes(last) == name.as_bytes());
        self.lengthen_if(is_same, count)
    }

    /// Adds sheets on the medium of an earlier run: at least one, unless that is the last run.
    #[inline(always)]
    pub fn push_again(&mut self, name: Name, count: u64) {
        let is_same = self.last_name().is_some_and(|last| {
            last == name || name.0 >= SHARED_NAMES && self.bytes(last) == self.bytes(name)
        });
        if !self.lengthen_if(is_same, count) {
            self.runs.push((name, count));
        }
    }

    #[inline]
    pub fn last_name(&self) -> Option<Name> {
        self.runs.last().map(|&(name, _)| name)
    }

    #[inline]
    fn lengthen_if(&mut self, is_same: bool, count: u64) -> bool {
        let last = self.runs.last_mut().filter(|_| is_same);
        last.map(|last| last.1 = last.1.saturating_add(count)).is_some()
    }

    #[inline]
    fn bytes(&self, name: Name) -> &[u8] {
        &self.text.as_bytes()[self.names[name.0].clone()]
    }

    #[inline]
    fn name(&self, name: Name) -> &str {
        &self.text[self.names[name.0].clone()]
    }

    /// Loads the first cache lines of its buffers. The result only keeps the compiler from dropping
    /// the reads.
    #[inline]
    pub fn touch(&self) -> usize {
        let line = |at: usize| {
            usize::from(self.text.as_bytes().get(64 * at).copied().unwrap_or(0))
                ^ self.names.get(4 * at).map_or(0, |name| name.start)
                ^ self.runs.get(4 * at).map_or(0, |run| run.0.0)
        };
        line(0) ^ line(1) ^ line(2) ^ line(3)
    }

    /// The memory that it holds on to.
    pub fn footprint(&self) -> usize {
        let entries = self.names.capacity() + self.runs.capacity();
        self.letters.capacity() + self.text.capacity() + entries * size_of::<Range<usize>>()
    }

    pub fn set_copies(&mut self, copies: u64) {
        self.extra_copies = copies.saturating_sub(1);
    }

    pub fn copies(&self) -> u64 {
        self.extra_copies + 1
    }

    pub fn is_empty(&self) -> bool {
        self.letters.is_empty() && self.runs.is_empty()
    }

    /// The number of sheets in all copies.
    pub fn total(&self) -> u64 {
        self.runs()
            .fold(0, |sum: u64, (_, count)| sum.saturating_add(count))
            .saturating_mul(self.copies())
    }

    /// The runs of one copy.
    pub fn runs(&self) -> impl Iterator<Item = (&str, u64)> {
        let letters = self.letter_runs().map(|(letter, count)| (name_of(letter), count));
        letters.chain(self.runs.iter().map(|&(name, count)| (self.name(name), count)))
    }

    /// Each run's letter and sheets. Eight letters are compared at a time, so that the end of a run is
    /// no branch to mispredict.
    #[inline]
    fn letter_runs(&self) -> impl Iterator<Item = (u8, u64)> {
        let mut rest = &self.letters[..];
        std::iter::from_fn(move || {
            let (&letter, mut length) = (rest.first()?, 0);
            loop {
                let alike = match rest[length..].first_chunk() {
                    Some(&eight) => {
                        (u64::from_le_bytes(eight) ^ u64::from_le_bytes([letter; 8]))
                            .trailing_zeros() as usize
                            / 8
                    }
                    None => rest[length..].iter().take_while(|&&own| own == letter).count(),
                };
                length += alike;
                if alike < 8 {
                    rest = &rest[length..];
                    return Some((letter, length as u64));
                }
            }
        })
    }

    /// The job's vector, worked out without an index and so slowly.
    pub fn vector(&self, k: K) -> Vector<Medium> {
        let sheets =
            |(name, count)| std::iter::repeat_n(Medium::from(name), sheets_that_matter(count, k));
        Vector::of_word(k, &Vec::from_iter(self.runs_that_matter(k).flat_map(sheets)))
    }

    /// Adds the runs of one copy to `runs`, with one call of `number` for each shared name.
    #[inline]
    pub(in crate::model) fn number_runs(
        &self,
        mut number: impl FnMut(&str) -> u32,
        runs: &mut Vec<(u32, u64)>,
    ) {
        runs.extend(self.letter_runs().map(|(letter, count)| (number(name_of(letter)), count)));
        let mut shared = [0; SHARED_NAMES];
        for (at, own) in shared.iter_mut().enumerate().take(self.names.len()) {
            *own = number(self.name(Name(at)));
        }
        runs.extend(self.runs.iter().map(|&(name, count)| {
            (shared.get(name.0).copied().unwrap_or_else(|| number(self.name(name))), count)
        }));
    }

    /// How many copies after the first add to the vector: enough to cover a window.
    #[inline]
    pub(in crate::model) fn further_copies_that_matter(&self, k: K) -> u64 {
        if self.extra_copies == 0 {
            return 0;
        }
        let least_sheets = (self.letters.len() + self.runs.len()).max(1);
        self.extra_copies.min((k.get() - 1).div_ceil(least_sheets).max(1) as u64)
    }

    /// The runs of as many copies as it takes to show every feature of the whole job.
    pub(in crate::model) fn runs_that_matter(&self, k: K) -> impl Iterator<Item = (&str, u64)> {
        (0..=self.further_copies_that_matter(k)).flat_map(|_| self.runs())
    }
}

#[inline]
fn name_of(letter: u8) -> &'static str {
    const FROM_0_TO_Z: &str =
        "0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\\]^_`abcdefghijklmnopqrstuvwxyz";
    &FROM_0_TO_Z[usize::from(letter - b'0')..][..1]
}

/// How many sheets of a run matter: more than k add no feature. Two show a repeat even at k = 1.
#[inline]
pub fn sheets_that_matter(count: u64, k: K) -> usize {
    count.min(k.get().max(2) as u64) as usize
}

/// Equal sheets in a row, written as in a job: a bare name, or a name and a count.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Run {
    One(Medium),
    Many { name: Medium, count: u64 },
}

impl Run {
    pub fn new(name: impl Into<Medium>, count: u64) -> Self {
        if count == 1 { Self::One(name.into()) } else { Self::Many { name: name.into(), count } }
    }

    pub fn parts(&self) -> (&Medium, u64) {
        match self {
            Self::One(name) => (name, 1),
            Self::Many { name, count } => (name, *count),
        }
    }
}

impl Sheets {
    pub fn from_runs(runs: &[Run], copies: u64) -> Self {
        let mut sheets = Self::default();
        runs.iter().map(Run::parts).for_each(|(name, count)| sheets.push(name, count));
        sheets.set_copies(copies);
        sheets
    }
}

#[derive(Serialize, Deserialize)]
struct StoredSheets {
    media: StoredMedia,
    copies: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum StoredMedia {
    Letters(String),
    Runs(Vec<Run>),
}

impl From<Sheets> for StoredSheets {
    fn from(sheets: Sheets) -> Self {
        let copies = sheets.copies();
        let media = if sheets.runs.is_empty() {
            StoredMedia::Letters(String::from_utf8_lossy(&sheets.letters).into_owned())
        } else {
            StoredMedia::Runs(sheets.runs().map(|(name, count)| Run::new(name, count)).collect())
        };
        Self { media, copies }
    }
}

impl From<StoredSheets> for Sheets {
    fn from(stored: StoredSheets) -> Self {
        match stored.media {
            StoredMedia::Runs(runs) => Self::from_runs(&runs, stored.copies),
            StoredMedia::Letters(letters) => {
                let mut sheets = Self::from_runs(&[], stored.copies);
                if !sheets.try_letters(letters.as_bytes()) {
                    letters
                        .chars()
                        .for_each(|letter| sheets.push(letter.encode_utf8(&mut [0; 4]), 1));
                }
                sheets
            }
        }
    }
}
