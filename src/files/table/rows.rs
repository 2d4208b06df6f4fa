//! A table's rows, one at a time.

use std::borrow::Cow;
use std::io::{self, BufRead, Read, Take};

use csv::ByteRecord;

use super::header::{Header, reader, simplify};
use crate::files::FileError;
use crate::files::lines::too_long;
use crate::files::text::{Text, TextFile};
use crate::files::unpack::NO_VALUE;
use crate::job::{Reason, Reject, Test, trim};

/// These bytes follow the text as a blank row. Inside a cell, they show that a quote was never
/// closed.
const END: &[u8] = b"\n\x1a\n";
const TOTALS: [&str; 8] =
    ["total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "gesamtergebnis"];

#[derive(Default)]
pub struct Row {
    pub line: usize,
    cells: ByteRecord,
}

impl Row {
    /// A cell's text; empty if there is no such column.
    #[inline]
    pub fn text(&self, column: Option<usize>) -> Result<&str, Reject> {
        let cell = column.and_then(|column| self.cells.get(column)).unwrap_or_default();
        let text =
            trim(str::from_utf8(cell).map_err(|error| match cell.strip_prefix(NO_VALUE) {
                Some(instead) => {
                    let (column, instead) =
                        (column.unwrap_or_default() + 1, String::from_utf8_lossy(instead));
                    Reject::new(Reason::BadField, format_args!("column {column} holds {instead}"))
                }
                None => Reject::not_utf8(error),
            })?);
        // The parser keeps the quotes of a cell that has a space before them.
        let spaced_quotes =
            cell.starts_with(b" ").then(|| text.strip_prefix('"')?.strip_suffix('"')).flatten();
        Ok(spaced_quotes.unwrap_or(text))
    }

    /// As [`Self::text`], for a cell that may be empty, as a database's `NULL` then is.
    pub fn optional(&self, column: Option<usize>) -> Result<&str, Reject> {
        self.text(column).map(|text| if matches!(text, "NULL" | "\\N") { "" } else { text })
    }

    /// The time in a `column`. A time of day goes with the row's day.
    pub fn dated(&self, column: Option<usize>, header: &Header) -> Cow<'_, str> {
        let [text, day] =
            [column, header.day].map(|column| self.optional(column).unwrap_or_default());
        match text.find(':') {
            Some(hour @ 1..=2) if !day.is_empty() => {
                format!("{day} {}{text}", &"0"[hour - 1..]).into()
            }
            _ => text.into(),
        }
    }

    pub fn is_short(&self, header: &Header) -> bool {
        header.block.is_none() && self.cells.len() < header.names.len()
    }

    pub fn passes(&self, test: &Test) -> bool {
        test.holds(|column| self.text(Some(column)).unwrap_or_default())
    }

    /// Says what keeps this row from being part of any job.
    pub fn check(&self, header: &Header) -> Result<(), Reject> {
        let bad = |detail: &str| Err(Reject::new(Reason::BadField, detail));
        let (has, should) = (self.cells.len(), header.names.len());
        // In a worksheet, what follows an empty cell is a note.
        let mut beyond =
            self.cells.iter().skip(should).take(header.block.as_ref().map_or(has, |_| 1));
        if beyond.any(|cell| !cell.trim_ascii().is_empty()) {
            return bad(&format!(
                "the row has {has} cells and the header {should}; a cell with the delimiter in it needs quotes"
            ));
        }
        let is_like_a_row =
            |line: &[u8]| memchr::memchr_iter(header.delimiter, line).count() >= should.max(2) - 1;
        let runs_on = |cell: &[u8]| {
            cell.ends_with(END) || cell.split(|&byte| byte == b'\n').skip(1).any(is_like_a_row)
        };
        if header.block.is_none()
            && self.cells.as_slice().contains(&b'\n')
            && self.cells.iter().any(runs_on)
        {
            return bad("a quote is not closed, so a cell runs on into the next rows");
        }
        if !self.cells.as_slice().is_ascii() {
            header.vital().try_for_each(|column| self.text(Some(column)).map(drop))?;
        }
        Ok(())
    }

    /// Says why this row is no sheet and no job, if it is one of totals or of units. The latter is only skipped.
    pub fn other_kind(&self, header: &Header) -> Option<Reject> {
        let text = |column| self.text(column).unwrap_or_default();
        let is_total = |column| {
            let text = text(column).trim_end_matches(':');
            text.ends_with(" Total") && column == header.job
                || TOTALS.iter().any(|total| text.eq_ignore_ascii_case(total))
        };
        if [header.job, Some(header.media[0]), Some(0)].into_iter().any(is_total) {
            return Some(Reject::new(Reason::BadField, "this looks like a total, not a job"));
        }
        let is_dash = |column| text(column).chars().all(|c| "-–—=:[]() ".contains(c));
        let is_units = self.line == header.line + 1
            && header.job.is_some()
            && [header.job, Some(header.media[0])].into_iter().all(is_dash);
        is_units.then(|| {
            Reject::new(
                Reason::BadField,
                "this looks like a row of units, and is left out; if it is a job, give it an id",
            )
            .into_skip()
        })
    }
}

