//! The one walker of JSON. It follows all the pointers in one pass, and builds no tree.

mod fields;
mod media;
mod parser;
mod plain;

use jiter::{Jiter, JiterResult, Peek};

use super::names::Names;
use crate::job::count::{LIKE_A_COUNT, LIKE_COPIES, doubted_copies, is_like};
use crate::job::time;
use crate::job::{Input, Job, Reason, Reject, trim};
pub use fields::{COPIES, Fields, ID, MEDIA, PRINTER, SITE, TIME};
use fields::{FieldSet, each};
use parser::{Flaw, Parser, Result, fill_once, number_text};

/// How deep a record may go, and how many of those levels lie outside the JSON being read.
#[derive(Clone, Copy)]
pub struct Depth {
    pub limit: usize,
    pub outside: usize,
}

pub struct JobReader<'a> {
    depth: Depth,
    input: &'a Input,
    names: Names,
    fields: &'a mut Fields,
    job: &'a mut Job,
    /// Whether a job's own fields go into `job`. If not, they are kept as text like any other.
    fills_job: bool,
    has_media: bool,
    copies: Option<u64>,
    /// The field last read, for an error to name.
    field: usize,
}

impl<'a> JobReader<'a> {
    #[inline]
    pub fn new(
        input: &'a Input,
        names: Names,
        depth: Depth,
        fields: &'a mut Fields,
        job: &'a mut Job,
    ) -> Self {
        Self {
            depth,
            input,
            names,
            fields,
            job,
            fills_job: true,
            has_media: false,
            copies: None,
            field: MEDIA,
        }
    }

    /// Fills the job, and finds the further fields.
    #[inline]
    pub fn read_job(mut self, json: &[u8]) -> std::result::Result<(), Reject> {
        self.fields.clear();
        self.read(json, Self::document)?;
        match (self.copies, &self.fields.doubted) {
            (Some(0), _) => return Err(Reject::no_copies()),
            (Some(copies), _) => self.job.sheets.set_copies(copies),
            (None, Some(name)) => self.job.warnings.add(doubted_copies(name)),
            (None, None) => {}
        }
        let why = format_args!("the JSON has no media at {} (input.media)", self.input.media);
        if self.has_media { Ok(()) } else { Err(Reject::new(Reason::NoMedia, why)) }
    }

    /// Fills the job's sheets from nothing but their list.
    pub fn read_list(mut self, json: &[u8]) -> std::result::Result<(), Reject> {
        self.read(json, |reader, parser| reader.whole(parser, Self::media))
    }

    /// Finds every field as text, whatever it holds. That is all that a piece of a job needs.
    #[inline]
    pub fn read_fields(mut self, json: &[u8]) -> std::result::Result<(), Reject> {
        self.fields.clear();
        self.fills_job = false;
        self.read(json, Self::document)
    }

    #[inline]
    fn read(
        &mut self,
        json: &[u8],
        read: impl FnOnce(&mut Self, &mut Parser<'_>) -> Result<()>,
    ) -> std::result::Result<(), Reject> {
        let most_levels = self.depth.limit - self.depth.outside;
        let mut parser = Parser::new(json, most_levels);
        read(self, &mut parser).map_err(|flaw| self.explain(*flaw, json, parser.start, most_levels))
    }

    #[inline]
    fn document(&mut self, parser: &mut Parser<'_>) -> Result<()> {
        let (all, names) = (self.fields.all, self.names);
        let has_site = self.input.site.as_ref().is_some_and(|site| site.text == "/site");
        if !(self.fills_job
            && self.fields.is_usual
            && parser.bypass(3, |json| plain::read_members(json, names, has_site, self.job)))
        {
            return self.whole(parser, |reader, parser, value| reader.value(parser, value, all, 0));
        }
        self.has_media = !self.job.sheets.is_empty();
        self.members(parser, Jiter::next_key, all, 0)?;
        Ok(parser.jiter.finish()?)
    }

    #[inline]
    fn whole(
        &mut self,
        parser: &mut Parser<'_>,
        read: impl FnOnce(&mut Self, &mut Parser<'_>, Peek) -> Result<()>,
    ) -> Result<()> {
        let value = parser.jiter.peek()?;
        read(self, parser, value)?;
        Ok(parser.jiter.finish()?)
    }

    /// The `wanted` fields are this value, which is `depth` keys down, or lie within it.
    fn value(
        &mut self,
        parser: &mut Parser<'_>,
        value: Peek,
        wanted: FieldSet,
        depth: usize,
    ) -> Result<()> {
        let own = self.fields.those(wanted, |keys| keys.len() == depth);
        match value {
            _ if own == wanted && own.is_power_of_two() => {
                self.field(parser, value, own.trailing_zeros() as usize)
            }
            // A value that several fields share is read once for each.
            _ if own != 0 => {
                let json = parser.skip(value)?;
                let mut shares = each(own).map(|field| 1 << field).chain([wanted & !own]);
                shares.try_for_each(|share| {
                    let read = |reader: &mut Self, parser: &mut Parser<'_>, value| {
                        reader.value(parser, value, share, depth)
                    };
                    self.whole(&mut Parser::new(json, parser.levels_left), read)
                })
            }
            Peek::Object if wanted != 0 => self.members(parser, Jiter::known_object, wanted, depth),
            Peek::Array if wanted != 0 => {
                let mut indices = (0_usize..).map(|index| index.to_string());
                parser.elements(|parser, value| {
                    let index = indices.next().unwrap_or_default();
                    let within = self.fields.those(wanted, |keys| keys[depth] == index);
                    self.value(parser, value, within, depth + 1)
                })
            }
            Peek::String if wanted != 0 => match trim(parser.jiter.known_str()?).to_owned() {
                text if text.starts_with(['{', '[', '"'])
                    && (depth == 0 || !text.starts_with('"')) =>
                {
                    let read = |reader: &mut Self, parser: &mut Parser<'_>, value| {
                        reader.value(parser, value, wanted, depth)
                    };
                    self.enter(text.as_bytes(), parser, read)
                }
                _ => Ok(()),
            },
            // A scalar on the way to a field only means that the field is absent.
            _ => parser.skip(value).map(drop),
        }
    }

