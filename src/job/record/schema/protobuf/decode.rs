//! From a message's bytes to the JSON of its wanted fields.

use std::collections::BTreeMap;

use prost_reflect::Kind;
use prost_reflect::prost::encoding::WireType;
use smallvec::SmallVec;

use super::tables::{Absent, Field, Form, Message};
use super::{Protobuf, wire};
use crate::job::decoder::IMPLICIT;
use crate::job::record::schema::hidden;
use crate::job::record::schema::wanted::{Use, Wanted};
use crate::job::record::schema::writer::{JsonWriter, Result, unfit};

/// One occurrence of a field.
#[derive(Clone, Copy)]
struct Entry<'a> {
    number: u32,
    is_packed: bool,
    bytes: &'a [u8],
}

/// An entry is held in memory, so it counts as this much toward `limits.record_bytes`.
const ENTRY_BYTES: usize = 4;

type Entries<'a> = SmallVec<[Entry<'a>; 8]>;

impl Protobuf {
    /// A message may come in several `parts`, which are merged.
    pub(super) fn write_message(
        &self,
        place: usize,
        parts: &[&[u8]],
        wanted: &Wanted,
        json: &mut JsonWriter,
    ) -> Result {
        let message = &self.messages[place];
        let integer =
            |field| Ok::<_, Box<_>>(wire::number(WireType::Varint, wire::last(parts, field)?));
        let mut entries = Entries::new();
        scan(message, parts, wanted, &mut entries, json)?;
        match message.form {
            Form::Object => {
                json.nest(b"{}", |json| self.write_fields(message, &entries, wanted, json))
            }
            Form::Bare => {
                let number = entries.first().map_or(1, |entry| entry.number);
                match message.field(number) {
                    Some(field) => {
                        json.descend(|json| self.write_field(field, &entries, wanted, json))
                    }
                    None => json.raw(b"null"),
                }
            }
            Form::Timestamp => {
                let (seconds, nanoseconds) = (integer(1)? as i64, integer(2)? as i32);
                match jiff::Timestamp::new(seconds, nanoseconds) {
                    Ok(time) => json.value(time.to_string()),
                    Err(_) => json.unreadable(wanted, "a Timestamp that is out of range"),
                }
            }
            Form::Decimal => json.decimal(wire::last(parts, 1)?, integer(3)? as i64, wanted),
            Form::Any => {
                let url = String::from_utf8_lossy(wire::last(parts, 1)?);
                match url.rsplit('/').next().and_then(|name| self.places.get(name)) {
                    Some(&inner) => json.descend(|json| {
                        self.write_message(inner, &[wire::last(parts, 2)?], wanted, json)
                    }),
                    None => json.unreadable(wanted, &format!("an Any of the unknown type {url}")),
                }
            }
        }
    }

