//! CSV and TSV, with one job a row, or one sheet a row grouped by a job column.

mod header;

use std::collections::HashMap;

use csv::ByteRecord;

pub(super) use header::{Header, find_header};

use super::split::Evidence;
use super::{FileError, Place, Rows};
use crate::job::names::join_attributes;
use crate::job::{Decoder, Input, Job, Reason, Reject, parse_count, trim};

struct Row {
    line: usize,
    cells: ByteRecord,
}

impl Row {
    /// A cell's text; empty if there is no such column.
    fn text(&self, column: Option<usize>) -> Result<&str, Reject> {
        let cell = column.and_then(|column| self.cells.get(column)).unwrap_or_default();
        let text =
            trim(str::from_utf8(cell).map_err(|error| Reject::not_utf8(error.valid_up_to()))?);
        // The parser keeps the quotes of a cell that has a space before them.
        let spaced_quotes =
            cell.starts_with(b" ").then(|| text.strip_prefix('"')?.strip_suffix('"')).flatten();
        Ok(spaced_quotes.unwrap_or(text))
    }
}

pub(super) struct Table {
    header: Header,
    kind: Rows,
    /// The rows of each job, in the order of the jobs' first rows.
    jobs: Vec<Vec<Row>>,
}

impl Table {
    pub fn new(
        text: &[u8],
        header: Option<Header>,
        told: Option<Rows>,
        input: &Input,
    ) -> Result<Self, FileError> {
        let header = header.ok_or_else(|| {
            let wanted = input.media.keys.last().map_or("media", String::as_str);
            FileError(format!(
                "no header names a \"{wanted}\" or \"medium\" column; name the column with \
                 --media, or pass --format lines if this is no table"
            ))
        })?;
        let rows = read_rows(text, &header)?;
        let kind = told.map_or_else(|| guess_kind(&header, &rows), Ok)?;
        if kind == Rows::Sheets && header.job.is_none() {
            return Err(FileError(
                "with one sheet a row, a \"job\" column must group them; name it with --id"
                    .to_owned(),
            ));
        }
        let mut jobs: Vec<Vec<Row>> = Vec::new();
        let mut numbers = HashMap::new();
        for row in rows {
            let key =
                row.text(header.job).ok().filter(|key| kind == Rows::Sheets && !key.is_empty());
            let number =
                key.map_or(jobs.len(), |key| *numbers.entry(key.to_owned()).or_insert(jobs.len()));
            jobs.resize_with(jobs.len().max(number + 1), Vec::new);
            jobs[number].push(row);
        }
        let order = |row: &Row| row.text(header.order).ok().and_then(parse_count);
        for rows in jobs.iter_mut().filter(|rows| rows.iter().all(|row| order(row).is_some())) {
            rows.sort_by_cached_key(order);
        }
        Ok(Self { header, kind, jobs })
    }

    pub fn description(&self) -> String {
        let header = &self.header;
        let media: Vec<_> = header.media.iter().map(|&column| header.name(column)).collect();
        let rows = match (self.kind, header.job) {
            (Rows::Sheets, Some(job)) => {
                format!("one sheet a row, grouped by \"{}\" (--rows sheets)", header.name(job))
            }
            _ => "one job a row (--rows jobs)".to_owned(),
        };
        format!("a table with media in \"{}\", {rows}", media.join("\", \""))
    }

    pub fn evidence(&self) -> Option<Evidence> {
        let mut evidence = Evidence::default();
        for row in self.jobs.iter().flatten().filter(|_| self.kind == Rows::Jobs) {
            match row.text(self.header.media.first().copied()) {
                Ok(text) if !text.starts_with('[') => evidence.add(row.line, text),
                _ => {}
            }
        }
        (evidence.lines() > 0).then_some(evidence)
    }

    pub fn for_each<E>(
        &self,
        decoder: &mut Decoder,
        mut visit: impl FnMut(Place, Result<&Job, Reject>) -> Result<(), E>,
    ) -> Result<(), E> {
        for (done, rows) in self.jobs.iter().enumerate() {
            let place = |row: &Row| Place {
                line: row.line,
                progress: done as f32 / self.jobs.len() as f32,
            };
            decoder.job.clear();
            // One bad sheet spoils its job: learning the rest would teach a job that nobody printed.
            match rows.iter().find_map(|row| Some((row, self.add_row(row, decoder).err()?))) {
                Some((row, reject)) => visit(place(row), Err(reject))?,
                None => visit(place(&rows[0]), decoder.finish())?,
            }
        }
        Ok(())
    }

