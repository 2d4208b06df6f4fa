//! Several jobs in one record: an array of them, or one after another.

use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::quoted::unquote;
use super::tickets;
use crate::job::{Input, Reject, trim};
use crate::model::OverLimit;

/// Whether a JSON array holds jobs, and not the sheets of one.
pub fn holds_jobs(array: &str, input: &Input) -> bool {
    // A piece may lack its media, and a record that is left out may lack anything.
    if (input.has_pieces() || !input.keep.is_empty()) && array[1..].trim_start().starts_with('{') {
        return true;
    }
    let key = input.media.keys.first();
    let could_hold = array[1..].contains('[')
        || array.contains("\"{")
        || key.is_some_and(|key| array.contains(key));
    let is_job = |element: &&RawValue| match element.get().as_bytes() {
        [b'[', ..] | [b'"', b'{' | b'[', ..] => true,
        [b'{', ..] => key.is_some_and(|key| has_member(element.get(), key)),
        _ => false,
    };
    could_hold
        && serde_json::from_str::<Vec<&RawValue>>(array)
            .is_ok_and(|elements| elements.iter().any(is_job))
}

pub fn has_member(object: &str, key: &str) -> bool {
    serde_json::from_str::<std::collections::HashMap<String, IgnoredAny>>(object)
        .is_ok_and(|members| members.contains_key(key))
}

pub(super) struct Splitter<'a> {
    pub input: &'a Input,
    pub cuts_letters: bool,
    pub json_depth: usize,
    pub most_jobs: usize,
}

/// The records that a record is made of. `None` if it is just one.
type Parts = Result<Option<Vec<Vec<u8>>>, Reject>;

impl Splitter<'_> {
    pub fn split(&self, record: &[u8]) -> Parts {
        if let Some(jobs) = tickets::split(record, self.input)? {
            return if jobs.len() > 1 {
                self.copy(jobs.iter().map(Vec::as_slice))
            } else {
                Ok(None)
            };
        }
        let Ok(text) = str::from_utf8(record).map(trim) else { return self.lines(record) };
        let values: Result<Vec<&RawValue>, _> =
            serde_json::Deserializer::from_str(text).into_iter().collect();
        let copy =
            |values: &[&RawValue]| self.copy(values.iter().map(|value| value.get().as_bytes()));
        match values.as_deref() {
            Ok([_]) if text.starts_with('"') => {
                let (inner, strings) = unquote(text, self.json_depth)?;
                Self { json_depth: self.json_depth - strings, ..*self }.split(inner.as_bytes())
            }
            Ok([_]) if text.starts_with('[') && holds_jobs(text, self.input) => {
                serde_json::from_str::<Vec<_>>(text).map_or(Ok(None), |elements| copy(&elements))
            }
            Ok([] | [_]) => Ok(None),
            Ok(values) if text.starts_with(['{', '[', '"']) => copy(values),
            _ => self.lines(record),
        }
    }

    /// Splits into lines if one of them is plainly a whole job. Otherwise this is one broken job.
    fn lines(&self, record: &[u8]) -> Parts {
        let lines = || {
            let lines = record.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
            lines.filter(|line| !line.is_empty())
        };
        let is_text = |line: &[u8]| {
            str::from_utf8(line).is_ok_and(|line| !line.contains(['{', '[', '"', '<', '\0']))
        };
        let has_sheets = |line: &[u8]| {
            self.cuts_letters || line.trim_ascii().iter().any(|byte| b" \t,;|".contains(byte))
        };
        let is_json_job = |line: &[u8]| {
            let key = self.input.media.keys.first();
            line.starts_with(b"{")
                && str::from_utf8(line)
                    .is_ok_and(|line| key.is_some_and(|key| has_member(line, key)))
        };
        let are_jobs = lines().any(is_json_job) || lines().all(is_text) && lines().any(has_sheets);
        if are_jobs && lines().nth(1).is_some() { self.copy(lines()) } else { Ok(None) }
    }

    /// Counts the jobs before it copies any, since a copy costs far more than a short job's bytes.
    fn copy<'r>(&self, jobs: impl Iterator<Item = &'r [u8]> + Clone) -> Parts {
        let number = jobs.clone().count();
        OverLimit::check("record_jobs", self.most_jobs, "the record's jobs number", number)?;
        Ok(Some(jobs.map(Vec::from).collect()))
    }
}
