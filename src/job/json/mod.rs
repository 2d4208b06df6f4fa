//! A job in JSON, read in one pass that follows all the pointers at once and builds no tree.

mod media;
mod scalar;

use std::fmt;

use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::names::Names;
use super::{Input, Job, Reason, Reject, trim};
use crate::model::OverLimit;
use media::Media;
pub(super) use scalar::parse_count;
use scalar::{Count, Text};

/// A set of fields, one bit each in the order of [`Input::pointers`].
type Fields = u8;
const MEDIA: Fields = 1;
const ID: Fields = 2;
const PRINTER: Fields = 4;
const COPIES: Fields = 8;

struct Reading<'a> {
    input: &'a Input,
    names: Names,
    job: &'a mut Job,
    has_media: bool,
    /// The field being read, for an error to name.
    field: Fields,
    /// Why reading stopped, where serde's error cannot say.
    reject: Option<Reject>,
}

impl Reading<'_> {
    fn stop<E: Error>(&mut self, reject: Reject) -> E {
        self.reject = Some(reject);
        E::custom("rejected")
    }
}

pub(super) fn read(text: &str, input: &Input, names: Names, job: &mut Job) -> Result<(), Reject> {
    let mut reading = Reading { input, names, job, has_media: false, field: 0, reject: None };
    let mut parser = serde_json::Deserializer::from_str(text);
    let arrived = if input.media.keys.is_empty() { MEDIA } else { 0 };
    let root =
        Node { reading: &mut reading, fields: MEDIA | ID | PRINTER | COPIES, arrived, depth: 0 };
    match root.deserialize(&mut parser).and_then(|()| parser.end()) {
        Ok(()) if reading.has_media => Ok(()),
        Ok(()) => Err(Reject::new(
            Reason::NoMedia,
            format_args!("the JSON has no media at {} (input.media)", input.media),
        )),
        Err(error) => Err(reading.reject.unwrap_or_else(|| {
            match input.pointers().get(reading.field.trailing_zeros() as usize) {
                Some(pointer) if error.is_data() => {
                    Reject::new(Reason::BadField, format_args!("{pointer}: {}", placed(&error)))
                }
                _ => {
                    Reject::new(Reason::BrokenJson, format_args!("broken JSON: {}", placed(&error)))
                }
            }
        })),
    }
}

/// A record of one line is itself some line of a file, so "line 1" would mislead.
fn placed(error: &serde_json::Error) -> String {
    error.to_string().replace(" at line 1 column ", " at column ")
}

/// The parser skips unwanted values without counting their depth, so that is done here.
#[inline]
pub(super) fn check_depth(text: &str, limit: usize) -> Result<(), OverLimit> {
    // `[` and `{` differ in one bit. Too few of them settles it for nearly every job.
    let openers =
        |chunk: &[u8]| chunk.iter().fold(0_u8, |sum, byte| sum + u8::from(byte | 0x20 == b'{'));
    if text.as_bytes().chunks(128).map(|chunk| usize::from(openers(chunk))).sum::<usize>() <= limit
    {
        return Ok(());
    }
    let (mut depth, mut deepest, mut in_string) = (0_usize, 0, false);
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'\\', true) => drop(bytes.next()),
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    OverLimit::check("json_depth", limit, "the JSON's depth is", deepest)
}

/// A value `depth` keys down, on the way to each of `fields`.
struct Node<'r, 'a> {
    reading: &'r mut Reading<'a>,
    fields: Fields,
    /// The field that this value is, if any.
    arrived: Fields,
    depth: usize,
}

impl<'a> Node<'_, 'a> {
    #[inline]
    fn child(&mut self, key: &str) -> Node<'_, 'a> {
        let (mut fields, mut arrived) = (0, 0);
        for (at, pointer) in self.reading.input.pointers().into_iter().enumerate() {
            if self.fields >> at & 1 == 1
                && pointer.keys.get(self.depth).is_some_and(|wanted| wanted == key)
            {
                fields |= 1 << at;
                arrived |= Fields::from(pointer.keys.len() == self.depth + 1) << at;
            }
        }
        Node { reading: self.reading, fields, arrived, depth: self.depth + 1 }
    }
}

impl<'de> DeserializeSeed<'de> for Node<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        if self.fields == 0 {
            return IgnoredAny::deserialize(parser).map(drop);
        }
        let field = self.arrived;
        if field == 0 {
            return parser.deserialize_any(self);
        }
        let reading = self.reading;
        reading.field = field;
        match field {
            ID | PRINTER => {
                let label =
                    if field == ID { &mut reading.job.id } else { &mut reading.job.printer };
                label.clear();
                label.push_str(
                    Option::<Text>::deserialize(parser)?.as_ref().map_or("", |text| trim(&text.0)),
                );
            }
            COPIES => match Option::<Count>::deserialize(parser)? {
                Some(Count(0)) => return Err(reading.stop(Reject::no_copies())),
                copies => reading.job.sheets.set_copies(copies.map_or(1, |copies| copies.0)),
            },
            _ if reading.has_media => return Err(D::Error::custom("the media are given twice")),
            _ => parser.deserialize_any(Media(reading))?,
        }
        Ok(())
    }
}

/// A scalar on the way to a field only means that the field is absent.
macro_rules! ignore {
    ($($visit:ident($($scalar:ty)?)),*) => {
        $(fn $visit<E>(self $(, _: $scalar)?) -> Result<(), E> { Ok(()) })*
    };
}

impl<'de> Visitor<'de> for Node<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any JSON")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<(), A::Error> {
        while let Some(Text(key)) = map.next_key()? {
            map.next_value_seed(self.child(&key))?;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut seq: A) -> Result<(), A::Error> {
        let mut index = 0_usize;
        while seq.next_element_seed(self.child(&index.to_string()))?.is_some() {
            index += 1;
        }
        Ok(())
    }

    ignore!(
        visit_unit(),
        visit_bool(bool),
        visit_u64(u64),
        visit_i64(i64),
        visit_f64(f64),
        visit_str(&str)
    );
}
