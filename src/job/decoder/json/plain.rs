//! A short cut through jobs as nearly every producer writes them: ASCII strings without escapes,
//! and sheets with only a `name` and a `count` in digits. It judges nothing. At a value that has
//! anything else it gives up, and the parser reads on from that value's start.

use crate::job::decoder::names::Names;
use crate::job::{Job, trim};
use crate::model::{Name, Sheets};

/// Fills `job` from the first members of the object that `json` starts with, for as long as they
/// are its `id`, `printer` and `media`, or its `site` if it `has_site`. Returns the length up to the
/// end of the last.
#[inline]
pub fn read_members(json: &str, names: Names, has_site: bool, job: &mut Job) -> Option<usize> {
    let (mut cursor, mut length) = (Cursor::new(json), None);
    cursor.take(b"{")?;
    while cursor.member(names, has_site, job).is_some() {
        length = Some(json.len() - cursor.rest.len());
        if cursor.take(b",").is_none() {
            break;
        }
    }
    length
}

/// Fills empty `sheets` from the list that `json` starts with, and returns the list's length.
#[inline]
pub fn read_list(json: &str, names: Names, sheets: &mut Sheets) -> Option<usize> {
    let length = push_list(json, names, sheets);
    if length.is_none() {
        sheets.clear_media();
    }
    length
}

fn push_list(json: &str, names: Names, sheets: &mut Sheets) -> Option<usize> {
    let mut cursor = Cursor::new(json);
    let (mut recent, mut distinct) = ([None::<Element<'_>>; 4], 0);
    cursor.take(b"[")?;
    loop {
        let (start, previous) = (cursor.rest, sheets.last_name());
        let mut known = recent.iter().map_while(Option::as_ref);
        let (name, count) = match known.find_map(|element| cursor.again(element)) {
            Some((name, count)) => {
                sheets.push_again(name, count);
                (name, count)
            }
            None => {
                let (written, count, around) = cursor.element()?;
                names.push_ascii(written, count, sheets).ok()?;
                let name = sheets.last_name()?;
                recent[distinct % 4] = Some(Element { around, name });
                distinct += 1;
                (name, count)
            }
        };
        if cursor.take(b",").is_none() {
            return cursor.take(b"]").map(|()| json.len() - cursor.rest.len());
        }
        if count == 1 && previous == Some(name) {
            sheets.push_again(name, cursor.take_repeats(start));
        }
    }
}

/// An element's text before its count and, if it has one, after it.
type Around<'j> = (&'j [u8], Option<&'j [u8]>);

/// One that was read. A long job is mostly a few of them over and over, with other counts, and
/// comparing is quicker than reading.
#[derive(Clone, Copy)]
struct Element<'j> {
    around: Around<'j>,
    name: Name,
}

#[derive(Clone, Copy)]
struct Cursor<'j> {
    json: &'j str,
    /// An end of `json`.
    rest: &'j [u8],
}

impl<'j> Cursor<'j> {
    #[inline]
    fn new(json: &'j str) -> Self {
        Self { json, rest: json.as_bytes() }
    }

