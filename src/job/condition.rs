//! The settings that speak of a record's fields, key and headers.

use std::str::FromStr;

use serde::{Deserialize, Deserializer};

use super::{Pointer, Wrapping};
use crate::util::text::comma_list;

/// A field and the value that it must have, written `/status=done`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    pub field: Pointer,
    pub value: String,
}

impl FromStr for Condition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (field, value) = (text.split_once('=').filter(|(field, _)| !field.trim().is_empty()))
            .ok_or("expected a field and its value, as in /status=done")?;
        Ok(Self {
            field: Pointer::or_name(field.trim()).try_into()?,
            value: value.trim().to_owned(),
        })
    }
}

pub(super) fn list<'de, D: Deserializer<'de>>(settings: D) -> Result<Vec<Condition>, D::Error> {
    comma_list(settings)?
        .iter()
        .map(|text| text.parse().map_err(serde::de::Error::custom))
        .collect()
}

/// Conditions on fields that are numbered. The values of one field are alternatives, and every
/// field must have one of its own.
#[derive(Clone, Debug, Default)]
pub struct Test(Vec<(usize, Vec<String>)>);

impl Test {
    /// `number` gives each field its number.
    pub fn new<'a>(
        conditions: impl IntoIterator<Item = &'a Condition>,
        mut number: impl FnMut(&Pointer) -> usize,
    ) -> Self {
        let mut fields = Vec::<(usize, Vec<String>)>::new();
        for Condition { field, value } in conditions {
            let field = number(field);
            match fields.iter_mut().find(|own| own.0 == field) {
                Some((_, values)) => values.push(value.clone()),
                None => fields.push((field, vec![value.clone()])),
            }
        }
        Self(fields)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn fields(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|own| own.0)
    }

    /// `text` gives a field's value, which is empty if the record has none.
    #[inline]
    pub fn holds<'a>(&self, text: impl Fn(usize) -> &'a str) -> bool {
        self.0.iter().all(|(field, values)| values.iter().any(|value| value == text(*field)))
    }
}

/// A place beside a record's value, written `key`, `header:NAME` or `topic`.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum Beside {
    Key,
    Header(String),
    /// Only a site can come from there. A record does not know its topic, so its reader tells the decoder.
    Topic,
}

impl Beside {
    pub fn of<'a>(&self, record: &'a impl Wrapping) -> Option<&'a [u8]> {
        match self {
            Self::Key => record.key(),
            Self::Header(name) => record.header(name),
            Self::Topic => None,
        }
    }
}

impl TryFrom<String> for Beside {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        match text.strip_prefix("header:") {
            Some(name) if !name.is_empty() => Ok(Self::Header(name.to_owned())),
            _ if text == "key" => Ok(Self::Key),
            _ if text == "topic" => Ok(Self::Topic),
            _ => Err("expected \"key\" or \"header:NAME\", or for a site \"topic\""),
        }
    }
}
