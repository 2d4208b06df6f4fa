//! The one place where text becomes the name of a medium.

use std::borrow::Cow;

use hashbrown::HashMap;
use unicode_normalization::UnicodeNormalization;

use super::words::{is_like_a_name, is_placeholder};
use crate::job::{Job, Reason, Reject, Split, is_trimmed, trim};
use crate::model::{OverLimit, Sheets};

#[derive(Clone, Copy, Debug)]
pub struct Names {
    pub fold_case: bool,
    pub most_bytes: usize,
    /// How text is cut into sheets. With `None` it is left uncut, for a survey of how it is
    /// written.
    pub split: Option<Split>,
    /// Whether text that looks like a name is refused as letters.
    pub doubts_words: bool,
}

impl Names {
    /// Adds `count` sheets of the medium written `raw`.
    #[inline]
    pub fn push(self, raw: &str, count: u64, sheets: &mut Sheets) -> Result<(), Reject> {
        // Most sheets repeat the one before, whose name has been through all this.
        if sheets.lengthen(raw, count) { Ok(()) } else { self.push_new(raw, count, sheets) }
    }

    /// As [`Self::push`], for a name known to be ASCII, which seldom needs any change.
    #[inline]
    pub fn push_ascii(self, raw: &str, count: u64, sheets: &mut Sheets) -> Result<(), Reject> {
        if self.fold_case || raw.len() > self.most_bytes || !is_trimmed(raw) {
            return self.push_new(raw, count, sheets);
        }
        sheets.push(raw, count);
        Ok(())
    }

    fn push_new(self, raw: &str, count: u64, sheets: &mut Sheets) -> Result<(), Reject> {
        let name = self.normalise(trim(raw));
        if name.is_empty() {
            return Err(Reject::new(Reason::BadField, "a medium's name is empty"));
        }
        OverLimit::check(
            "medium_bytes",
            self.most_bytes,
            "the size of a medium's name is",
            name.len(),
        )?;
        sheets.push(&name, count);
        Ok(())
    }

    /// Fills empty `sheets` from plain letters, which need no other check. `false` if they are not.
    #[inline]
    pub fn push_letters(self, bytes: &[u8], sheets: &mut Sheets) -> bool {
        if self.split != Some(Split::Chars)
            || self.doubts_words && str::from_utf8(bytes).is_ok_and(is_like_a_name)
            || is_placeholder(bytes)
        {
            return false;
        }
        if self.fold_case {
            sheets.try_letters(&bytes.to_ascii_lowercase())
        } else {
            sheets.try_letters(bytes)
        }
    }

    /// Fills a job's empty sheets from trimmed text.
    #[inline]
    pub fn push_text(self, text: &str, job: &mut Job) -> Result<(), Reject> {
        if self.push_letters(text.as_bytes(), &mut job.sheets) {
            return Ok(());
        }
        if is_placeholder(text.as_bytes()) {
            let detail =
                format_args!("{text} stands for no value; input.split cannot make sheets of it");
            return Err(Reject::new(Reason::BadText, detail));
        }
        let mut push = |name| self.push(name, 1, &mut job.sheets);
        match self.split {
            None => text.clone_into(&mut job.uncut),
            Some(_) if text.is_empty() => {}
            Some(Split::Chars) => self.push_characters(text, &mut job.sheets)?,
            Some(Split::Words) => text.split_whitespace().try_for_each(push)?,
            Some(Split::Lines) => {
                text.lines().filter(|line| !line.trim().is_empty()).try_for_each(push)?
            }
            Some(split) => match split.separator() {
                Some(separator) => text
                    .strip_suffix(separator)
                    .unwrap_or(text)
                    .split(separator)
                    .try_for_each(push)?,
                None => push(text)?,
            },
        }
        Ok(())
    }

    fn push_characters(self, text: &str, sheets: &mut Sheets) -> Result<(), Reject> {
        if self.doubts_words && text.chars().all(char::is_alphanumeric) && is_like_a_name(text) {
            let detail = format_args!(
                "\"{text}\" could be one medium, or a sheet for each character; set input.split to \"words\" or \"chars\""
            );
            return Err(Reject::new(Reason::BadText, detail));
        }
        for (at, letter) in text.nfc().enumerate() {
            if !letter.is_alphanumeric() {
                let detail = format_args!(
                    "character {} is {letter:?}, but input.split = \"chars\" takes only letters \
                     and digits; for media named by words, set input.split = \"words\"",
                    at + 1
                );
                return Err(Reject::new(Reason::BadText, detail));
            }
            self.push(letter.encode_utf8(&mut [0; 4]), 1, sheets)?;
        }
        Ok(())
    }

    #[inline]
    pub fn normalise(self, name: &str) -> Cow<'_, str> {
        match (name.is_ascii(), self.fold_case) {
            (true, true) if name.bytes().any(|byte| byte.is_ascii_uppercase()) => {
                name.to_ascii_lowercase().into()
            }
            (true, _) => name.into(),
            (false, true) => {
                caseless::Caseless::default_case_fold(plainly_spaced(name).nfd()).nfc().collect()
            }
            (false, false) => plainly_spaced(name).nfc().collect(),
        }
    }
}

/// A name in which every kind of space is the plain one, and those of no width are gone.
fn plainly_spaced(name: &str) -> String {
    let shown =
        name.chars().filter(|c| !matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}' | '\u{ad}'));
    let spaced =
        String::from_iter(shown.map(|c| if c.is_whitespace() && !c.is_ascii() { ' ' } else { c }));
    spaced.trim().to_owned()
}

/// The name that a sheet's attributes make up, such as `stationery/iso_a4_210x297mm/white`.
/// `None` if it has none of them.
pub fn join_attributes<'a>(values: impl Iterator<Item = Option<Cow<'a, str>>>) -> Option<String> {
    // Escaped, so that different attributes never make the same name.
    let escape = |value: Cow<'_, str>| trim(&value).replace('\\', "\\\\").replace('/', "\\/");
    let values: Vec<_> = values.map(|value| value.map(escape).unwrap_or_default()).collect();
    values.iter().any(|value| !value.is_empty()).then(|| values.join("/"))
}

/// The same sheets on media named a, b, … z, aa, ab, … by first appearance.
pub(super) fn layout(sheets: &Sheets) -> Sheets {
    let mut names = HashMap::new();
    let mut renamed = Sheets::default();
    for (name, count) in sheets.runs() {
        let next = names.len();
        renamed.push(names.entry(name).or_insert_with(|| column_name(next)), count);
    }
    renamed.set_copies(sheets.copies());
    renamed
}

fn column_name(index: usize) -> String {
    let mut name = (index / 26).checked_sub(1).map(column_name).unwrap_or_default();
    name.push(char::from(b'a' + (index % 26) as u8));
    name
}
