//! A table's header: its delimiter, and which column is which.

use csv::{ByteRecord, ReaderBuilder};

use crate::job::Test;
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
    pub copies: Option<usize>,
    pub count: Option<usize>,
    /// A sheet's number within its job.
    pub order: Option<usize>,
    pub day: Option<usize>,
    pub time: Option<usize>,
    pub group_by: Vec<usize>,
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
        printable(String::from_utf8_lossy(&self.cells[column]).trim()).into_owned()
    }
}

pub fn reader<R: std::io::Read>(delimiter: u8, text: R) -> csv::Reader<R> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text)
}

/// `Job ID`, `job_id` and `JOB-ID` are one name.
pub fn simplify(name: &[u8]) -> String {
    String::from_utf8_lossy(name)
        .chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}
