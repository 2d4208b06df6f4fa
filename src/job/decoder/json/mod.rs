//! A job in JSON, read in one pass that follows all the pointers at once and builds no tree.

mod fields;
mod media;
mod parser;
mod plain;

use jiter::{Jiter, Peek};

use super::names::Names;
use super::time;
use crate::job::{Input, Job, Reason, Reject, trim};
pub use fields::Fields;
use parser::{Flaw, Parser, Result};

/// A set of fields, one bit each in the order of [`Input::pointers`], and then the site.
type FieldSet = u8;
const MEDIA: FieldSet = 1;
const ID: FieldSet = 2;
const PRINTER: FieldSet = 4;
const COPIES: FieldSet = 8;
const TIME: FieldSet = 16;
const SITE: FieldSet = 32;

/// Where a value stands, as far as the pointers care.
#[derive(Clone, Copy)]
struct Place {
    /// The fields whose pointers lead through it, `depth` keys down.
    toward: FieldSet,
    depth: usize,
    /// The field that it is, if any.
    is: FieldSet,
}

impl Place {
    #[inline]
    fn child(self, input: &Input, key: &str) -> Self {
        let mut child = Self { toward: 0, depth: self.depth + 1, is: 0 };
        for (at, pointer) in input.pointers().into_iter().chain(&input.site).enumerate() {
            if self.toward >> at & 1 == 1
                && pointer.keys.get(self.depth).is_some_and(|wanted| wanted == key)
            {
                child.toward |= 1 << at;
                child.is |= FieldSet::from(pointer.keys.len() == child.depth) << at;
            }
        }
        // Only the default pointer to the time can overlap another, and then gives way.
        if child.is & TIME != 0 && child.toward != TIME {
            (child.is, child.toward) = (child.is & !TIME, child.toward & !TIME);
        }
        child
    }
}

/// How deep a record may go, and how many of those levels lie outside the JSON being read.
#[derive(Clone, Copy)]
pub struct Depth {
    pub limit: usize,
    pub outside: usize,
}

struct JobReader<'a> {
    json_depth: usize,
    input: &'a Input,
    names: Names,
    job: &'a mut Job,
    has_media: bool,
    /// The field last read, for an error to name.
    field: FieldSet,
}

pub(super) fn read(
    json: &[u8],
    input: &Input,
    names: Names,
    depth: Depth,
    job: &mut Job,
) -> std::result::Result<(), Reject> {
    let mut reader =
        JobReader { json_depth: depth.limit, input, names, job, has_media: false, field: MEDIA };
    let most_levels = depth.limit - depth.outside;
    let mut parser = Parser::new(json, most_levels);
    match reader.document(&mut parser) {
        Ok(()) if reader.has_media => Ok(()),
        Ok(()) => Err(Reject::new(
            Reason::NoMedia,
            format_args!("the JSON has no media at {} (input.media)", input.media),
        )),
        Err(flaw) => Err(reader.explain(*flaw, json, parser.start, most_levels)),
    }
}

impl JobReader<'_> {
    fn document(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let (input, names) = (self.input, self.names);
        let is = if input.media.keys.is_empty() { MEDIA } else { 0 };
        let top = Place { toward: MEDIA | ID | PRINTER | COPIES | TIME | SITE, depth: 0, is };
        let has_site = input.site.as_ref().is_some_and(|site| site.text == "/site");
        if !(input.has_usual_shape()
            && parser.bypass(3, |json| plain::read_members(json, names, has_site, self.job)))
        {
            return self.whole(parser, top);
        }
        self.has_media = !self.job.sheets.is_empty();
        parser.members_from(
            Jiter::next_key,
            |key| top.child(input, key),
            |parser, child, value| self.value(parser, child, value),
        )?;
        Ok(parser.jiter.finish()?)
    }

    fn whole(&mut self, parser: &mut Parser<'_>, place: Place) -> Result<()> {
        let value = parser.jiter.peek()?;
        self.value(parser, place, value)?;
        Ok(parser.jiter.finish()?)
    }

    #[inline]
    fn value(&mut self, parser: &mut Parser<'_>, place: Place, value: Peek) -> Result<()> {
        if place.is == 0 {
            return self.pass_through(parser, place, value);
        }
        self.field = place.is;
        match place.is {
            ID | PRINTER | SITE => {
                let label = match place.is {
                    ID => &mut self.job.id,
                    PRINTER => &mut self.job.printer,
                    _ => &mut self.job.site,
                };
                label.clear();
                label.push_str(trim(&parser.text(value)?));
            }
            COPIES => match parser.count(value)? {
                0 => return Err(Reject::no_copies().into()),
                copies => self.job.sheets.set_copies(copies),
            },
            TIME if self.input.time.is_none() && value != Peek::String && !value.is_num() => {
                parser.skip(value)?;
            }
            TIME => {
                let at = parser.jiter.current_index();
                let time = time::read(&parser.text(value)?, self.input);
                self.job.time = time.map_err(|why| Flaw::Value(at, why))?;
            }
            _ => self.media(parser, value)?,
        }
        Ok(())
    }

    /// A scalar on the way to a field only means that the field is absent.
    fn pass_through(&mut self, parser: &mut Parser<'_>, place: Place, value: Peek) -> Result<()> {
        let input = self.input;
        match value {
            Peek::Object if place.toward != 0 => parser.members(
                |key| place.child(input, key),
                |parser, child, value| self.value(parser, child, value),
            ),
            Peek::Array if place.toward != 0 => {
                let mut index = 0_usize;
                parser.elements(|parser, value| {
                    index += 1;
                    self.value(parser, place.child(input, &(index - 1).to_string()), value)
                })
            }
            Peek::String if place.toward != 0 => {
                let text = trim(parser.jiter.known_str()?).to_owned();
                if text.starts_with(['{', '[']) { self.enter(&text, parser, place) } else { Ok(()) }
            }
            _ => parser.skip(value).map(drop),
        }
    }

    /// Reads JSON that stood in a string as if it had stood in the string's place.
    fn enter(&mut self, json: &str, outer: &Parser<'_>, place: Place) -> Result<()> {
        let mut parser = Parser::new(json.as_bytes(), outer.levels_left);
        self.whole(&mut parser, place).map_err(|flaw| {
            let reject = self.explain(*flaw, json.as_bytes(), parser.start, outer.levels_left);
            Reject::new(reject.reason, format_args!("in the JSON within a string: {reject}")).into()
        })
    }

    #[cold]
    fn explain(&self, flaw: Flaw, json: &[u8], start: usize, most_levels: usize) -> Reject {
        let mut pointers = self.input.pointers().into_iter().chain(&self.input.site);
        let field = pointers.nth(self.field.trailing_zeros() as usize).unwrap_or(&self.input.media);
        flaw.explain(json, start, field, self.json_depth, most_levels)
    }
}
