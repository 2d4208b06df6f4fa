//! Telling a job in letters from a word, and other things that text can be instead of sheets.

use std::borrow::Cow;

/// What programs write for a value that is not there.
pub fn is_placeholder(text: &[u8]) -> bool {
    matches!(
        text,
        b"null" | b"NULL" | b"None" | b"nil" | b"NaN" | b"undefined" | b"true" | b"false"
    )
}

/// What databases and spreadsheets write into a cell that has no value.
pub fn is_null(cell: &str) -> bool {
    matches!(
        cell,
        "\\N"
            | "NA"
            | "<NA>"
            | "None"
            | "nan"
            | "NaN"
            | "nil"
            | "undefined"
            | "#REF!"
            | "#VALUE!"
            | "#NAME?"
            | "#DIV/0!"
    ) || ["null", "(null)", "<null>", "n/a", "#n/a"]
        .iter()
        .any(|null| cell.eq_ignore_ascii_case(null))
}

/// Whether text without spaces looks like one name, such as `flyer` or `A4`, and not like a job in
/// letters, such as `abcbca`.
#[inline]
pub fn is_like_a_name(text: &str) -> bool {
    // Nearly every job in letters is settled by its length or its first letters.
    if text.len() > 48
        || text.bytes().all(|letter| matches!(letter | 0x20, b'a'..=b'h') && letter >= b'A')
    {
        return false;
    }
    let is_vowel = |c: char| "aeiouy".contains(c.to_ascii_lowercase()) || !c.is_ascii();
    let has_digit = text.contains(|c: char| c.is_ascii_digit());
    let can_be_said = text.contains(is_vowel) && text.chars().count() > 2;
    !is_surely_letters(text) && (can_be_said || has_digit && text.contains(char::is_alphabetic))
}

/// Whether `text` has a run of three, uses few letters often, or uses a stretch of the alphabet.
pub fn is_surely_letters(text: &str) -> bool {
    let letters: Vec<_> = text.chars().collect();
    let mut distinct = letters.clone();
    distinct.sort_unstable();
    distinct.dedup();
    let is_stretch = distinct.windows(2).all(|pair| pair[1] as u32 - pair[0] as u32 == 1);
    let has_run = letters
        .windows(3)
        .any(|run| run[0] == run[1] && run[1] == run[2] && run[0].is_alphabetic());
    letters.iter().all(|c| c.is_alphanumeric())
        && (is_stretch || has_run || 2 * distinct.len() <= letters.len())
}

/// The JSON of a list as JSON, Python or PostgreSQL writes it. `None` if the text is no list.
pub fn as_list(text: &str) -> Option<Cow<'_, str>> {
    match text.as_bytes() {
        [b'[', ..] => Some(with_double_quotes(text)),
        [b'(', b'\'' | b'"', .., b')'] => {
            let names = text[1..text.len() - 1].trim_end_matches([',', ' ']);
            Some(format!("[{}]", with_double_quotes(names)).into())
        }
        [b'{', .., b'}'] => postgres_array(&text[1..text.len() - 1]).map(Cow::from),
        _ => None,
    }
}

/// The names in `{cover,"Plain 80"}`, from between its braces. A JSON object is not such an array.
fn postgres_array(mut rest: &str) -> Option<String> {
    let mut names = Vec::new();
    while !rest.is_empty() {
        let mut quoted = serde_json::Deserializer::from_str(rest).into_iter::<String>();
        let (name, end) = match rest.starts_with('"') {
            true => (quoted.next()?.ok()?, quoted.byte_offset()),
            false => {
                let bare =
                    rest.split(',').next().filter(|bare| !bare.contains(['{', '"', '\'', '=']))?;
                (bare.to_owned(), bare.len())
            }
        };
        names.push(name);
        rest = if end == rest.len() { "" } else { rest[end..].strip_prefix(',')?.trim_start() };
    }
    serde_json::to_string(&names).ok()
}

/// Python's `['cover', 'body']` in JSON. Any other text stays as it is.
fn with_double_quotes(list: &str) -> Cow<'_, str> {
    if !list.contains('\'') {
        return list.into();
    }
    let (mut json, mut quote, mut characters) = (String::new(), None, list.chars());
    while let Some(character) = characters.next() {
        match (character, quote) {
            ('\'' | '"', None) => quote = Some(character),
            (_, Some(open)) if character == open => quote = None,
            ('"', Some(_)) => json.push('\\'),
            ('\\', Some(_)) => {
                let escaped = characters.next();
                json.extend((escaped != Some('\'')).then_some('\\').into_iter().chain(escaped));
                continue;
            }
            _ => {
                json.push(character);
                continue;
            }
        }
        json.push('"');
    }
    json.into()
}
