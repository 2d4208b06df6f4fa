//! The lengths of the runs at one place, in bounded space.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Outline, PlaceId};

/// The shortest and the longest of some lengths that are much alike, and how many there are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Bucket(u64, u64, u32);

/// The number of the bucket that a length belongs in.
#[inline]
fn class(length: u64) -> usize {
    let shift = (length | 4).ilog2() - 2;
    4 * shift as usize + (length >> shift) as usize
}

/// A histogram with four buckets to each doubling, shortest first. Most places have one length only.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lengths(SmallVec<[Bucket; 1]>);

/// The lengths at a place without the outermost hundredth on each side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UsualLengths {
    pub low: u64,
    pub median: u64,
    pub high: u64,
}

impl Lengths {
    /// Beyond this many the counts are halved, so that the lengths of long ago fade.
    const REMEMBERED: u64 = 2000;

    /// Returns whether that took a new bucket.
    #[inline]
    pub fn count(&mut self, length: u64) -> bool {
        // Most histograms have no gaps, and then a bucket is found without a search.
        let at = class(length).wrapping_sub(self.0.first().map_or(0, |first| class(first.0)));
        match self.0.get_mut(at).filter(|bucket| (bucket.0..=bucket.1).contains(&length)) {
            Some(bucket) => bucket.2 = bucket.2.saturating_add(1),
            None => return self.insert(Bucket(length, length, 1)),
        }
        false
    }

    fn insert(&mut self, new: Bucket) -> bool {
        let found = self.0.binary_search_by_key(&class(new.0), |bucket| class(bucket.0));
        match found {
            Ok(at) => {
                let Bucket(low, high, runs) = self.0[at];
                self.0[at] = Bucket(low.min(new.0), high.max(new.1), runs.saturating_add(new.2));
            }
            Err(at) => self.0.insert(at, new),
        }
        found.is_err()
    }

    fn add(&mut self, later: &Self) {
        later.0.iter().for_each(|&bucket| _ = self.insert(bucket));
        while self.total() > Self::REMEMBERED {
            self.0.iter_mut().for_each(|bucket| bucket.2 /= 2);
            self.0.retain(|bucket| bucket.2 > 0);
        }
    }

    /// Makes `length` usual at once. Like any other, it fades unless it comes again.
    fn admit(&mut self, length: u64) {
        self.insert(Bucket(length, length, (self.total() / 20 + 1) as u32));
    }

    fn total(&self) -> u64 {
        self.0.iter().map(|bucket| u64::from(bucket.2)).sum()
    }

    fn usual(&self) -> Option<UsualLengths> {
        fn past<'a>(
            mut skip: u64,
            mut all: impl Iterator<Item = &'a Bucket>,
        ) -> Option<&'a Bucket> {
            all.find(|bucket| skip.checked_sub(bucket.2.into()).map(|rest| skip = rest).is_none())
        }
        let total = self.total();
        // A hundredth of fewer than 100 lengths is none. One is trimmed all the same from 20 on, or
        // a single faulty length would become usual.
        let trimmed = (total / 100).max(u64::from(total >= 20));
        let middle = past(total / 2, self.0.iter())?;
        Some(UsualLengths {
            low: past(trimmed, self.0.iter())?.0,
            median: middle.0.midpoint(middle.1),
            high: past(trimmed, self.0.iter().rev())?.1,
        })
    }
}

/// The lengths of some jobs of one shape, by their place. With so few entries, a map would take
/// twice the memory of this list.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Places(Box<[(PlaceId, Lengths)]>);

impl Places {
    pub(super) fn add(&mut self, later: &[(PlaceId, Lengths)]) {
        let mut places = std::mem::take(&mut self.0).into_vec();
        for (place, lengths) in later {
            let at = places.iter().position(|own| own.0 == *place).unwrap_or(places.len());
            if at == places.len() && at < Outline::MOST_PLACES {
                places.push((*place, Lengths::default()));
            }
            places.get_mut(at).into_iter().for_each(|own| own.1.add(lengths));
        }
        self.0 = places.into();
    }

    fn at_mut(&mut self, place: PlaceId) -> Option<&mut Lengths> {
        self.0.iter_mut().find(|own| own.0 == place).map(|own| &mut own.1)
    }

    /// Makes each length of a job usual.
    pub(super) fn admit(&mut self, job: &Outline) {
        for span in &job.spans {
            let Some(lengths) = self.at_mut(span.place) else { continue };
            for length in [span.shortest, span.longest] {
                if lengths.usual().is_some_and(|usual| !usual.likely().contains(&length)) {
                    lengths.admit(length);
                }
            }
        }
    }

    pub fn usual_at(&self, place: PlaceId) -> Option<UsualLengths> {
        self.0.iter().find(|own| own.0 == place)?.1.usual()
    }
}

impl UsualLengths {
    /// A length outside of this is unusual.
    pub fn fence(self) -> RangeInclusive<u64> {
        let eighth = self.spread_root();
        let (low, high) = self.widened((eighth * eighth * eighth).max(1.3)).into_inner();
        // A margin of one sheet is always allowed, except where the usual length is a single sheet.
        let slack = u64::from(self.high > 1);
        low.min(self.low.saturating_sub(slack))..=high.max(self.high.saturating_add(slack))
    }

    /// The lengths that a repaired job must have to be taken for a job of this habit.
    pub fn likely(self) -> RangeInclusive<u64> {
        let eighth = self.spread_root();
        self.widened(eighth * eighth)
    }

    /// The eighth root of the spread. The fold needs the same result on every machine, which square
    /// roots give and other powers do not.
    fn spread_root(self) -> f64 {
        (self.high as f64 / self.low.max(1) as f64).sqrt().sqrt().sqrt()
    }

    fn widened(self, margin: f64) -> RangeInclusive<u64> {
        let (low, high) = ((self.low as f64 / margin).ceil(), self.high as f64 * margin);
        (low as u64).min(self.low)..=(high as u64).max(self.high)
    }
}
