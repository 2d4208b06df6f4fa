//! Every guess about a file. Each rests on a survey of the file, gives way to the user's hints, and
//! refuses the file if nothing speaks for one reading. What it passes over gets a warning.

mod columns;
mod encoding;
mod records;
mod repeats;
mod rows;
mod split;
mod table;

pub use encoding::choose as encoding;

use super::ahead::Emit;
use super::pieces::Pieces;
use super::records::Records;
use super::table::Table;
use super::text::TextFile;
use super::unpack::Unpacked;
use super::{FileError, Format, Hints};
use crate::job::gather::Rules;
use crate::job::{Decoder, Form, Input, Rows, Split, Warnings};
use crate::util::text::word_for;
use split::SplitEvidence;

/// XML names its own encoding and is one job, so it goes a record's way.
pub fn whole_xml(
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

/// A file, and the way that it is read.
pub enum Content<'a> {
    Records(Records<'a>),
    Table(Box<Table<'a>>),
}

impl Content<'_> {
    pub fn is_text(&self) -> bool {
        matches!(self, Self::Records(records) if !records.is_json)
    }

    /// How its pieces are gathered. `None` if it has whole jobs.
    pub fn rules(&self, hints: &Hints, input: &Input) -> Option<Rules> {
        let mut rules = Rules::for_file(input);
        rules.is_in_order = hints.is_in_order;
        let Self::Table(table) = self else { return input.has_pieces().then_some(rules) };
        let header = &table.header;
        let (time, name) =
            (header.clock.or(header.day), |own: Option<usize>| own.map(|own| header.name(own)));
        (rules.is_table, rules.is_grouped_by_time) =
            (true, time.is_some() && header.by_date == time);
        [rules.time_name, rules.rank_name] =
            [time, header.rank].map(|own| name(own).unwrap_or_default());
        (table.kind == Rows::Sheets).then_some(rules)
    }

    /// Returns how many records or rows `input.keep` has left out.
    pub fn read(
        &self,
        decoder: &mut Decoder,
        pieces: &mut Pieces,
        emit: Emit<'_>,
    ) -> Result<u64, FileError> {
        match self {
            Self::Records(records) => Ok(records.read(decoder, pieces, emit)?),
            Self::Table(table) => table.read(decoder, pieces, emit),
        }
    }
}

/// Works out how to read a file, and sets `decoder` to it.
pub fn content<'a>(
    file: &'a TextFile,
    hints: &Hints,
    decoder: &mut Decoder,
    warnings: &mut Warnings,
) -> Result<(Content<'a>, Vec<String>), FileError> {
    let mut reading = [file.member.notes.clone(), Vec::from_iter(file.encoding.note())].concat();
    let (content, evidence) = match table::find(file, hints, &decoder.input, warnings)? {
        Some((table, evidence)) => {
            reading.push(table.description());
            (Content::Table(table.into()), evidence)
        }
        None => {
            let mut records = records::find(file, hints, decoder)?;
            let mut uncutting = decoder.clone();
            uncutting.names.split = None;
            records::check_ids(&records, decoder)?;
            let evidence = if decoder.input.split.is_none() && !decoder.input.has_pieces() {
                records::survey(&mut records, &mut uncutting)?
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
