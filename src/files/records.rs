//! Files whose jobs are written as Kafka records are: one a line, or in a JSON document.

use std::io;
use std::ops::ControlFlow;

use super::ahead::Emit;
use super::document::Document;
use super::lines::{Lines, is_blank, is_comment};
use super::pieces::Pieces;
use super::text::TextFile;
use crate::job::{Decoder, Reading, Reason, Reject};

pub struct Records<'a> {
    pub file: &'a TextFile,
    /// The way to the jobs of a JSON document. `None` for one job a line.
    pub path: Option<Vec<String>>,
    pub is_json: bool,
    /// Whether the file is IPP's JSON, in which an array is one message.
    pub is_ipp: bool,
}

impl Records<'_> {
    pub fn description(&self) -> String {
        match &self.path {
            _ if self.is_ipp => "IPP job attributes".to_owned(),
            Some(path) if path.is_empty() => "a JSON document".to_owned(),
            Some(path) => format!(
                "a JSON document with jobs at /{} (--jobs)",
                crate::util::text::printable(&path.join("/"))
            ),
            None => if self.is_json { "JSON Lines" } else { "text" }.to_owned(),
        }
    }

    /// Returns how many records `input.keep` has left out.
    pub fn read(
        &self,
        decoder: &mut Decoder,
        pieces: &mut Pieces,
        emit: Emit<'_>,
    ) -> io::Result<u64> {
        let (reader, mut skipped) = (decoder.clone(), 0);
        let doubts_text = self.is_json && !reader.cuts_letters() && reader.input.split.is_none();
        self.each_record(&reader, &mut |line, record| {
            let line = self.file.start + line;
            let refuse = |why| Err(Reject::new(Reason::BadText, why));
            let reading = match record {
                _ if !reader.input.keep.is_empty() => decoder.take(record, &()),
                _ if is_comment(record) => refuse("this looks like a comment, not a job"),
                _ if doubts_text && self.is_text(record) => {
                    refuse("this is text, among jobs in JSON; if it is a job, pass --split, and if not, --keep")
                }
                _ => decoder.take(record, &()),
            };
            match reading {
                Ok(Reading::Whole) => emit(line, Ok(&mut decoder.job)),
                Ok(Reading::Piece(piece)) => pieces.add(line, piece, decoder, emit),
                Ok(Reading::Skipped) => {
                    skipped += 1;
                    ControlFlow::Continue(())
                }
                Err(reject) => emit(line, Err(reject)),
            }
        })?;
        let _ = pieces.end_file(decoder, emit);
        Ok(skipped)
    }

    #[inline]
    pub fn is_text(&self, record: &[u8]) -> bool {
        self.path.is_none()
            && !matches!(
                record.trim_ascii_start(),
                [b'{' | b'[' | b'"' | b'<', ..] | [0xef, 0xbb, 0xbf, b'{', ..]
            )
    }

    pub fn each_record(
        &self,
        decoder: &Decoder,
        visit: &mut dyn FnMut(usize, &[u8]) -> ControlFlow<()>,
    ) -> io::Result<()> {
        let (text, most_bytes) = (self.file.text()?, self.file.most_bytes);
        let mut visit_each = |line, record: &[u8]| match record
            .starts_with(b"[")
            .then(|| decoder.split(record))
            .flatten()
        {
            Some(jobs) => jobs.iter().try_for_each(|job| visit(line, job)),
            None => visit(line, record),
        };
        if let Some(path) = &self.path {
            let mut document = Document::new(text, most_bytes);
            return if self.is_ipp {
                document.each(path, true, &mut visit_each)
            } else {
                document.each(path, decoder.input.media.keys.is_empty(), visit)
            };
        }
        let mut lines = Lines::new(text, most_bytes);
        while let Some((number, line)) = lines.next()? {
            if !is_blank(line) && visit_each(number, line).is_break() {
                break;
            }
        }
        Ok(())
    }
}