    fn add_row(&self, row: &Row, decoder: &mut Decoder) -> Result<(), Reject> {
        let header = &self.header;
        let bad = |detail: String| Reject::new(Reason::BadField, detail);
        if row.cells.iter().skip(header.cells.len()).any(|cell| !cell.trim_ascii().is_empty()) {
            let (has, should) = (row.cells.len(), header.cells.len());
            return Err(bad(format!(
                "the row has {has} cells and the header {should}; a cell with the delimiter in it \
                 needs quotes"
            )));
        }
        let number = |column: Option<usize>| match (row.text(column)?, column) {
            (text, Some(column)) if !text.is_empty() => {
                parse_count(text).map(Some).ok_or_else(|| {
                    bad(format!(
                        "\"{}\" is \"{text}\", not clearly a whole number; write it in plain \
                         digits",
                        header.name(column)
                    ))
                })
            }
            _ => Ok(None),
        };
        let cells: Vec<_> =
            header.media.iter().map(|&column| row.text(Some(column))).collect::<Result<_, _>>()?;
        if cells
            .iter()
            .any(|cell| cell.contains('\n') && cell.as_bytes().contains(&header.delimiter))
        {
            return Err(bad(
                "a quote is not closed, so the media run on into the next rows".to_owned()
            ));
        }
        match (self.kind, &cells[..]) {
            (Rows::Sheets, _) if row.text(header.job)?.is_empty() => {
                return Err(bad("the row names no job".to_owned()));
            }
            (Rows::Jobs, [list]) if list.starts_with('[') => decoder.read_list(list)?,
            (Rows::Jobs, [text]) => decoder.names.push_text(text, &mut decoder.job.sheets)?,
            _ => {
                let joined = || {
                    join_attributes(cells.iter().map(|&cell| Some(cell.into()))).unwrap_or_default()
                };
                let name = if decoder.input.attributes.is_empty() {
                    cells[0].to_owned()
                } else {
                    joined()
                };
                decoder.names.push(
                    &name,
                    number(header.count)?.unwrap_or(1),
                    &mut decoder.job.sheets,
                )?;
            }
        }
        let job = &mut decoder.job;
        match number(header.copies)? {
            Some(0) => return Err(Reject::no_copies()),
            Some(copies) => job.sheets.set_copies(copies),
            None => {}
        }
        for (label, column) in [(&mut job.id, header.job), (&mut job.printer, header.printer)] {
            if label.is_empty() {
                label.push_str(row.text(column)?);
            }
        }
        Ok(())
    }
}

fn read_rows(text: &[u8], header: &Header) -> Result<Vec<Row>, FileError> {
    let body = &text[header.end..];
    let mut rows = Vec::new();
    for cells in header::reader(header.delimiter, body).into_byte_records() {
        let cells = cells.map_err(|error| FileError(error.to_string()))?;
        // The parser places a row where the one before ended, ahead of any empty lines.
        let (byte, line) = cells
            .position()
            .map_or((0, 1), |position| (position.byte() as usize, position.line() as usize));
        let line =
            header.line + line + body[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        let row = Row { line, cells };
        let is_blank = (0..row.cells.len()).all(|column| row.text(Some(column)) == Ok(""));
        if !is_blank && row.cells != header.cells {
            rows.push(row);
        }
    }
    Ok(rows)
}

/// A row is a sheet if the header says so, or if a job has several rows.
fn guess_kind(header: &Header, rows: &[Row]) -> Result<Rows, FileError> {
    if header.names_sheets {
        return Ok(Rows::Sheets);
    }
    let mut first_lines = HashMap::new();
    let keyed = rows.iter().filter_map(|row| {
        Some((row.text(header.job).ok().filter(|key| !key.is_empty())?, row.line))
    });
    let repeats: Vec<_> =
        keyed.filter_map(|(key, line)| Some((first_lines.insert(key, line)?, line))).collect();
    match repeats.first() {
        None => Ok(Rows::Jobs),
        // A few repeats are as likely to be reprints.
        Some(_)
            if header.names_job && 2 * repeats.len() >= rows.len() || header.order.is_some() =>
        {
            Ok(Rows::Sheets)
        }
        Some((first, second)) => Err(FileError(format!(
            "lines {first} and {second} have the same id, so a row could be a job or one sheet of \
             a job; pass --rows jobs or --rows sheets"
        ))),
    }
}
