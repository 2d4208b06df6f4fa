//! IPP job attributes. A binary message is first turned into the JSON that `ipptool -j` prints, so
//! there is one reader for both.

mod attributes;
mod coverage;
mod cups;
mod options;
mod pages;
mod planning;
mod wire;

use std::sync::LazyLock;

use memchr::memmem::Finder;
use serde_json::{Map, Value};

use super::{Context, Format, Packing, Ticket, refusal};
use crate::job::reject::NOT_ONE;
use crate::job::work::Work;
use crate::job::{Form, Input, Reason, Reject, trim};
use attributes::Attributes;

const GROUP_TAG: &str = "group-tag";
const JOB_GROUP: &str = "job-attributes-tag";
const OPERATION_GROUP: &str = "operation-attributes-tag";
const GET_JOBS: &str = "ipptool runs the jobs of Get-Jobs together, so use Get-Job-Attributes";

type Group = Map<String, Value>;

#[inline]
pub fn has_groups(text: &[u8]) -> bool {
    // Every JSON job is searched for the first, whose letters are rare together in media's names.
    static FINDERS: LazyLock<[Finder<'_>; 2]> =
        LazyLock::new(|| [GROUP_TAG, "-attributes-tag\""].map(Finder::new));
    FINDERS.iter().all(|finder| finder.find(text).is_some())
}

pub struct Ipp;

impl Format for Ipp {
    #[inline]
    fn packing(&self, head: &[u8]) -> Option<Packing> {
        let (name, unpack) = ("a binary message", wire::to_json);
        wire::is_message(head).then_some(Packing {
            name,
            most_bytes: 32 << 20,
            has_trailer: true,
            unpack,
        })
    }

    fn read(&self, text: &[u8], context: &Context<'_>) -> Result<Option<Ticket>, Reject> {
        let job = self.attributes(text, context.input)?;
        job.map(|job| planning::ticket(Attributes(&job), context)).transpose()
    }

    fn split(&self, text: &[u8], input: &Input) -> Result<Option<Vec<Vec<u8>>>, Reject> {
        let texts =
            |jobs: Vec<Group>| jobs.into_iter().map(|job| Value::from(job).to_string().into());
        Ok(jobs(text, input).and_then(Result::ok).map(|jobs| texts(jobs).collect()))
    }

    fn attributes(&self, text: &[u8], input: &Input) -> Result<Option<Group>, Reject> {
        let Some(mut jobs) = jobs(text, input).transpose()? else { return Ok(None) };
        match (jobs.pop(), jobs.is_empty()) {
            (None, _) => Err(refusal(format_args!("the message has no {JOB_GROUP}"))),
            (only, true) => Ok(only),
            _ => Err(refusal(NOT_ONE)),
        }
    }
}

/// Each job's attributes, with those of the operation. `None` if this is someone else's JSON.
fn jobs(record: &[u8], input: &Input) -> Option<Result<Vec<Group>, Reject>> {
    let is_told = input.format == Some(Form::Ipp);
    let text = match str::from_utf8(record) {
        Ok(text) => trim(text),
        Err(error) => return is_told.then(|| Err(Reject::not_utf8(error))),
    };
    if let Err(reject) = Work::check_tree(record) {
        return Some(Err(reject));
    }
    let groups = match serde_json::from_slice(&mended(text)) {
        Ok(Value::Array(groups)) => groups,
        Ok(group) => vec![group],
        Err(_) if !is_told && !text.starts_with(['[', '{']) => return None,
        Err(error) => {
            return Some(Err(Reject::new(
                Reason::BrokenJson,
                format_args!("broken JSON: {error}; if it has several jobs: {GET_JOBS}"),
            )));
        }
    };
    let lists_sheets = |group: &Value| {
        let is_sheets = |media: &Value| media.is_array() && group.get("job-pages").is_none();
        group.pointer(&input.media.to_string()).is_some_and(is_sheets)
    };
    if !is_told
        && (!groups.iter().any(|group| group[GROUP_TAG].is_string())
            || groups.iter().any(lists_sheets))
    {
        return None;
    }
    let tagged = |tag: &'static str| {
        let is_wanted =
            move |group: &&Group| group.get(GROUP_TAG).map_or(tag == JOB_GROUP, |own| own == tag);
        groups.iter().filter_map(Value::as_object).filter(is_wanted).cloned()
    };
    let operation = tagged(OPERATION_GROUP).next().unwrap_or_default();
    let mut jobs = Vec::from_iter(tagged(JOB_GROUP));
    // A request that leaves all to the printer has no group for its job.
    if jobs.is_empty() && operation.contains_key("printer-uri") && !operation.contains_key("job-id")
    {
        jobs.push(Group::new());
    }
    if text.matches("\"job-id\":").count()
        > jobs.len() + usize::from(operation.contains_key("job-id"))
    {
        return Some(Err(refusal(format_args!("one group has job-id twice; {GET_JOBS}"))));
    }
    for job in &mut jobs {
        job.insert(GROUP_TAG.to_owned(), JOB_GROUP.into());
        for name in ["printer-uri", "job-name", "job-impressions", "job-pages"] {
            if let Some(value) = operation.get(name).filter(|value| {
                value.is_number() || value.as_str().is_some_and(|text| text.len() < 1024)
            }) {
                job.entry(name).or_insert_with(|| value.clone());
            }
        }
    }
    Some(Ok(jobs))
}

/// `ipptool` ends a list of ranges with a comma, and writes an attribute with no value as a bare name.
fn mended(text: &str) -> Vec<u8> {
    let (mut json, mut brackets) = (Vec::with_capacity(text.len()), Vec::new());
    let (mut is_in_string, mut is_escaped, mut is_name) = (false, false, false);
    for byte in text.bytes() {
        if is_in_string {
            is_in_string = byte != b'"' || is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
        } else if !byte.is_ascii_whitespace() {
            if std::mem::take(&mut is_name) && byte != b':' {
                json.extend(b":null");
            }
            let length = json.trim_ascii_end().len();
            match (byte, json[..length].last_mut()) {
                (b']', Some(comma @ b',')) => *comma = b' ',
                (b'"', Some(b'{' | b',')) => is_name = brackets.last() == Some(&b'{'),
                _ => {}
            }
            match byte {
                b'[' | b'{' => brackets.push(byte),
                b']' | b'}' => drop(brackets.pop()),
                _ => is_in_string = byte == b'"',
            }
        }
        json.push(byte);
    }
    json
}
