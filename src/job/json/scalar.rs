//! Scalars as producers write them: numbers for names, and strings or `3.0` for counts.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, Unexpected, Visitor};

/// A string, borrowed where it has no escapes, or a number as text.
pub struct Text<'de>(pub Cow<'de, str>);

struct TextVisitor;

impl<'de> Deserialize<'de> for Text<'de> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(parser: D) -> Result<Self, D::Error> {
        parser.deserialize_any(TextVisitor).map(Text)
    }
}

impl<'de> Visitor<'de> for TextVisitor {
    type Value = Cow<'de, str>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string or a number")
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Self::Value, E> {
        Ok(text.into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
        Ok(text.to_owned().into())
    }

    fn visit_u64<E>(self, number: u64) -> Result<Self::Value, E> {
        Ok(number.to_string().into())
    }

    fn visit_i64<E>(self, number: i64) -> Result<Self::Value, E> {
        Ok(number.to_string().into())
    }

    fn visit_f64<E>(self, number: f64) -> Result<Self::Value, E> {
        Ok(number.to_string().into())
    }
}

/// A whole number from 0. Beyond `u64` it saturates, which changes no vector.
pub struct Count(pub u64);

struct CountVisitor;

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(parser: D) -> Result<Self, D::Error> {
        parser.deserialize_any(CountVisitor).map(Count)
    }
}

impl Visitor<'_> for CountVisitor {
    type Value = u64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a count: a whole number, not negative")
    }

    fn visit_u64<E>(self, count: u64) -> Result<u64, E> {
        Ok(count)
    }

    fn visit_f64<E: Error>(self, count: f64) -> Result<u64, E> {
        let whole = count >= 0.0 && count.fract() == 0.0;
        if whole {
            Ok(count as u64)
        } else {
            Err(E::invalid_value(Unexpected::Float(count), &self))
        }
    }

    fn visit_str<E: Error>(self, count: &str) -> Result<u64, E> {
        parse_count(count).ok_or_else(|| E::invalid_value(Unexpected::Str(count), &self))
    }
}

/// `120`, `120.0` or `120,00`. Not `1,000` or `1.000`, which is one or a thousand by locale.
pub fn parse_count(text: &str) -> Option<u64> {
    let (whole, decimals) = text.trim().split_once(['.', ',']).unwrap_or((text.trim(), ""));
    whole.parse().ok().filter(|_| matches!(decimals, "" | "0" | "00"))
}
