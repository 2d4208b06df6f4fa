//! Pulls values out of JSON, within a depth limit, and as producers write them: numbers for
//! names, and strings or `3.0` for counts.

use std::borrow::Cow;

use jiter::{Jiter, JiterError, LinePosition, Peek};

use crate::job::count::{parse_count, whole};
use crate::job::{Pointer, Reason, Reject, trim};
use crate::model::OverLimit;

const TWICE: &str = "this key stands twice, with another value";

pub enum Flaw {
    Syntax(JiterError),
    TooDeep,
    /// The value at this byte is not what it should be, for the reason given.
    Value(usize, &'static str),
    Reject(Reject),
}

impl Flaw {
    /// `start` is that of the parser, and `field` the one that it was reading. Of the `json_depth`
    /// that a record may have, `most_levels` were left for this `json`.
    #[cold]
    pub fn explain(
        self,
        json: &[u8],
        start: usize,
        field: &Pointer,
        json_depth: usize,
        most_levels: usize,
    ) -> Reject {
        // A record of one line is itself some line of a file, so "line 1" would mislead.
        let at = |index: usize| match LinePosition::find(json, (start + index).min(json.len())) {
            LinePosition { line: 1, column } => format!("at column {column}"),
            position => format!("at {position}"),
        };
        match (str::from_utf8(json), self) {
            (Err(error), _) => Reject::not_utf8(error),
            (_, Self::Syntax(error)) => Reject::new(
                Reason::BrokenJson,
                format_args!("broken JSON {}: {}", at(error.index), error.error_type),
            ),
            (_, Self::TooDeep) => {
                let depth = (json_depth - most_levels + depth(json)).max(json_depth + 1);
                OverLimit::new("json_depth", json_depth, "the JSON's depth is", depth).into()
            }
            (_, Self::Value(index, why)) => {
                Reject::new(Reason::BadField, format_args!("{field} {}: {why}", at(index)))
            }
            (_, Self::Reject(reject)) => reject,
        }
    }
}

/// Boxed, so that the results on the hot path fit a register.
pub type Result<T> = std::result::Result<T, Box<Flaw>>;

impl From<JiterError> for Box<Flaw> {
    fn from(error: JiterError) -> Self {
        Self::new(Flaw::Syntax(error))
    }
}

impl From<Reject> for Box<Flaw> {
    fn from(reject: Reject) -> Self {
        Self::new(Flaw::Reject(reject))
    }
}

/// Each method takes the value that it is given the [`Peek`] of.
pub struct Parser<'j> {
    pub jiter: Jiter<'j>,
    json: &'j [u8],
    /// The same as text, or nothing if it is no UTF-8. One check is far quicker than one for each name.
    text: &'j str,
    /// Where in the record `jiter` began. Its indices, and so those of a flaw, count from here.
    pub start: usize,
    pub levels_left: usize,
}

impl<'j> Parser<'j> {
    pub fn new(json: &'j [u8], most_levels: usize) -> Self {
        let text = simdutf8::basic::from_utf8(json).unwrap_or_default();
        Self { jiter: Jiter::new(json), json, text, start: 0, levels_left: most_levels }
    }

    /// Lets `read` take what comes next, up to `levels` deep, from the bytes. It returns their number.
    #[inline]
    pub fn bypass(&mut self, levels: usize, read: impl FnOnce(&str) -> Option<usize>) -> bool {
        let at = self.start + self.jiter.current_index();
        let length = self.text.get(at..).filter(|_| levels <= self.levels_left).and_then(read);
        if let Some(length) = length {
            self.start = at + length;
            self.jiter = Jiter::new(&self.json[self.start..]);
        }
        length.is_some()
    }

    /// Has `each` take every member of an object, knowing what `recognise` made of its key.
    #[inline]
    pub fn members<Key>(
        &mut self,
        recognise: impl Fn(&str) -> Key,
        mut each: impl FnMut(&mut Self, Key, Peek) -> Result<()>,
    ) -> Result<()> {
        self.descend(|parser| {
            let mut next = parser.jiter.known_object()?.map(&recognise);
            while let Some(key) = next {
                let value = parser.jiter.peek()?;
                each(parser, key, value)?;
                next = parser.jiter.next_key()?.map(&recognise);
            }
            Ok(())
        })
    }

