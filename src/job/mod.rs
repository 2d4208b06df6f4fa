//! From one record's bytes to a job. A record is read, read with a [`Warning`], or refused. The
//! last two name the cause, and the setting that would settle it.
//!
//! `record` takes off what a producer put around the text: a schema registry's frame, Avro,
//! Protobuf, binary IPP, MIME or UTF-16. The `decoder` then makes a job of the text, which is JSON, plain
//! text, or a `ticket`. Jobs that come in pieces are put together by `gather`.
//! Files end in the same decoder; all else that they need is in `files`.

mod condition;
pub mod count;
pub mod decoder;
pub mod encoding;
pub mod gather;
mod limits;
mod pointer;
pub mod record;
mod reject;
pub mod repeated_ids;
mod settings;
mod site;
mod ticket;
pub mod time;
mod warning;
mod work;

#[cfg(test)]
pub mod tests;

pub use condition::{Beside, Condition, Test};
pub use decoder::{Decoder, Reading, Wrapping, finish_sheets};

pub use limits::Limits;
pub use pointer::Pointer;
pub use reject::{Reason, Reject};
pub use settings::{Form, Input, Rows, Split};
pub use site::{SITE_HEADER, SiteName};
pub use warning::{Warning, Warnings};

use std::borrow::Cow;

use serde::Serialize;

use crate::model::{Origin, Run, Sheets, Timestamp};
use crate::util::text::clip;

/// The header of a record that is in jobkin's own form, whatever `[input]` says of the others.
pub const OWN_FORM_HEADER: &str = "jobkin.form";

/// The header with the number of pages, for a ticket that has none.
pub const PAGES_HEADER: &str = "job-pages";

const LABEL_CHARACTERS: usize = 256;

/// A decoded job. An id, printer or site that is empty was not given.
#[derive(Clone, Debug, Default)]
pub struct Job {
    pub id: String,
    pub printer: String,
    pub site: String,
    pub time: Option<Timestamp>,
    pub sheets: Sheets,
    pub warnings: Warnings,
    /// Room for a medium's name while the rest of its object is read.
    scratch: String,
    /// The job's media as text, while it is still open how such text is cut.
    pub uncut: String,
}

impl Job {
    /// So many jobs are [preloaded](Self::preload) at once.
    pub const PRELOADED: usize = 16;

    /// The job's id and printer, cut to a length that events and labels can carry.
    pub fn labels(&self) -> [Option<Cow<'_, str>>; 2] {
        [&self.id, &self.printer]
            .map(|text| (!text.is_empty()).then(|| clip(text, LABEL_CHARACTERS)))
    }

    /// The printer as [`Self::labels`] has it, or empty.
    #[inline]
    pub fn printer_label(&self) -> Cow<'_, str> {
        // `memcmp` is very slow on an empty `String`, whose pointer leads nowhere. This one has a target.
        if self.printer.is_empty() {
            " "[..0].into()
        } else {
            clip(&self.printer, LABEL_CHARACTERS)
        }
    }

    /// The id together with the site, since every site numbers its own jobs.
    #[inline]
    pub fn full_id(&self) -> Cow<'_, str> {
        at_site(&self.site, &self.id)
    }

    pub fn origin(&self) -> Origin {
        let [id, printer] = self.labels().map(|label| label.map(Cow::into_owned));
        Origin { id, printer, produced: self.time, ..Origin::default() }
    }

    /// The job in the JSON that jobkin reads by default.
    pub fn to_json(&self) -> Vec<u8> {
        #[derive(Serialize)]
        struct Own<'a> {
            #[serde(skip_serializing_if = "str::is_empty")]
            id: &'a str,
            #[serde(skip_serializing_if = "str::is_empty")]
            printer: &'a str,
            #[serde(skip_serializing_if = "str::is_empty")]
            site: &'a str,
            #[serde(skip_serializing_if = "Option::is_none")]
            time: Option<Timestamp>,
            copies: u64,
            media: Vec<Run>,
        }
        let Self { id, printer, site, time, sheets, .. } = self;
        let media = sheets.runs().map(|(name, count)| Run::new(name, count)).collect();
        let own = Own { id, printer, site, time: *time, copies: sheets.copies(), media };
        serde_json::to_vec(&own).expect("text and numbers can always be written")
    }

    /// Loads jobs that another core has written into this one's cache. Together their loads overlap, while
    /// each would be waited for alone.
    #[inline]
    pub fn preload<'a>(jobs: impl Iterator<Item = &'a Self>) {
        let first = |text: &String| text.bytes().next().map_or(0, usize::from);
        let all = jobs.map(|job| first(&job.id) ^ first(&job.printer) ^ job.sheets.touch());
        std::hint::black_box(all.fold(0, usize::wrapping_add));
    }

    /// The memory that it holds on to.
    pub fn footprint(&self) -> usize {
        let texts = [&self.id, &self.printer, &self.site, &self.scratch, &self.uncut];
        self.sheets.footprint() + texts.into_iter().map(String::capacity).sum::<usize>()
    }

    pub fn clear(&mut self) {
        self.id.clear();
        self.printer.clear();
        self.site.clear();
        self.time = None;
        self.sheets.clear();
        self.uncut.clear();
        drop(self.warnings.drain());
    }
}

/// A key that tells the same `name` at two sites apart. At the unnamed site it is the name itself.
#[inline]
fn at_site<'a>(site: &str, name: &'a str) -> Cow<'a, str> {
    if site.is_empty() { name.into() } else { [site, "\0", name].concat().into() }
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
