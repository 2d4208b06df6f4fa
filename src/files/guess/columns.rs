//! Finding a table's header, its delimiter, and which column is which.

use csv::ByteRecord;

use crate::files::lines::Lines;
use crate::files::table::header::{Header, reader, simplify};
use crate::files::text::TextFile;
use crate::files::{FileError, Hints};
use crate::job::decoder::kept;
use crate::job::{Input, Pointer, Test};

/// How many lines of title may stand above the header.
const MOST_TITLE_LINES: usize = 30;
/// A column with one of these names may hold a row's sheets, or the job's copies, or its pages.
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

/// Finds the header: of the first lines that name the media column, the one that names the most
/// columns.
pub fn find(file: &TextFile, hints: &Hints, input: &Input) -> std::io::Result<Option<Header>> {
    let (mut lines, mut best) = (Lines::new(file.text()?, file.most_bytes), None::<Header>);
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
            let header = cells.and_then(|cells| interpret(cells, delimiter, line, hints, input));
            let score = |header: &Header| {
                [header.job, header.printer, header.copies, header.count].iter().flatten().count()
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
) -> Option<Header> {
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
        .or(input.count.as_ref().and_then(|count| count.keys.last()).map(String::as_str))
        .map_or_else(|| find(&["count", "sheet count"]), |count| find(&[count]));
    let job = find(&["job", "job id", "job number", "job no", "job name"]);
    // `check_flags` refuses a table that lacks such a column.
    let column_of = |field: &Pointer| find_set(field).unwrap_or(usize::MAX);
    let id_is_set = input.id != Input::default().id;
    Some(Header {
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
        order: (input.order.as_ref()).map_or_else(
            || {
                find(&["sheet", "sheet number", "sheet no", "seq"])
                    .filter(|&order| Some(order) != count)
            },
            find_set,
        ),
        keep: Test::new(kept(input), column_of),
        last: Test::new(&input.last, column_of),
        day: find(&["day", "date", "print date"]),
        time: find_set(input.time()),
        group_by: hints.group_by.iter().filter_map(|name| find(&[name])).collect(),
        delimiter,
        cells,
        names,
        line,
    })
}

/// Whether the line is a header even in a file whose name does not say CSV.
pub fn is_unmistakable(header: &Header) -> bool {
    header.job.or(header.printer).is_some() || header.cells.len() > 1 && header.delimiter != b'\t'
}

/// Whether each column that a flag names is there.
pub fn check_flags(header: &Header, hints: &Hints, input: &Input) -> Result<(), FileError> {
    let pointers = [
        ("media", &input.media),
        ("id", &input.id),
        ("printer", &input.printer),
        ("copies", &input.copies),
        ("time", input.time()),
    ];
    let mut wanted = Vec::from_iter(
        pointers.into_iter().filter_map(|(flag, pointer)| Some((flag, pointer.keys.last()?))),
    );
    wanted.extend(input.attributes.iter().map(|name| ("attributes", name)));
    wanted.retain(|(flag, _)| hints.named.contains(flag));
    wanted.extend(hints.count.iter().filter(|name| !name.is_empty()).map(|name| ("count", name)));
    wanted.extend(hints.group_by.iter().map(|name| ("group-by", name)));
    let keep = input.keep.iter().map(|condition| ("keep", &condition.field));
    let last = input.last.iter().map(|condition| ("last", &condition.field));
    let fields = keep.chain(last).chain(input.order.iter().map(|field| ("order", field)));
    wanted.extend(fields.filter_map(|(flag, field)| Some((flag, field.keys.last()?))));
    let Some((flag, name)) =
        wanted.into_iter().find(|(_, name)| column(&header.names, &[name]).is_none())
    else {
        return Ok(());
    };
    let columns =
        Vec::from_iter((0..header.cells.len()).map(|column| header.name(column))).join(", ");
    Err(FileError::new(format_args!(
        "--{flag} names the column \"{name}\", but line {} has only {columns}",
        header.line
    )))
}

/// Refuses a table of sheets if a column would be dropped that may hold their number.
pub fn check_count(header: &Header, hints: &Hints) -> Result<(), FileError> {
    let is_used = |column: &usize| {
        header.media.contains(column) || [header.job, header.copies].contains(&Some(*column))
    };
    match column(&header.names, &LIKE_A_COUNT).filter(|column| !is_used(column)) {
        Some(column) if header.count.is_none() && hints.count.is_none() => {
            Err(FileError::new(format_args!(
                "the column \"{0}\" may hold each row's number of sheets; pass --count \"{0}\", or --count \"\" if it does not",
                header.name(column)
            )))
        }
        _ => Ok(()),
    }
}

fn column(names: &[String], wanted: &[&str]) -> Option<usize> {
    let mut wanted =
        wanted.iter().map(|name| simplify(name.as_bytes())).filter(|name| !name.is_empty());
    wanted.find_map(|wanted| names.iter().position(|name| *name == wanted))
}
