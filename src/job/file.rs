//! A file's way through the stages. What a file is gets decided once, for all of it, so it is
//! surveyed before it is read. Neither keeps it in memory.

use std::fs::File;
use std::io::Read;

use encoding_rs::{Encoding, UTF_8};

use super::ahead::read_ahead;
pub use super::decode::named as encoding_named;
use super::decode::{Text, choose};
use super::find::{Emit, Records, SplitEvidence, Table, TextFile};
use super::record::Opener;
pub use super::unpack::is_litter;
use super::unpack::{Source, Unpacked, each_unpacked};
use super::{Decoder, FileError, Form, Job, Limits, Pointer, Reject, Split};
use crate::util::text::word_for;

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
    /// One JDF ticket
    Jdf,
    /// IPP job attributes, binary or as ipptool -j prints them
    Ipp,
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
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub format: Option<Format>,
    pub rows: Option<Rows>,
    pub encoding: Option<&'static Encoding>,
    pub worksheet: Option<String>,
    /// Where a JSON document has its list of jobs.
    pub jobs: Option<Pointer>,
    /// The column with a row's number of sheets. Empty says that there is none.
    pub count: Option<String>,
    /// Further columns that tell jobs with one id apart.
    pub group_by: Vec<String>,
    /// For tickets that give no number of pages.
    pub pages: Option<u64>,
    /// The flags that name a column, which must then be there: `id`, `printer` and the like.
    pub named: Vec<&'static str>,
    /// The split that the model suggests, if it has learned anything.
    pub likely_split: Option<Split>,
}

/// Hears what is found in a file and in those that it holds.
pub trait Visitor {
    type Error: From<FileError>;

    /// `reading` is what was decided about the file, for the user to check.
    fn begin(&mut self, name: &str, reading: &[String]);

    /// `progress` is from 0 to 1.
    fn job(
        &mut self,
        line: usize,
        progress: impl FnOnce() -> f32,
        job: Result<&Job, Reject>,
    ) -> Result<(), Self::Error>;
}

pub fn read<V: Visitor>(
    name: &str,
    file: File,
    hints: &Hints,
    decoder: &Decoder,
    visitor: &mut V,
) -> Result<(), V::Error> {
    each_unpacked(
        outermost(name, file, decoder.limits)?,
        hints.worksheet.as_deref(),
        &mut |member| {
            let (name, source) = (member.name.clone(), member.source.clone());
            let placed = |error: FileError| error.at(&name);
            let mut decoder = decoder.clone();
            decoder.pages = hints.pages;
            if let Some(xml) = whole_xml(&member, hints, &decoder).map_err(placed)? {
                visitor.begin(&name, &[&member.notes[..], &["a JDF ticket".to_owned()]].concat());
                let opened = Opener::without_registry(decoder.limits, &xml);
                return visitor.job(1, || 1.0, opened.and_then(|xml| Ok(&*decoder.decode(&xml)?)));
            }
            let told = if member.is_worksheet { Some(UTF_8) } else { hints.encoding };
            let encoding = choose(&source, told).map_err(placed)?;
            let found = TextFile { member, encoding, most_bytes: decoder.limits.record_bytes };
            let (content, reading) = survey(&found, hints, &mut decoder).map_err(placed)?;
            visitor.begin(&name, &reading);
            let read = read_ahead(
                |emit| content.read(&mut decoder, emit),
                |line, job| visitor.job(line, || source.progress(), job),
            )?;
            Ok(read.map_err(placed)?)
        },
    )
}

/// XML names its own encoding and is one job, so it goes a record's way.
fn whole_xml(
    member: &Unpacked,
    hints: &Hints,
    decoder: &Decoder,
) -> Result<Option<Vec<u8>>, FileError> {
    let is_solid = |byte: &&u8| byte.is_ascii_graphic();
    let is_ticket = match (hints.format, decoder.input.format) {
        (None, None) => {
            !member.is_worksheet && member.source.head(256)?.iter().find(is_solid) == Some(&b'<')
        }
        (None | Some(Format::Jdf), form) => form == Some(Form::Jdf),
        _ => false,
    };
    let past_the_limit = (decoder.limits.record_bytes as u64).saturating_add(1);
    Ok(is_ticket.then(|| member.source.head(past_the_limit)).transpose()?)
}

/// All of a small file, such as one of settings, as UTF-8.
pub fn read_text(name: &str, file: File) -> Result<Vec<u8>, FileError> {
    let mut text = Vec::new();
    each_unpacked(
        outermost(name, file, Limits::default())?,
        None,
        &mut |Unpacked { source, .. }| {
            let mut read =
                || Ok(Text::new(source.read(), &choose(&source, None)?)?.read_to_end(&mut text)?);
            read().map(drop).map_err(|error: FileError| error.at(name))
        },
    )?;
    // DOS ends a file with Ctrl-Z.
    text.pop_if(|last| *last == 0x1a);
    Ok(text)
}

fn outermost(name: &str, file: File, limits: Limits) -> Result<Unpacked, FileError> {
    let source =
        Source::new(file, limits.file_growth).map_err(|error| FileError::from(error).at(name))?;
    Ok(Unpacked { name: name.to_owned(), source, notes: Vec::new(), is_worksheet: false })
}

enum Content<'a> {
    Records(Records<'a>),
    Table(Box<Table<'a>>),
}

impl Content<'_> {
    fn read(&self, decoder: &mut Decoder, emit: Emit<'_>) -> Result<(), FileError> {
        match self {
            Self::Records(records) => Ok(records.read(decoder, emit)?),
            Self::Table(table) => table.read(decoder, emit),
        }
    }
}

/// Works out how to read a file, and sets `decoder` to it.
fn survey<'a>(
    found: &'a TextFile,
    hints: &Hints,
    decoder: &mut Decoder,
) -> Result<(Content<'a>, Vec<String>), FileError> {
    let mut reading = [found.member.notes.clone(), Vec::from_iter(found.encoding.note())].concat();
    let (content, evidence) = match Table::find(found, hints, &decoder.input)? {
        Some((table, evidence)) => {
            reading.push(table.description());
            (Content::Table(table.into()), evidence)
        }
        None => {
            let mut records = Records::new(found, hints, decoder)?;
            let mut uncutting = decoder.clone();
            uncutting.names.split = None;
            let evidence = if decoder.input.split.is_none() {
                records.survey(&mut uncutting)?
            } else {
                SplitEvidence::default()
            };
            reading.push(records.description());
            (Content::Records(records), evidence)
        }
    };
    if evidence.texts() > 0 {
        let split = decoder.input.split.map_or_else(|| evidence.decide(hints.likely_split), Ok)?;
        (decoder.names.split, decoder.names.doubts_words) = (Some(split), false);
        let how = match split {
            Split::Chars => "letters: each character is a sheet",
            Split::Words => "words: each word is a sheet",
            _ => "names, which may have spaces",
        };
        reading.push(format!("{how} (--split {})", word_for(split)));
    }
    Ok((content, reading))
}
