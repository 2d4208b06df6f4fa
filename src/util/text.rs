//! Users' text, made safe and short enough to show.

use std::borrow::Cow;

/// Whether a character would steer a terminal, or reorder or hide in the text around it.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with its unprintable characters spelled out.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return text.into();
    }
    let spell =
        |c: char| if is_unprintable(c) { c.escape_default().to_string() } else { c.to_string() };
    text.chars().map(spell).collect()
}

/// At most `most` characters of `text`, the last being `…` if any were cut.
pub fn clip(text: &str, most: usize) -> Cow<'_, str> {
    if text.len() <= most || text.chars().nth(most).is_none() {
        return text.into();
    }
    Cow::Owned(text.chars().take(most.saturating_sub(1)).chain(['…']).collect())
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: impl TryInto<u64>) -> String {
    indicatif::HumanCount(number.try_into().unwrap_or(u64::MAX)).to_string()
}

/// `1 family`, `2 families`.
pub fn counted(number: impl TryInto<u64>, one: &str, many: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    format!("{} {}", grouped(number), if number == 1 { one } else { many })
}

/// `part` as a share of `whole`, never rounded down to nothing.
pub fn percent(part: u64, whole: u64) -> String {
    match 100.0 * part as f64 / whole.max(1) as f64 {
        share if share > 0.0 && share < 0.1 => "<0.1%".to_owned(),
        share => format!("{share:.1}%"),
    }
}

/// The word that stands for an enum's variant in settings and JSON.
pub fn word_for(variant: impl serde::Serialize) -> String {
    match serde_json::to_value(variant) {
        Ok(serde_json::Value::String(word)) => word,
        other => other.map(|value| value.to_string()).unwrap_or_default(),
    }
}

/// A spreadsheet runs a cell that begins like a formula, even within quotes. An apostrophe keeps it text.
pub fn csv_cell(cell: &str) -> String {
    let cell = printable(cell);
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula { format!("'{cell}") } else { cell.into_owned() }
}

/// Reads a list, or text with commas, which is all that a flag or a variable can be.
pub fn comma_list<'de, D: serde::Deserializer<'de>>(settings: D) -> Result<Vec<String>, D::Error> {
    #[derive(serde::Deserialize)]
    #[serde(untagged, expecting = "expected a list of strings, or one with commas")]
    enum List {
        Text(String),
        Items(Vec<String>),
    }
    Ok(match serde::Deserialize::deserialize(settings)? {
        List::Text(text) => text
            .split(',')
            .map(str::trim)
            .filter(|item| !item.is_empty())
            .map(String::from)
            .collect(),
        List::Items(items) => items,
    })
}

/// Whether all bytes are ASCII letters or digits.
#[inline]
pub fn is_alphanumeric(bytes: &[u8]) -> bool {
    // Whole registers with no early exit, the last one overlapping: few branches to mispredict.
    let are_all =
        |bytes: &[u8]| bytes.iter().fold(true, |all, byte| all & byte.is_ascii_alphanumeric());
    match (bytes.as_chunks::<16>(), bytes.last_chunk::<16>()) {
        ((chunks, _), Some(last)) => are_all(last) && chunks.iter().all(|chunk| are_all(chunk)),
        _ => are_all(bytes),
    }
}

/// Whether `name` is `pattern`, in which a last `*` stands for anything.
#[inline]
pub fn matches_pattern(pattern: &str, name: &str) -> bool {
    pattern.strip_suffix('*').map_or(pattern == name, |start| name.starts_with(start))
}

/// Reads an enum by its word, with an error that lists the words there are.
pub fn by_word<'de, D: serde::Deserializer<'de>, T: serde::Deserialize<'de>, Into: From<T>>(
    settings: D,
) -> Result<Into, D::Error> {
    let word = <String as serde::Deserialize>::deserialize(settings)?;
    T::deserialize(serde::de::value::StringDeserializer::new(word)).map(Into::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_and_direction_marks_are_spelled_out() {
        assert_eq!(printable("a\x1b[2J\n\u{202e}é"), r"a\u{1b}[2J\n\u{202e}é");
    }

    #[test]
    fn clipping_counts_characters() {
        assert_eq!((clip("ééé", 3), clip("éééé", 3)), ("ééé".into(), "éé…".into()));
    }
}
