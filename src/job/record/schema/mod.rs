//! Records framed for a schema registry. Avro and Protobuf are turned into JSON, so that all later
//! stages, the pointers and the limits apply to them as they are.

mod avro;
mod bounded;
mod protobuf;

use std::fmt;

use crate::job::{Limits, Reason, Reject};
use crate::util::panics::contain;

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
        contain(|| match definition.kind.as_str() {
            "AVRO" => avro::Avro::compile(definition).map(Self::Avro),
            "PROTOBUF" => protobuf::Protobuf::compile(definition).map(Self::Protobuf),
            "JSON" => Ok(Self::Json),
            other => Err(format!("its type is {other}")),
        })?
    }

    pub fn to_json(&self, record: &Framed<'_>, limits: &Limits) -> Result<Vec<u8>, Reject> {
        let Framed { id, in_header, payload } = *record;
        let mut json = bounded::writer(limits, 2 * payload.len() + 64);
        let written = match self {
            Self::Avro(avro) => contain(|| avro.write_json(payload, limits, &mut json)),
            Self::Protobuf(protobuf) => {
                contain(|| protobuf.write_json(in_header, payload, &mut json))
            }
            Self::Json => return Ok(payload.to_vec()),
        };
        match written.flatten() {
            Ok(()) => Ok(json.into_inner().bytes),
            Err(why) => Err(bounded::excess(&why, limits).unwrap_or_else(|| {
                Reject::new(
                    Reason::SchemaRegistry,
                    format_args!("the record does not fit its schema, {id}: {why}"),
                )
            })),
        }
    }
}
