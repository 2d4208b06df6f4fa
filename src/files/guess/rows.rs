//! What all of a table's rows show of how to read any of them.

use std::hash::{BuildHasher, RandomState};

use super::repeats::{Repeated, Repeats};
use super::split::SplitEvidence;
use crate::files::FileError;
use crate::files::table::header::Header;
use crate::files::table::key::Key;
use crate::files::table::rows::{Row, RowReader};
use crate::files::text::TextFile;
use crate::job::Rows;
use crate::job::decoder::count::grouping_shown_by;

#[derive(Default)]
pub struct Survey {
    rows: usize,
    /// Rows with no id.
    unnamed: usize,
    /// Rows with the job of the row before, and rows that come back to an earlier id.
    adjacent: Repeated,
    scattered: Repeated,
    pub grouping: Option<char>,
}

impl Survey {
    /// The evidence is that of the media cells, for if each is a whole job.
    pub fn of(
        file: &TextFile,
        header: &Header,
        has_text: bool,
    ) -> Result<(Self, SplitEvidence), FileError> {
        let (mut survey, mut evidence, mut repeats) =
            (Self::default(), SplitEvidence::default(), Repeats::default());
        let (mut rows, mut row, mut key, mut line_before) =
            (RowReader::new(file, header)?, Row::default(), Key::default(), 0);
        let hasher = RandomState::new();
        while rows.next(&mut row)? {
            survey.rows += 1;
            let text = |column| row.text(column).unwrap_or_default();
            match (key.follow(&row, header), text(header.job).is_empty()) {
                (_, true) => survey.unnamed += 1,
                (true, _) => repeats.add(hasher.hash_one(&key.id), row.line)?,
                (false, _) => survey.adjacent.add(line_before, row.line),
            }
            line_before = row.line;
            survey.grouping = survey.grouping.or_else(|| {
                [header.count, header.copies]
                    .into_iter()
                    .find_map(|column| grouping_shown_by(text(column)))
            });
            match text(Some(header.media[0])) {
                media if !has_text || media.is_empty() || row.check(header).is_err() => {}
                list if list.starts_with('[') => evidence.lists += 1,
                media => evidence.add(row.line, media),
            }
        }
        survey.scattered = repeats.finish()?;
        Ok((survey, evidence))
    }

    pub fn is_scattered(&self) -> bool {
        self.scattered.keys > 0
    }

    pub fn fills_down(&self) -> bool {
        self.adjacent.keys == 0
    }

    /// A row is a sheet if the header says so, or if a job has several rows.
    pub fn kind(&self, header: &Header) -> Result<Rows, FileError> {
        let repeats = self.adjacent.keys + self.scattered.keys;
        match self.adjacent.first.or(self.scattered.first) {
            _ if header.names_sheets => Ok(Rows::Sheets),
            None if header.job.is_some()
                && 2 * self.unnamed >= self.rows
                && self.unnamed < self.rows =>
            {
                Err(FileError::new(
                    "most rows have no id, so a row could be a job or one sheet of the job above; pass --rows jobs or --rows sheets",
                ))
            }
            None => Ok(Rows::Jobs),
            // A few repeats are as likely to be reprints.
            Some(_) if header.names_job && 2 * repeats >= self.rows || header.order.is_some() => {
                Ok(Rows::Sheets)
            }
            Some((first, second)) => Err(FileError::new(format_args!(
                "lines {first} and {second} have the same id, so a row could be a job or one sheet of \
                 a job; pass --rows jobs or --rows sheets"
            ))),
        }
    }
}
