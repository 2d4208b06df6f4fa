//! Avro. A union is its branch's value, with no wrapper that a pointer would have to know.

use std::io::BufRead;

use serde_avro_fast::de::read::SliceRead;
use serde_avro_fast::de::{DeserializerConfig, DeserializerState};
use serde_avro_fast::schema::{SchemaKey, SchemaMut};
use serde_json::{Value, json};

use super::Definition;
use super::bounded::JsonWriter;
use crate::job::Limits;

pub struct Avro(serde_avro_fast::Schema);

impl Avro {
    pub(super) fn compile(definition: &Definition) -> Result<Self, String> {
        // One record defines what is referred to, and its last field is then made the root.
        let texts = definition.references.iter().map(|(_, text)| text).chain([&definition.text]);
        let field = |(at, text): (usize, &String)| {
            serde_json::from_str(text)
                .map(|schema: Value| json!({"name": format!("f{at}"), "type": schema}))
        };
        let fields: Vec<_> = texts
            .enumerate()
            .map(field)
            .collect::<Result<_, _>>()
            .map_err(|error| error.to_string())?;
        let all =
            json!({"type": "record", "name": "jobkin_references", "fields": fields}).to_string();
        let mut schema: SchemaMut = all.parse().map_err(|error| format!("{error}"))?;
        let root = match &schema.root().type_ {
            serde_avro_fast::schema::RegularType::Record(record) => {
                record.fields.last().map(|field| field.type_)
            }
            _ => None,
        };
        let root: SchemaKey = root.ok_or("it has no root")?;
        schema.nodes_mut()[0] = schema[root].clone();
        if let Some(name) = schema.nodes_mut()[0].type_.name_mut() {
            *name = serde_avro_fast::schema::Name::from_fully_qualified_name("jobkin_root");
        }
        schema.freeze().map(Self).map_err(|error| error.to_string())
    }

    pub(super) fn write_json(
        &self,
        datum: &[u8],
        limits: &Limits,
        json: &mut JsonWriter,
    ) -> Result<(), String> {
        let mut config = DeserializerConfig::new(&self.0);
        // Unions count here, and not in JSON, where the limit is applied to the letter.
        config.allowed_depth = 2 * limits.json_depth + 2;
        let mut state = DeserializerState::with_config(SliceRead::new(datum), config);
        serde_transcode::transcode(state.deserializer(), json)
            .map_err(|error| error.to_string())?;
        match state.into_reader().fill_buf().map_or(0, <[u8]>::len) {
            0 => Ok(()),
            left => Err(format!("{left} bytes are left over")),
        }
    }
}
