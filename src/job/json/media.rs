//! The media of a JSON job: text, or a list of names, numbers and objects.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::value::MapAccessDeserializer;
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use super::Reading;
use super::scalar::{Count, Text};
use crate::job::names::join_attributes;
use crate::job::trim;

pub struct Media<'r, 'a>(pub(super) &'r mut Reading<'a>);

impl<'de> Visitor<'de> for Media<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of sheets, or text")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<(), E> {
        let reading = self.0;
        reading.has_media = true;
        reading
            .names
            .push_text(trim(text), &mut reading.job.sheets)
            .map_err(|reject| reading.stop(reject))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<(), A::Error> {
        self.0.has_media = true;
        while seq.next_element_seed(Sheet(self.0))?.is_some() {}
        Ok(())
    }
}

struct Sheet<'r, 'a>(&'r mut Reading<'a>);

impl Sheet<'_, '_> {
    #[inline]
    fn push<E: Error>(self, name: &str, count: u64) -> Result<(), E> {
        let reading = self.0;
        reading
            .names
            .push(name, count, &mut reading.job.sheets)
            .map_err(|reject| reading.stop(reject))
    }

    fn push_by_attributes<E: Error>(self, sheet: &Value) -> Result<(), E> {
        let attributes = &self.0.input.attributes;
        let values = attributes.iter().map(|name| {
            let nested = || sheet.get("media-col")?.get(name);
            if name.starts_with('/') {
                sheet.pointer(name)
            } else {
                sheet.get(name).or_else(nested)
            }
        });
        let Some(name) = join_attributes(values.map(|value| value.and_then(attribute_text))) else {
            return Err(E::custom(format_args!(
                "a sheet has none of input.attributes ({})",
                attributes.join(", ")
            )));
        };
        let count = Option::<Count>::deserialize(&sheet["count"]).map_err(E::custom)?;
        self.push(&name, count.map_or(1, |count| count.0))
    }
}

/// A collection, such as IPP's `media-size`, counts as its JSON with the keys in order.
fn attribute_text(value: &Value) -> Option<Cow<'_, str>> {
    let as_json = || value.to_string().into();
    (!value.is_null()).then(|| Text::deserialize(value).map_or_else(|_| as_json(), |text| text.0))
}

impl<'de> DeserializeSeed<'de> for Sheet<'_, '_> {
    type Value = ();

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Sheet<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sheet: a name, a number or an object")
    }

    #[inline]
    fn visit_str<E: Error>(self, name: &str) -> Result<(), E> {
        self.push(name, 1)
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<(), E> {
        self.push(&number.to_string(), 1)
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<(), E> {
        self.push(&number.to_string(), 1)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<(), E> {
        self.push(&number.to_string(), 1)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        if !self.0.input.attributes.is_empty() {
            return self.push_by_attributes(&Value::deserialize(MapAccessDeserializer::new(map))?);
        }
        let (mut name, mut count) = (None::<Text>, None::<Count>);
        while let Some(Text(key)) = map.next_key()? {
            match &*key {
                "name" => name = map.next_value()?,
                "count" => count = map.next_value()?,
                _ => drop(map.next_value::<IgnoredAny>()?),
            }
        }
        match name {
            Some(Text(name)) => self.push(&name, count.map_or(1, |count| count.0)),
            None => Err(A::Error::custom(
                "a sheet has no name; input.attributes can name it by other members",
            )),
        }
    }
}
