//! JDF 1.x tickets for digital printing. No entity is expanded, and nothing is fetched.

mod amounts;
mod coverage;
mod envelope;
mod media;
mod package;
mod pages;
mod planning;
mod resources;
mod scopes;
mod subsets;

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};
use quick_xml::events::Event;
use serde_json::{Map, Value};

use super::{Context, Format, Packing, Ticket, refusal};
use crate::job::encoding::{named, utf16_record, without_mark};
use crate::job::{Input, Reject, trim};
use resources::Resources;

/// How deep the XML may be nested, since its parser recurses.
const MOST_DEPTH: usize = 200;

#[inline]
pub fn is_xml(text: &[u8]) -> bool {
    without_mark(text).trim_ascii_start().starts_with(b"<")
}

pub struct Jdf;

impl Format for Jdf {
    #[inline]
    fn packing(&self, head: &[u8]) -> Option<Packing> {
        let packing = Packing {
            name: "a MIME package",
            most_bytes: 1 << 30,
            has_trailer: false,
            unpack: package::to_xml,
        };
        package::is_package(head).then_some(packing)
    }

    fn read(&self, text: &[u8], context: &Context<'_>) -> Result<Option<Ticket>, Reject> {
        with_document(text, |document| {
            envelope::only_ticket(document)?;
            planning::ticket(&Resources::of(document)?, context).map(Some)
        })
    }

    fn split(&self, text: &[u8], _: &Input) -> Result<Option<Vec<Vec<u8>>>, Reject> {
        with_document(text, envelope::split)
    }

    fn attributes(&self, text: &[u8], _: &Input) -> Result<Option<Map<String, Value>>, Reject> {
        with_document(text, envelope::attributes).map(Some)
    }
}

/// The name of a document's root, and its text in UTF-8.
fn root(xml: &[u8]) -> Result<(String, String), Reject> {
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
