//! OpenDocument spreadsheets, row by row. The calamine crate would fill the whole rectangle up to the
//! farthest cell, which takes gigabytes for one stray space.

use std::io::{self, BufRead, Error, Read, Take};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{Cell, Csv, LOCKED, MOST_COLUMNS, UNCALCULATED, Workbook, number_text, part_has};
use crate::files::unpack::Source;

const MOST_SPACES: u32 = 100;
/// The XML of one row may have so many bytes. The parser holds a whole text, and each name that is open.
const MOST_ROW_BYTES: u64 = 2 << 20;
const MOST_DEPTH: i32 = 200;

struct OpenDocument {
    xml: quick_xml::Reader<Take<Box<dyn BufRead>>>,
    depth: i32,
}

pub(super) fn open(source: &Source) -> io::Result<Box<dyn Workbook>> {
    if part_has(source, "META-INF/manifest.xml", b"encryption-data")? {
        return Err(Error::other(LOCKED));
    }
    let mut archive = ZipArchive::new(source.seekable()?)?;
    let mut content = source.guard(archive.by_name("content.xml")?, 0);
    let content = source.member(|spool| io::copy(&mut content, spool).map(drop))?;
    let mut document =
        OpenDocument { xml: quick_xml::Reader::from_reader(content.read()?.take(0)), depth: 0 };
    document.xml.config_mut().expand_empty_elements = true;
    match document.start_of("spreadsheet", "")? {
        Some(_) => Ok(Box::new(document)),
        None => Err(Error::other("it is another kind of document")),
    }
}

impl Workbook for OpenDocument {
    fn next(&mut self) -> io::Result<Option<String>> {
        while let Some(table) = self.start_of("table", "spreadsheet")? {
            // One such as 'file:///old.ods'#Jobs is the stored copy of a linked file's table.
            let name = attribute(&table, "table:name").unwrap_or_default();
            if !(name.starts_with('\'') && name.contains("'#")) {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }

    fn write(&mut self, csv: &mut Csv<'_>) -> io::Result<()> {
        let mut top = 0_u32;
        while let Some(row) = self.start_of("table-row", "table")? {
            let (mut cells, mut left) = (Vec::new(), 0_u32);
            while let Some(start) = self.start_of("table-cell", "table-row")? {
                let right = left.saturating_add(times(&start, "table:number-columns-repeated"));
                let cell = self.cell(&start)?;
                if !cell.as_ref().is_ok_and(|text| text.trim().is_empty()) && left <= MOST_COLUMNS {
                    cells.push((left..right, times(&start, "table:number-rows-spanned") - 1, cell));
                }
                left = right;
            }
            let bottom = top.saturating_add(times(&row, "table:number-rows-repeated"));
            for row in (top..bottom).take_while(|_| !cells.is_empty()) {
                for (columns, below, cell) in &cells {
                    columns.clone().try_for_each(|column| {
                        csv.put((row, column), row.saturating_add(*below), cell)
                    })?;
                }
            }
            top = bottom;
        }
        Ok(())
    }
}

impl OpenDocument {
    /// Reads on to the next element called `wanted`, unless the one called `outer` ends first.
    fn start_of(&mut self, wanted: &str, outer: &str) -> io::Result<Option<BytesStart<'static>>> {
        let mut buffer = Vec::new();
        loop {
            if outer != "table-row" {
                self.xml.get_mut().set_limit(MOST_ROW_BYTES);
            }
            match self.event(&mut buffer)? {
                // A cell that a merged one covers still takes its column.
                Event::Start(start)
                    if start.local_name().as_ref().trim_start_matches("covered-") == wanted =>
                {
                    return Ok(Some(start.into_owned()));
                }
                Event::End(end) if end.local_name().as_ref() == outer => return Ok(None),
                Event::Eof if outer.is_empty() => return Ok(None),
                Event::Eof => return Err(Error::other("it is cut short")),
                _ => buffer.clear(),
            }
        }
    }

    fn event<'b>(&mut self, buffer: &'b mut Vec<u8>) -> io::Result<Event<'b>> {
        let event = self.xml.read_event_into(buffer);
        self.depth += i32::from(matches!(event, Ok(Event::Start(_))))
            - i32::from(matches!(event, Ok(Event::End(_))));
        if self.xml.get_ref().limit() == 0 || self.depth > MOST_DEPTH {
            return Err(Error::other("a row has over 2 MiB of XML, or is nested too deeply"));
        }
        event.map_err(Error::other)
    }

    /// Reads the cell that has begun with `start`.
    fn cell(&mut self, start: &BytesStart<'_>) -> io::Result<Cell> {
        let (shown, value) = (self.paragraphs()?, |name| attribute(start, name));
        let number = value("office:value").and_then(|number| number.parse().ok()).map(number_text);
        let stored = number
            .or(value("office:date-value"))
            .or(value("office:time-value").and_then(|time| time_of_day(&time)))
            .or(value("office:string-value").filter(|own| !own.is_empty()));
        let is_error = value("calcext:value-type").is_some_and(|kind| kind == "error");
        Ok(match stored {
            _ if is_error => Err(format!("the error {}", shown.concat())),
            Some(stored) => Ok(stored),
            None if shown.is_empty() && value("table:formula").is_some() => {
                Err(UNCALCULATED.to_owned())
            }
            None => Ok(shown.join("\n")),
        })
    }

    /// The paragraphs of a cell, without those of its comments and drawings.
    fn paragraphs(&mut self) -> io::Result<Vec<String>> {
        let (mut paragraphs, mut buffer) = (Vec::<String>::new(), Vec::new());
        let (mut depth, mut is_in_paragraph) = (0_usize, false);
        loop {
            buffer.clear();
            let text = match self.event(&mut buffer)? {
                Event::Start(start) => {
                    depth += 1;
                    match start.local_name().as_ref() {
                        name if depth == 1 => {
                            is_in_paragraph = name == "p";
                            paragraphs.extend(is_in_paragraph.then(String::new));
                            continue;
                        }
                        "s" => " ".repeat(times(&start, "text:c").min(MOST_SPACES) as usize),
                        "tab" => "\t".to_owned(),
                        "line-break" => "\n".to_owned(),
                        _ => continue,
                    }
                }
                Event::End(_) if depth == 0 => return Ok(paragraphs),
                Event::End(_) => {
                    depth -= 1;
                    continue;
                }
                Event::Text(text) => text.xml10_content().into_owned(),
                Event::CData(text) => text.xml10_content().into_owned(),
                Event::GeneralRef(entity) => {
                    let written = format!("&{};", entity.xml10_content());
                    quick_xml::escape::unescape(&written).map_err(Error::other)?.into_owned()
                }
                Event::Eof => return Err(Error::other("it is cut short")),
                _ => continue,
            };
            if let Some(paragraph) = paragraphs.last_mut().filter(|_| is_in_paragraph && depth > 0)
            {
                paragraph.push_str(&text);
            }
        }
    }
}

/// Such as `PT14H05M09S`. That of a day or more is a duration, and stays as it is shown.
fn time_of_day(duration: &str) -> Option<String> {
    let time =
        jiff::civil::Time::midnight().checked_add(duration.parse::<jiff::SignedDuration>().ok()?);
    Some(time.ok()?.to_string())
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let raw = element.try_get_attribute(name).ok()??.value;
    Some(quick_xml::escape::unescape(&raw).ok()?.into_owned())
}

fn times(element: &BytesStart<'_>, name: &str) -> u32 {
    attribute(element, name).and_then(|times| times.parse().ok()).unwrap_or(1).max(1)
}
