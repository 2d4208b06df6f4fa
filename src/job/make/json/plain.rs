//! A short cut through lists of media as nearly every producer writes them: ASCII names without
//! escapes, and objects with only a `name` and a `count` in digits. It judges nothing. At anything
//! else it gives up, and the parser reads the list from its start.

use crate::job::make::names::Names;
use crate::model::{Name, Sheets};

/// Fills `sheets` from the list that `json` starts with, and returns the list's length.
#[inline]
pub fn read_list(json: &[u8], names: Names, sheets: &mut Sheets) -> Option<usize> {
    let mut cursor = Cursor { rest: json, recent: [None; 4], distinct: 0 };
    cursor.take(b"[")?;
    loop {
        let element = cursor.rest;
        let (spelling, mut count) = match cursor.take(b"{") {
            Some(()) => cursor.run()?,
            None => (cursor.string()?, 1),
        };
        let is_last = cursor.take(b",").is_none();
        if count == 1 && !is_last {
            count += cursor.take_repeats(element);
        }
        match spelling {
            Spelling::Recent(name) => sheets.push_again(name, count),
            Spelling::New(written) => {
                names.push_ascii(str::from_utf8(written).ok()?, count, sheets).ok()?;
                cursor.recent[cursor.distinct % 4] = Some((written, sheets.last_name()?));
                cursor.distinct += 1;
            }
        }
        if is_last {
            return cursor.take(b"]").map(|()| json.len() - cursor.rest.len());
        }
    }
}

enum Spelling<'j> {
    New(&'j [u8]),
    Recent(Name),
}

