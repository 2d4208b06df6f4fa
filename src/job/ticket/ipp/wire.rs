//! IPP's binary encoding (RFC 8010). The `ipp` crate keeps only one value of a collection's member,
//! which would drop the second range of an override's pages.

use serde_json::{Value, json};

use super::{GROUP_TAG, Group, JOB_GROUP, OPERATION_GROUP};
use crate::job::Reject;
use crate::job::ticket::refusal;
use crate::job::work::Work;

const HEADER_BYTES: usize = 8;
const MOST_DEPTH: usize = 16;

const OPERATION: u8 = 0x01;
const JOB: u8 = 0x02;
const END_OF_ATTRIBUTES: u8 = 0x03;
const BEGIN_COLLECTION: u8 = 0x34;
const END_COLLECTION: u8 = 0x37;
const MEMBER_NAME: u8 = 0x4a;

/// Every message has a version, and begins its attributes in the same way.
pub fn is_message(bytes: &[u8]) -> bool {
    matches!(bytes, [1 | 2, 0..=2, ..])
        && bytes
            .get(HEADER_BYTES..)
            .is_some_and(|rest| rest.starts_with(b"\x01\x47\0\x12attributes-charset"))
}

/// An array with an object for each group of attributes. A document after them is ignored.
pub fn to_json(message: &[u8]) -> Result<Vec<u8>, Reject> {
    let (mut reader, mut groups) = (Reader { message, at: HEADER_BYTES, objects: 0 }, Vec::new());
    loop {
        let tag = match reader.array()? {
            [END_OF_ATTRIBUTES] => return Ok(Value::from(groups).to_string().into()),
            [OPERATION] => OPERATION_GROUP,
            [JOB] => JOB_GROUP,
            _ => "other-attributes-tag",
        };
        let mut group = reader.attributes(0)?;
        group.insert(GROUP_TAG.to_owned(), tag.into());
        groups.push(group);
    }
}

struct Reader<'a> {
    message: &'a [u8],
    at: usize,
    /// The groups and collections read so far.
    objects: usize,
}

impl<'a> Reader<'a> {
    /// Reads the attributes of a group or, at any depth but 0, the members of a collection.
    fn attributes(&mut self, depth: usize) -> Result<Group, Reject> {
        self.objects += 1;
        Work::check_objects(self.objects)?;
        let mut named: Vec<(&[u8], Vec<Value>)> = Vec::new();
        // A tag below 0x10 begins the next group.
        while depth > 0 || self.message.get(self.at).is_none_or(|&tag| tag >= 0x10) {
            let ([tag], name, bytes) = (self.array()?, self.sized()?, self.sized()?);
            let value = match tag {
                END_COLLECTION if depth > 0 => break,
                MEMBER_NAME if depth > 0 => {
                    named.push((bytes, Vec::new()));
                    continue;
                }
                BEGIN_COLLECTION if depth == MOST_DEPTH => {
                    return Err(self.broken("collections are nested too deeply"));
                }
                BEGIN_COLLECTION => self.attributes(depth + 1)?.into(),
                _ => {
                    scalar(tag, bytes).ok_or_else(|| self.broken("a value does not fit its tag"))?
                }
            };
            named.extend((!name.is_empty()).then(|| (name, Vec::new())));
            named.last_mut().ok_or_else(|| self.broken("a value has no name"))?.1.push(value);
        }
        let mut group = Group::new();
        for (name, mut values) in named {
            let value: Value = if values.len() > 1 { values.into() } else { values.pop().into() };
            let name = String::from_utf8_lossy(name);
            // CUPS repeats an attribute for each document. One that may have only one value is refused later.
            match group.entry(name).or_insert_with(|| value.clone()) {
                earlier if *earlier == value => {}
                Value::Array(values) => values.push(value),
                earlier => *earlier = json!([earlier.take(), value]),
            }
        }
        Ok(group)
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8], Reject> {
        let bytes = self
            .message
            .get(self.at..self.at + length)
            .ok_or_else(|| self.broken("it is cut short"))?;
        self.at += length;
        Ok(bytes)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], Reject> {
        self.take(N).map(|bytes| std::array::from_fn(|at| bytes[at]))
    }

    fn sized(&mut self) -> Result<&'a [u8], Reject> {
        let length = u16::from_be_bytes(self.array()?);
        self.take(length.into())
    }

    fn broken(&self, why: &str) -> Reject {
        refusal(format_args!("broken IPP message at byte {}: {why}", self.at))
    }
}

fn scalar(tag: u8, bytes: &[u8]) -> Option<Value> {
    let integer = |bytes: &[u8]| bytes.try_into().ok().map(i32::from_be_bytes);
    Some(match tag {
        // Unknown, no value and the like.
        0x10..=0x1f => Value::Null,
        // Integer, enum.
        0x21 | 0x23 => integer(bytes)?.into(),
        0x22 => (*bytes.first()? != 0).into(),
        0x33 => json!({"lower": integer(bytes.get(..4)?)?, "upper": integer(&bytes[4..])?}),
        // Text or a name, after its language.
        0x35 | 0x36 => {
            let mut reader = Reader { message: bytes, at: 0, objects: 0 };
            str::from_utf8(reader.sized().and_then(|_| reader.sized()).ok()?).ok()?.into()
        }
        0x42 | 0x44 => str::from_utf8(bytes).ok()?.into(),
        ..0x10 | END_COLLECTION => return None,
        _ => String::from_utf8_lossy(bytes).into(),
    })
}
