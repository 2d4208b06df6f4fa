//! All that the watch takes from one job, in one pass over its runs and with no allocation.

use xxhash_rust::xxh3::xxh3_64;

use crate::model::stored::{Recipe, Sheets, Size};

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

impl Profile {
    /// `None` for a job with too many media to have a recipe.
    #[inline]
    pub fn of(sheets: &Sheets) -> Option<Self> {
        const EDGE: usize = Recipe::MAX_MEDIA;
        let letters = sheets.letter_runs().map(|(letter, count)| (u64::from(letter), count));
        let names = sheets.looked_up(|name| xxh3_64(name.as_bytes()));
        // For each medium in the order of its first run: its hash, its sheets and its runs.
        let (mut media, mut count) = ([(0_u64, 0_u64, 0_u32); EDGE], 0);
        let (mut turns, mut before, mut fingerprint) = ([0_u16; EDGE + 1], EDGE, 0);
        for (hash, length) in letters.chain(names) {
            let at = media[..count].iter().position(|own| own.0 == hash).unwrap_or(count);
            let own = media.get_mut(at)?;
            *own = (hash, own.1.saturating_add(length), own.2.saturating_add(1));
            turns[before] |= 1 << at;
            (before, count) = (at, count.max(at + 1));
            fingerprint = mixed(fingerprint, hash.wrapping_add(length << 8));
        }
        let media = &media[..count];
        let key = media
            .iter()
            .zip(turns)
            .fold(before as u64, |key, (own, turns)| mixed(mixed(key, own.0), turns.into()));
        let all = media.iter().map(|own| own.1 as f32).sum();
        let longest = media.iter().map(|own| own.1 as f32 / own.2 as f32).fold(1.0, f32::max);
        Some(Self {
            key,
            fingerprint: (fingerprint >> 32) as u32,
            size: Size(quarters(all), quarters(longest)),
            runs: media.iter().map(|own| own.2 as usize).sum(),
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
