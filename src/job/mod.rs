//! From one record's bytes to a job. A record is read in the one way that fits all of it, or is
//! refused with the cause and the setting that would settle it.
//!
//! `record` takes off what a producer put around the text: a schema registry's frame, Avro,
//! Protobuf, binary IPP or UTF-16. The `decoder` then makes a job of the text, which is JSON, plain
//! text, or a `ticket`. Files end in the same decoder; all else that they need is in `files`.

pub mod decoder;
pub mod encoding;
pub mod record;
mod reject;
mod settings;
pub mod ticket;

#[cfg(test)]
pub mod tests;

pub use decoder::Decoder;
pub use record::schema;
pub use reject::{Reason, Reject};
pub use settings::{Form, Input, Limits, Pointer, Split};
pub use ticket::PAGES_HEADER;

use std::borrow::Cow;

use crate::model::{Origin, Sheets, Timestamp};
use crate::util::text::clip;

const LABEL_CHARACTERS: usize = 256;

/// A decoded job. An id or printer that is empty was not given.
#[derive(Clone, Debug, Default)]
pub struct Job {
    pub id: String,
    pub printer: String,
    pub time: Option<Timestamp>,
    pub sheets: Sheets,
    /// Room for a medium's name while the rest of its object is read.
    scratch: String,
    /// The job's media as text, while it is still open how such text is cut.
    pub uncut: String,
}

impl Job {
    /// The job's id and printer, cut to a length that events and labels can carry.
    pub fn labels(&self) -> [Option<Cow<'_, str>>; 2] {
        [&self.id, &self.printer]
            .map(|text| (!text.is_empty()).then(|| clip(text, LABEL_CHARACTERS)))
    }

    /// The printer as [`Self::labels`] has it, or empty.
    #[inline]
    pub fn printer_label(&self) -> Cow<'_, str> {
        clip(&self.printer, LABEL_CHARACTERS)
    }

    pub fn origin(&self) -> Origin {
        let [id, printer] = self.labels().map(|label| label.map(Cow::into_owned));
        Origin { id, printer, produced: self.time, ..Origin::default() }
    }

    /// The memory that it holds on to.
    pub fn footprint(&self) -> usize {
        let texts = [&self.id, &self.printer, &self.scratch, &self.uncut];
        self.sheets.footprint() + texts.into_iter().map(String::capacity).sum::<usize>()
    }

    pub fn clear(&mut self) {
        self.id.clear();
        self.printer.clear();
        self.time = None;
        self.sheets.clear();
        self.uncut.clear();
    }
}

/// Drops white space, the NULs that pad fixed-width fields, and the byte-order marks and Ctrl-Zs
/// that files joined end to end leave behind.
#[inline]
pub fn trim(text: &str) -> &str {
    if is_trimmed(text) {
        return text;
    }
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\0' | '\u{1a}'))
}

/// Whether `text` is not empty, and plainly has nothing to trim.
#[inline]
fn is_trimmed(text: &str) -> bool {
    let is_solid = |end: Option<&u8>| end.is_some_and(u8::is_ascii_graphic);
    is_solid(text.as_bytes().first()) && is_solid(text.as_bytes().last())
}
