//! Writes a decoded record as JSON, and stops at the limits. A few bytes of Avro can stand for
//! billions of elements, and a message can nest without end.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Serialize;

use super::wanted::{Use, Wanted};
use crate::job::work::Work;
use crate::job::{Limits, Reject};

pub enum Flaw {
    TooLarge,
    TooDeep,
    TooLong(Reject),
    /// The bytes are not what the schema says.
    Unfit(&'static str),
    /// They are, but a field that is read cannot be.
    Unreadable(String),
}

/// Boxed, so that the results on the hot path fit a register.
pub type Result<T = ()> = std::result::Result<T, Box<Flaw>>;

#[cold]
pub fn unfit(why: &'static str) -> Box<Flaw> {
    Flaw::Unfit(why).into()
}

pub struct JsonWriter {
    json: Vec<u8>,
    most_bytes: usize,
    work: Work,
    levels_left: usize,
}

impl JsonWriter {
    pub fn new(limits: &Limits, payload: &[u8]) -> Self {
        let (json, work) = (Vec::with_capacity(3 * payload.len() + 64), Work::for_opening(payload));
        Self { json, most_bytes: limits.record_bytes, work, levels_left: limits.json_depth }
    }

    pub fn finish(self) -> Vec<u8> {
        self.json
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result {
        if self.json.len().max(self.work.spent()) > self.most_bytes {
            return Err(Flaw::TooLarge.into());
        }
        self.work.spend(steps).map_err(|reject| Flaw::TooLong(reject).into())
    }

    /// Has `write` do its work one level down.
    #[inline]
    pub fn descend(&mut self, write: impl FnOnce(&mut Self) -> Result) -> Result {
        self.levels_left =
            self.levels_left.checked_sub(1).ok_or_else(|| Box::new(Flaw::TooDeep))?;
        write(self).inspect(|()| self.levels_left += 1)
    }

    /// Has `write` fill an array or an object.
    #[inline]
    pub fn nest(&mut self, brackets: &[u8; 2], write: impl FnOnce(&mut Self) -> Result) -> Result {
        self.raw(&brackets[..1])?;
        self.descend(write)?;
        self.json.push(brackets[1]);
        Ok(())
    }

    #[inline]
    pub fn key(&mut self, name: &str) -> Result {
        self.value(name).inspect(|()| self.json.push(b':'))
    }

    /// As [`Self::key`], for a field's name, in which Protobuf allows nothing that needs an escape.
    #[inline]
    pub fn field(&mut self, name: &str) -> Result {
        self.raw(b"\"")?;
        self.json.extend_from_slice(name.as_bytes());
        self.json.extend_from_slice(b"\":");
        Ok(())
    }

    /// A value that is JSON already.
    #[inline]
    pub fn raw(&mut self, json: &[u8]) -> Result {
        if !matches!(self.json.last(), None | Some(b'[' | b'{' | b':')) {
            self.json.push(b',');
        }
        self.json.extend_from_slice(json);
        self.spend(0)
    }

    #[inline]
    pub fn value(&mut self, value: impl Serialize) -> Result {
        self.raw(b"")?;
        serde_json::to_writer(&mut self.json, &value).map_err(|_| unfit("a value has no JSON"))
    }

    /// A string, or bytes, which are read as one.
    #[inline]
    pub fn bytes(&mut self, bytes: &[u8], wanted: &Wanted) -> Result {
        // Most text is plain ASCII, which one pass without branches shows.
        let is_plain = |byte: u8| (b' '..=b'~').contains(&byte) & (byte != b'"') & (byte != b'\\');
        if bytes.iter().fold(true, |all, &byte| all & is_plain(byte)) {
            self.raw(b"\"")?;
            self.json.extend_from_slice(bytes);
            self.json.push(b'"');
            return Ok(());
        }
        let is_label = wanted.used_as == Use::Label;
        match str::from_utf8(bytes) {
            Ok(text) => self.value(text),
            Err(_) if is_label => self.value(BASE64_STANDARD.encode(bytes)),
            Err(_) => self.unreadable(wanted, "bytes that are no UTF-8 text"),
        }
    }

    /// JSON would have `null` for one that is not finite, which is a count of 1.
    pub fn float(&mut self, number: impl Serialize + Into<f64> + Copy, wanted: &Wanted) -> Result {
        match number.into().is_finite() {
            true => self.value(number),
            false => self.unreadable(wanted, "a number that is not finite"),
        }
    }

    /// A decimal from its digits, as a signed big-endian integer, and how many follow the point.
    pub fn decimal(&mut self, digits: &[u8], scale: i64, wanted: &Wanted) -> Result {
        let sign = digits.first().map_or(0, |&first| i128::from(first as i8) >> 8);
        let shift = |sum: i128, &byte: &u8| Some(sum.checked_mul(256)? + i128::from(byte));
        let (Some(number), Ok(scale @ ..=38)) =
            (digits.iter().try_fold(sign, shift), usize::try_from(scale))
        else {
            return self.unreadable(wanted, "a decimal that is too large");
        };
        let mut text = format!("{:01$}", number, scale + 1 + usize::from(number < 0));
        if scale > 0 {
            text.insert(text.len() - scale, '.');
        }
        // As text, 2.500 would be a count with its thousands grouped.
        if matches!(wanted.used_as, Use::Amount | Use::Chance) {
            self.raw(text.as_bytes())
        } else {
            self.value(text)
        }
    }

    /// Stands for a value that is read and cannot be, since it `is` something else.
    #[cold]
    pub fn unreadable(&mut self, wanted: &Wanted, is: &str) -> Result {
        match wanted.used_as {
            Use::Chance => self.raw(b"null"),
            _ => Err(Flaw::Unreadable(format!("{} reads {is}", wanted.setting)).into()),
        }
    }
}
