//! Finding a table's header, its delimiter, and which column is which.

use csv::ByteRecord;

use crate::files::lines::Lines;
use crate::files::table::header::{Header, reader, simplify};
use crate::files::text::TextFile;
use crate::files::{FileError, Hints};
use crate::job::count::{LIKE_A_COUNT, LIKE_COPIES, doubted_copies, is_like};
use crate::job::decoder::kept;
use crate::job::{Input, Pointer, Rows, Test, Warnings};

/// How many lines of title may stand above the header.
const MOST_TITLE_LINES: usize = 30;
/// How many lines a header may take, if its cells have line breaks.
const MOST_HEADER_LINES: usize = 30;
const MOST_HEADER_BYTES: usize = 1 << 20;
/// A column with one of these names numbers a job's sheets.
const ORDERS: [&str; 13] = [
    "sheet",
    "sheet number",
    "sheet no",
    "seq",
    "sheet nr",
    "sheet num",
    "sheet index",
    "sheet seq",
    "sheet sequence",
    "sequence",
    "sequence number",
    "sequence no",
    "seq no",
];
/// One with one of these may number the sheets, or something else.
const RANKS: [&str; 17] = [
    "order",
    "sort order",
    "position",
    "pos",
    "index",
    "idx",
    "page",
    "page no",
    "page number",
    "line",
    "line no",
    "row",
    "step",
    "no",
    "nr",
    "number",
    "ordinal",
];

const LIKE_A_PRINTER: [&str; 12] = [
    "printer name",
    "printer id",
    "press",
    "press name",
    "press id",
    "device",
    "device name",
    "device id",
    "machine",
    "engine",
    "queue",
    "drucker",
];
/// A column of times whose name begins with one of these holds durations.
const DURATIONS: [&str; 9] =
    ["run", "elapsed", "total", "wait", "process", "cycle", "setup", "rip", "lauf"];

