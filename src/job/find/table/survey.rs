//! What all of a table's rows show of how to read any of them.

use std::hash::{BuildHasher, RandomState};

use super::header::Header;
use super::repeats::{Repeated, Repeats};
use super::rows::{Row, RowReader};
use crate::job::FileError;
use crate::job::file::Rows;
use crate::job::find::{SplitEvidence, TextFile};
use crate::job::make::count::grouping_shown_by;

/// Which job a row belongs to. Printers number their own jobs, so the id alone does not tell.
#[derive(Clone, Default)]
pub struct Key {
    pub id: String,
    pub printer: String,
    others: Vec<String>,
}

impl Key {
    /// Whether rows with this key go on with an earlier job of the same id.
    pub fn continues(&self, earlier: &Self) -> bool {
        let printers = [&self.printer, &earlier.printer];
        self.others == earlier.others
            && (printers[0] == printers[1] || printers.iter().any(|printer| printer.is_empty()))
    }

    /// Moves on from the row before to `row`, and says whether that is another job. A cell that is
    /// empty means what stands above it, as in a pivot table.
    pub fn follow(&mut self, row: &Row, header: &Header) -> bool {
        let text = |column| row.text(column).unwrap_or_default();
        let update = |own: &mut String, cell: &str| {
            let is_other = !cell.is_empty() && !own.is_empty() && own != cell;
            if !cell.is_empty() && own != cell {
                cell.clone_into(own);
            }
            is_other
        };
        let is_first = self.id.is_empty();
        let mut is_other = update(&mut self.id, text(header.job)) || is_first;
        if is_other {
            self.printer.clear();
        }
        is_other |= update(&mut self.printer, text(header.printer));
        self.others.resize(header.group_by.len(), String::new());
        for (own, &column) in self.others.iter_mut().zip(&header.group_by) {
            is_other |= update(own, text(Some(column)));
        }
        is_other
    }
}

#[derive(Default)]
pub struct Survey {
    rows: usize,
    /// Rows with no id.
    unnamed: usize,
    /// Rows with the job of the row before, and rows that come back to an earlier id.
    adjacent: Repeated,
    scattered: Repeated,
    /// The mark that this table groups thousands with.
    pub grouping: Option<char>,
}

impl Survey {
    /// The clues are those of the media cells, for if each is a whole job.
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

    /// Whether an id is written only in its job's first row.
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
