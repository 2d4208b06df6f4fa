//! JDF 1.x tickets for digital printing. No entity is expanded, and nothing is fetched.

mod amounts;
mod coverage;
mod envelope;
mod media;
mod pages;
mod planning;
mod resources;
mod scopes;
mod subsets;

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};
use quick_xml::events::Event;

use super::{Context, Ticket, refusal};
use crate::job::encoding::{named, utf16_record, without_mark};
use crate::job::{Reject, trim};
use resources::Resources;

/// How deep the XML may be nested, since its parser recurses.
const MOST_DEPTH: usize = 200;

#[inline]
pub fn is_xml(text: &[u8]) -> bool {
    without_mark(text).trim_ascii_start().starts_with(b"<")
}

pub fn read(record: &[u8], context: Context<'_>) -> Result<Ticket, Reject> {
    with_document(record, |document| planning::ticket(&Resources::of(document)?, context))
}

pub fn attributes(record: &[u8]) -> Result<serde_json::Map<String, serde_json::Value>, Reject> {
    with_document(record, envelope::attributes)
}

/// A record for each ticket of a JMF. `None` if there are not several.
pub fn split(record: &[u8]) -> Result<Option<Vec<Vec<u8>>>, Reject> {
    with_document(record, envelope::split)
}

/// The name of a document's root, and its text in UTF-8.
pub fn root(xml: &[u8]) -> Result<(String, String), Reject> {
    let text = utf16_record(xml).transpose()?;
    with_document(text.as_ref().map_or(xml, String::as_bytes), |document| {
        let root = document.root_element();
        Ok((resources::name(root).to_owned(), document.input_text()[root.range()].to_owned()))
    })
}

fn with_document<T>(
    record: &[u8],
    read: impl FnOnce(&roxmltree::Document<'_>) -> Result<T, Reject>,
) -> Result<T, Reject> {
    let text = as_declared(record)?;
    check_depth(&text)?;
    let document = roxmltree::Document::parse(trim(&text)).map_err(|error| match error {
        roxmltree::Error::DtdDetected => {
            refusal("the XML has a DOCTYPE, which no JDF ticket needs")
        }
        _ => refusal(format_args!("broken XML: {error}")),
    })?;
    read(&document)
}

fn as_declared(xml: &[u8]) -> Result<Cow<'_, str>, Reject> {
    let declared = match quick_xml::Reader::from_reader(xml.trim_ascii_start()).read_event() {
        Ok(Event::Decl(declaration)) => declaration
            .encoding()
            .and_then(Result::ok)
            .map(|name| String::from_utf8_lossy(name.as_ref().as_ref()).into_owned()),
        _ => None,
    };
    let encoding = match declared.filter(|_| Encoding::for_bom(xml).is_none()) {
        // UTF-16 has become UTF-8 by now, whatever its declaration still says.
        Some(name) => named(&name)
            .ok_or_else(|| refusal(format_args!("the XML's encoding, {name}, is unknown")))?
            .output_encoding(),
        None => UTF_8,
    };
    let damaged =
        || refusal(format_args!("the XML is not valid {}, which is its encoding", encoding.name()));
    encoding.decode_without_bom_handling_and_without_replacement(xml).ok_or_else(damaged)
}

fn check_depth(xml: &str) -> Result<(), Reject> {
    if memchr::memchr_iter(b'<', xml.as_bytes()).count() <= MOST_DEPTH {
        return Ok(());
    }
    let (mut reader, mut depth) = (quick_xml::Reader::from_str(xml), 0_usize);
    while depth <= MOST_DEPTH {
        match reader.read_event().map_err(|error| refusal(format_args!("broken XML: {error}")))? {
            Event::Start(_) => depth += 1,
            Event::End(_) => depth = depth.saturating_sub(1),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
    Err(refusal(format_args!("the XML is nested more than {MOST_DEPTH} deep")))
}
