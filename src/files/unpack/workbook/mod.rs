//! Spreadsheets. Each worksheet becomes CSV, row for row, and is read as any other table.

mod excel;
mod open_document;

use std::collections::BTreeMap;
use std::io::{self, Read, Write};

use super::{Source, Unpacked};
use crate::files::FileError;
use crate::job::Warnings;

/// Excel's own limits.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;
/// A few bytes can repeat a cell billions of times. Past this much text, `limits.file_growth` holds.
const FREE_BYTES: u64 = 64 << 20;

/// A cell that begins with these bytes, which no text has, says why it has no value. That matters only
/// if the cell is read.
pub const NO_VALUE: &[u8] = b"\xff\x01";
const UNCALCULATED: &str =
    "a formula with no stored value; open the file in a spreadsheet program, and save it";
const LOCKED: &str = "it is protected by a password; save a copy without one";

/// What a file's first bytes or its members show it to be.
#[derive(Clone, Copy)]
pub enum Kind {
    Xls,
    Xlsx,
    Xlsb,
    OpenDocument,
}

/// A cell's text, or what it has in place of a value.
type Cell = Result<String, String>;

trait Workbook {
    /// Moves on to the next worksheet, and returns its name.
    fn next(&mut self) -> io::Result<Option<String>>;
    fn write(&mut self, csv: &mut Csv<'_>) -> io::Result<()>;
}

/// Shows `visit` the worksheet that is `wanted`, or else each that has anything in it.
pub fn each_worksheet<E: From<FileError>>(
    outer: &Unpacked,
    kind: Kind,
    wanted: Option<&str>,
    visit: &mut impl FnMut(Unpacked) -> Result<(), E>,
) -> Result<(), E> {
    let failed = |error: io::Error| {
        E::from(
            FileError::new(format_args!("cannot read it as a spreadsheet: {error}"))
                .at(&outer.name),
        )
    };
    let opened = match kind {
        Kind::OpenDocument => open_document::open(&outer.source),
        _ => excel::open(&outer.source, kind),
    };
    let (mut workbook, mut others, mut written) = (opened.map_err(failed)?, Vec::new(), 0);
    while let Some(name) = workbook.next().map_err(failed)? {
        if wanted.is_some_and(|wanted| wanted != name) {
            others.push(name);
            continue;
        }
        let (before, mut warnings) = (written, Warnings::default());
        let source = outer.source.member(|out| {
            let (file, written, warnings) = (&outer.source, &mut written, &mut warnings);
            let mut csv =
                Csv { out, file, written, warnings, place: None, merged: BTreeMap::new() };
            workbook.write(&mut csv)?;
            csv.place.map_or(Ok(()), |(row, _)| csv.fill_merged(row, MOST_COLUMNS))
        });
        let source = source.map_err(failed)?;
        if written > before {
            visit(Unpacked {
                is_worksheet: true,
                warnings,
                ..outer.within(&name, source, "a worksheet")
            })?;
        }
        if wanted.is_some() {
            return Ok(());
        }
    }
    let unknown =
        |_| failed(io::Error::other(format!("--worksheet names none of {}", others.join(", "))));
    wanted.map(unknown).map_or(Ok(()), Err)
}

struct Csv<'a> {
    out: &'a mut dyn Write,
    file: &'a Source,
    /// The bytes of all worksheets so far. Far cells take many, however small the file.
    written: &'a mut u64,
    /// The row and column of the last cell.
    place: Option<(u32, u32)>,
    /// By their columns, the cells that are merged with those below: the last such row, and their value.
    merged: BTreeMap<u32, (u32, Cell)>,
    warnings: &'a mut Warnings,
}

impl Csv<'_> {
    /// A cell that is merged down to the row `bottom` stands in each of those rows that has any other.
    fn put(&mut self, (row, column): (u32, u32), bottom: u32, cell: &Cell) -> io::Result<()> {
        if cell.as_ref().is_ok_and(|text| text.trim().is_empty()) {
            return Ok(());
        }
        if let Some((last, _)) = self.place.filter(|place| place.0 < row) {
            self.fill_merged(last, MOST_COLUMNS)?;
            self.merged.retain(|_, merged| merged.0 >= row);
        }
        self.fill_merged(row, column)?;
        self.merged.extend((bottom > row).then(|| (column, (bottom, cell.clone()))));
        self.write((row, column), cell)
    }

    /// Writes the merged cells that reach into a row, up to the column `end`.
    fn fill_merged(&mut self, row: u32, end: u32) -> io::Result<()> {
        let start = self.place.filter(|place| place.0 == row).map_or(0, |place| place.1 + 1);
        let cells = Vec::from_iter(
            self.merged.range(start..end.max(start)).map(|(&at, own)| (at, own.1.clone())),
        );
        cells.iter().try_for_each(|(column, cell)| self.write((row, *column), cell))
    }

    fn write(&mut self, (row, column): (u32, u32), cell: &Cell) -> io::Result<()> {
        let (mark, text) = match cell {
            Ok(text) => (&[][..], text),
            Err(instead) => (NO_VALUE, instead),
        };
        if row >= MOST_ROWS || column >= MOST_COLUMNS || Some((row, column)) <= self.place {
            let [row, column] = [row, column].map(|at| u64::from(at) + 1);
            return Err(io::Error::other(format!("row {row}, column {column} is out of place")));
        }
        let (last_row, last_column) = self.place.replace((row, column)).unwrap_or_default();
        let commas = column - if row > last_row { 0 } else { last_column };
        let gap = "\n".repeat((row - last_row) as usize) + &",".repeat(commas as usize);
        let quoted = text.replace('"', "\"\"");
        let bytes = [gap.as_bytes(), b"\"", mark, quoted.as_bytes(), b"\""].concat();
        *self.written += bytes.len() as u64;
        self.file
            .check_growth_past(FREE_BYTES, *self.written)
            .and_then(|()| self.out.write_all(&bytes))
    }
}

/// Whether a small part of a zipped workbook is there, and has some `text`.
fn part_has(source: &Source, part: &str, text: &[u8]) -> io::Result<bool> {
    const MOST_BYTES: u64 = 4 << 20;
    let (mut archive, mut bytes) = (zip::ZipArchive::new(source.seekable()?)?, Vec::new());
    if let Ok(entry) = archive.by_name(part) {
        entry.take(MOST_BYTES).read_to_end(&mut bytes)?;
    }
    Ok(memchr::memmem::find(&bytes, text).is_some())
}

/// Three decimals would read as thousands.
fn number_text(number: f64) -> String {
    let text = number.to_string();
    if text.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) {
        text + "0"
    } else {
        text
    }
}
