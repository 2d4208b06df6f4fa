//! Excel's three formats. The two newer are read cell by cell, so that a large sheet needs no memory.

use std::collections::HashMap;
use std::io::{self, Error};

use calamine::{
    Data, DataRef, ExcelDateTime, Reader, SheetType, Sheets, Xls, XlsError, Xlsb, Xlsx, XlsxError,
};

use super::{Cell, Csv, Kind, LOCKED, UNCALCULATED, Workbook, number_text, part_has};
use crate::files::unpack::source::{Cursor, Source};

struct Excel {
    sheets: Sheets<io::BufReader<Cursor>>,
    ahead: std::vec::IntoIter<String>,
    name: String,
    /// Whether it asks to be calculated when opened. A program that cannot calculate stores 0 for a formula.
    is_uncalculated: bool,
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
    let is_uncalculated = matches!(kind, Kind::Xlsx)
        && part_has(source, "xl/workbook.xml", br#"fullCalcOnLoad="1""#)?;
    Ok(Box::new(Excel { sheets, ahead, name: String::new(), is_uncalculated }))
}

impl Workbook for Excel {
    fn next(&mut self) -> io::Result<Option<String>> {
        Ok(self.ahead.next().inspect(|name| self.name.clone_from(name)))
    }

    fn write(&mut self, csv: &mut Csv<'_>) -> io::Result<()> {
        let merged = match &mut self.sheets {
            Sheets::Xlsx(workbook) => workbook.merge_cells_by_sheet_name(&self.name).ok(),
            Sheets::Xlsb(workbook) => workbook.merge_cells_by_sheet_name(&self.name).ok(),
            Sheets::Xls(workbook) => workbook.merge_cells_by_sheet_name(&self.name).ok(),
            Sheets::Ods(_) => None,
        };
        let merged: HashMap<_, _> =
            merged.into_iter().flatten().map(|own| (own.start, own.end.0)).collect();
        let bottom = |place: (u32, u32)| merged.get(&place).copied().unwrap_or(place.0);
        match &mut self.sheets {
            Sheets::Xlsx(workbook) => {
                let mut cells =
                    workbook.worksheet_cells_reader(&self.name).map_err(Error::other)?;
                while let Some(own) =
                    cells.next_cell_with_formula_metadata().map_err(Error::other)?
                {
                    let lacks_value = own.value == DataRef::Empty
                        || self.is_uncalculated && own.value == DataRef::Float(0.0);
                    let value = match own.formula.is_some() && lacks_value {
                        true => Err(UNCALCULATED.to_owned()),
                        false => cell(&own.value.into()),
                    };
                    csv.put(own.pos, bottom(own.pos), &value)?;
                }
            }
            Sheets::Xlsb(workbook) => {
                let mut cells =
                    workbook.worksheet_cells_reader(&self.name).map_err(Error::other)?;
                while let Some(own) = cells.next_cell().map_err(Error::other)? {
                    let place = own.get_position();
                    csv.put(place, bottom(place), &cell(&own.get_value().clone().into()))?;
                }
            }
            other => {
                let range = other.worksheet_range(&self.name).map_err(Error::other)?;
                let formulas = other.worksheet_formula(&self.name).unwrap_or_default();
                let (top, left) = range.start().unwrap_or_default();
                let mut values = Vec::new();
                for (row, column, value) in range.used_cells() {
                    let place = (top + row as u32, left + column as u32);
                    let is_formula = formulas.get_value(place).is_some_and(|own| !own.is_empty());
                    values.extend(is_formula.then_some(*value != ""));
                    csv.put(place, bottom(place), &cell(value))?;
                }
                // This format stores "" for a formula that was never calculated, too.
                if !values.is_empty() && !values.contains(&true) {
                    csv.warnings
                        .add(format_args!("all formulas are blank, so each may be {UNCALCULATED}"));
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
        0.0..1.0 => time,
        days if !(20_000.0..3e6).contains(&days) => days.to_string(),
        days if days.fract() == 0.0 => date,
        _ => format!("{date} {time}"),
    }
}
