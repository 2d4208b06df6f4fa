//! A table's header: its delimiter, and which column is which.

use std::ops::Range;

use csv::{ByteRecord, ReaderBuilder};

use crate::job::Test;
use crate::job::count::letters_of;
use crate::util::text::printable;

pub struct Header {
    pub delimiter: u8,
    pub line: usize,
    /// The columns' names as they are written; `names` has them [simplified](simplify).
    pub cells: ByteRecord,
    pub names: Vec<String>,
    /// One column, or one for each of `input.attributes`.
    pub media: Vec<usize>,
    pub job: Option<usize>,
    pub printer: Option<usize>,
    pub site: Option<usize>,
    pub copies: Option<usize>,
    pub count: Option<usize>,
    /// A sheet's number within its job.
    pub order: Option<usize>,
    pub day: Option<usize>,
    pub time: Option<usize>,
    /// Where a row says when it was printed, whether or not that is the job's `time`.
    pub clock: Option<usize>,
    /// A column whose name suggests that it may number the rows.
    pub rank: Option<usize>,
    /// The column whose dates tell jobs with one id apart.
    pub by_date: Option<usize>,
    pub status: Option<usize>,
    pub group_by: Vec<usize>,
    /// In a worksheet, the columns of the table itself. What stands beside them is a note.
    pub block: Option<Range<usize>>,
    /// `input.keep` and `input.last`, with columns for their fields.
    pub keep: Test,
    pub last: Test,
    /// Whether the columns' names alone say that a row is a sheet.
    pub names_sheets: bool,
    /// Whether the job column is called `job` or the like, and not merely `id`.
    pub names_job: bool,
}

impl Header {
    pub fn name(&self, column: usize) -> String {
        let name = String::from_utf8_lossy(&self.cells[column]);
        printable(&Vec::from_iter(name.split_whitespace()).join(" ")).into_owned()
    }

    /// The columns without which a row would be misread.
    pub fn vital(&self) -> impl Iterator<Item = usize> {
        let single = [self.job, self.printer, self.site, self.copies, self.count];
        let single = single.into_iter().flatten();
        let tested = self.keep.fields().chain(self.last.fields());
        self.media.iter().chain(&self.group_by).copied().chain(single).chain(tested)
    }
}

pub fn reader<R: std::io::Read>(delimiter: u8, text: R) -> csv::Reader<R> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text)
}

pub fn simplify(name: &[u8]) -> String {
    letters_of(&String::from_utf8_lossy(name)).collect()
}