    #[inline]
    fn text(&self) -> Option<&'j str> {
        self.json.get(self.json.len() - self.rest.len()..)
    }

    #[inline]
    fn member(&mut self, names: Names, has_site: bool, job: &mut Job) -> Option<()> {
        let label = if self.take(br#""id":"#).is_some() {
            &mut job.id
        } else if self.take(br#""printer":"#).is_some() {
            &mut job.printer
        } else if has_site && self.take(br#""site":"#).is_some() {
            &mut job.site
        } else {
            self.take(br#""media":"#).filter(|()| job.sheets.is_empty())?;
            self.rest = &self.rest[read_list(self.text()?, names, &mut job.sheets)?..];
            return Some(());
        };
        let text = trim(self.string()?);
        label.is_empty().then(|| label.push_str(text))
    }

    /// Takes the next element if it differs from `earlier` only in its count.
    #[inline]
    fn again(&mut self, earlier: &Element<'_>) -> Option<(Name, u64)> {
        let (before, after) = earlier.around;
        let (mut ahead, mut count) = (Self { rest: past(before, self.rest)?, ..*self }, 1);
        if let Some(after) = after {
            count = ahead.count()?;
            ahead.rest = past(after, ahead.rest)?;
        }
        *self = ahead;
        Some((earlier.name, count))
    }

    /// Reads one element of a list: its name as written, its count, and the text around the count.
    #[inline]
    fn element(&mut self) -> Option<(&'j str, u64, Around<'j>)> {
        let (start, mut counted) = (*self, None);
        let name = match self.take(b"{") {
            None => self.string()?,
            Some(()) => {
                let mut name = None;
                loop {
                    if self.take(br#""name":"#).is_some() {
                        name.replace(self.string()?).is_none().then_some(())?;
                    } else {
                        self.take(br#""count":"#).filter(|()| counted.is_none())?;
                        counted = Some((self.since(start), self.count()?, *self));
                    }
                    if self.take(b",").is_none() {
                        self.rest = self.rest.strip_prefix(b"}")?;
                        break name?;
                    }
                }
            }
        };
        Some(match counted {
            Some((before, count, end)) => (name, count, (before, Some(self.since(end)))),
            None => (name, 1, (self.since(start), None)),
        })
    }

    #[inline]
    fn since(&self, earlier: Self) -> &'j [u8] {
        &earlier.rest[..earlier.rest.len() - self.rest.len()]
    }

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

    #[inline]
    fn string(&mut self) -> Option<&'j str> {
        self.rest = self.rest.strip_prefix(b"\"")?;
        let written = self.text()?.get(..plain_length(self.rest)?)?;
        self.rest = self.rest[written.len()..].strip_prefix(b"\"")?;
        Some(written)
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

/// As `strip_prefix`, which calls the C library even for one byte. Most prefixes that do not match
/// differ in their last byte.
#[inline]
fn past<'j>(prefix: &[u8], bytes: &'j [u8]) -> Option<&'j [u8]> {
    let (start, rest) = bytes.split_at_checked(prefix.len())?;
    (start.last() == prefix.last() && (prefix.len() == 1 || start == prefix)).then_some(rest)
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
    use crate::model::{Parameters, Sheets};

    #[test]
    fn the_usual_writers_lists_take_the_short_cut() {
        let names = Decoder::new(&Input::default(), Limits::default(), Parameters::default()).names;
        for list in [
            r#"["cover","body","body","body","body","tab"]"#,
            r#"["cover", {"name": "body", "count": 4}, {"name": "tab"}]"#,
            r#"["cover",{"count":2,"name":"body"},{"count":2,"name":"body"},"tab"]"#,
        ] {
            let mut sheets = Sheets::default();
            let length = read_list(format!("{list},\"id\":7}}").as_str(), names, &mut sheets);
            assert_eq!(length, Some(list.len()), "{list}");
            assert!(sheets.runs().eq([("cover", 1), ("body", 4), ("tab", 1)]));
        }
    }

    #[test]
    fn neighbours_of_one_medium_are_one_run_however_many_names_came_before() {
        let mut decoder = Decoder::new(&Input::default(), Limits::default(), Parameters::default());
        for earlier in 0..12 {
            let names = String::from_iter((0..earlier).map(|name| format!(r#""m{name}","#)));
            let list = format!(r#"[{names}"x","y",{{"name":"x"}},"x"," x","y","m0"]"#);
            let sheets = &decoder.decode(list.as_bytes()).unwrap().sheets;
            let last = Vec::from_iter(sheets.runs().skip(earlier));
            assert_eq!(last, [("x", 1), ("y", 1), ("x", 3), ("y", 1), ("m0", 1)]);
        }
    }

    const USUAL: [&str; 9] = [
        r#""a""#,
        r#""A""#,
        r#""a, b]""#,
        r#"" a""#,
        r#"{"name":"a"}"#,
        r#"{"name":"a","count":30}"#,
        r#"{"name":"a","count":1}"#,
        r#"{"count":5,"name":"a","count":3}"#,
        r#"{"count": 2, "name": "long-name-of-paper"}"#,
    ];

    const HEADS: [&str; 8] = [
        "",
        r#""copies": 2, "#,
        r#""id": " i ", "printer":"p","#,
        r#""id": 7, "#,
        r#""printer": "é", "#,
        r#""printer": "p" , "id": "","#,
        r#""media": null, "#,
        r#""id": "i", "media": "ab", "#,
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
            head in select(&HEADS[..]),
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
            let parameters = Parameters { fold_case, ..Parameters::default() };
            let mut decoder = Decoder::new(&Input::default(), limits, parameters);
            let tail = String::from_iter(tail);
            // The short cut passes over a space, and gives up at a tab.
            let [short, long] = [' ', '\t'].map(|gap| {
                let record = format!(r#"{{{gap}{head}"media": [{gap}{tail}"#);
                decoder.decode(record.as_bytes()).map(|job| (job.origin(), job.sheets.clone()))
            });
            prop_assert_eq!(short, long);
        }
    }
}
