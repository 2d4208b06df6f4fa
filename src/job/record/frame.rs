//! Where a record names its schema: in its first bytes, or in a header.

use std::fmt;

use crate::job::{Reason, Reject, Wrapping};

const CONFLUENT_HEADER: &[u8] = b"__value_schema_id";
const APICURIO_HEADERS: &[u8] = b"apicurio.value.";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SchemaId {
    Number(u32),
    Guid(u128),
}

impl fmt::Display for SchemaId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(id) => id.fmt(f),
            Self::Guid(id) => guid(*id).fmt(f),
        }
    }
}

pub fn guid(id: u128) -> String {
    let hex = format!("{id:032x}");
    [0..8, 8..12, 12..16, 16..20, 20..32].map(|digits| &hex[digits]).join("-")
}

pub enum Frame<'a> {
    Confluent(Framed<'a>),
    /// Its schemas cannot be fetched, so it can be read only if it holds JSON.
    Other {
        name: &'static str,
        payload: &'a [u8],
    },
}

/// A record's schema and what it is to be applied to.
#[derive(Clone, Copy)]
pub struct Framed<'a> {
    pub id: SchemaId,
    /// If the id came in a header: the rest of that, where Protobuf says which message this is.
    pub in_header: Option<&'a [u8]>,
    pub payload: &'a [u8],
}

/// Whether a header of this name says which schema its record has.
#[inline]
pub fn is_schema_header(name: &[u8]) -> bool {
    name == CONFLUENT_HEADER || name.starts_with(APICURIO_HEADERS)
}

impl<'a> Frame<'a> {
    pub fn of(value: &'a [u8], wrapping: &'a impl Wrapping) -> Result<Option<Self>, Reject> {
        let other = |name, payload| Self::Other { name, payload };
        let header = wrapping.headers().filter(|(name, _)| is_schema_header(name)).last();
        Ok(match (header, value) {
            (Some((CONFLUENT_HEADER, Some(header))), payload) => {
                let why = "the header __value_schema_id holds no schema id";
                let (id, rest) =
                    split_id(header).ok_or_else(|| Reject::new(Reason::SchemaRegistry, why))?;
                Some(Self::Confluent(Framed { id, in_header: Some(rest), payload }))
            }
            // Confluent's ids count from 1, so these zeros are the upper half of a longer one.
            (_, [0, 0, 0, 0, 0, 0, _, _, _, payload @ ..]) => {
                Some(other("Apicurio, with an id of 8 bytes", payload))
            }
            (Some((_, Some(_))), payload) => {
                Some(other("Apicurio, in a header such as apicurio.value.globalId", payload))
            }
            (_, [3, 0, rest @ ..]) => rest.get(16..).map(|payload| other("AWS Glue", payload)),
            (_, [3, 5, _, ..]) => Some(other("AWS Glue, and compressed", &[])),
            (_, [0xc3, 1, ..]) => Some(other("Avro's single-object encoding", &[])),
            _ => split_id(value)
                .map(|(id, payload)| Self::Confluent(Framed { id, in_header: None, payload })),
        })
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
