//! Spreadsheets. Each worksheet becomes CSV, row for row, and is read as any other table.

mod excel;
mod open_document;

use std::io::{self, Read, Write};

use super::{Source, Unpacked};
use crate::files::FileError;

/// Excel's own limits.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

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
        let before = written;
        let source = outer.source.member(|out| {
            workbook.write(&mut Csv {
                out,
                file: &outer.source,
                written: &mut written,
                place: None,
            })
        });
        let source = source.map_err(failed)?;
        if written > before {
            visit(Unpacked { is_worksheet: true, ..outer.within(&name, source, "a worksheet") })?;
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
}

impl Csv<'_> {
    fn put(&mut self, (row, column): (u32, u32), cell: &Cell) -> io::Result<()> {
        let (mark, text) = match cell {
            Ok(text) if text.trim().is_empty() => return Ok(()),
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
        self.file.check_growth(*self.written).and_then(|()| self.out.write_all(&bytes))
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
