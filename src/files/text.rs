//! From a file's bytes to UTF-8, with `\n` for line ends.

use std::io::{self, BufRead, Read};
use std::sync::{Arc, OnceLock};

use encoding_rs::{DecoderResult, Encoding, UTF_8};

use super::unpack::Unpacked;

/// A file whose encoding is known.
pub struct TextFile {
    pub member: Unpacked,
    pub encoding: Choice,
    /// The size that one record of it may have.
    pub most_bytes: usize,
    /// Where its lines begin among those of all files.
    pub start: usize,
}

impl TextFile {
    /// Reads the file from its start.
    pub fn text(&self) -> io::Result<Text> {
        Text::new(self.member.source.read()?, &self.encoding)
    }
}

/// Surveys a whole file for its encoding.
pub type Guess = Box<dyn Fn() -> Result<&'static Encoding, String> + Send + Sync>;

/// The encoding that a file is read in.
#[derive(Clone)]
pub enum Choice {
    /// By the user, or by a byte-order mark of this length.
    Told {
        encoding: &'static Encoding,
        mark_bytes: usize,
    },
    Guessed(&'static Encoding),
    /// It is guessed at the first byte that is not ASCII, so a file without any is read only once.
    Open(Arc<(Guess, OnceLock<Result<&'static Encoding, String>>)>),
}

impl Choice {
    /// `None` while it is open.
    fn encoding(&self) -> Option<&'static Encoding> {
        match self {
            Self::Told { encoding, .. } | Self::Guessed(encoding) => Some(encoding),
            Self::Open(open) => open.1.get()?.as_ref().ok().copied(),
        }
    }

    /// A note of the encoding for the user to check, unless it is UTF-8 as far as has been read.
    pub fn note(&self) -> Option<String> {
        let doubt = match self {
            Self::Told { .. } => "",
            _ => " (a guess, as it is not UTF-8; see --encoding)",
        };
        self.encoding().filter(|&own| own != UTF_8).map(|own| format!("{}{doubt}", own.name()))
    }
}

fn decoder_of(encoding: &'static Encoding) -> Option<encoding_rs::Decoder> {
    (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling())
}

/// A reader of text. UTF-8 passes with any damage, so that those lines get reported.
pub struct Text {
    bytes: Box<dyn BufRead>,
    /// `None` for UTF-8.
    decoder: Option<encoding_rs::Decoder>,
    /// The choice of encoding, while all so far was ASCII and has not needed it.
    open: Option<Choice>,
    decoded: Vec<u8>,
    taken: usize,
    is_after_return: bool,
    is_finished: bool,
    lines: usize,
}

impl Text {
    pub fn new(mut bytes: Box<dyn BufRead>, choice: &Choice) -> io::Result<Self> {
        if let Choice::Told { mark_bytes, .. } = *choice {
            io::copy(&mut bytes.by_ref().take(mark_bytes as u64), &mut io::sink())?;
        }
        Ok(Self {
            bytes,
            decoder: choice.encoding().and_then(decoder_of),
            open: choice.encoding().is_none().then(|| choice.clone()),
            decoded: Vec::new(),
            taken: 0,
            is_after_return: false,
            is_finished: false,
            lines: 0,
        })
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let bytes = self.bytes.fill_buf()?;
        if let Some(Choice::Open(open)) = self.open.take_if(|_| !bytes.is_ascii()) {
            self.decoder =
                decoder_of(open.1.get_or_init(&open.0).clone().map_err(io::Error::other)?);
        }
        let (length, mut is_whole) = (bytes.len(), true);
        self.decoded.clear();
        (self.taken, self.is_finished) = (0, length == 0);
        if let Some(decoder) = &mut self.decoder {
            self.decoded
                .resize(decoder.max_utf8_buffer_length_without_replacement(length).unwrap_or(0), 0);
            let (result, _, written) =
                decoder.decode_to_utf8_without_replacement(bytes, &mut self.decoded, length == 0);
            self.decoded.truncate(written);
            is_whole = result == DecoderResult::InputEmpty;
        } else {
            self.decoded.extend_from_slice(bytes);
        }
        self.bytes.consume(length);
        self.unify_line_ends();
        self.lines += memchr::memchr_iter(b'\n', &self.decoded).count();
        let Some(decoder) = self.decoder.as_ref().filter(|_| !is_whole) else { return Ok(()) };
        let (line, name) = (self.lines + 1, decoder.encoding().name());
        Err(io::Error::other(format!(
            "line {line} is not valid {name}; name the encoding with --encoding"
        )))
    }

    fn unify_line_ends(&mut self) {
        if self.is_after_return || memchr::memchr(b'\r', &self.decoded).is_some() {
            self.decoded.retain_mut(|byte| {
                let ends_pair =
                    std::mem::replace(&mut self.is_after_return, *byte == b'\r') && *byte == b'\n';
                if *byte == b'\r' {
                    *byte = b'\n';
                }
                !ends_pair
            });
        }
    }
}

impl BufRead for Text {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.taken == self.decoded.len() && !self.is_finished {
            self.decode_more()?;
        }
        Ok(&self.decoded[self.taken..])
    }

    #[inline]
    fn consume(&mut self, bytes: usize) {
        self.taken += bytes;
    }
}

impl Read for Text {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(buffer)?;
        self.consume(read);
        Ok(read)
    }
}
