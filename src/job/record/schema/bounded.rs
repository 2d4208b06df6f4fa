//! Writes a decoded record as JSON, and stops at the limits. A few bytes of Avro can stand for
//! billions of elements, and Protobuf's `Any` can nest without end.

use std::io::{self, Write};

use serde_json::ser::{Formatter, Serializer};

use crate::job::{Limits, Reason, Reject};

/// The decoders pass an error on only as text, so these are what [`excess`] looks for.
const TOO_LARGE: &str = "size limit reached";
const TOO_DEEP: &str = "recursion limit reached";
const TOO_WRAPPED: &str = "limit of wrappers reached";

/// Each `Any` that is open holds two copies of all that is inside it.
const MOST_ANYS: usize = 4;

pub type JsonWriter = Serializer<Bytes, Nesting>;

pub fn writer(limits: &Limits, likely_bytes: usize) -> JsonWriter {
    Serializer::with_formatter(
        Bytes { bytes: Vec::with_capacity(likely_bytes), most: limits.record_bytes },
        Nesting { levels_left: limits.json_depth, open_anys: Vec::new() },
    )
}

/// The limit that a decoder's error tells of, if any: one of this writer's, or its own on depth.
pub fn excess(error: &str, limits: &Limits) -> Option<Reject> {
    let excess = if error.contains(TOO_LARGE) {
        format!("is above limits.record_bytes = {}", limits.record_bytes)
    } else if error.contains("recursion limit") || error.contains("recursivity limit") {
        format!("is deeper than limits.json_depth = {}", limits.json_depth)
    } else if error.contains(TOO_WRAPPED) {
        format!("has more than {MOST_ANYS} levels of google.protobuf.Any")
    } else {
        return None;
    };
    Some(Reject::new(Reason::OverLimit, format_args!("decoded, the record {excess}")))
}

pub struct Bytes {
    pub bytes: Vec<u8>,
    most: usize,
}

impl Write for Bytes {
    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.bytes.len() + bytes.len() > self.most {
            return Err(io::Error::other(TOO_LARGE));
        }
        self.bytes.write_all(bytes)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Compact JSON that counts its levels.
pub struct Nesting {
    levels_left: usize,
    /// For each `Any` that is being written, what `levels_left` is inside it.
    open_anys: Vec<usize>,
}

impl Nesting {
    fn open(&mut self, bracket: &[u8], writer: &mut (impl Write + ?Sized)) -> io::Result<()> {
        self.levels_left =
            self.levels_left.checked_sub(1).ok_or_else(|| io::Error::other(TOO_DEEP))?;
        writer.write_all(bracket)
    }

    fn close(&mut self, bracket: &[u8], writer: &mut (impl Write + ?Sized)) -> io::Result<()> {
        self.open_anys.pop_if(|level| *level == self.levels_left);
        self.levels_left += 1;
        writer.write_all(bracket)
    }
}

impl Formatter for Nesting {
    fn begin_array<W: Write + ?Sized>(&mut self, writer: &mut W) -> io::Result<()> {
        self.open(b"[", writer)
    }

    fn end_array<W: Write + ?Sized>(&mut self, writer: &mut W) -> io::Result<()> {
        self.close(b"]", writer)
    }

    fn begin_object<W: Write + ?Sized>(&mut self, writer: &mut W) -> io::Result<()> {
        self.open(b"{", writer)
    }

    fn end_object<W: Write + ?Sized>(&mut self, writer: &mut W) -> io::Result<()> {
        self.close(b"}", writer)
    }

    /// In Protobuf's JSON, the key `@type` begins an `Any`.
    #[inline]
    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        writer: &mut W,
        text: &str,
    ) -> io::Result<()> {
        if text == "@type" && self.open_anys.last() != Some(&self.levels_left) {
            self.open_anys.push(self.levels_left);
            if self.open_anys.len() > MOST_ANYS {
                return Err(io::Error::other(TOO_WRAPPED));
            }
        }
        writer.write_all(text.as_bytes())
    }
}
