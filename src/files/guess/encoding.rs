//! Which encoding a file has.

use std::io::{BufRead, Read};
use std::sync::{Arc, OnceLock};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use hashbrown::HashSet;

use crate::files::FileError;
use crate::files::text::Choice;
use crate::files::unpack::Source;
use crate::job::encoding::unmarked_utf16;
use crate::util::text::{clip, printable};

/// The size of the sample of distinct words that are not ASCII.
const SAMPLE_BYTES: usize = 1 << 16;
/// A file that begins with so much ASCII is surveyed only if anything else turns up.
const SURVEYED_AT_ONCE: usize = 1 << 20;
/// With fewer bytes above ASCII than this, the detector's word for another script is not taken.
const LEAST_EVIDENCE: usize = 12;

/// A byte-order mark settles it, even against what the user has `told`.
pub fn choose(source: &Source, told: Option<&'static Encoding>) -> Result<Choice, FileError> {
    let head = source.head(1024)?;
    if let Some((encoding, mark_bytes)) = Encoding::for_bom(&head).or(told.map(|told| (told, 0))) {
        return Ok(Choice::Told { encoding, mark_bytes });
    }
    if let Some(encoding) = unmarked_utf16(&head) {
        return Ok(Choice::Guessed(encoding));
    }
    let (head, source) = (source.head(SURVEYED_AT_ONCE as u64)?, source.clone());
    let guess = move || Sample::of(&source)?.encoding();
    if head.len() < SURVEYED_AT_ONCE || !head.is_ascii() {
        return guess().map(Choice::Guessed);
    }
    let guess = Box::new(move || guess().map_err(|error| error.to_string()));
    Ok(Choice::Open(Arc::new((guess, OnceLock::new()))))
}

/// The distinct words of a file that are not ASCII, up to [`SAMPLE_BYTES`] of each kind.
#[derive(Default)]
struct Sample {
    seen: HashSet<Vec<u8>>,
    utf8: Vec<u8>,
    other: Vec<u8>,
}

impl Sample {
    fn of(source: &Source) -> Result<Self, FileError> {
        let (mut sample, mut bytes, mut chunk) = (Self::default(), source.read()?, Vec::new());
        while sample.utf8.len().max(sample.other.len()) < SAMPLE_BYTES {
            chunk.clear();
            // Whole lines of ASCII tell nothing, and need no copy.
            let ahead = bytes.fill_buf()?;
            match memchr::memrchr(b'\n', ahead).filter(|_| ahead.is_ascii()) {
                Some(end) => bytes.consume(end + 1),
                None => drop(bytes.by_ref().take(1 << 16).read_to_end(&mut chunk)?),
            }
            // On to a line's end, so as not to cut a character in two.
            bytes.by_ref().take(1 << 16).read_until(b'\n', &mut chunk)?;
            if chunk.is_empty() {
                break;
            }
            if !chunk.is_ascii() {
                // No encoding has a byte below `0` inside a character.
                chunk
                    .split(|&byte| byte < b'0')
                    .filter(|word| !word.is_ascii())
                    .for_each(|word| sample.add(word));
            }
        }
        Ok(sample)
    }

    fn add(&mut self, word: &[u8]) {
        if !self.seen.contains(word) {
            self.seen.insert(word.to_vec());
            let kind = if str::from_utf8(word).is_ok() { &mut self.utf8 } else { &mut self.other };
            kind.extend(word.iter().chain(b" "));
        }
    }

    fn encoding(&self) -> Result<&'static Encoding, FileError> {
        // Damage, or a second encoding, is then reported line by line.
        if 2 * self.utf8.len() >= self.other.len() {
            return Ok(UTF_8);
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&self.other, true);
        let guess = detector.guess(None, Utf8Detection::Deny);
        let [guessed, western] = [guess, WINDOWS_1252]
            .map(|encoding| encoding.decode_without_bom_handling(&self.other).0);
        let evidence = self.other.iter().filter(|byte| !byte.is_ascii()).count();
        // Western text is mostly ASCII, even in its accented words, and has no symbols within them.
        let is_symbol_in_word = |three: &[char]| {
            three[0].is_alphabetic()
                && three[2].is_alphabetic()
                && !three[1].is_ascii()
                && !three[1].is_alphabetic()
                && !"’–—×·\u{a0}".contains(three[1])
        };
        let could_be_western =
            !self.other.windows(3).any(|three| three.iter().all(|byte| !byte.is_ascii()))
                && !Vec::from_iter(western.chars()).windows(3).any(is_symbol_in_word);
        let is_latin = guessed.chars().all(|c| !c.is_alphabetic() || c < '\u{250}');
        match (guessed == western, could_be_western) {
            _ if guess.is_single_byte() && !self.utf8.is_empty() => Ok(UTF_8),
            (true, true) => Ok(WINDOWS_1252),
            (false, _) if evidence >= LEAST_EVIDENCE && !(is_latin && could_be_western) => {
                Ok(guess)
            }
            (false, true) if !is_latin && 3 * evidence <= self.other.len() => Ok(WINDOWS_1252),
            (false, true) if is_one_western_language(&western) => Ok(WINDOWS_1252),
            (is_same, _) => {
                let reading = |encoding: &'static Encoding, text: &str| {
                    format!(
                        "as {} it has \"{}\"",
                        encoding.name(),
                        printable(&clip(text.trim(), 30))
                    )
                };
                let other = if is_same {
                    String::new()
                } else {
                    format!(", and {}", reading(guess, &guessed))
                };
                Err(FileError::new(format_args!(
                    "it is not UTF-8, and too little tells what it is: {}{other}; name it with --encoding",
                    reading(WINDOWS_1252, &western)
                )))
            }
        }
    }
}

/// Whether one language has all of a text's letters. Text in another code page seldom passes.
fn is_one_western_language(text: &str) -> bool {
    const ALPHABETS: [&str; 8] = [
        "àâçèéêëîïôùûüœ",
        "äöüßé",
        "áéíóúüñ",
        "áàâãçéêíóôõú",
        "àèéìòù",
        "æøåé",
        "äåöé",
        "áðéíóúýþæö",
    ];
    let letters =
        || text.chars().filter(|c| c.is_alphabetic() && !c.is_ascii()).flat_map(char::to_lowercase);
    ALPHABETS.iter().any(|alphabet| letters().all(|letter| alphabet.contains(letter)))
}
