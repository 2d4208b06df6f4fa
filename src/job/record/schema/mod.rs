//! Avro and Protobuf are turned into JSON, so that all later stages, the pointers and the limits
//! apply to them as they are. Only the fields that the settings read are decoded.

mod avro;
mod hidden;
mod protobuf;
mod wanted;
mod writer;

use serde_json::Value;

pub use wanted::Wanted;

use super::frame::Framed;
use crate::job::{Limits, Reason, Reject};
use crate::util::panics::contain;
use hidden::Hidden;
use writer::{Flaw, JsonWriter};

/// A schema as the registry has it.
#[derive(Default)]
pub struct Definition {
    /// `AVRO`, `PROTOBUF` or `JSON`.
    pub kind: String,
    pub text: String,
    /// The name and text of all that it refers to, each after those that it refers to itself.
    pub references: Vec<(String, String)>,
    /// Its `ruleSet`, and the `tags` of its `metadata`.
    pub rules: Value,
    pub tags: Value,
}

pub enum Schema {
    Avro(avro::Avro),
    Protobuf(protobuf::Protobuf),
    /// The payload is the record itself: JSON, or Avro's top-level `bytes`, which have no length.
    Bare,
}

impl Schema {
    pub fn compile(definition: &Definition, wanted: &Wanted) -> Result<Self, String> {
        let hidden = Hidden::by(definition)?;
        contain(|| match definition.kind.as_str() {
            "AVRO" => avro::Avro::compile(definition, hidden)
                .map(|avro| if avro.is_bytes() { Self::Bare } else { Self::Avro(avro) }),
            "PROTOBUF" => protobuf::Protobuf::compile(definition, hidden).map(Self::Protobuf),
            "JSON" => hidden.check_json_schema(definition, wanted).map(|()| Self::Bare),
            other => Err(format!("its type is {other}")),
        })?
    }

    pub fn to_json(
        &self,
        record: Framed<'_>,
        wanted: &Wanted,
        limits: &Limits,
    ) -> Result<Vec<u8>, Reject> {
        let Framed { id, in_header, payload } = record;
        let mut json = JsonWriter::new(limits, 3 * payload.len() + 64);
        let written = match self {
            Self::Avro(avro) => avro.write_json(payload, wanted, &mut json),
            Self::Protobuf(protobuf) => protobuf.write_json(in_header, payload, wanted, &mut json),
            Self::Bare => return Ok(payload.to_vec()),
        };
        let over = |limit: &str, most| {
            let why = format_args!("decoded, the record is above limits.{limit} = {most}");
            Reject::new(Reason::OverLimit, why)
        };
        written.map(|()| json.finish()).map_err(|flaw| match *flaw {
            Flaw::TooLarge => over("record_bytes", limits.record_bytes),
            Flaw::TooDeep => over("json_depth", limits.json_depth),
            Flaw::Unfit(why) => Reject::new(
                Reason::SchemaRegistry,
                format_args!("the record does not fit its schema, {id}: {why}"),
            ),
            Flaw::Unreadable(why) => super::unusable(id, &why),
        })
    }
}
