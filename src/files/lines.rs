//! One record a line.

use std::io::{self, BufRead};

use crate::job::trim;

pub struct Lines<R> {
    text: R,
    most_bytes: usize,
    /// A line that the reader's buffer did not hold whole.
    pieced: Vec<u8>,
    /// What is left to take of the line that was lent last.
    lent: usize,
    number: usize,
}

impl<R: BufRead> Lines<R> {
    pub fn new(text: R, most_bytes: usize) -> Self {
        Self { text, most_bytes, pieced: Vec::new(), lent: 0, number: 0 }
    }

    /// The next line and its number. One that is too long is cut, a byte past the limit.
    #[inline]
    pub fn next(&mut self) -> io::Result<Option<(usize, &[u8])>> {
        self.text.consume(std::mem::take(&mut self.lent));
        self.number += 1;
        if let Some(end) = memchr::memchr(b'\n', self.text.fill_buf()?) {
            self.lent = end + 1;
            return Ok(Some((self.number, &self.text.fill_buf()?[..end])));
        }
        self.pieced.clear();
        let mut length = 0;
        loop {
            let buffer = self.text.fill_buf()?;
            let end = memchr::memchr(b'\n', buffer);
            let piece = &buffer[..end.unwrap_or(buffer.len())];
            let room = self.most_bytes.saturating_add(1) - self.pieced.len();
            self.pieced.extend_from_slice(&piece[..piece.len().min(room)]);
            let (taken, is_last) =
                (piece.len() + usize::from(end.is_some()), end.is_some() || buffer.is_empty());
            self.text.consume(taken);
            length += taken;
            if is_last {
                return Ok((length > 0).then_some((self.number, &self.pieced)));
            }
            // Not worth reading on for, even to skip it.
            if length / 4 > self.most_bytes {
                return Err(too_long(self.number, self.most_bytes));
            }
        }
    }
}

pub fn too_long(line: usize, most_bytes: usize) -> io::Error {
    io::Error::other(format!(
        "what begins in line {line} is longer than limits.record_bytes = {most_bytes}"
    ))
}

#[inline]
pub fn is_comment(line: &[u8]) -> bool {
    matches!(line, [b'#', b' ', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

#[inline]
pub fn is_blank(line: &[u8]) -> bool {
    !line.first().is_some_and(u8::is_ascii_graphic)
        && str::from_utf8(line).is_ok_and(|line| trim(line).is_empty())
}