pub struct RowReader<'a> {
    header: &'a Header,
    most_bytes: usize,
    /// The rows that `input.keep` has left out.
    pub skipped: u64,
    lines_in_cells: usize,
    csv: csv::Reader<Take<io::Chain<Text, &'static [u8]>>>,
}

impl<'a> RowReader<'a> {
    pub fn new(file: &TextFile, header: &'a Header) -> io::Result<Self> {
        let mut text = file.text()?;
        (0..header.line).try_for_each(|_| text.skip_until(b'\n').map(drop))?;
        Ok(Self {
            header,
            most_bytes: file.most_bytes,
            skipped: 0,
            lines_in_cells: memchr::memchr_iter(b'\n', header.cells.as_slice()).count(),
            csv: reader(header.delimiter, text.chain(END).take(0)),
        })
    }

    /// Fills `row` with the next that is not blank, the header again, or left out.
    pub fn next(&mut self, row: &mut Row) -> Result<bool, FileError> {
        loop {
            self.csv.get_mut().set_limit((self.most_bytes as u64).saturating_add(1 << 16));
            if !self.csv.read_byte_record(&mut row.cells).map_err(FileError::new)? {
                return Ok(false);
            }
            // The parser places a row ahead of any empty lines before it, so count from its end.
            let all = row.cells.as_slice();
            let line_ends =
                memchr::memchr_iter(b'\n', all).count() + usize::from(!all.ends_with(END));
            row.line =
                (self.header.line + self.csv.position().line() as usize).saturating_sub(line_ends);
            if self.csv.get_ref().limit() == 0 || all.len() > self.most_bytes {
                return Err(too_long(row.line, self.most_bytes).into());
            }
            self.mend_quotes(row);
            if self.header.block.is_some() {
                // A worksheet's rows have their own numbers, however many lines their cells have.
                row.line -= self.lines_in_cells;
                self.lines_in_cells += line_ends.saturating_sub(1);
            }
            let mut columns = self.header.block.clone().unwrap_or(0..row.cells.len());
            let is_blank = columns.all(|column| row.text(Some(column)) == Ok(""));
            if is_blank || self.is_header(row)? {
                continue;
            }
            // The cells of a broken row may be in the wrong columns, so it is kept to be refused.
            let may_be_broken = || {
                row.cells.len() > self.header.names.len() || row.cells.as_slice().contains(&b'\n')
            };
            if row.passes(&self.header.keep)
                || self.header.keep.fields().any(|column| row.text(Some(column)).is_err())
                || may_be_broken() && row.check(self.header).is_err()
            {
                return Ok(true);
            }
            self.skipped += 1;
        }
    }

    /// The parser takes a quote after a space for text, and so cuts its cell at a delimiter.
    #[inline]
    fn mend_quotes(&self, row: &mut Row) {
        if row.cells.len() <= self.header.names.len() {
            return;
        }
        let (mut mended, mut open) = (ByteRecord::new(), None::<Vec<u8>>);
        for cell in &row.cells {
            let whole = open
                .take()
                .map_or(cell.to_vec(), |start| [&start[..], cell].join(&self.header.delimiter));
            let quoted =
                whole.strip_prefix(b" ").and_then(|own| own.trim_ascii().strip_prefix(b"\""));
            match quoted.is_some_and(|rest| !rest.ends_with(b"\"")) && whole.len() < 1 << 12 {
                true => open = Some(whole),
                false => mended.push_field(&whole),
            }
        }
        if open.is_none() {
            row.cells = mended;
        }
    }

    /// Whether a row is the header again, as where exports were joined end to end.
    fn is_header(&self, row: &Row) -> Result<bool, FileError> {
        let Header { names, media, job, .. } = self.header;
        let has = |column: usize| row.cells.iter().any(|cell| is_written(cell, &names[column]));
        if !has(media[0]) || !job.is_none_or(has) {
            return Ok(false);
        }
        let filled = |names: &mut dyn Iterator<Item = String>| {
            Vec::from_iter(names.enumerate().filter(|(_, name)| !name.is_empty()))
        };
        if filled(&mut row.cells.iter().map(simplify)) == filled(&mut names.iter().cloned()) {
            return Ok(true);
        }
        Err(FileError::new(format_args!(
            "line {} is a header with other columns than line {}; give each table a file of its own",
            row.line, self.header.line
        )))
    }
}

/// Whether a cell [simplifies](simplify) to `name`. Most are ruled out by their first letter.
fn is_written(cell: &[u8], name: &str) -> bool {
    let first = cell.iter().find(|byte| byte.is_ascii_alphanumeric()).map(u8::to_ascii_lowercase);
    first == name.bytes().find(u8::is_ascii_alphanumeric) && simplify(cell) == name
}
