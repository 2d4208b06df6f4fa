//! Spreadsheets. Each worksheet becomes CSV, row for row, and is read as any other table.

use std::io::{self, Read, Seek, Write};

use calamine::{Data, ExcelDateTime, Reader, Sheets};

use super::Unpacked;
use crate::files::FileError;

/// Excel's own limits.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

/// Shows `visit` the worksheet that is `wanted`, or else each that has anything in it.
pub fn each_worksheet<E: From<FileError>>(
    outer: &Unpacked,
    wanted: Option<&str>,
    visit: &mut impl FnMut(Unpacked) -> Result<(), E>,
) -> Result<(), E> {
    let failed = |error: &dyn std::fmt::Display| {
        E::from(
            FileError::new(format_args!("cannot read it as a spreadsheet: {error}"))
                .at(&outer.name),
        )
    };
    let file = outer.source.seekable().map_err(|error| failed(&error))?.into_inner();
    let mut workbook =
        calamine::open_workbook_auto_from_rs(file).map_err(|error| failed(&error))?;
    let mut names = workbook.sheet_names();
    if let Some(wanted) = wanted {
        if !names.iter().any(|name| name == wanted) {
            return Err(failed(&format_args!("--worksheet names none of {}", names.join(", "))));
        }
        names = vec![wanted.to_owned()];
    }
    for name in &names {
        let source = outer.source.member(|csv| write_csv(&mut workbook, name, csv));
        let source = source.map_err(|error| failed(&error))?;
        if !source.head(1).map_err(|error| failed(&error))?.is_empty() {
            visit(Unpacked { is_worksheet: true, ..outer.within(name, source, "a worksheet") })?;
        }
    }
    Ok(())
}

fn write_csv<R: Read + Seek>(
    workbook: &mut Sheets<R>,
    name: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut csv = Csv { out, place: (0, 0), has_cells: false };
    if let Sheets::Xlsx(workbook) = workbook {
        // Cell by cell, so that a large sheet needs no memory.
        let mut cells = workbook.worksheet_cells_reader(name).map_err(io::Error::other)?;
        while let Some(cell) = cells.next_cell().map_err(io::Error::other)? {
            csv.put(cell.get_position(), &cell.get_value().clone().into())?;
        }
    } else {
        let range = workbook.worksheet_range(name).map_err(io::Error::other)?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            csv.put((top + row as u32, left + column as u32), value)?;
        }
    }
    if csv.has_cells { csv.out.write_all(b"\n") } else { Ok(()) }
}

struct Csv<'a> {
    out: &'a mut dyn Write,
    place: (u32, u32),
    has_cells: bool,
}

impl Csv<'_> {
    fn put(&mut self, (row, column): (u32, u32), value: &Data) -> io::Result<()> {
        let at = || format!("row {}, column {}", u64::from(row) + 1, u64::from(column) + 1);
        let text = match value {
            Data::Empty => return Ok(()),
            Data::Error(error) => {
                return Err(io::Error::other(format!("{} holds the error {error}", at())));
            }
            // Three decimals would read as thousands.
            Data::Float(number)
                if number.fract() != 0.0
                    && number.to_string().rsplit('.').next().map(str::len) == Some(3) =>
            {
                format!("{number}0")
            }
            Data::DateTime(cell) if cell.is_datetime() => date_and_time(cell),
            other => other.to_string(),
        };
        if row >= MOST_ROWS
            || column >= MOST_COLUMNS
            || self.has_cells && (row, column) <= self.place
        {
            return Err(io::Error::other(format!("{} is out of place", at())));
        }
        let (line_ends, from) =
            (row - self.place.0, if row > self.place.0 { 0 } else { self.place.1 });
        let gap = "\n".repeat(line_ends as usize) + &",".repeat((column - from) as usize);
        (self.place, self.has_cells) = ((row, column), true);
        write!(self.out, "{gap}\"{}\"", text.replace('"', "\"\""))
    }
}

/// A cell that is formatted as a date holds a number of days. One from before 1954 is more likely a
/// count in the wrong format, and stays a number.
fn date_and_time(cell: &ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, _) = cell.to_ymd_hms_milli();
    let (date, time) =
        (format!("{year}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}"));
    match cell.as_f64() {
        days if days > 0.0 && days < 1.0 => time,
        days if !(20_000.0..3e6).contains(&days) => days.to_string(),
        days if days.fract() == 0.0 => date,
        _ => format!("{date} {time}"),
    }
}
