//! CSV, TSV and worksheets, with one job a row, or one sheet a row grouped by a job column.

mod clock;
pub mod header;
pub mod key;
pub mod rows;

use std::borrow::Cow;
use std::ops::ControlFlow;

use super::FileError;
use super::ahead::Emit;
use super::pieces::Pieces;
use super::text::TextFile;
use crate::job::count::parse_count;
use crate::job::decoder::is_null;
use crate::job::decoder::names::join_attributes;
use crate::job::gather::{Order, Piece};
use crate::job::time;
use crate::job::{Decoder, Input, Reason, Reject, Rows};
use crate::model::Timestamp;
use clock::Clock;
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
                let labels = [&header.job, &header.printer, &header.site].into_iter().flatten();
                let keys = names(&mut labels.chain(&header.group_by));
                let parted = if header.by_date.is_some() { " and the date" } else { "" };
                format!("one sheet a row, grouped by \"{keys}\"{parted} (--rows sheets)")
            }
            Rows::Jobs => "one job a row (--rows jobs)".to_owned(),
        };
        format!("a table with media in \"{}\", {rows}", names(&mut header.media.iter()))
    }

    /// Returns how many rows `input.keep` has left out.
    pub fn read(
        &self,
        decoder: &mut Decoder,
        pieces: &mut Pieces,
        emit: Emit<'_>,
    ) -> Result<u64, FileError> {
        let (header, mut row, mut key) = (&self.header, Row::default(), Key::default());
        let (mut rows, mut clock) = (RowReader::new(self.file, header)?, Clock::default());
        while rows.next(&mut row)? {
            let line = self.file.start + row.line;
            let flow = if let Some(reject) = row.other_kind(header) {
                emit(line, Err(reject))
            } else if self.kind == Rows::Jobs {
                emit(line, self.read_job(&row, decoder).and_then(|()| decoder.finish()))
            } else {
                let is_other = key.follow(&row, header) && !self.is_scattered;
                let piece = self.read_piece(&row, &key, &mut clock, decoder);
                match pieces.add(line, piece, decoder, emit) {
                    ControlFlow::Continue(()) if is_other => pieces.end_before(line, decoder, emit),
                    flow => flow,
                }
            };
            if flow.is_break() {
                return Ok(rows.skipped);
            }
        }
        let _ = pieces.end_file(decoder, emit);
        Ok(rows.skipped)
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
        decoder.job.sheets.runs().try_for_each(|(name, _)| check_not_null(name))?;
        decoder.job.sheets.set_copies(self.copies(row)?.unwrap_or(1));
        decoder.job.time = self.time(row, &decoder.input)?;
        decoder.job.id.push_str(row.optional(header.job)?);
        decoder.job.printer.push_str(row.optional(header.printer)?);
        decoder.job.site.push_str(row.optional(header.site)?);
        Ok(())
    }

    fn read_piece(&self, row: &Row, key: &Key, clock: &mut Clock, decoder: &mut Decoder) -> Piece {
        let header = &self.header;
        decoder.job.clear();
        decoder.job.id.push_str(&key.id);
        decoder.job.printer.push_str(&key.printer);
        decoder.job.site.push_str(&key.site);
        let (input, dated) = (&decoder.input, |column| row.dated(Some(column), header));
        let mut columns = [header.clock, header.day].into_iter().flatten();
        let mut piece = Piece {
            is_last: !header.last.is_empty() && row.passes(&header.last),
            date: header.by_date.and_then(|column| clock::date_of(&dated(column), input)),
            group: key.group(),
            rank: header.rank.and_then(|column| parse_count(row.text(Some(column)).ok()?)),
            ..columns.find_map(|column| clock.read(&dated(column), input)).unwrap_or_default()
        };
        piece.problem = self.read_sheet(row, &mut piece, decoder).err();
        piece
    }

    fn read_sheet(
        &self,
        row: &Row,
        piece: &mut Piece,
        decoder: &mut Decoder,
    ) -> Result<(), Reject> {
        let header = &self.header;
        row.check(header)?;
        if decoder.job.id.is_empty()
            || row.optional(header.job)?.is_empty()
                && !(self.fills_down && row.text(header.job)?.is_empty())
        {
            return Err(Reject::new(Reason::BadField, "the row names no job"));
        }
        let medium = self.medium(row, decoder)?;
        let has_sheets = !(piece.is_last && (medium.is_empty() || is_null(&medium)));
        (piece.copies, decoder.job.time) = (self.copies(row)?, self.time(row, &decoder.input)?);
        piece.order = self.order(row, has_sheets, decoder)?;
        let count = self.number(row, header.count)?.unwrap_or(1);
        if has_sheets {
            check_not_null(&medium)?;
            decoder.names.push(&medium, count, &mut decoder.job.sheets)
        } else {
            Ok(())
        }
    }

    /// A column that only has the name of an order may hold anything, if it does so for a whole job.
    fn order(
        &self,
        row: &Row,
        is_needed: bool,
        decoder: &mut Decoder,
    ) -> Result<Option<Order>, Reject> {
        let Some(column) = self.header.order.filter(|_| decoder.input.order.is_some()) else {
            return Ok(self.number(row, self.header.order).ok().flatten().map(Order::Number));
        };
        let text = row.dated(Some(column), &self.header);
        let order = match Order::parse(&text, &decoder.input, &mut decoder.job.warnings) {
            Ok(None) if is_needed => Err("the row has no place in its job (--order)"),
            order => order,
        };
        order.map_err(|why| {
            Reject::new(
                Reason::BadField,
                format_args!("\"{}\" is \"{text}\": {why}", self.header.name(column)),
            )
        })
    }

    fn medium<'r>(&self, row: &'r Row, decoder: &Decoder) -> Result<Cow<'r, str>, Reject> {
        if decoder.input.attributes.is_empty() {
            // A long name may be wrapped.
            let name = row.text(Some(self.header.media[0]))?;
            return Ok(if name.contains('\n') {
                Vec::from_iter(name.lines().map(str::trim)).join(" ").into()
            } else {
                name.into()
            });
        }
        let cells: Vec<_> = self
            .header
            .media
            .iter()
            .map(|&column| row.optional(Some(column)))
            .collect::<Result<_, _>>()?;
        Ok(join_attributes(cells.into_iter().map(|cell| Some(cell.into())))
            .unwrap_or_default()
            .into())
    }

    fn time(&self, row: &Row, input: &Input) -> Result<Option<Timestamp>, Reject> {
        let Some(column) = self.header.time else { return Ok(None) };
        let whole = row.dated(Some(column), &self.header);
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
        let (text, Some(column)) = (row.optional(column)?, column) else { return Ok(None) };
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

fn check_not_null(text: &str) -> Result<(), Reject> {
    let why = format_args!("{text} stands for no value, where a name should be");
    if is_null(text) { Err(Reject::new(Reason::BadField, why)) } else { Ok(()) }
}
