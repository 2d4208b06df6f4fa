//! Finding a table's header, its delimiter, and which column is which.

use csv::{ByteRecord, ReaderBuilder};

use crate::job::{Input, Pointer};

/// How many lines of title may stand above the header.
const MOST_TITLE_LINES: usize = 30;

pub struct Header {
    pub(super) delimiter: u8,
    pub(super) cells: ByteRecord,
    pub(super) line: usize,
    /// Where the rows begin.
    pub(super) end: usize,
    /// One column, or one for each of `input.attributes`.
    pub(super) media: Vec<usize>,
    pub(super) job: Option<usize>,
    pub(super) printer: Option<usize>,
    pub(super) copies: Option<usize>,
    pub(super) count: Option<usize>,
    /// A sheet's number within its job.
    pub(super) order: Option<usize>,
    /// Whether the columns' names alone say that a row is a sheet.
    pub(super) names_sheets: bool,
    /// Whether the job column is called `job` or the like, and not merely `id`.
    pub(super) names_job: bool,
}

impl Header {
    /// Whether this is a header even in a file whose name does not say CSV.
    pub fn is_unmistakable(&self) -> bool {
        self.job.or(self.printer).is_some() || self.cells.len() > 1 && self.delimiter != b'\t'
    }

    pub(super) fn name(&self, column: usize) -> String {
        crate::text::printable(String::from_utf8_lossy(&self.cells[column]).trim()).into_owned()
    }
}

pub(super) fn reader(delimiter: u8, text: &[u8]) -> csv::Reader<&[u8]> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text)
}

/// Of the first lines that name the media column, the one that names the most columns.
pub fn find_header(text: &[u8], input: &Input) -> Option<Header> {
    let mut best: Option<Header> = None;
    let mut end = 0;
    for (line, content) in
        (1..).zip(text.split_inclusive(|&byte| byte == b'\n').take(MOST_TITLE_LINES))
    {
        end += content.len();
        if content.trim_ascii_start().starts_with(b"{")
            || content.trim_ascii_start().starts_with(b"[")
        {
            break;
        }
        // A single column is a table with commas.
        let is_possible = |delimiter: &u8| *delimiter == b',' || content.contains(delimiter);
        for delimiter in [b',', b';', b'\t', b'|'].into_iter().filter(is_possible) {
            let cells = reader(delimiter, content).byte_records().next().and_then(Result::ok);
            let header = cells.and_then(|cells| interpret(cells, delimiter, line, end, input));
            let score = |header: &Header| {
                [header.job, header.printer, header.copies, header.count].iter().flatten().count()
            };
            if header.as_ref().map(score) > best.as_ref().map(score) {
                best = header;
            }
        }
    }
    best
}

fn interpret(
    cells: ByteRecord,
    delimiter: u8,
    line: usize,
    end: usize,
    input: &Input,
) -> Option<Header> {
    let names: Vec<_> = cells.iter().map(|cell| simplify(&String::from_utf8_lossy(cell))).collect();
    let find = |wanted: &[&str]| {
        wanted.iter().find_map(|wanted| names.iter().position(|name| *name == simplify(wanted)))
    };
    let find_set = |pointer: &Pointer| find(&[pointer.keys.last()?]);
    let attributes: Option<Vec<_>> =
        input.attributes.iter().map(|attribute| find(&[attribute])).collect();
    let attributes = attributes.filter(|columns| !columns.is_empty());
    let medium = find(&["medium"]);
    let count = find(&["count", "sheet count"]);
    let job = find(&["job", "job id", "job number", "job no", "job name"]);
    let id_is_set = input.id != Input::default().id;
    Some(Header {
        names_sheets: attributes.is_some()
            || count.is_some()
            || (medium.is_some() && find_set(&input.media).is_none()),
        media: attributes.or_else(|| Some(vec![find_set(&input.media).or(medium)?]))?,
        job: if id_is_set { find_set(&input.id).or(job) } else { job.or(find(&["id"])) },
        names_job: id_is_set || job.is_some(),
        printer: find_set(&input.printer),
        copies: find_set(&input.copies),
        count,
        order: find(&["sheet", "sheet number", "sheet no", "seq"]),
        delimiter,
        cells,
        line,
        end,
    })
}

/// `Job ID`, `job_id` and `JOB-ID` are one name.
fn simplify(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
