//! From bytes to jobs. An input is read in the one way that fits all of it, or is refused with the
//! cause and the setting that would settle it.
//!
//! | Stage | For a file | For a Kafka record |
//! | --- | --- | --- |
//! | `unpack` | gzip, zstd, zip, spreadsheets, binary IPP | a schema registry's frame, Avro, Protobuf, binary IPP |
//! | `decode` | any encoding and line ends to UTF-8 | UTF-16 to UTF-8 |
//! | `find` | lines, a JSON document's elements, a table's rows | an array's elements, lines |
//! | `make` | one job from each: text, JSON, or a `ticket` | the same |
//!
//! `file` and `record` lead an input through them. A file goes through them `ahead` of its reader.

mod ahead;
mod decode;
pub mod file;
mod find;
mod make;
pub mod record;
mod reject;
mod settings;
mod ticket;
mod unpack;

#[cfg(test)]
mod tests;

pub use make::Decoder;
pub use reject::{FileError, Reason, Reject};
pub use settings::{Form, Input, Limits, Pointer, Split};
pub use ticket::PAGES_HEADER;
pub use unpack::schema;

use std::borrow::Cow;

use crate::model::{Origin, Sheets};
use crate::util::text::clip;

/// A decoded job. An id or printer that is empty was not given.
#[derive(Clone, Debug, Default)]
pub struct Job {
    pub id: String,
    pub printer: String,
    pub sheets: Sheets,
    /// Room for a medium's name while the rest of its object is read.
    scratch: String,
    /// Its media as text, while it is still open how such text is cut.
    uncut: String,
}

impl Job {
    /// Its id and printer, cut to a length that events and labels can carry.
    pub fn labels(&self) -> [Option<Cow<'_, str>>; 2] {
        [&self.id, &self.printer].map(|text| (!text.is_empty()).then(|| clip(text, 256)))
    }

    pub fn origin(&self) -> Origin {
        let [id, printer] = self.labels().map(|label| label.map(Cow::into_owned));
        Origin { id, printer, ..Origin::default() }
    }

    /// The memory that it holds on to.
    fn footprint(&self) -> usize {
        let texts = [&self.id, &self.printer, &self.scratch, &self.uncut];
        self.sheets.footprint() + texts.into_iter().map(String::capacity).sum::<usize>()
    }

    fn clear(&mut self) {
        self.id.clear();
        self.printer.clear();
        self.sheets.clear();
        self.uncut.clear();
    }
}

/// Drops white space, the NULs that pad fixed-width fields, and the byte-order marks and Ctrl-Zs
/// that files joined end to end leave behind.
#[inline]
fn trim(text: &str) -> &str {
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