    fn write_fields(
        &self,
        message: &Message,
        mut entries: &[Entry<'_>],
        wanted: &Wanted,
        json: &mut JsonWriter,
    ) -> Result {
        json.spend(message.fields.len() / 16)?;
        for field in &message.fields {
            let count = entries.iter().take_while(|entry| entry.number == field.number).count();
            let own = entries.split_off(..count).unwrap_or_default();
            let Some(wanted) = wanted.member(&field.name) else { continue };
            let is_zero_given = matches!(wanted.used_as, Use::Value | Use::Label);
            match (&field.absent, own) {
                (Absent::Unset, []) => {}
                (Absent::Zero, []) if wanted.used_as == Use::LastMedium => {
                    let first = field.kind.as_enum().map(|values| values.default_value());
                    let marked = first.map(|first| format!("{IMPLICIT}{}", first.name()));
                    let number = (field.wire_type != WireType::LengthDelimited)
                        .then(|| format!("{IMPLICIT}0"));
                    json.field(&field.name).and_then(|()| json.value(marked.or(number)))?;
                }
                (Absent::Zero, []) if !is_zero_given => {}
                (Absent::Declared(default), []) => {
                    json.field(&field.name).and_then(|()| json.raw(default.as_bytes()))?
                }
                _ => json
                    .field(&field.name)
                    .and_then(|()| self.write_field(field, own, wanted, json))?,
            }
        }
        Ok(())
    }

    #[inline]
    fn write_field(
        &self,
        field: &Field,
        entries: &[Entry<'_>],
        wanted: &Wanted,
        json: &mut JsonWriter,
    ) -> Result {
        match field.message {
            _ if field.is_hidden => json.unreadable(wanted, &hidden::described(&field.name)),
            Some(pair) if field.is_map => json.nest(b"{}", |json| {
                // Of one key, the value that comes last holds.
                let keyed =
                    entries.iter().map(|entry| Ok((wire::last(&[entry.bytes], 1)?, entry.bytes)));
                let pairs = keyed.collect::<Result<BTreeMap<_, _>>>()?;
                pairs.values().try_for_each(|bytes| {
                    self.write_pair(&self.messages[pair], bytes, wanted, json)
                })
            }),
            _ if field.is_list => json.nest(b"[]", |json| {
                entries
                    .iter()
                    .try_for_each(|entry| self.write_elements(field, *entry, wanted, json))
            }),
            Some(inner) => {
                let parts = SmallVec::<[_; 2]>::from_iter(entries.iter().map(|entry| entry.bytes));
                self.write_message(inner, &parts, wanted, json)
            }
            None => scalar(field, entries.last().map_or(&[], |entry| entry.bytes), wanted, json),
        }
    }

    #[inline]
    fn write_elements(
        &self,
        field: &Field,
        Entry { is_packed, mut bytes, .. }: Entry<'_>,
        wanted: &Wanted,
        json: &mut JsonWriter,
    ) -> Result {
        while is_packed && !bytes.is_empty() {
            scalar(field, wire::value(field.wire_type, &mut bytes)?, wanted, json)?;
        }
        match field.message {
            _ if is_packed => Ok(()),
            Some(inner) => self.write_message(inner, &[bytes], wanted, json),
            None => scalar(field, bytes, wanted, json),
        }
    }

    /// One key of a map, and its value.
    fn write_pair(
        &self,
        pair: &Message,
        bytes: &[u8],
        wanted: &Wanted,
        json: &mut JsonWriter,
    ) -> Result {
        let [key_field, value_field] = &pair.fields[..] else {
            return Err(unfit("a map is broken"));
        };
        let key = wire::last(&[bytes], 1)?;
        let key = match key_field.kind {
            Kind::String => String::from_utf8_lossy(key),
            Kind::Bool => (key.iter().any(|&byte| byte != 0)).to_string().into(),
            _ => integer(key_field, key).to_string().into(),
        };
        let Some(wanted) = wanted.member(&key) else { return Ok(()) };
        let value = Entry { number: 2, is_packed: false, bytes: wire::last(&[bytes], 2)? };
        json.key(&key).and_then(|()| self.write_field(value_field, &[value], wanted, json))
    }
}

impl Message {
    #[inline]
    fn field(&self, number: u32) -> Option<&Field> {
        // Most messages number their fields from 1, without gaps.
        if let Some(field) = self.fields.get(number as usize - 1).filter(|own| own.number == number)
        {
            return Some(field);
        }
        self.fields
            .binary_search_by_key(&number, |field| field.number)
            .ok()
            .map(|at| &self.fields[at])
    }
}

/// Finds the entries of a message's known fields, in the order of their numbers.
#[inline]
fn scan<'a>(
    message: &Message,
    parts: &[&'a [u8]],
    wanted: &Wanted,
    entries: &mut Entries<'a>,
    json: &mut JsonWriter,
) -> Result {
    let mut has_oneof = false;
    for mut part in parts.iter().copied() {
        while !part.is_empty() {
            let (number, wire_type, bytes) = wire::field(&mut part)?;
            let Some(field) = message.field(number) else { continue };
            let is_packed = wire_type != field.wire_type;
            if is_packed && !(field.is_list && wire_type == WireType::LengthDelimited) {
                match wanted.member(&field.name).filter(|own| own.used_as != Use::Chance) {
                    None if message.form == Form::Object => continue,
                    _ => return Err(unfit("a field has another type")),
                }
            }
            has_oneof |= field.oneof.is_some();
            json.spend(ENTRY_BYTES)?;
            entries.push(Entry { number, is_packed, bytes });
        }
    }
    if has_oneof {
        // A field of a `oneof` clears the others, so only its last entries in a row hold.
        let mut chosen = hashbrown::HashMap::new();
        entries.reverse();
        entries.retain(|entry| {
            let Some(oneof) = message.field(entry.number).and_then(|own| own.oneof) else {
                return true;
            };
            let chosen = chosen.entry(oneof).or_insert(Some(entry.number));
            chosen.take_if(|number| *number != entry.number);
            chosen.is_some()
        });
        entries.reverse();
    }
    if !entries.is_sorted_by_key(|entry| entry.number) {
        entries.sort_by_key(|entry| entry.number);
    }
    Ok(())
}

#[inline]
fn scalar(field: &Field, bytes: &[u8], wanted: &Wanted, json: &mut JsonWriter) -> Result {
    let bits = || wire::number(field.wire_type, bytes);
    match &field.kind {
        Kind::String | Kind::Bytes => json.bytes(bytes, wanted),
        Kind::Bool => json.value(bits() != 0),
        Kind::Float => json.float(f32::from_bits(bits() as u32), wanted),
        Kind::Double => json.float(f64::from_bits(bits()), wanted),
        Kind::Uint64 | Kind::Fixed64 => json.value(bits()),
        Kind::Enum(values) if values.full_name() == "google.protobuf.NullValue" => {
            json.raw(b"null")
        }
        Kind::Enum(values) => match values.get_value(bits() as i32) {
            Some(value) => json.value(value.name()),
            None => json.value(bits() as i32),
        },
        _ => json.value(integer(field, bytes)),
    }
}

#[inline]
fn integer(field: &Field, bytes: &[u8]) -> i64 {
    let bits = wire::number(field.wire_type, bytes);
    match field.kind {
        Kind::Int32 | Kind::Sfixed32 => (bits as i32).into(),
        Kind::Sint32 | Kind::Sint64 => (bits >> 1) as i64 ^ -((bits & 1) as i64),
        _ => bits as i64,
    }
}