    /// Has `each` take every element of an array.
    #[inline]
    pub fn elements(&mut self, mut each: impl FnMut(&mut Self, Peek) -> Result<()>) -> Result<()> {
        self.descend(|parser| {
            let mut next = parser.jiter.known_array()?;
            while let Some(element) = next {
                each(parser, element)?;
                next = parser.jiter.array_step()?;
            }
            Ok(())
        })
    }

    /// Has `read` do its work one level down.
    #[inline]
    pub fn descend(&mut self, read: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.levels_left =
            self.levels_left.checked_sub(1).ok_or_else(|| Box::new(Flaw::TooDeep))?;
        read(self).inspect(|()| self.levels_left += 1)
    }

    /// Checks a value, and returns its JSON.
    pub fn skip(&mut self, value: Peek) -> Result<&'j [u8]> {
        let start = self.jiter.current_index();
        match value {
            Peek::Object => {
                self.members(|_| (), |parser, (), member| parser.skip(member).map(drop))?
            }
            Peek::Array => self.elements(|parser, element| parser.skip(element).map(drop))?,
            // Skipping a string would not check that it is UTF-8.
            Peek::String => drop(self.jiter.known_str()?),
            _ => self.jiter.known_skip(value)?,
        }
        Ok(self.jiter.slice_to_current(start))
    }

    /// A string, or a number as text. `null` is empty.
    #[inline]
    pub fn text(&mut self, value: Peek) -> Result<Cow<'_, str>> {
        match value {
            Peek::String => Ok(self.jiter.known_str()?.into()),
            Peek::Null => Ok(self.jiter.known_null().map(|()| "".into())?),
            _ if value.is_num() => {
                Ok(number_text(str::from_utf8(self.skip(value)?).unwrap_or_default()))
            }
            _ => Err(self.unfit(value, "expected a string or a number")),
        }
    }

    /// Fills `text`, which a key that stands twice may have filled already.
    #[inline]
    pub fn text_once(&mut self, value: Peek, text: &mut String) -> Result<()> {
        let at = self.jiter.current_index();
        fill_once(text, trim(&self.text(value)?), at)
    }

    pub fn count_once(&mut self, value: Peek, count: &mut Option<u64>) -> Result<()> {
        let (at, own) = (self.jiter.current_index(), self.count(value)?);
        if *count.get_or_insert(own) == own { Ok(()) } else { Err(Flaw::Value(at, TWICE).into()) }
    }

    /// Whether the value is a count, and not 1.
    pub fn is_several(&mut self, value: Peek) -> Result<bool> {
        let text = str::from_utf8(self.skip(value)?).unwrap_or_default();
        Ok(parse_count(text.trim_matches('"')).is_some_and(|count| count != 1))
    }

    /// A whole number from 0, or 1 for `null`.
    pub fn count(&mut self, value: Peek) -> Result<u64> {
        let at = self.jiter.current_index();
        let count = match value {
            Peek::Null => self.jiter.known_null().map(|()| Some(1))?,
            Peek::String => parse_count(self.jiter.known_str()?),
            _ if value.is_num() => whole(self.jiter.known_float(value)?),
            _ => self.skip(value).map(|_| None)?,
        };
        count.ok_or_else(|| Box::new(Flaw::Value(at, "a count is a whole number, not negative")))
    }

    /// The flaw of a value that is of the wrong type, unless it is no JSON at all.
    #[cold]
    pub fn unfit(&mut self, value: Peek, why: &'static str) -> Box<Flaw> {
        let at = self.jiter.current_index();
        self.skip(value).err().unwrap_or_else(|| Box::new(Flaw::Value(at, why)))
    }
}

/// `at` is where the value `own` stands.
#[inline]
pub fn fill_once(text: &mut String, own: &str, at: usize) -> Result<()> {
    match text.is_empty() {
        true => text.push_str(own),
        false if own.is_empty() || text == own => {}
        false => return Err(Flaw::Value(at, TWICE).into()),
    }
    Ok(())
}

/// `5.0` is `5`. A whole number stays as it is written, however long.
pub fn number_text(number: &str) -> Cow<'_, str> {
    match number.parse::<f64>() {
        Ok(value) if number.contains(['.', 'e', 'E']) => value.to_string().into(),
        _ => number.into(),
    }
}

/// How deep `json` goes, for an error to say.
fn depth(json: &[u8]) -> usize {
    let (mut depth, mut deepest, mut in_string) = (0_usize, 0, false);
    let mut bytes = json.iter();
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
    deepest
}
