//! From a file's bytes to UTF-8 with `\n` for line ends.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use super::FileError;

/// The text, and a note for each step that the user may want to check.
///
/// A file that is UTF-8 but for some damage keeps its damage, so that those lines get reported.
pub fn decode_text(
    mut bytes: Vec<u8>,
    told: Option<&'static Encoding>,
) -> Result<(Vec<u8>, Vec<String>), FileError> {
    let mut notes = Vec::new();
    if bytes.starts_with(&[0x1f, 0x8b]) {
        let mut unpacked = Vec::new();
        let read = MultiGzDecoder::new(&*bytes).read_to_end(&mut unpacked);
        read.map_err(|error| FileError(format!("the gzip data is damaged or cut short: {error}")))?;
        bytes = unpacked;
        notes.push("gzip".to_owned());
    }
    refuse_foreign(&bytes)?;
    let marked = Encoding::for_bom(&bytes).map(|(encoding, length)| {
        bytes.drain(..length);
        encoding
    });
    let encoding = marked
        .or(told)
        .or_else(|| unmarked_utf16(&bytes))
        .unwrap_or_else(|| if is_legacy(&bytes) { WINDOWS_1252 } else { UTF_8 });
    if encoding != UTF_8 {
        let (text, damaged) = encoding.decode_without_bom_handling(&bytes);
        if damaged {
            let line = text.split('\u{fffd}').next().unwrap_or_default().split('\n').count();
            return Err(FileError(format!("line {line} is not valid {}", encoding.name())));
        }
        bytes = text.into_owned().into_bytes();
        let guessed = marked.or(told).is_none();
        notes.push(
            encoding.name().to_owned()
                + if guessed { " (a guess, as it is not UTF-8; see --encoding)" } else { "" },
        );
    }
    unify_line_ends(&mut bytes);
    Ok((bytes, notes))
}

fn refuse_foreign(bytes: &[u8]) -> Result<(), FileError> {
    let what = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "a spreadsheet or an archive; save it as CSV"
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32; save it as UTF-8",
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            "compressed, but not with gzip; unpack it"
        }
        [b'O', b'b', b'j', 1, ..] => "an Avro container; convert it to JSON",
        _ => return Ok(()),
    };
    Err(FileError(format!("this file is {what}")))
}

/// Latin text in UTF-16 has a zero in every other byte, and other text has none at all.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes.chunks_exact(2).take(512);
    let mostly_zero =
        |side: usize| 2 * pairs.clone().filter(|pair| pair[side] == 0).count() > pairs.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

/// Whether there are bytes above ASCII, and none of them are UTF-8.
fn is_legacy(bytes: &[u8]) -> bool {
    !bytes.is_ascii() && bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
}

fn unify_line_ends(text: &mut Vec<u8>) {
    // DOS ends a file with Ctrl-Z.
    text.pop_if(|last| *last == 0x1a);
    if memchr::memchr(b'\r', text).is_some() {
        let mut after_return = false;
        text.retain_mut(|byte| {
            let ends_pair = std::mem::replace(&mut after_return, *byte == b'\r') && *byte == b'\n';
            if *byte == b'\r' {
                *byte = b'\n';
            }
            !ends_pair
        });
    }
}