struct Cursor<'j> {
    rest: &'j [u8],
    /// The last names, as they were written. A long job is mostly a few media over and over, and
    /// comparing a name is quicker than reading it.
    recent: [Option<(&'j [u8], Name)>; 4],
    distinct: usize,
}

impl<'j> Cursor<'j> {
    /// Takes `token`, and the one space that may follow it.
    #[inline]
    fn take<const N: usize>(&mut self, token: &[u8; N]) -> Option<()> {
        let (_, rest) = self.rest.split_first_chunk().filter(|&(first, _)| first == token)?;
        self.rest = rest.strip_prefix(b" ").unwrap_or(rest);
        Some(())
    }

    /// Takes every further copy of all that was taken since `earlier`, and counts them.
    #[inline]
    fn take_repeats(&mut self, earlier: &[u8]) -> u64 {
        let (length, mut same) = (earlier.len() - self.rest.len(), 0);
        // The text against itself, one copy on, eight bytes at a time.
        for (a, b) in words(earlier).zip(words(self.rest)) {
            same += (a ^ b).trailing_zeros() as usize / 8;
            if a != b {
                break;
            }
        }
        if same < length {
            return 0;
        }
        self.rest = &self.rest[same - same % length..];
        (same / length) as u64
    }

    /// The rest of an object.
    #[inline]
    fn run(&mut self) -> Option<(Spelling<'j>, u64)> {
        let (mut name, mut count) = (None, 1);
        loop {
            if self.take(br#""name":"#).is_some() {
                name = Some(self.string()?);
            } else {
                self.take(br#""count":"#)?;
                count = self.count()?;
            }
            if self.take(b",").is_none() {
                return self.take(b"}").and(name).map(|name| (name, count));
            }
        }
    }

    #[inline]
    fn string(&mut self) -> Option<Spelling<'j>> {
        let content = self.rest.strip_prefix(b"\"")?;
        for &(written, name) in self.recent.iter().map_while(Option::as_ref) {
            if let Some((same, [b'"', rest @ ..])) = content.split_at_checked(written.len())
                && same == written
            {
                self.rest = rest;
                return Some(Spelling::Recent(name));
            }
        }
        let (written, rest) = content.split_at(plain_length(content)?);
        self.rest = rest.strip_prefix(b"\"")?;
        Some(Spelling::New(written))
    }

    /// JSON allows no zero in front, and a count of zero is rare.
    #[inline]
    fn count(&mut self) -> Option<u64> {
        let mut count = 0_u32;
        while let [digit @ b'0'..=b'9', rest @ ..] = self.rest {
            count = count
                .checked_mul(10)?
                .checked_add((digit - b'0').into())
                .filter(|&count| count > 0)?;
            self.rest = rest;
        }
        (count > 0).then_some(count.into())
    }
}

/// How many bytes come before the first quote, escape, control character or byte beyond ASCII.
#[inline]
fn plain_length(bytes: &[u8]) -> Option<usize> {
    const EACH: u64 = u64::from_le_bytes([1; 8]);
    let mut length = 0;
    for word in words(bytes) {
        // A byte less than `limit` borrows, which sets its top bit. Only later bytes feel that.
        let below = |word: u64, limit: u8| word.wrapping_sub(EACH * u64::from(limit));
        let equal = |byte: u8| below(word ^ (EACH * u64::from(byte)), 1);
        let stops = (equal(b'"') | equal(b'\\') | below(word, b' ') | word) & (EACH << 7);
        if stops != 0 {
            return Some(length + stops.trailing_zeros() as usize / 8);
        }
        length += 8;
    }
    let is_stop = |byte: &u8| matches!(byte, b'"' | b'\\' | ..b' ' | 0x80..);
    bytes[length..].iter().position(is_stop).map(|more| length + more)
}

#[inline]
fn words(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::RngSeed;

    use super::read_list;
    use crate::job::{Decoder, Input, Limits};
    use crate::model::{Rules, Sheets};

    #[test]
    fn the_usual_writers_lists_take_the_short_cut() {
        let names = Decoder::new(&Input::default(), Limits::default(), Rules::default()).names;
        for list in [
            r#"["cover","body","body","body","body","tab"]"#,
            r#"["cover", {"name": "body", "count": 4}, {"name": "tab"}]"#,
            r#"["cover",{"count":2,"name":"body"},{"count":2,"name":"body"},"tab"]"#,
        ] {
            let mut sheets = Sheets::default();
            let length = read_list(format!("{list},\"id\":7}}").as_bytes(), names, &mut sheets);
            assert_eq!(length, Some(list.len()), "{list}");
            assert!(sheets.runs().eq([("cover", 1), ("body", 4), ("tab", 1)]));
        }
    }

    const USUAL: [&str; 6] = [
        r#""a""#,
        r#""A""#,
        r#""a, b]""#,
        r#"" a""#,
        r#"{"name":"a","count":30}"#,
        r#"{"count": 2, "name": "long-name-of-paper"}"#,
    ];

    fn odd_character() -> impl Strategy<Value = Option<char>> {
        prop::option::of(select(Vec::from_iter("\"\\{}[],: \t\n\0\x7f019.e-é".chars())))
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 20_000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn it_changes_no_job_and_no_error(
            runs in vec((select(&USUAL[..]), 1..4_usize), 0..9),
            comma in select(&[",", ", "][..]),
            slips in vec((any::<Index>(), 0..2_usize, odd_character()), 0..3),
            (fold_case, json_depth, medium_bytes) in (any::<bool>(), 2..6_usize, 12..40_usize),
        ) {
            let sheets = runs.iter().flat_map(|&(sheet, times)| vec![sheet; times]);
            let list = Vec::from_iter(sheets).join(comma);
            let mut tail = Vec::from_iter(format!(r#"{list}], "id": "j"}}"#).chars());
            for (place, dropped, added) in slips {
                let at = place.index(tail.len());
                tail.splice(at..at + dropped, added);
            }
            let limits = Limits { json_depth, medium_bytes, ..Limits::default() };
            let rules = Rules { fold_case, ..Rules::default() };
            let mut decoder = Decoder::new(&Input::default(), limits, rules);
            let tail = String::from_iter(tail);
            // The short cut passes over a space, and gives up at a tab.
            let [short, long] = [' ', '\t'].map(|gap| {
                let record = format!(r#"{{"copies": 2, "media": [{gap}{tail}"#);
                decoder.decode(record.as_bytes()).map(|job| (job.id.clone(), job.sheets.clone()))
            });
            prop_assert_eq!(short, long);
        }
    }
}
