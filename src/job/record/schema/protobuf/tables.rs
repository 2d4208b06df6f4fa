//! What decoding needs to know of each message, worked out once for a schema.

use hashbrown::HashMap;
use prost_reflect::prost::encoding::WireType;
use prost_reflect::{FieldDescriptor, Kind, MessageDescriptor, Value};
use serde_json::json;

use crate::job::record::schema::hidden::Hidden;

pub struct Message {
    pub form: Form,
    /// In the order of their numbers.
    pub fields: Vec<Field>,
}

/// How a message is written in JSON.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Object,
    /// As the one field that it has: a wrapper, or a part of a `Struct`.
    Bare,
    Timestamp,
    Decimal,
    Any,
}

pub struct Field {
    pub number: u32,
    pub name: String,
    pub kind: Kind,
    pub wire_type: WireType,
    /// The place of its kind among the messages, if it is one.
    pub message: Option<usize>,
    pub is_list: bool,
    pub is_map: bool,
    pub is_hidden: bool,
    /// The number of the first field of its `oneof`.
    pub oneof: Option<u32>,
    pub absent: Absent,
}

/// What a field is if the record lacks it.
pub enum Absent {
    Unset,
    /// In proto3 that is how a zero, or an enum's first value, is sent.
    Zero,
    /// The JSON of its `[default = …]`.
    Declared(String),
}

impl Message {
    pub fn new(
        own: &MessageDescriptor,
        places: &HashMap<String, usize>,
        hidden: &mut Hidden,
    ) -> Self {
        let form = match own.full_name().strip_prefix("google.protobuf.") {
            Some("Timestamp") => Form::Timestamp,
            Some("Any") => Form::Any,
            Some(name) if name == "Struct" || name.ends_with("Value") => Form::Bare,
            _ if own.full_name() == "confluent.type.Decimal" => Form::Decimal,
            _ => Form::Object,
        };
        let mut fields = Vec::from_iter(own.fields().map(|own| Field::new(&own, places, hidden)));
        fields.sort_by_key(|field| field.number);
        Self { form, fields }
    }
}

impl Field {
    fn new(own: &FieldDescriptor, places: &HashMap<String, usize>, hidden: &mut Hidden) -> Self {
        let (kind, owner) = (own.kind(), own.parent_message());
        hidden.add(owner.name(), own.name(), tags(own).iter().filter_map(Value::as_str));
        let oneof = own.containing_oneof().and_then(|oneof| oneof.fields().next());
        Self {
            number: own.number(),
            name: own.name().to_owned(),
            wire_type: kind.wire_type(),
            message: kind.as_message().map(|message| places[message.full_name()]),
            is_list: own.is_list(),
            is_map: own.is_map(),
            is_hidden: hidden.has(owner.name(), own.name()),
            oneof: oneof.map(|first| first.number()),
            absent: absent(own),
            kind,
        }
    }
}

fn absent(field: &FieldDescriptor) -> Absent {
    let kind = field.kind();
    let is_unspecified = |name: &str| name.ends_with("UNSPECIFIED");
    match (&field.field_descriptor_proto().default_value, &kind) {
        _ if field.is_list() || field.is_map() || field.containing_oneof().is_some() => {
            Absent::Unset
        }
        (Some(text), Kind::String | Kind::Bytes | Kind::Enum(_)) => {
            Absent::Declared(json!(text).to_string())
        }
        (Some(text), _) => {
            Absent::Declared(text.parse().unwrap_or_else(|_| json!(text)).to_string())
        }
        // Protobuf's style guide reserves such a first value for saying that there is none.
        (None, Kind::Enum(values)) if is_unspecified(values.default_value().name()) => {
            Absent::Unset
        }
        _ if field.supports_presence() => Absent::Unset,
        _ => Absent::Zero,
    }
}

fn tags(field: &FieldDescriptor) -> Vec<Value> {
    let tags = || {
        let extension = field.parent_pool().get_extension_by_name("confluent.field_meta")?;
        let options = field.options();
        let meta = options.get_extension(&extension);
        Some(meta.as_message()?.get_field_by_name("tags")?.as_list()?.to_vec())
    };
    tags().unwrap_or_default()
}
