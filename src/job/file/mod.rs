//! Files of jobs as people save them. What a file is gets decided once, for all of it.

mod encoding;
mod records;
mod split;
mod table;

pub use encoding::decode_text;

use encoding_rs::Encoding;

use super::{Decoder, Job, Reject, Split};
use records::Records;
use table::Table;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// One job a line, as text or JSON
    #[value(alias = "text", alias = "jsonl")]
    Lines,
    /// A JSON array of jobs, or JSON objects one after another
    Json,
    /// CSV or TSV with a header
    #[value(alias = "tsv")]
    Csv,
}

/// What one row of a table is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Rows {
    /// A whole job
    Jobs,
    /// A sheet, or a run of them, of the job that its job column names
    Sheets,
}

/// What the user says of a file. The rest is worked out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    pub format: Option<Format>,
    pub rows: Option<Rows>,
    pub encoding: Option<&'static Encoding>,
    /// The split for text that shows no sign of either.
    pub likely_split: Split,
}

/// Why a file cannot be read at all.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct FileError(String);

/// Where in its file a job stands.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub line: usize,
    /// From 0 to 1.
    pub progress: f32,
}

enum Content {
    Records(Records),
    Table(Table),
}

pub struct JobFile {
    content: Content,
    decoder: Decoder,
    /// What was decided about the file, for the user to check.
    pub reading: Vec<String>,
}

impl JobFile {
    /// Works out how to read `bytes`. Of `name`, only the extension counts.
    pub fn open(
        name: &str,
        bytes: Vec<u8>,
        hints: Hints,
        mut decoder: Decoder,
    ) -> Result<Self, FileError> {
        let (text, mut reading) = decode_text(bytes, hints.encoding)?;
        let name = name.to_lowercase();
        let extension =
            name.trim_end_matches(".gz").rsplit_once('.').map(|(_, extension)| extension);
        let named_table = matches!(extension, Some("csv" | "tsv"));
        let header = table::find_header(&text, &decoder.input);
        let is_table = hints.format.map_or_else(
            || {
                named_table
                    || hints.rows.is_some()
                    || header.as_ref().is_some_and(table::Header::is_unmistakable)
            },
            |format| format == Format::Csv,
        );
        let content = if is_table && !text.trim_ascii().is_empty() {
            Content::Table(Table::new(&text, header, hints.rows, &decoder.input)?)
        } else {
            Content::Records(Records::new(
                text,
                hints.format,
                extension == Some("json"),
                &decoder.input,
            )?)
        };
        let (description, evidence) = match &content {
            Content::Records(records) => (records.description(), records.evidence(&decoder)),
            Content::Table(table) => (table.description(), table.evidence()),
        };
        reading.push(description);
        if let Some(evidence) = evidence {
            decoder.names.split =
                decoder.input.split.map_or_else(|| evidence.decide(hints.likely_split), Ok)?;
            reading.push(match decoder.names.split {
                Split::Chars => "letters: each character is a sheet (--split chars)".to_owned(),
                Split::Words => "words: each word is a sheet (--split words)".to_owned(),
            });
        }
        Ok(Self { content, decoder, reading })
    }

    /// Shows `visit` each job, or what is wrong with it, until `visit` fails.
    pub fn for_each<E>(
        mut self,
        visit: impl FnMut(Place, Result<&Job, Reject>) -> Result<(), E>,
    ) -> Result<(), E> {
        match &self.content {
            Content::Records(records) => records.for_each(&mut self.decoder, visit),
            Content::Table(table) => table.for_each(&mut self.decoder, visit),
        }
    }
}
