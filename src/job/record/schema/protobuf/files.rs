//! The files that a Protobuf schema is compiled from.

use std::collections::HashMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use prost_reflect::FileDescriptor;
use prost_reflect::prost::encoding;
use protox::file::{ChainFileResolver, File, FileResolver, GoogleFileResolver};
use protox::{Compiler, Error};

use crate::job::record::Definition;

const ROOT: &str = "jobkin-root.proto";

/// Confluent's serializers register none of these, nor those of `google/protobuf`. A line has a file's
/// name, and then its definitions.
const UNREGISTERED: &str = include_str!("unregistered.txt");

pub fn compile(definition: &Definition) -> Result<FileDescriptor, String> {
    let root = (ROOT.to_owned(), definition.text.clone());
    let mut resolver = ChainFileResolver::new();
    resolver.add(GoogleFileResolver::new());
    resolver.add(Registered(definition.references.iter().cloned().chain([root]).collect()));
    let mut compiler = Compiler::with_file_resolver(resolver);
    compiler.open_file(ROOT).map_err(|error| error.to_string())?;
    let mut file = compiler.descriptor_pool().get_file_by_name(ROOT).ok_or("it is empty")?;
    // A schema may be nothing but the public import of another.
    while file.messages().len() == 0 {
        let imported = file.public_dependencies().next().ok_or("it has no message")?;
        file = imported;
    }
    Ok(file)
}

/// A client may have registered a schema as its descriptor in Base64.
pub fn as_descriptor(text: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(text).ok()
}

/// Schemas by the name that they are imported under.
struct Registered(HashMap<String, String>);

impl FileResolver for Registered {
    fn open_file(&self, name: &str) -> Result<File, Error> {
        let Some(text) = self.0.get(name) else { return unregistered(name) };
        let Some(mut descriptor) = as_descriptor(text) else {
            return File::from_source(name, text);
        };
        // The later name holds. Decoding and encoding it instead would drop the fields' tags.
        encoding::string::encode(1, &name.to_owned(), &mut descriptor);
        let file = File::decode_file_descriptor_proto(&descriptor[..]).map_err(Error::new)?;
        match file.file_descriptor_proto().syntax() {
            "" | "proto2" | "proto3" => Ok(file),
            other => Err(Error::new(format!(
                "its syntax is \"{other}\", and only proto2 and proto3 can be read"
            ))),
        }
    }
}

fn unregistered(name: &str) -> Result<File, Error> {
    let definitions =
        UNREGISTERED.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
    let definitions = definitions.ok_or_else(|| Error::file_not_found(name))?;
    let package = name.rsplit_once('/').unwrap_or_default().0.replace('/', ".");
    File::from_source(name, &format!("syntax = 'proto3'; package {package}; {definitions}"))
}
