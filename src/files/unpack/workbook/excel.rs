//! Excel's three formats. The two newer are read cell by cell, so that a large sheet needs no memory.

use std::io::{self, Error};

use calamine::{
    Data, DataRef, ExcelDateTime, Reader, SheetType, Sheets, Xls, XlsError, Xlsb, Xlsx, XlsxError,
};

use super::{Cell, Csv, Kind, LOCKED, UNCALCULATED, Workbook, number_text};
use crate::files::unpack::source::{Cursor, Source};

struct Excel {
    sheets: Sheets<io::BufReader<Cursor>>,
    ahead: std::vec::IntoIter<String>,
    name: String,
}

pub(super) fn open(source: &Source, kind: Kind) -> io::Result<Box<dyn Workbook>> {
    let file = source.seekable()?;
    let sheets = match kind {
        Kind::Xlsx => Sheets::Xlsx(Xlsx::new(file).map_err(Error::other)?),
        Kind::Xlsb => Sheets::Xlsb(Xlsb::new(file).map_err(Error::other)?),
        // With a password, a newer workbook stands in the old one's container.
        _ if matches!(Xlsx::new(source.seekable()?), Err(XlsxError::Password)) => {
            return Err(Error::other(LOCKED));
        }
        _ => Sheets::Xls(Xls::new(file).map_err(|error| match error {
            XlsError::Password => Error::other(LOCKED),
            other => Error::other(other),
        })?),
    };
    let worksheets =
        sheets.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let ahead = Vec::from_iter(worksheets.map(|sheet| sheet.name.clone())).into_iter();
    Ok(Box::new(Excel { sheets, ahead, name: String::new() }))
}

impl Workbook for Excel {
    fn next(&mut self) -> io::Result<Option<String>> {
        Ok(self.ahead.next().inspect(|name| self.name.clone_from(name)))
    }

    fn write(&mut self, csv: &mut Csv<'_>) -> io::Result<()> {
        match &mut self.sheets {
            Sheets::Xlsx(workbook) => {
                let mut cells =
                    workbook.worksheet_cells_reader(&self.name).map_err(Error::other)?;
                while let Some(own) =
                    cells.next_cell_with_formula_metadata().map_err(Error::other)?
                {
                    match own.value {
                        DataRef::Empty if own.formula.is_some() => {
                            csv.put(own.pos, &Err(UNCALCULATED.to_owned()))?
                        }
                        value => csv.put(own.pos, &cell(&value.into()))?,
                    }
                }
            }
            Sheets::Xlsb(workbook) => {
                let mut cells =
                    workbook.worksheet_cells_reader(&self.name).map_err(Error::other)?;
                while let Some(own) = cells.next_cell().map_err(Error::other)? {
                    csv.put(own.get_position(), &cell(&own.get_value().clone().into()))?;
                }
            }
            other => {
                let range = other.worksheet_range(&self.name).map_err(Error::other)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    csv.put((top + row as u32, left + column as u32), &cell(value))?;
                }
            }
        }
        Ok(())
    }
}

fn cell(value: &Data) -> Cell {
    match value {
        Data::Error(error) => Err(format!("the error {error}")),
        Data::Float(number) => Ok(number_text(*number)),
        Data::DateTime(cell) if cell.is_datetime() => Ok(date_and_time(cell)),
        other => Ok(other.to_string()),
    }
}

/// A cell that is formatted as a date holds a number of days. One from before 1954 is more likely a
/// count in the wrong format, and stays a number.
fn date_and_time(cell: &ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, milli) = cell.to_ymd_hms_milli();
    let fraction = if milli > 0 { format!(".{milli:03}") } else { String::new() };
    let (date, time) = (
        format!("{year}-{month:02}-{day:02}"),
        format!("{hour:02}:{minute:02}:{second:02}{fraction}"),
    );
    match cell.as_f64() {
        days if days > 0.0 && days < 1.0 => time,
        days if !(20_000.0..3e6).contains(&days) => days.to_string(),
        days if days.fract() == 0.0 => date,
        _ => format!("{date} {time}"),
    }
}
