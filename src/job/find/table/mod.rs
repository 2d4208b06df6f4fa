//! CSV, TSV and worksheets, with one job a row, or one sheet a row grouped by a job column.

mod gather;
mod header;
mod repeats;
mod rows;
mod survey;

use std::borrow::Cow;

use super::document::Document;
use super::{Emit, SplitEvidence, TextFile};
use crate::job::file::{Format, Hints, Rows};
use crate::job::make::count::parse_count;
use crate::job::make::names::join_attributes;
use crate::job::{Decoder, FileError, Input, Reason, Reject};
use gather::{Gathering, Sheet};
use header::Header;
use rows::{Row, RowReader};
use survey::{Key, Survey};

pub struct Table<'a> {
    file: &'a TextFile,
    header: Header,
    kind: Rows,
    survey: Survey,
}

impl<'a> Table<'a> {
    /// `None` if the file is no table. The clues are those of its media cells.
    pub fn find(
        file: &'a TextFile,
        hints: &Hints,
        input: &Input,
    ) -> Result<Option<(Self, SplitEvidence)>, FileError> {
        let header = Header::find(file, hints, input)?;
        let is_said_to_be = matches!(file.member.extension().as_deref(), Some("csv" | "tsv"))
            || hints.rows.is_some()
            || hints.count.is_some()
            || !hints.group_by.is_empty();
        let is_table = file.member.is_worksheet
            || hints.format.map_or(
                is_said_to_be || header.as_ref().is_some_and(Header::is_unmistakable),
                |format| format == Format::Csv,
            );
        if !is_table || Document::new(file.text()?, 0).first_byte()?.is_none() {
            return Ok(None);
        }
        let header = header.ok_or_else(|| {
            let wanted = input.media.keys.last().map_or("media", String::as_str);
            let otherwise = if file.member.is_worksheet { "choose another with --worksheet" } else { "pass --format lines if this is no table" };
            FileError::new(format_args!(
                "no header names a \"{wanted}\" or \"medium\" column; name the column with --media, \
                 or {otherwise}"
            ))
        })?;
        header.check_flags(hints, input)?;
        let may_be_jobs = hints.rows.map_or(!header.names_sheets, |rows| rows == Rows::Jobs);
        let (survey, evidence) = Survey::of(file, &header, may_be_jobs && header.media.len() == 1)?;
        let kind = hints.rows.map_or_else(|| survey.kind(&header), Ok)?;
        if kind == Rows::Jobs {
            return Ok(Some((Self { file, header, kind, survey }, evidence)));
        }
        if header.job.is_none() {
            return Err(FileError::new(
                "with one sheet a row, a \"job\" column must group them; name it with --id",
            ));
        }
        header.check_count(hints)?;
        Ok(Some((Self { file, header, kind, survey }, SplitEvidence::default())))
    }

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
                if !self.survey.is_scattered() && gathering.flush(decoder, emit).is_break() {
                    return Ok(());
                }
                resumes = gathering.turn_to(&key, row.line);
            }
            let medium = self.medium(&row, decoder);
            let sheet = medium
                .as_deref()
                .map_err(Reject::clone)
                .and_then(|medium| self.read_sheet(&row, medium, &key));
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
        decoder.job.id.push_str(row.text(header.job)?);
        decoder.job.printer.push_str(row.text(header.printer)?);
        Ok(())
    }

    fn read_sheet<'r>(
        &self,
        row: &'r Row,
        medium: &'r str,
        key: &Key,
    ) -> Result<Sheet<'r>, Reject> {
        let header = &self.header;
        row.check(header)?;
        if key.id.is_empty() || row.text(header.job)?.is_empty() && !self.survey.fills_down() {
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

    fn copies(&self, row: &Row) -> Result<Option<u64>, Reject> {
        match self.number(row, self.header.copies)? {
            Some(0) => Err(Reject::no_copies()),
            copies => Ok(copies),
        }
    }

    fn number(&self, row: &Row, column: Option<usize>) -> Result<Option<u64>, Reject> {
        let (text, Some(column)) = (row.text(column)?, column) else { return Ok(None) };
        let grouped = || {
            let (thousands, rest) = text.split_once(self.survey.grouping?)?;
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
