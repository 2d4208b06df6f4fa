//! CSV, TSV and worksheets, with one job a row, or one sheet a row grouped by a job column.

pub mod course;
pub mod header;
pub mod key;
mod moment;
pub mod rows;

use std::borrow::Cow;
use std::ops::ControlFlow;

use xxhash_rust::xxh3::xxh3_64;

use super::FileError;
use super::ahead::Emit;
use super::pieces::Pieces;
use super::text::TextFile;
use crate::job::decoder::count::parse_count;
use crate::job::decoder::names::join_attributes;
use crate::job::decoder::{is_null, time};
use crate::job::gather::{Order, Piece};
use crate::job::{Decoder, Input, Reason, Reject, Rows};
use crate::model::Timestamp;
use course::{Courses, Parting, Step};
use header::Header;
use key::Key;
use moment::Moment;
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
    /// Whether the rows of some job run against their times.
    pub runs_backwards: bool,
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
                let parted = match header.parting {
                    Some(Parting::Date(_)) => " and the date",
                    Some(Parting::Pause(_)) => " and pauses",
                    None => "",
                };
                format!("one sheet a row, grouped by \"{keys}\"{parted} (--rows sheets)")
            }
            Rows::Jobs => "one job a row (--rows jobs)".to_owned(),
        };
        format!("a table with media in \"{}\", {rows}", names(&mut header.media.iter()))
    }

    /// Returns how many rows `input.keep` has left out.
    pub fn read(&self, decoder: &mut Decoder, emit: Emit<'_>) -> Result<u64, FileError> {
        let (header, mut row, mut key) = (&self.header, Row::default(), Key::default());
        let (mut rows, mut pieces) =
            (RowReader::new(self.file, header)?, Pieces::new(&decoder.input, false));
        let mut courses = Courses::new(header, self.runs_backwards);
        while rows.next(&mut row)? {
            let mut flow = ControlFlow::Continue(());
            if self.kind == Rows::Jobs {
                flow = emit(row.line, self.read_job(&row, decoder).and_then(|()| decoder.finish()));
            } else if key.follow(&row, header) && !self.is_scattered {
                courses.clear();
                flow = pieces.flush(decoder, emit);
            }
            if self.kind == Rows::Sheets && flow.is_continue() {
                let piece = self.read_piece(&row, &key, &mut courses, decoder);
                flow = pieces.add(row.line, piece, decoder, emit);
            }
            if flow.is_break() {
                return Ok(rows.skipped);
            }
        }
        let _ = pieces.flush(decoder, emit);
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

    fn read_piece(
        &self,
        row: &Row,
        key: &Key,
        courses: &mut Courses<'_>,
        decoder: &mut Decoder,
    ) -> Piece {
        let header = &self.header;
        decoder.job.clear();
        decoder.job.id.push_str(&key.id);
        decoder.job.printer.push_str(&key.printer);
        decoder.job.site.push_str(&key.site);
        let mut piece = Piece {
            is_last: !header.last.is_empty() && row.passes(&header.last),
            ..Piece::default()
        };
        let read = self.read_sheet(row, &mut piece, decoder);
        let mut step = Step::new(row, header, row.moment(header, &decoder.input));
        step.order = piece.order;
        step.medium =
            decoder.job.sheets.runs().next().map_or(0, |(name, _)| xxh3_64(name.as_bytes()));
        let (nth, followed) = courses.follow(key.digest(), step, piece.is_last);
        Piece {
            group: key.group().wrapping_add(nth as u64),
            problem: read.and(followed).err(),
            ..piece
        }
    }

    fn read_sheet(
        &self,
        row: &Row,
        piece: &mut Piece,
        decoder: &mut Decoder,
    ) -> Result<(), Reject> {
        let header = &self.header;
        row.check(header)?;
        if decoder.job.id.is_empty() || row.text(header.job)?.is_empty() && !self.fills_down {
            return Err(Reject::new(Reason::BadField, "the row names no job"));
        }
        check_not_null(row.text(header.job)?)?;
        let medium = self.medium(row, decoder)?;
        let has_sheets = !(piece.is_last && (medium.is_empty() || is_null(&medium)));
        (piece.copies, decoder.job.time) = (self.copies(row)?, self.time(row, &decoder.input)?);
        piece.order = self.order(row, has_sheets, &decoder.input)?;
        let count = self.number(row, header.count)?.unwrap_or(1);
        if has_sheets {
            check_not_null(&medium)?;
            decoder.names.push(&medium, count, &mut decoder.job.sheets)
        } else {
            Ok(())
        }
    }

    /// A column that only has the name of an order may hold anything, if it does so for a whole job.
    fn order(&self, row: &Row, is_needed: bool, input: &Input) -> Result<Option<Order>, Reject> {
        let Some(column) = self.header.order.filter(|_| input.order.is_some()) else {
            return Ok(self.number(row, self.header.order).ok().flatten().map(Order::Number));
        };
        let text = row.text(Some(column))?;
        // Times keep their order in any zone, so they need none.
        let as_time = |why| {
            let moment =
                Moment::parse(&row.dated(Some(column), &self.header), input.time_zone.as_ref());
            moment.and_then(|own| own.exact).map(|time| Some(Order::Time(time))).ok_or(why)
        };
        let order = Order::parse(text, input).or_else(as_time).and_then(|order| match order {
            None if is_needed => Err("the row has no place in its job (--order)"),
            order => Ok(order),
        });
        let name = self.header.name(column);
        order.map_err(|why| {
            Reject::new(Reason::BadField, format_args!("\"{name}\" is \"{text}\": {why}"))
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

fn check_not_null(text: &str) -> Result<(), Reject> {
    let why = format_args!("{text} stands for no value, where a name should be");
    if is_null(text) { Err(Reject::new(Reason::BadField, why)) } else { Ok(()) }
}
