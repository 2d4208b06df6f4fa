//! What records and files share of text encodings: their names, and how UTF-16 is told.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{Reason, Reject};

/// An encoding by its name on the web or on Windows, such as `shift_jis` or `cp932`.
pub fn named(name: &str) -> Option<&'static Encoding> {
    let name = name.trim().to_lowercase();
    let number = ["cp", "windows", "ms", "ibm", ""]
        .iter()
        .find_map(|prefix| name.strip_prefix(prefix)?.trim_start_matches(['-', '_']).parse().ok());
    let by_label =
        |label: &str| Encoding::for_label_no_replacement(label.trim_end_matches("-sig").as_bytes());
    by_label(&name)
        .or_else(|| by_label(&name.replace('_', "-")))
        .or_else(|| by_label(&name.replace(['-', '_'], "")))
        .or_else(|| codepage::to_encoding_no_replacement(number?))
}

/// UTF-8 without the byte-order mark that it may begin with.
#[inline]
pub fn without_mark(text: &[u8]) -> &[u8] {
    text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text)
}

/// The text of a record, if it is in UTF-16.
pub fn utf16_record(record: &[u8]) -> Option<Result<String, Reject>> {
    let unmarked = || {
        let is_printable = |byte: &u8| *byte >= b' ' || b"\0\t\r\n".contains(byte);
        let is_text = record.iter().take(6).all(is_printable) && !record.starts_with(&[0, 0]);
        let may_be = is_text && memchr::memchr(0, record).is_some();
        may_be.then(|| unmarked_utf16(record))?.zip(Some(0))
    };
    let (encoding, mark_bytes) =
        Encoding::for_bom(record).or_else(unmarked).filter(|found| found.0 != UTF_8)?;
    let text = encoding.decode_without_bom_handling_and_without_replacement(&record[mark_bytes..]);
    Some(text.map(Into::into).ok_or_else(|| {
        Reject::new(Reason::NotUtf8, "the record looks like UTF-16, and is damaged")
    }))
}

/// Latin text in UTF-16 has a zero in every other byte, and other text has none at all.
pub fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes.chunks_exact(2).take(512);
    let mostly_zero =
        |side: usize| 2 * pairs.clone().filter(|pair| pair[side] == 0).count() > pairs.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}
