//! Files whose jobs are written as Kafka records are: one a line, or in a JSON document.

use std::io;
use std::ops::ControlFlow;

use super::ahead::Emit;
use super::document::Document;
use super::lines::{Lines, is_blank, is_comment};
use super::text::TextFile;
use crate::job::{Decoder, Reason, Reject};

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

    pub fn read(&self, decoder: &mut Decoder, emit: Emit<'_>) -> io::Result<()> {
        let reader = decoder.clone();
        self.each_record(&reader, &mut |line, record| {
            let refuse = |why| Err(Reject::new(Reason::BadText, why));
            let job = if is_comment(record) {
                refuse("this looks like a comment, not a job")
            } else if self.is_json
                && !decoder.cuts_letters()
                && decoder.input.split.is_none()
                && self.is_text(record)
            {
                refuse("this is text, among jobs in JSON; if it is a job, pass --split")
            } else {
                decoder.decode(record)
            };
            emit(line, job)
        })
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
