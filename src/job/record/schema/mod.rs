//! Records framed for a schema registry. Avro and Protobuf are turned into JSON, so that all later
//! stages, the pointers and the limits apply to them as they are.

mod avro;
mod protobuf;

use std::fmt;
use std::io::{self, Write};

use crate::job::{Limits, Reason, Reject};

/// Where a record has its schema's id if its value does not begin with it.
pub const HEADER: &str = "__value_schema_id";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SchemaId {
    Number(u32),
    Guid(u128),
}

impl fmt::Display for SchemaId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(id) => id.fmt(f),
            Self::Guid(id) => {
                let hex = format!("{id:032x}");
                write!(
                    f,
                    "{}-{}-{}-{}-{}",
                    &hex[..8],
                    &hex[8..12],
                    &hex[12..16],
                    &hex[16..20],
                    &hex[20..]
                )
            }
        }
    }
}

/// A record's schema and what it is to be applied to.
pub struct Framed<'a> {
    pub id: SchemaId,
    /// If the id came in a header: the rest of that, where Protobuf says which message this is.
    in_header: Option<&'a [u8]>,
    pub payload: &'a [u8],
}

impl<'a> Framed<'a> {
    pub fn of(value: &'a [u8], header: Option<&'a [u8]>) -> Result<Option<Self>, Reject> {
        let Some(header) = header else {
            return Ok(split_id(value).map(|(id, payload)| Self { id, in_header: None, payload }));
        };
        let (id, rest) = split_id(header).ok_or_else(|| {
            Reject::new(
                Reason::SchemaRegistry,
                format_args!("the header {HEADER} holds no schema id"),
            )
        })?;
        Ok(Some(Self { id, in_header: Some(rest), payload: value }))
    }
}

fn split_id(bytes: &[u8]) -> Option<(SchemaId, &[u8])> {
    match bytes.split_first()? {
        (0, rest) => rest
            .split_first_chunk()
            .map(|(id, rest)| (SchemaId::Number(u32::from_be_bytes(*id)), rest)),
        (1, rest) => rest
            .split_first_chunk()
            .map(|(id, rest)| (SchemaId::Guid(u128::from_be_bytes(*id)), rest)),
        _ => None,
    }
}

/// A schema as the registry has it.
pub struct Definition {
    /// `AVRO`, `PROTOBUF` or `JSON`.
    pub kind: String,
    pub text: String,
    /// The name and text of all that it refers to, each after those that it refers to itself.
    pub references: Vec<(String, String)>,
}

pub enum Schema {
    Avro(avro::Avro),
    Protobuf(protobuf::Protobuf),
    Json,
}

impl Schema {
    pub fn compile(definition: &Definition) -> Result<Self, String> {
        match definition.kind.as_str() {
            "AVRO" => avro::Avro::compile(definition).map(Self::Avro),
            "PROTOBUF" => protobuf::Protobuf::compile(definition).map(Self::Protobuf),
            "JSON" => Ok(Self::Json),
            other => Err(format!("its type is {other}")),
        }
    }

    pub fn to_json(&self, record: &Framed<'_>, limits: &Limits) -> Result<Vec<u8>, Reject> {
        let mut json = Bounded {
            bytes: Vec::with_capacity(2 * record.payload.len() + 64),
            most: limits.record_bytes,
            is_exceeded: false,
        };
        let decoded = match self {
            Self::Avro(avro) => avro.write_json(record.payload, limits, &mut json),
            Self::Protobuf(protobuf) => {
                protobuf.write_json(record.in_header, record.payload, &mut json)
            }
            Self::Json => return Ok(record.payload.to_vec()),
        };
        match decoded {
            Ok(()) => Ok(json.bytes),
            Err(_) if json.is_exceeded => Err(Reject::new(
                Reason::OverLimit,
                format_args!("decoded, the record is above limits.record_bytes = {}", json.most),
            )),
            Err(why) if why.contains("recursion limit") || why.contains("recursivity limit") => {
                Err(Reject::new(
                    Reason::OverLimit,
                    format_args!(
                        "decoded, the record is deeper than limits.json_depth = {}",
                        limits.json_depth
                    ),
                ))
            }
            Err(why) => Err(Reject::new(
                Reason::SchemaRegistry,
                format_args!("the record does not fit its schema, {}: {why}", record.id),
            )),
        }
    }
}

/// A few bytes of Avro can stand for billions of elements.
struct Bounded {
    bytes: Vec<u8>,
    most: usize,
    is_exceeded: bool,
}

impl Write for Bounded {
    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.bytes.len() + bytes.len() > self.most {
            self.is_exceeded = true;
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.bytes.write_all(bytes)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
