//! Whether a file that is no table has one record a line or is a JSON document, and where in that
//! its jobs are.

use std::io::{self, Read};
use std::ops::ControlFlow::{Break, Continue};

use serde::de::IgnoredAny;

use super::split::SplitEvidence;
use crate::files::document::Document;
use crate::files::lines::{Lines, is_blank, is_comment};
use crate::files::records::Records;
use crate::files::text::TextFile;
use crate::files::{FileError, Format, Hints};
use crate::job::decoder::form_of;
use crate::job::repeated_ids::RepeatedIds;
use crate::job::{Decoder, Form, Input, Reading, Split};

/// If so many jobs have lists of media and none has text, the rest is not surveyed. Text among
/// them is then read as on a topic.
const ENOUGH_LISTS: usize = 1000;
/// So many records show whether their ids repeat.
const ENOUGH_IDS: usize = 5000;

pub fn find<'a>(
    file: &'a TextFile,
    hints: &Hints,
    decoder: &Decoder,
) -> Result<Records<'a>, FileError> {
    let mut lines = Lines::new(file.text()?, file.most_bytes);
    // A document on one line may be longer than any record.
    let mut next_line = || loop {
        match lines.next() {
            Ok(Some((_, line))) if is_blank(line) => {}
            line => return line.map(|line| line.map(|(_, line)| line.to_vec())).ok(),
        }
    };
    let (first, second) = (next_line().flatten().unwrap_or_default(), next_line().flatten());
    let start = Document::new(file.text()?, 0).first_byte()?;
    let is_whole = serde_json::from_slice::<IgnoredAny>(&first).is_ok();
    let has_pointer = !decoder.input.media.keys.is_empty();
    let is_ipp = decoder.input.format.map_or(
        hints.format.is_none()
            && decoder.input.pointers()[..4] == Input::default().pointers()[..4]
            && matches!(start, Some(b'[' | b'{'))
            && begins_as_ipp(file)?,
        |form| form == Form::Ipp,
    );
    let path = match (hints.format, start) {
        _ if hints.jobs.is_some() => hints.jobs.as_ref().map(|pointer| pointer.keys.clone()),
        (Some(Format::Lines), _) => None,
        _ if is_ipp => Some(Vec::new()),
        (_, Some(b'{')) => match wrapped(file, decoder)? {
            None if hints.format.is_none()
                && (is_whole
                    || first.trim_ascii() != b"{"
                        && second.is_some_and(|line| line.starts_with(b"{"))) =>
            {
                None
            }
            path => Some(path.unwrap_or_default()),
        },
        (None, Some(b'['))
            if first.trim_ascii_start().starts_with(b"['")
                || is_whole && (second.is_some() || !has_pointer) =>
        {
            None
        }
        (Some(Format::Json), _) | (_, Some(b'[')) => Some(Vec::new()),
        (_, Some(other))
            if other != b'"'
                && file.member.extension().is_some_and(|extension| extension == "json") =>
        {
            return Err(FileError::new(
                "broken JSON: it begins with neither { nor [; if it is text, pass --format lines",
            ));
        }
        _ => None,
    };
    Ok(Records {
        file,
        is_json: path.is_some() || matches!(start, Some(b'{' | b'[' | b'"')),
        path,
        is_ipp,
    })
}

/// How the jobs write their media. `decoder` must leave text uncut.
pub fn survey(records: &mut Records<'_>, decoder: &mut Decoder) -> io::Result<SplitEvidence> {
    let (mut in_text, mut in_json, mut json_lines) =
        (SplitEvidence::default(), SplitEvidence::default(), 0);
    let reader = decoder.clone();
    records.each_record(&reader, &mut |line, record| {
        if records.path.is_none() && reader.input.keep.is_empty() && in_text.add_if_plain(record) {
            return Continue(());
        }
        let evidence = if records.is_text(record) { &mut in_text } else { &mut in_json };
        json_lines += usize::from(!records.is_text(record));
        if !reader.input.keep.is_empty()
            && matches!(decoder.take(record, &()), Ok(Reading::Skipped))
        {
            json_lines += usize::from(records.is_text(record));
            return Continue(());
        }
        match decoder.read(record, &|| None) {
            Ok(()) if decoder.job.uncut.is_empty() => {
                evidence.lists += usize::from(!decoder.job.sheets.is_empty())
            }
            Ok(()) if !is_comment(record) => evidence.add(line, &decoder.job.uncut),
            _ => {}
        }
        if in_json.lists >= ENOUGH_LISTS && in_json.texts() == 0 { Break(()) } else { Continue(()) }
    })?;
    records.is_json = json_lines >= in_text.texts().max(1);
    Ok(if records.is_json { in_json } else { in_text })
}

/// Refuses records that seem to be pieces or states, unless the settings say what they are.
pub fn check_ids(records: &Records<'_>, decoder: &Decoder) -> Result<(), FileError> {
    if !decoder.input.is_silent_on_records() || !records.is_json {
        return Ok(());
    }
    let (mut whole, mut ids, mut seen) = (decoder.clone(), RepeatedIds::default(), 0);
    whole.names.split = decoder.input.split.or(Some(Split::Whole));
    records.each_record(decoder, &mut |_, record| {
        if whole.read(record, &|| None).is_ok() {
            ids.add(&whole.job, record);
        }
        seen += 1;
        if seen < ENOUGH_IDS { Continue(()) } else { Break(()) }
    })?;
    ids.likeness(2).map_or(Ok(()), |likeness| Err(FileError::new(likeness.advice())))
}

fn begins_as_ipp(file: &TextFile) -> io::Result<bool> {
    let mut head = Vec::new();
    file.text()?.take(1 << 16).read_to_end(&mut head)?;
    Ok(form_of(&head, None) == Form::Ipp)
}

/// The way to the one list of jobs in a first object that is no job itself.
fn wrapped(file: &TextFile, decoder: &Decoder) -> Result<Option<Vec<String>>, FileError> {
    let Some(key) = decoder.input.media.keys.first() else { return Ok(None) };
    // If it is broken, reading it will say where.
    let mut lists =
        Document::new(file.text()?, file.most_bytes).lists_of_jobs(key).unwrap_or_default();
    if lists.len() > 1 {
        let lists =
            Vec::from_iter(lists.iter().map(|path| format!("/{}", path.join("/")))).join(" and ");
        return Err(FileError::new(format_args!("it has jobs at {lists}; say which with --jobs")));
    }
    Ok(lists.pop())
}
