//! Several jobs in one record: an array of them, or one after another.

use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use crate::job::{Input, ticket, trim};

/// Whether a JSON array holds jobs, and not the sheets of one.
pub fn holds_jobs(array: &str, input: &Input) -> bool {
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

pub(super) fn split(record: &[u8], input: &Input, cuts_letters: bool) -> Option<Vec<Vec<u8>>> {
    if let Some(jobs) = ticket::ipp::split(record, input) {
        return (jobs.len() > 1).then_some(jobs);
    }
    let Ok(text) = str::from_utf8(record).map(trim) else {
        return lines(record, input, cuts_letters);
    };
    let values: Result<Vec<&RawValue>, _> =
        serde_json::Deserializer::from_str(text).into_iter().collect();
    let owned = |values: &[&RawValue]| values.iter().map(|value| value.get().into()).collect();
    match values.as_deref() {
        Ok([one]) if text.starts_with('"') => {
            split(serde_json::from_str::<String>(one.get()).ok()?.as_bytes(), input, cuts_letters)
        }
        Ok([_]) if text.starts_with('[') && holds_jobs(text, input) => {
            serde_json::from_str::<Vec<_>>(text).ok().map(|elements| owned(&elements))
        }
        Ok([] | [_]) => None,
        Ok(values) if text.starts_with(['{', '[', '"']) => Some(owned(values)),
        _ => lines(record, input, cuts_letters),
    }
}

/// Each line, if at least one is plainly a whole job. Otherwise this is one job, and a broken one.
fn lines(record: &[u8], input: &Input, cuts_letters: bool) -> Option<Vec<Vec<u8>>> {
    let lines = record.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
    let lines = Vec::from_iter(lines.filter(|line| !line.is_empty()));
    let is_text = |line: &&[u8]| {
        str::from_utf8(line).is_ok_and(|line| !line.contains(['{', '[', '"', '<', '\0']))
    };
    let has_sheets = |line: &&[u8]| {
        cuts_letters || line.trim_ascii().iter().any(|byte| b" \t,;|".contains(byte))
    };
    let is_json_job = |line: &&[u8]| {
        let key = input.media.keys.first();
        line.starts_with(b"{")
            && str::from_utf8(line).is_ok_and(|line| key.is_some_and(|key| has_member(line, key)))
    };
    let are_jobs =
        lines.iter().any(is_json_job) || lines.iter().all(is_text) && lines.iter().any(has_sheets);
    (are_jobs && lines.len() > 1).then(|| lines.into_iter().map(Vec::from).collect())
}
