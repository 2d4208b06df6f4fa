//! Counts that fade.

use serde::{Deserialize, Serialize};

/// One sample. Counts are in 256ths, so that the fold can let them fade without floats.
pub const ONE: u32 = 256;

/// What is left of a count after one [period](super::Routine::FADING_HOURS). The half-life is 44 periods.
pub fn faded(count: u32) -> u32 {
    count - count.div_ceil(64)
}

/// A count for each key, in the order of the keys.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Histogram<K>(Vec<(K, u32)>);

impl<K> Default for Histogram<K> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: Copy + Ord> Histogram<K> {
    pub fn get(&self, key: K) -> u32 {
        self.0.binary_search_by_key(&key, |own| own.0).map_or(0, |at| self.0[at].1)
    }

    pub fn add(&mut self, key: K, count: u32) {
        match self.0.binary_search_by_key(&key, |own| own.0) {
            Ok(at) => self.0[at].1 = self.0[at].1.saturating_add(count),
            Err(at) => self.0.insert(at, (key, count)),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (K, u32)> {
        self.0.iter().copied()
    }

    /// The counts from `key` on.
    #[inline]
    pub fn since(&self, key: K) -> impl Iterator<Item = (K, u32)> {
        self.0[self.0.partition_point(|own| own.0 < key)..].iter().copied()
    }

    pub fn total(&self) -> u32 {
        self.iter().map(|own| own.1).fold(0, u32::saturating_add)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn retain(&mut self, is_kept: impl Fn(K) -> bool) {
        self.0.retain(|own| is_kept(own.0));
    }

    pub(super) fn fade(&mut self) {
        self.0.iter_mut().for_each(|own| own.1 = faded(own.1));
        self.0.retain(|own| own.1 > 0);
    }
}
