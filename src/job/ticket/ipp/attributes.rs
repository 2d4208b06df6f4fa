//! The values of a job's attributes, or of a collection's members.

use serde_json::Value;

use super::Group;
use crate::job::Reject;
use crate::job::count::whole;

use crate::job::ticket::{refusal, unknown};

/// Stands for the last page.
pub const MAX: u64 = i32::MAX as u64;

#[derive(Clone, Copy)]
pub struct Attributes<'a>(pub &'a Group);

impl<'a> Attributes<'a> {
    /// One value stands bare, and `null` is none.
    pub fn values(self, name: &str) -> &'a [Value] {
        match self.0.get(name) {
            None | Some(Value::Null) => &[],
            Some(Value::Array(values)) => values,
            Some(value) => std::slice::from_ref(value),
        }
    }

    pub fn has(self, name: &str) -> bool {
        !self.values(name).is_empty()
    }

    /// Each value as `read` takes it, which must take all.
    pub fn each<T>(
        self,
        name: &str,
        read: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<Vec<T>, Reject> {
        self.values(name)
            .iter()
            .map(|value| read(value).ok_or_else(|| unknown(name, value)))
            .collect()
    }

    fn one<T>(
        self,
        name: &str,
        read: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<Option<T>, Reject> {
        match self.values(name) {
            [_, _, ..] => Err(refusal(format_args!("{name} has several values"))),
            _ => Ok(self.each(name, read)?.pop()),
        }
    }

    pub fn word(self, name: &str) -> Result<Option<&'a str>, Reject> {
        self.one(name, Value::as_str)
    }

    pub fn count(self, name: &str) -> Result<Option<u64>, Reject> {
        self.one(name, count)
    }

    pub fn positive(self, name: &str) -> Result<Option<u64>, Reject> {
        self.one(name, |value| count(value).filter(|&count| count > 0))
    }

    pub fn collection(self, name: &str) -> Result<Option<Self>, Reject> {
        self.one(name, |value| value.as_object().map(Self))
    }

    pub fn collections(self, name: &str) -> Result<Vec<Self>, Reject> {
        self.each(name, |value| value.as_object().map(Self))
    }

    /// First and last of each, counted from 1.
    pub fn ranges(self, name: &str) -> Result<Vec<[u64; 2]>, Reject> {
        self.each(name, |value| {
            let bound = |name| count(value.get(name).unwrap_or(value));
            Some([bound("lower")?, bound("upper")?])
                .filter(|&[lower, upper]| 0 < lower && lower <= upper)
        })
    }

    /// All values of an attribute, for a name or a label.
    pub fn text(self, name: &str) -> Option<String> {
        let text = |value: &Value| match (value.as_str(), count(value)) {
            (Some(text), _) => text.to_owned(),
            (_, Some(number)) => number.to_string(),
            _ => value.to_string(),
        };
        self.has(name).then(|| Vec::from_iter(self.values(name).iter().map(text)).join(","))
    }

    /// A cover, and how many pages are printed on it.
    pub fn cover(self, name: &str) -> Result<Option<(Self, u64)>, Reject> {
        let Some(cover) = self.collection(name)? else { return Ok(None) };
        let pages = match cover.word("cover-type")? {
            Some("no-cover") => return Ok(None),
            Some("print-none") => 0,
            Some("print-front" | "print-back") => 1,
            Some("print-both") => 2,
            other => {
                return Err(unknown(&format!("{name}'s cover-type"), other.unwrap_or("nothing")));
            }
        };
        Ok(Some((cover, pages)))
    }
}

/// IPP's integers have 32 bits.
pub fn count(value: &Value) -> Option<u64> {
    whole(value.as_f64()?).filter(|&count| count <= u32::MAX.into())
}
