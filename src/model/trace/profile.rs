//! All that the watch takes from one job.

use crate::model::stored::{Recipe, Size};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Profile {
    /// The same for jobs that have the same recipe, and come to its media in the same order.
    pub key: u64,
    /// The same for jobs whose copies are equal.
    pub fingerprint: u32,
    pub size: Size,
    pub runs: usize,
}

#[inline]
fn mixed(hash: u64, more: u64) -> u64 {
    (hash.rotate_left(23) ^ more).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Adds up a [`Profile`], run by run.
#[derive(Debug, Default)]
pub struct Profiler {
    /// In the order of their first runs. All media past the limit share the last entry.
    media: Vec<MediumSums>,
    /// The number of the last run's medium.
    last: usize,
    fingerprint: u64,
}

#[derive(Debug, Default)]
struct MediumSums {
    hash: u64,
    sheets: u64,
    runs: u32,
    /// The numbers of the media that have followed it, a bit each.
    followers: u16,
}

impl Profiler {
    pub fn clear(&mut self) {
        self.media.clear();
        (self.last, self.fingerprint) = (0, 0);
    }

    /// The number of the next run's medium. Once is enough for each pair of media that follow each other.
    #[inline]
    pub fn turn_to(&mut self, hash: u64) -> usize {
        let known = self.media.iter().position(|own| own.hash == hash);
        let at = known.unwrap_or(self.media.len()).min(Recipe::MAX_MEDIA);
        if let Some(last) = self.media.get_mut(self.last) {
            last.followers |= 1 << at;
        }
        if at == self.media.len() {
            self.media.push(MediumSums { hash, ..MediumSums::default() });
        }
        at
    }

    /// Adds a run of the medium with this number.
    #[inline]
    pub fn count(&mut self, at: usize, sheets: u64) {
        let own = &mut self.media[at];
        (own.sheets, own.runs) = (own.sheets.saturating_add(sheets), own.runs.saturating_add(1));
        self.fingerprint = mixed(self.fingerprint, own.hash.wrapping_add(sheets << 8));
        self.last = at;
    }

    /// `None` for a job with too many media to have a recipe.
    #[inline]
    pub fn finish(&self) -> Option<Profile> {
        let (mut key, mut sheets, mut longest, mut runs) = (self.last as u64, 0.0, 1.0_f32, 0);
        for own in &self.media {
            key = mixed(mixed(key, own.hash), own.followers.into());
            sheets += own.sheets as f32;
            longest = longest.max(own.sheets as f32 / own.runs as f32);
            runs += own.runs as usize;
        }
        (self.media.len() <= Recipe::MAX_MEDIA).then(|| Profile {
            key,
            fingerprint: (self.fingerprint >> 32) as u32,
            size: Size(quarters(sheets), quarters(longest)),
            runs,
        })
    }
}

/// A length in quarters of a doubling, rounded. The exponent of its fourth power is that number.
#[inline]
fn quarters(length: f32) -> u8 {
    let square = f64::from(length.max(1.0)) * f64::from(length.max(1.0));
    let exponent = (square * square * std::f64::consts::SQRT_2).to_bits() >> 52;
    u8::try_from(exponent.saturating_sub(1023)).unwrap_or(u8::MAX)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_doubling_is_four_quarters() {
        let lengths = [1.0, 1.09, 1.1, 2.0, 3.0, 100.0, 200.0, 1e30];
        assert_eq!(lengths.map(super::quarters), [0, 0, 1, 4, 6, 27, 31, 255]);
    }
}
