//! What all of a table's rows show of how to read any of them.

use std::hash::{BuildHasher, RandomState};

use hashbrown::HashMap;

use super::repeats::{Repeated, Repeats};
use super::split::SplitEvidence;
use crate::files::FileError;
use crate::files::table::header::Header;
use crate::files::table::key::Key;
use crate::files::table::rows::{Row, RowReader};
use crate::files::text::TextFile;
use crate::job::count::grouping_shown_by;
use crate::job::decoder::{as_list, is_null, is_surely_letters};
use crate::job::{Input, Rows, Warnings};
use crate::util::text::{clip, printable};

#[derive(Default)]
pub struct Survey {
    rows: usize,
    /// Rows with no id.
    unnamed: usize,
    /// Rows with the job of the row before, and rows that come back to an earlier id.
    adjacent: Repeated,
    scattered: Repeated,
    pub grouping: Option<char>,
    /// The last status and media of the first so many jobs.
    followed: HashMap<u64, [String; 2]>,
    /// The first line in which a job has another status, and that status.
    new_status: Option<(usize, String)>,
    /// The rows that have the media of their job's row before, or more, and that as several words.
    like_states: usize,
    followed_repeats: usize,
}

const MOST_FOLLOWED: usize = 4096;

impl Survey {
    /// The evidence is that of the media cells, for if each is a whole job.
    pub fn of(
        file: &TextFile,
        header: &Header,
        input: &Input,
        has_text: bool,
        warnings: &mut Warnings,
    ) -> Result<(Self, SplitEvidence), FileError> {
        let (mut survey, mut evidence, mut repeats) =
            (Self::default(), SplitEvidence::default(), Repeats::default());
        let (mut rows, mut row, mut key, mut line_before) =
            (RowReader::new(file, header)?, Row::default(), Key::default(), 0);
        let (hasher, mut short_rows, mut is_short) = (RandomState::new(), 0, false);
        while rows.next(&mut row)? {
            if row.other_kind(header).is_some() {
                continue;
            }
            survey.rows += 1;
            let text = |column| row.text(column).unwrap_or_default();
            match (key.follow(&row, header), text(header.job).is_empty()) {
                (_, true) => survey.unnamed += 1,
                (true, _) => {
                    repeats.add(hasher.hash_one(&key.id), row.line)?;
                    doubt_id(&key.id, warnings);
                }
                (false, _) => survey.adjacent.add(line_before, row.line),
            }
            (line_before, is_short) = (row.line, row.is_short(header));
            short_rows += usize::from(is_short);
            // What this finds only serves to tell what a row is.
            if input.rows().is_none() && !text(header.job).is_empty() {
                survey.follow(
                    hasher.hash_one((&key.id, &key.printer, &key.site, key.group())),
                    row.line,
                    [header.status, Some(header.media[0])].map(text),
                );
            }
            survey.grouping = survey.grouping.or_else(|| {
                [header.count, header.copies]
                    .into_iter()
                    .find_map(|column| grouping_shown_by(text(column)))
            });
            match text(Some(header.media[0])) {
                media if !has_text || media.is_empty() || row.check(header).is_err() => {}
                list if as_list(list).is_some() => evidence.lists += 1,
                media => evidence.add(row.line, media),
            }
        }
        if is_short && short_rows == 1 && survey.rows > 1 {
            warnings.add(format_args!("line {line_before} is the last, and has fewer cells than all others, so the file may be cut off; export it again, or fill up the row"));
        }
        survey.scattered = repeats.finish()?;
        Ok((survey, evidence))
    }

    fn follow(&mut self, key: u64, line: usize, [status, media]: [&str; 2]) {
        let is_full = self.followed.len() >= MOST_FOLLOWED;
        let Some([last_status, last_media]) = self.followed.get_mut(&key) else {
            self.followed.extend(
                (!is_full).then(|| (key, [status, clip(media, 1000).as_ref()].map(String::from))),
            );
            return;
        };
        if status != last_status && !status.is_empty() && !last_status.is_empty() {
            self.new_status
                .get_or_insert_with(|| (line, printable(&clip(status, 50)).into_owned()));
        }
        let has_several =
            media.contains([' ', ',', ';', '|']) || is_surely_letters(media) && media.len() > 3;
        self.like_states += usize::from(
            has_several && media.starts_with(last_media.trim_end_matches([']', '}', '…'])),
        );
        self.followed_repeats += 1;
        status.clone_into(last_status);
        (*clip(media, 1000)).clone_into(last_media);
    }

    pub fn is_scattered(&self) -> bool {
        self.scattered.keys > 0
    }

    pub fn fills_down(&self) -> bool {
        self.adjacent.keys == 0
    }

    /// A row is a sheet if the header says so, or if a job has several rows.
    pub fn kind(
        &self,
        header: &Header,
        input: &Input,
        warnings: &mut Warnings,
    ) -> Result<Rows, FileError> {
        let could_be_states =
            self.followed_repeats > 0 && self.like_states == self.followed_repeats;
        if let Some(((line, status), column)) =
            self.new_status.as_ref().zip(header.status).filter(|_| input.keep.is_empty())
        {
            let column = header.name(column);
            let why = format!(
                "in line {line} a job changes its \"{column}\", so a row could be a state of a job or one of its sheets; \
         pass --keep for the last state, as in --keep \"{column}={status}\", or --rows sheets"
            );
            match header.order {
                Some(_) => {}
                None if could_be_states => return Err(FileError::new(why)),
                None => warnings.add(why),
            }
        }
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
            Some(_)
                if header.names_job && 2 * repeats >= self.rows && !could_be_states
                    || header.order.is_some() =>
            {
                Ok(Rows::Sheets)
            }
            Some((first, second)) => Err(FileError::new(format_args!(
                "lines {first} and {second} have the same id, so a row could be a job or one sheet of \
                 a job; pass --rows jobs or --rows sheets"
            ))),
        }
    }
}

/// Ids that have lost their value glue jobs together.
fn doubt_id(id: &str, warnings: &mut Warnings) {
    let is_number = |text: &str| text.replace(',', ".").parse::<f64>().is_ok();
    match id.split_once("E+").filter(|(digits, _)| is_number(digits) && is_number(id)) {
        Some((_, power)) => warnings.add(format_args!("ids that end in E+{power} have been rounded by a spreadsheet, so several jobs may share one; export that column as text")),
        None if is_null(id) && id != "NA" => warnings.add(format_args!("the id {id} may stand for no value, so several jobs may share it; name another column with --id")),
        None => {}
    }
}