    /// Reads an object from the key that `first` gives.
    #[inline]
    fn members<'j>(
        &mut self,
        parser: &mut Parser<'j>,
        first: impl for<'k> FnOnce(&'k mut Jiter<'j>) -> JiterResult<Option<&'k str>>,
        wanted: FieldSet,
        depth: usize,
    ) -> Result<()> {
        let doubted = if self.fills_job { &LIKE_COPIES[..] } else { &LIKE_A_COUNT };
        let recognise = |reader: &Self, key: &str| {
            let within = reader.fields.those(wanted, |keys| keys[depth] == key);
            let is_doubted =
                within == 0 && depth == 0 && is_like(doubted, key) && !reader.input.explains(key);
            (within, is_doubted.then(|| key.to_owned()))
        };
        parser.descend(|parser| {
            let mut next = first(&mut parser.jiter)?.map(|key| recognise(self, key));
            while let Some((within, doubted)) = next {
                let value = parser.jiter.peek()?;
                match doubted {
                    Some(name) => {
                        self.fields.doubted =
                            parser.is_several(value)?.then_some(name).or(self.fields.doubted.take())
                    }
                    None => self.value(parser, value, within, depth + 1)?,
                }
                next = parser.jiter.next_key()?.map(|key| recognise(self, key));
            }
            Ok(())
        })
    }

    #[inline]
    fn field(&mut self, parser: &mut Parser<'_>, value: Peek, field: usize) -> Result<()> {
        let (at, is_text) = (parser.jiter.current_index(), value == Peek::String || value.is_num());
        self.field = field;
        match field {
            _ if !self.fills_job => self.keep_text(parser, value, field),
            MEDIA => self.media(parser, value),
            ID => parser.text_once(value, &mut self.job.id),
            PRINTER => parser.text_once(value, &mut self.job.printer),
            SITE => parser.text_once(value, &mut self.job.site),
            COPIES => parser.count_once(value, &mut self.copies),
            TIME if self.input.time.is_none() && !is_text => parser.skip(value).map(drop),
            TIME => {
                parser.text_once(value, &mut self.fields.texts[TIME])?;
                let time = time::read(self.fields.text(TIME), self.input);
                self.job.time = time.map_err(|why| Flaw::Value(at, why))?;
                Ok(())
            }
            _ => self.keep_text(parser, value, field),
        }
    }

    #[inline]
    fn keep_text(&mut self, parser: &mut Parser<'_>, value: Peek, field: usize) -> Result<()> {
        let at = parser.jiter.current_index();
        let text = match value {
            Peek::String => trim(parser.jiter.known_str()?).into(),
            Peek::Null => parser.skip(value).map(|_| "".into())?,
            // As text, 2.125 would be a count with its thousands grouped.
            _ if value.is_num() && self.fields.counts >> field & 1 == 1 => {
                parser.count(value).map_or("no count".into(), |count| count.to_string().into())
            }
            _ if value.is_num() => {
                number_text(str::from_utf8(parser.skip(value)?).unwrap_or_default())
            }
            _ => String::from_utf8_lossy(parser.skip(value)?),
        };
        fill_once(&mut self.fields.texts[field], &text, at)
    }

    /// Reads JSON that stood in a string as if it had stood in the string's place. A string within
    /// a string counts as a level.
    fn enter(
        &mut self,
        json: &[u8],
        outer: &Parser<'_>,
        read: impl FnOnce(&mut Self, &mut Parser<'_>, Peek) -> Result<()>,
    ) -> Result<()> {
        let levels =
            outer.levels_left.checked_sub(json.starts_with(b"\"").into()).ok_or(Flaw::TooDeep)?;
        let mut parser = Parser::new(json, levels);
        self.whole(&mut parser, read).map_err(|flaw| {
            let reject = self.explain(*flaw, json, parser.start, levels);
            Reject::new(reject.reason, format_args!("in the JSON within a string: {reject}")).into()
        })
    }

    #[cold]
    fn explain(&self, flaw: Flaw, json: &[u8], start: usize, most_levels: usize) -> Reject {
        flaw.explain(json, start, self.fields.pointer(self.field), self.depth.limit, most_levels)
    }
}
