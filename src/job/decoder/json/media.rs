//! The media of a JSON job: text, or a list of names, numbers and objects.

use std::borrow::Cow;

use jiter::Peek;
use serde_json::Value;

use super::parser::{Flaw, Parser, Result, number_text};
use super::{JobReader, plain};
use crate::job::count::{LIKE_A_COUNT, doubted_count, is_like};
use crate::job::decoder::names::join_attributes;
use crate::job::decoder::words::as_list;
use crate::job::work::Work;
use crate::job::{Reason, Reject, trim};

enum SheetField {
    Name,
    Count,
    /// One that may be the count under another name.
    Doubted(String),
    Other,
}

impl JobReader<'_> {
    pub(super) fn media(&mut self, parser: &mut Parser<'_>, value: Peek) -> Result<()> {
        if self.has_media {
            return Err(parser.unfit(value, "the media are given twice"));
        }
        self.has_media = value != Peek::Null;
        match value {
            Peek::Null => parser.skip(value).map(drop),
            Peek::String => {
                let text = trim(parser.jiter.known_str()?);
                let Some(list) = as_list(text).map(Cow::into_owned) else {
                    return Ok(self.names.push_text(text, self.job)?);
                };
                self.has_media = false;
                self.enter(list.as_bytes(), parser, Self::media)
            }
            Peek::Array if self.plain_list(parser) => Ok(()),
            Peek::Array => parser.elements(|parser, sheet| match sheet {
                Peek::Object => self.sheet_object(parser),
                Peek::String => {
                    Ok(self.names.push(parser.jiter.known_str()?, 1, &mut self.job.sheets)?)
                }
                _ => Ok(self.names.push(&parser.text(sheet)?, 1, &mut self.job.sheets)?),
            }),
            _ => Err(parser.unfit(value, "expected a list of sheets, or text")),
        }
    }

    fn plain_list(&mut self, parser: &mut Parser<'_>) -> bool {
        let (names, sheets) = (self.names, &mut self.job.sheets);
        self.input.attributes.is_empty()
            && parser.bypass(2, |json| plain::read_list(json, names, sheets))
    }

    fn sheet_object(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let (start, input) = (parser.jiter.current_index(), self.input);
        let attributes = &input.attributes;
        let recognise = |key: &str| match key {
            "name" if attributes.is_empty() => SheetField::Name,
            _ if key == "count" || key == input.count_member() => SheetField::Count,
            _ if input.count.is_none() && is_like(&LIKE_A_COUNT, key) && !input.explains(key) => {
                SheetField::Doubted(key.to_owned())
            }
            _ => SheetField::Other,
        };
        // The parser lends a string only until the next value, which may be the count.
        let (name, mut count, mut doubted) = (&mut self.job.scratch, None, None);
        name.clear();
        parser.members(recognise, |parser, member, value| {
            match member {
                SheetField::Name => parser.text_once(value, name)?,
                SheetField::Count => parser.count_once(value, &mut count)?,
                SheetField::Doubted(key) => {
                    if parser.is_several(value)? {
                        doubted = Some(key);
                    }
                }
                SheetField::Other => drop(parser.skip(value)?),
            }
            Ok(())
        })?;
        match doubted.filter(|_| count.is_none()) {
            // A sheet has two of them.
            Some(member) if member == "pages" => self.job.warnings.add(doubted_count(&member)),
            Some(member) => Err(Reject::new(Reason::BadField, doubted_count(&member)))?,
            None => {}
        }
        let count = count.unwrap_or(1);
        if !attributes.is_empty() {
            let json = parser.jiter.slice_to_current(start);
            Work::check_tree(json)?;
            let sheet = serde_json::from_slice(json).unwrap_or_default();
            *name = name_by(attributes, &sheet).unwrap_or_default();
        }
        match (name.is_empty(), attributes.is_empty()) {
            (false, _) => Ok(self.names.push(name, count, &mut self.job.sheets)?),
            (_, true) => Err(Box::new(Flaw::Value(
                start,
                "a sheet has no name; input.attributes can name it by other members",
            ))),
            (_, false) => Err(Box::new(Flaw::Value(start, "a sheet has none of input.attributes"))),
        }
    }
}

fn name_by(attributes: &[String], sheet: &Value) -> Option<String> {
    join_attributes(attributes.iter().map(|name| {
        let nested = || sheet.get("media-col")?.get(name);
        match if name.starts_with('/') {
            sheet.pointer(name)
        } else {
            sheet.get(name).or_else(nested)
        }? {
            Value::Null => None,
            Value::String(text) => Some(Cow::from(text)),
            Value::Number(number) => Some(number_text(&number.to_string()).into_owned().into()),
            // A collection, such as IPP's `media-size`, counts as its JSON with the keys in order.
            other => Some(other.to_string().into()),
        }
    }))
}