/// Finds the header: of the first lines that name the media column, the one that names the most
/// columns.
pub fn find(file: &TextFile, hints: &Hints, input: &Input) -> std::io::Result<Option<Header>> {
    let (mut lines, mut head, mut best) =
        (Lines::new(file.text()?, file.most_bytes), Vec::new(), None::<Header>);
    // If a line is too long for that, reading the file will say so.
    while let Some((_, line)) = lines
        .next()
        .ok()
        .flatten()
        .filter(|(line, _)| *line <= MOST_TITLE_LINES + MOST_HEADER_LINES)
    {
        if head.len() < MOST_TITLE_LINES
            && matches!(line.trim_ascii_start(), [b'{' | b'[' | b'<', ..] | [b'"', b'{', ..])
        {
            break;
        }
        head.push(line[..line.len().min(MOST_HEADER_BYTES)].to_vec());
    }
    for first in 0..head.len().min(MOST_TITLE_LINES) {
        let line = first + lines_of_row(&head[first..]);
        let content = &head[first..line].join(&b'\n')[..];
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
    if let Some(header) = best.as_mut().filter(|_| file.member.is_worksheet) {
        let is_gap = |column: &usize| header.cells[*column].trim_ascii().is_empty();
        let (all, vital) =
            (header.cells.len(), || header.vital().filter(|&own| own < header.cells.len()));
        let start = (0..vital().min().unwrap_or(0)).rfind(is_gap).map_or(0, |gap| gap + 1);
        let end = (vital().max().unwrap_or(0)..all).find(is_gap).unwrap_or(all);
        header.block = Some(start..end);
    }
    Ok(best)
}

/// How many of these lines the first row takes. A quote that is not closed takes only its own.
fn lines_of_row(lines: &[Vec<u8>]) -> usize {
    let mut quotes = 0;
    let closes = |line: &Vec<u8>| {
        quotes += memchr::memchr_iter(b'"', line).count();
        quotes % 2 == 0
    };
    lines.iter().position(closes).map_or(1, |last| last + 1)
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
    let media = attributes.clone().or_else(|| Some(vec![find_set(&input.media).or(medium)?]))?;
    let is_spare = |column: &usize| {
        !media.contains(column) && Some(*column) != count && Some(*column) != find_set(&input.id)
    };
    let order = input
        .order
        .as_ref()
        .map_or_else(|| ORDERS.iter().filter_map(|name| find(&[name])).find(is_spare), find_set);
    let (day, time) = (find(&["day", "date", "print date", "datum"]), find_set(input.time()));
    let is_like_a_time = |name: &String| {
        ["time", "stamp", "edat", "zeit"].iter().any(|end| name.ends_with(end))
            && !DURATIONS.iter().any(|start| name.starts_with(start))
    };
    let clock = time
        .or(find(&["timestamp", "datetime", "printed at", "printed", "ts", "when"]))
        .or(names.iter().position(is_like_a_time));
    let mut group_by = Vec::from_iter(hints.group_by.iter().filter_map(|name| find(&[name])));
    let by_date = group_by.iter().position(|&own| [day, clock].contains(&Some(own)));
    let by_date = by_date.map(|at| group_by.remove(at));
    Some(Header {
        order: order.filter(|_| !hints.is_in_order),
        rank: RANKS.iter().filter_map(|name| find(&[name])).find(is_spare),
        by_date: by_date.filter(|_| input.idle.is_none()),
        status: find(&["status", "state", "event", "job status", "job state", "phase"])
            .filter(is_spare),
        block: None,
        names_sheets: attributes.is_some()
            || count.is_some()
            || (medium.is_some() && find_set(&input.media).is_none()),
        media,
        job: if id_is_set || hints.named.contains(&"id") {
            find_set(&input.id).or(job)
        } else {
            job.or(find(&["id"]))
        },
        names_job: id_is_set || job.is_some(),
        printer: find_set(&input.printer),
        site: input.site.as_ref().and_then(find_set),
        copies: find_set(&input.copies).filter(|&copies| Some(copies) != count),
        count,
        keep: Test::new(kept(input), column_of),
        last: Test::new(&input.last, column_of),
        day,
        time,
        clock,
        group_by,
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
    let pointers = pointers.into_iter().chain(input.site.iter().map(|site| ("site", site)));
    let mut wanted =
        Vec::from_iter(pointers.filter_map(|(flag, pointer)| Some((flag, pointer.keys.last()?))));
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
pub fn check_count(header: &Header, hints: &Hints, input: &Input) -> Result<(), FileError> {
    let is_used = |column: &usize| {
        header.media.contains(column) || [header.job, header.copies].contains(&Some(*column))
    };
    let mut doubted = LIKE_A_COUNT.iter().filter_map(|name| column(&header.names, &[name]));
    match doubted.find(|column| !is_used(column) && !input.is_harmless(&header.name(*column))) {
        Some(column) if header.count.is_none() && hints.count.is_none() => {
            Err(FileError::new(format_args!(
                "the column \"{0}\" may hold each row's number of sheets; pass --count \"{0}\", or --count \"\" if it does not",
                header.name(column)
            )))
        }
        _ => Ok(()),
    }
}

/// Warns of the columns that are not read, and whose names say that they may matter.
pub fn warn_of_unused(header: &Header, input: &Input, kind: Rows, warnings: &mut Warnings) {
    let used = Vec::from_iter(header.vital().chain(header.order).chain(header.time));
    let columns = header.block.clone().unwrap_or(0..header.names.len());
    for column in
        columns.filter(|own| !used.contains(own) && !input.is_harmless(&header.name(*own)))
    {
        let (name, simple) = (header.name(column), &header.names[column]);
        if used.iter().any(|&own| header.names.get(own) == Some(simple)) {
            warnings.add(format_args!("of several columns called \"{name}\", only the first is read; rename the others, or pass --harmless \"{name}\""));
        } else if header.printer.is_none() && is_like(&LIKE_A_PRINTER, simple) {
            warnings.add(format_args!("the column \"{name}\" is passed over; if it names the printer, which tells jobs with one id apart, pass --printer \"{name}\", and if not, --harmless \"{name}\""));
        } else if header.copies.is_none()
            && is_like(&LIKE_COPIES, simple)
            && (kind == Rows::Jobs || header.count.is_some())
        {
            warnings.add(doubted_copies(&name));
        }
    }
}

fn column(names: &[String], wanted: &[&str]) -> Option<usize> {
    let mut wanted =
        wanted.iter().map(|name| simplify(name.as_bytes())).filter(|name| !name.is_empty());
    wanted.find_map(|wanted| names.iter().position(|name| *name == wanted))
}
