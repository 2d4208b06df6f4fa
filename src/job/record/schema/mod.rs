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

/// A binary encoding, with one schema.
pub trait Schema: Send + Sync {
    fn write_json(
        &self,
        record: Framed<'_>,
        wanted: &Wanted,
        json: &mut JsonWriter,
    ) -> writer::Result;
}

/// `None` if the payload is the record itself: JSON, or Avro's top-level `bytes`, which have no length.
pub fn compile(
    definition: &Definition,
    wanted: &Wanted,
) -> Result<Option<Box<dyn Schema>>, String> {
    let hidden = Hidden::by(definition)?;
    contain(|| match definition.kind.as_str() {
        "AVRO" => avro::compile(definition, hidden, wanted.has_zone),
        "PROTOBUF" => protobuf::compile(definition, hidden).map(Some),
        "JSON" => hidden.check_json_schema(definition, wanted).map(|()| None),
        other => Err(format!("its type is {other}")),
    })?
}

pub fn to_json(
    schema: &dyn Schema,
    record: Framed<'_>,
    wanted: &Wanted,
    limits: &Limits,
) -> Result<Vec<u8>, Reject> {
    let (id, mut json) = (record.id, JsonWriter::new(limits, record.payload));
    let over = |limit: &str, most| {
        let why = format_args!("decoded, the record is above limits.{limit} = {most}");
        Reject::new(Reason::OverLimit, why)
    };
    schema.write_json(record, wanted, &mut json).map(|()| json.finish()).map_err(|flaw| match *flaw
    {
        Flaw::TooLarge => over("record_bytes", limits.record_bytes),
        Flaw::TooDeep => over("json_depth", limits.json_depth),
        Flaw::TooLong(reject) => reject,
        Flaw::Unfit(why) => Reject::new(
            Reason::SchemaRegistry,
            format_args!("the record does not fit its schema, {id}: {why}"),
        ),
        Flaw::Unreadable(why) => super::unusable(id, &why),
    })
}
