//! Finding a table's header, its delimiter, and which column is which.

use csv::{ByteRecord, ReaderBuilder};

use crate::job::file::Hints;
use crate::job::find::TextFile;
use crate::job::find::lines::Lines;
use crate::job::{FileError, Input, Pointer};
use crate::util::text::printable;

/// How many lines of title may stand above the header.
const MOST_TITLE_LINES: usize = 30;
/// These may be a row's sheets, or the job's copies, or its pages.
const LIKE_A_COUNT: [&str; 12] = [
    "quantity",
    "qty",
    "amount",
    "sheets",
    "number of sheets",
    "num sheets",
    "n sheets",
    "total sheets",
    "n",
    "pages",
    "anzahl",
    "menge",
];

pub struct Header {
    pub delimiter: u8,
    pub line: usize,
    /// As written, and [simplified](simplify).
    cells: ByteRecord,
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
    pub group_by: Vec<usize>,
    /// Whether the columns' names alone say that a row is a sheet.
    pub names_sheets: bool,
    /// Whether the job column is called `job` or the like, and not merely `id`.
    pub names_job: bool,
}

impl Header {
    /// Of the first lines that name the media column, the one that names the most columns.
    pub fn find(file: &TextFile, hints: &Hints, input: &Input) -> std::io::Result<Option<Self>> {
        let (mut lines, mut best) = (Lines::new(file.text()?, file.most_bytes), None::<Self>);
        // If a line is too long for that, reading the file will say so.
        while let Some((line, content)) =
            lines.next().ok().flatten().filter(|(line, _)| *line <= MOST_TITLE_LINES)
        {
            if matches!(content.trim_ascii_start(), [b'{' | b'[' | b'<', ..] | [b'"', b'{', ..]) {
                break;
            }
            // A single column is a table with commas.
            let is_possible = |delimiter: &u8| *delimiter == b',' || content.contains(delimiter);
            for delimiter in [b',', b';', b'\t', b'|'].into_iter().filter(is_possible) {
                let cells = reader(delimiter, content).byte_records().next().and_then(Result::ok);
                let header =
                    cells.and_then(|cells| Self::interpret(cells, delimiter, line, hints, input));
                let score = |header: &Self| {
                    [header.job, header.printer, header.copies, header.count]
                        .iter()
                        .flatten()
                        .count()
                };
                if header.as_ref().map(score) > best.as_ref().map(score) {
                    best = header;
                }
            }
        }
        Ok(best)
    }

    fn interpret(
        cells: ByteRecord,
        delimiter: u8,
        line: usize,
        hints: &Hints,
        input: &Input,
    ) -> Option<Self> {
        let names: Vec<_> = cells.iter().map(simplify).collect();
        let find = |wanted: &[&str]| column(&names, wanted);
        let find_set = |pointer: &Pointer| find(&[pointer.keys.last()?]);
        let attributes: Option<Vec<_>> =
            input.attributes.iter().map(|attribute| find(&[attribute])).collect();
        let attributes = attributes.filter(|columns| !columns.is_empty());
        let medium = find(&["medium"]);
        let count = hints
            .count
            .as_deref()
            .map_or_else(|| find(&["count", "sheet count"]), |count| find(&[count]));
        let job = find(&["job", "job id", "job number", "job no", "job name"]);
        let id_is_set = input.id != Input::default().id;
        Some(Self {
            names_sheets: attributes.is_some()
                || count.is_some()
                || (medium.is_some() && find_set(&input.media).is_none()),
            media: attributes.or_else(|| Some(vec![find_set(&input.media).or(medium)?]))?,
            job: if id_is_set || hints.named.contains(&"id") {
                find_set(&input.id).or(job)
            } else {
                job.or(find(&["id"]))
            },
            names_job: id_is_set || job.is_some(),
            printer: find_set(&input.printer),
            copies: find_set(&input.copies).filter(|&copies| Some(copies) != count),
            count,
            order: find(&["sheet", "sheet number", "sheet no", "seq"])
                .filter(|&order| Some(order) != count),
            day: find(&["day", "date", "print date"]),
            group_by: hints.group_by.iter().filter_map(|name| find(&[name])).collect(),
            delimiter,
            cells,
            names,
            line,
        })
    }

    /// Whether this is a header even in a file whose name does not say CSV.
    pub fn is_unmistakable(&self) -> bool {
        self.job.or(self.printer).is_some() || self.cells.len() > 1 && self.delimiter != b'\t'
    }

    pub fn name(&self, column: usize) -> String {
        printable(String::from_utf8_lossy(&self.cells[column]).trim()).into_owned()
    }

    /// Whether each column that a flag names is there.
    pub fn check_flags(&self, hints: &Hints, input: &Input) -> Result<(), FileError> {
        let pointers = [
            ("media", &input.media),
            ("id", &input.id),
            ("printer", &input.printer),
            ("copies", &input.copies),
        ];
        let mut wanted = Vec::from_iter(
            pointers.into_iter().filter_map(|(flag, pointer)| Some((flag, pointer.keys.last()?))),
        );
        wanted.extend(input.attributes.iter().map(|name| ("attributes", name)));
        wanted.retain(|(flag, _)| hints.named.contains(flag));
        wanted
            .extend(hints.count.iter().filter(|name| !name.is_empty()).map(|name| ("count", name)));
        wanted.extend(hints.group_by.iter().map(|name| ("group-by", name)));
        let Some((flag, name)) =
            wanted.into_iter().find(|(_, name)| column(&self.names, &[name]).is_none())
        else {
            return Ok(());
        };
        let columns =
            Vec::from_iter((0..self.cells.len()).map(|column| self.name(column))).join(", ");
        Err(FileError::new(format_args!(
            "--{flag} names the column \"{name}\", but line {} has only {columns}",
            self.line
        )))
    }

    /// For a table of sheets: whether a column would be dropped that may hold their number.
    pub fn check_count(&self, hints: &Hints) -> Result<(), FileError> {
        let is_used = |column: &usize| {
            self.media.contains(column) || [self.job, self.copies].contains(&Some(*column))
        };
        match column(&self.names, &LIKE_A_COUNT).filter(|column| !is_used(column)) {
            Some(column) if self.count.is_none() && hints.count.is_none() => {
                Err(FileError::new(format_args!(
                    "the column \"{0}\" may hold each row's number of sheets; pass --count \"{0}\", or --count \"\" if it does not",
                    self.name(column)
                )))
            }
            _ => Ok(()),
        }
    }
}

pub fn reader<R: std::io::Read>(delimiter: u8, text: R) -> csv::Reader<R> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text)
}

fn column(names: &[String], wanted: &[&str]) -> Option<usize> {
    let mut wanted =
        wanted.iter().map(|name| simplify(name.as_bytes())).filter(|name| !name.is_empty());
    wanted.find_map(|wanted| names.iter().position(|name| *name == wanted))
}

/// `Job ID`, `job_id` and `JOB-ID` are one name.
pub fn simplify(name: &[u8]) -> String {
    String::from_utf8_lossy(name)
        .chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}
