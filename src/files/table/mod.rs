//! CSV, TSV and worksheets, with one job a row, or one sheet a row grouped by a job column.

mod gather;
pub mod header;
pub mod key;
pub mod rows;

use std::borrow::Cow;

use super::ahead::Emit;
use super::text::TextFile;
use super::{FileError, Rows};
use crate::job::decoder::count::parse_count;
use crate::job::decoder::names::join_attributes;
use crate::job::decoder::time;
use crate::job::{Decoder, Input, Reason, Reject};
use crate::model::Timestamp;
use gather::{Gathering, Sheet};
use header::Header;
use key::Key;
use rows::{Row, RowReader};

pub struct Table<'a> {
    pub file: &'a TextFile,
    pub header: Header,
    pub kind: Rows,
    /// Whether other jobs' rows can stand between the rows of one job.
    pub is_scattered: bool,
    /// Whether an id is written only in its job's first row.
    pub fills_down: bool,
    /// The mark that this table groups thousands with.
    pub grouping: Option<char>,
}

impl Table<'_> {
    pub fn description(&self) -> String {
        let header = &self.header;
        let names = |columns: &mut dyn Iterator<Item = &usize>| {
            Vec::from_iter(columns.map(|&column| header.name(column))).join("\", \"")
        };
        let rows = match self.kind {
            Rows::Sheets => {
                let keys =
                    names(&mut header.job.iter().chain(&header.printer).chain(&header.group_by));
                format!("one sheet a row, grouped by \"{keys}\" (--rows sheets)")
            }
            Rows::Jobs => "one job a row (--rows jobs)".to_owned(),
        };
        format!("a table with media in \"{}\", {rows}", names(&mut header.media.iter()))
    }

    pub fn read(&self, decoder: &mut Decoder, emit: Emit<'_>) -> Result<(), FileError> {
        let (header, mut row) = (&self.header, Row::default());
        let (mut rows, mut key, mut gathering) =
            (RowReader::new(self.file, header)?, Key::default(), Gathering::default());
        while rows.next(&mut row)? {
            if self.kind == Rows::Jobs {
                if emit(row.line, self.read_job(&row, decoder).and_then(|()| decoder.finish()))
                    .is_break()
                {
                    return Ok(());
                }
                continue;
            }
            let mut resumes = false;
            if key.follow(&row, header) {
                if !self.is_scattered && gathering.flush(decoder, emit).is_break() {
                    return Ok(());
                }
                resumes = gathering.turn_to(&key, row.line);
            }
            let medium = self.medium(&row, decoder);
            let sheet = medium
                .as_deref()
                .map_err(Reject::clone)
                .and_then(|medium| self.read_sheet(&row, medium, &key, &decoder.input));
            gathering.add(&key, row.line, sheet, resumes);
        }
        let _ = gathering.flush(decoder, emit);
        Ok(())
    }

    fn read_job(&self, row: &Row, decoder: &mut Decoder) -> Result<(), Reject> {
        let header = &self.header;
        row.check(header)?;
        decoder.job.clear();
        match header.media[..] {
            [column] => decoder.read_cell(row.text(Some(column))?)?,
            _ => {
                let (medium, count) = (self.medium(row, decoder)?, self.number(row, header.count)?);
                decoder.names.push(&medium, count.unwrap_or(1), &mut decoder.job.sheets)?;
            }
        }
        decoder.job.sheets.set_copies(self.copies(row)?.unwrap_or(1));
        decoder.job.time = self.time(row, &decoder.input)?;
        decoder.job.id.push_str(row.text(header.job)?);
        decoder.job.printer.push_str(row.text(header.printer)?);
        Ok(())
    }

    fn read_sheet<'r>(
        &self,
        row: &'r Row,
        medium: &'r str,
        key: &Key,
        input: &Input,
    ) -> Result<Sheet<'r>, Reject> {
        let header = &self.header;
        row.check(header)?;
        if key.id.is_empty() || row.text(header.job)?.is_empty() && !self.fills_down {
            return Err(Reject::new(Reason::BadField, "the row names no job"));
        }
        if medium.is_empty() {
            return Err(Reject::new(Reason::BadField, "a medium's name is empty"));
        }
        let day = row.text(header.day)?;
        Ok(Sheet {
            medium,
            count: self.number(row, header.count)?.unwrap_or(1),
            copies: self.copies(row)?,
            time: self.time(row, input)?,
            order: self
                .number(row, header.order)
                .ok()
                .flatten()
                .and_then(|order| order.try_into().ok()),
            // Without the time that may follow it.
            day: day.split([' ', 'T']).next().filter(|day| !day.is_empty()).unwrap_or(day),
        })
    }

    fn medium<'r>(&self, row: &'r Row, decoder: &Decoder) -> Result<Cow<'r, str>, Reject> {
        if decoder.input.attributes.is_empty() {
            return row.text(Some(self.header.media[0])).map(Cow::from);
        }
        let cells: Vec<_> = self
            .header
            .media
            .iter()
            .map(|&column| row.text(Some(column)))
            .collect::<Result<_, _>>()?;
        Ok(join_attributes(cells.into_iter().map(|cell| Some(cell.into())))
            .unwrap_or_default()
            .into())
    }

    /// A time of day goes with the row's day.
    fn time(&self, row: &Row, input: &Input) -> Result<Option<Timestamp>, Reject> {
        let Some(column) = self.header.time else { return Ok(None) };
        let [text, day] =
            [Some(column), self.header.day].map(|column| row.text(column).unwrap_or_default());
        let whole = match text.find(':') {
            Some(hour @ 1..=2) if !day.is_empty() => {
                format!("{day} {}{text}", &"0"[hour - 1..]).into()
            }
            _ => Cow::from(text),
        };
        time::read(&whole, input).map_err(|why| {
            let name = self.header.name(column);
            Reject::new(Reason::BadField, format_args!("\"{name}\" is \"{whole}\": {why}"))
        })
    }

    fn copies(&self, row: &Row) -> Result<Option<u64>, Reject> {
        match self.number(row, self.header.copies)? {
            Some(0) => Err(Reject::no_copies()),
            copies => Ok(copies),
        }
    }

    fn number(&self, row: &Row, column: Option<usize>) -> Result<Option<u64>, Reject> {
        let (text, Some(column)) = (row.text(column)?, column) else { return Ok(None) };
        let grouped = || {
            let (thousands, rest) = text.split_once(self.grouping?)?;
            thousands.parse::<u64>().ok().filter(|_| rest == "000")?.checked_mul(1000)
        };
        match parse_count(text).or_else(grouped) {
            None if !text.is_empty() => Err(Reject::new(
                Reason::BadField,
                format_args!(
                    "\"{}\" is \"{text}\", not clearly a whole number; write it in plain digits",
                    self.header.name(column)
                ),
            )),
            number => Ok(number),
        }
    }
}
