//! Protobuf. Fields go by their names in the schema, and one at its default value is absent.

use std::collections::HashMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use prost_reflect::prost::encoding::decode_varint;
use prost_reflect::{DynamicMessage, FileDescriptor, MessageDescriptor, SerializeOptions};
use protox::file::{ChainFileResolver, File, FileResolver, GoogleFileResolver};
use protox::{Compiler, Error};

use super::Definition;
use super::bounded::JsonWriter;

const ROOT: &str = "jobkin-root.proto";

pub struct Protobuf(FileDescriptor);

/// Schemas by the name that they are imported under.
struct Registered(HashMap<String, String>);

impl FileResolver for Registered {
    /// A client may have registered a schema as its descriptor in Base64.
    fn open_file(&self, name: &str) -> Result<File, Error> {
        let text = self.0.get(name).ok_or_else(|| Error::file_not_found(name))?;
        let Ok(bytes) = BASE64_STANDARD.decode(text) else { return File::from_source(name, text) };
        let mut descriptor = File::decode_file_descriptor_proto(&bytes[..])
            .map_err(Error::new)?
            .file_descriptor_proto()
            .clone();
        if !["", "proto2", "proto3"].contains(&descriptor.syntax()) {
            let why = format!(
                "its syntax is \"{}\", and only proto2 and proto3 can be read",
                descriptor.syntax()
            );
            return Err(Error::new(why));
        }
        descriptor.name = Some(name.to_owned());
        Ok(File::from_file_descriptor_proto(descriptor))
    }
}

impl Protobuf {
    pub(super) fn compile(definition: &Definition) -> Result<Self, String> {
        let files = definition
            .references
            .iter()
            .cloned()
            .chain([(ROOT.to_owned(), definition.text.clone())]);
        let mut resolver = ChainFileResolver::new();
        resolver.add(GoogleFileResolver::new());
        resolver.add(Registered(files.collect()));
        let mut compiler = Compiler::with_file_resolver(resolver);
        compiler.open_file(ROOT).map_err(|error| error.to_string())?;
        compiler
            .descriptor_pool()
            .get_file_by_name(ROOT)
            .map(Self)
            .ok_or_else(|| "it is empty".to_owned())
    }

    /// The message's indexes stand `in_header`, or else before the message.
    pub(super) fn write_json(
        &self,
        in_header: Option<&[u8]>,
        mut payload: &[u8],
        json: &mut JsonWriter,
    ) -> Result<(), String> {
        let message = match in_header {
            Some([]) => self.message(&mut &[0][..]),
            Some(mut indexes) => self.message(&mut indexes),
            None => self.message(&mut payload),
        };
        let message = message.ok_or("its message indexes lead to no message")?;
        let decoded =
            DynamicMessage::decode(message, payload).map_err(|error| error.to_string())?;
        let options =
            SerializeOptions::new().use_proto_field_name(true).stringify_64_bit_integers(false);
        decoded.serialize_with_options(json, &options).map_err(|error| error.to_string())
    }

    /// A count, then an index for each level of nesting, all zigzag varints. No indexes mean the first.
    fn message(&self, indexes: &mut &[u8]) -> Option<MessageDescriptor> {
        let mut next = || {
            decode_varint(indexes)
                .ok()
                .filter(|number| number % 2 == 0)
                .map(|number| (number / 2) as usize)
        };
        let levels = next()?;
        let outermost = self.0.messages().nth(if levels == 0 { 0 } else { next()? })?;
        (1..levels).try_fold(outermost, |outer, _| outer.child_messages().nth(next()?))
    }
}
