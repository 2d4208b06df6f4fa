//! How the names of media are written in patterns and sentences.

use std::borrow::Cow;

use crate::util::text::{is_unprintable, printable};

/// Media written as a pattern writes them, without folding. Safe to print.
pub fn spell(media: &[impl AsRef<str>]) -> String {
    let names: Vec<_> = media.iter().map(|medium| quoted(medium.as_ref())).collect();
    names.join(gap_for(media.iter().map(AsRef::as_ref)))
}

/// Letters run together. Digits do not: `5 2` is not the medium `52`.
pub fn gap_for<'a>(mut names: impl Iterator<Item = &'a str>) -> &'static str {
    let is_letter = |name: &str| name.chars().count() == 1 && name.chars().all(char::is_alphabetic);
    if names.all(is_letter) { "" } else { " " }
}

/// Quotes a name that could be taken for part of the notation.
pub fn quoted(name: &str) -> Cow<'_, str> {
    if name.contains(|c: char| c.is_whitespace() || is_unprintable(c) || "()+\"…".contains(c)) {
        format!("\"{}\"", printable(&name.replace('\\', "\\\\").replace('"', "\\\""))).into()
    } else {
        name.into()
    }
}
