//! Files whose jobs are written as Kafka records are: one a line, or in a JSON document.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr_iter, memchr2};
use serde::de::IgnoredAny;
use serde_json::Value;
use serde_json::value::RawValue;

use super::split::Evidence;
use super::{FileError, Format, Place};
use crate::job::{Decoder, Input, Job, Reason, Reject, trim};

pub(super) struct Records {
    text: Vec<u8>,
    /// Where each job of a JSON document stands. `None` for one job a line.
    elements: Option<Vec<Range<usize>>>,
}

impl Records {
    pub fn new(
        text: Vec<u8>,
        format: Option<Format>,
        is_named_json: bool,
        input: &Input,
    ) -> Result<Self, FileError> {
        let document =
            || elements(&text).map_err(|error| FileError(format!("broken JSON: {error}")));
        let elements = match (format, text.trim_ascii()) {
            (Some(Format::Json), _) => Some(document()?),
            (None, [b'[', ..]) if !input.media.keys.is_empty() => Some(document()?),
            (None, [first, ..]) if is_named_json && !b"[{".contains(first) => Some(document()?),
            (None, content @ [b'{', ..]) => {
                let first_line =
                    content.split(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii();
                match serde_json::from_slice::<IgnoredAny>(first_line) {
                    Ok(_) => None,
                    Err(_) if first_line == b"{" => Some(document()?),
                    // Either a job spread over lines, or JSON Lines whose first is broken.
                    Err(_) => document().ok(),
                }
            }
            _ => None,
        };
        Ok(Self { text, elements })
    }

    pub fn description(&self) -> String {
        match (&self.elements, self.text.trim_ascii_start()) {
            (Some(_), _) => "a JSON document",
            (None, [b'{' | b'[', ..]) => "JSON Lines",
            (None, _) => "text",
        }
        .to_owned()
    }

    /// `None` if no job is written as text.
    pub fn evidence(&self, decoder: &Decoder) -> Option<Evidence> {
        // Plain letters are the common case, and the one where a second pass would show.
        let is_plain = memchr2(b'{', b'[', &self.text).is_none() && self.text.is_ascii();
        if is_plain && memchr2(b' ', b'\t', &self.text).is_none() {
            return Some(Evidence::default());
        }
        let pointer = decoder.input.media.to_string();
        let (mut in_text, mut in_json) = (Evidence::default(), Evidence::default());
        // JSON is parsed twice only in a file whose jobs give their media as text.
        let (mut json_lines, mut has_lists) = (0, false);
        let _: Result<(), ()> = self.each_record(|place, record| {
            let text = trim(str::from_utf8(&record).unwrap_or_default());
            if text.starts_with(['{', '[']) {
                json_lines += 1;
                let job = if has_lists {
                    Value::Null
                } else {
                    serde_json::from_str(text).unwrap_or_default()
                };
                match job.pointer(&pointer) {
                    Some(Value::String(media)) => in_json.add(place.line, media),
                    Some(Value::Array(_)) => has_lists = in_json.lines() == 0,
                    _ => {}
                }
            } else if !is_comment(&record) {
                in_text.add(place.line, text);
            }
            Ok(())
        });
        // A title above JSON Lines must not make itself a job of words.
        let evidence = if in_text.lines() > json_lines { in_text } else { in_json };
        (evidence.lines() > 0).then_some(evidence)
    }

    pub fn for_each<E>(
        &self,
        decoder: &mut Decoder,
        mut visit: impl FnMut(Place, Result<&Job, Reject>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.each_record(|place, record| {
            let comment = || Reject::new(Reason::BadText, "this looks like a comment, not a job");
            visit(place, if is_comment(&record) { Err(comment()) } else { decoder.decode(&record) })
        })
    }

    #[inline]
    fn each_record<E>(
        &self,
        mut visit: impl FnMut(Place, Cow<'_, [u8]>) -> Result<(), E>,
    ) -> Result<(), E> {
        let share = 1.0 / self.text.len() as f32;
        let (mut line, mut start) = (1, 0);
        let Some(elements) = &self.elements else {
            for end in memchr_iter(b'\n', &self.text).chain([self.text.len()]) {
                if !is_blank(&self.text[start..end]) {
                    visit(
                        Place { line, progress: start as f32 * share },
                        self.text[start..end].into(),
                    )?;
                }
                (line, start) = (line + 1, end + 1);
            }
            return Ok(());
        };
        for element in elements {
            line += memchr_iter(b'\n', &self.text[start..element.start]).count();
            start = element.start;
            let raw = &self.text[element.clone()];
            // A string in the array is a job in text.
            let text = raw
                .starts_with(b"\"")
                .then(|| serde_json::from_slice::<String>(raw).ok())
                .flatten();
            visit(
                Place { line, progress: start as f32 * share },
                text.map_or(raw.into(), |text| text.into_bytes().into()),
            )?;
        }
        Ok(())
    }
}

#[inline]
fn is_comment(line: &[u8]) -> bool {
    matches!(line, [b'#', b' ', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

#[inline]
fn is_blank(line: &[u8]) -> bool {
    !line.first().is_some_and(u8::is_ascii_graphic)
        && str::from_utf8(line).is_ok_and(|line| trim(line).is_empty())
}

/// The elements of each top-level array, and each other top-level value.
fn elements(text: &[u8]) -> serde_json::Result<Vec<Range<usize>>> {
    let range = |value: &RawValue| {
        let start = value.get().as_ptr().addr() - text.as_ptr().addr();
        start..start + value.get().len()
    };
    let mut elements = Vec::new();
    for value in serde_json::Deserializer::from_slice(text).into_iter::<&RawValue>() {
        match value? {
            array if array.get().starts_with('[') => {
                elements.extend(
                    serde_json::from_str::<Vec<&RawValue>>(array.get())?.into_iter().map(range),
                );
            }
            job => elements.push(range(job)),
        }
    }
    Ok(elements)
}
