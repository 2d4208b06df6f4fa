//! Protobuf. Fields go by their names in the schema, and one that is absent has its default.

mod decode;
mod files;
mod tables;
mod wire;

use hashbrown::HashMap;
use prost_reflect::prost::encoding::decode_varint;
use prost_reflect::{FileDescriptor, MessageDescriptor};

use super::hidden::Hidden;
use super::writer::{JsonWriter, Result, unfit};
use super::{Definition, Framed, Schema, Wanted};
use tables::Message;

struct Protobuf {
    file: FileDescriptor,
    /// Whether the hidden message behind each `map<>` counts in an index. It does in a descriptor,
    /// and not in source, which does not declare it.
    counts_map_entries: bool,
    messages: Vec<Message>,
    /// Each message's place among them, by its full name.
    places: HashMap<String, usize>,
}

pub fn compile(
    definition: &Definition,
    mut hidden: Hidden,
) -> std::result::Result<Box<dyn Schema>, String> {
    let file = files::compile(definition)?;
    let all = || file.parent_pool().all_messages();
    let places = all().map(|own| own.full_name().to_owned()).zip(0..).collect();
    Ok(Box::new(Protobuf {
        counts_map_entries: files::as_descriptor(&definition.text).is_some()
            || definition.text.contains("map_entry"),
        messages: all().map(|own| Message::new(&own, &places, &mut hidden)).collect(),
        places,
        file,
    }))
}

impl Schema for Protobuf {
    /// The message's indexes stand in the header, or else before the message.
    fn write_json(
        &self,
        Framed { in_header, mut payload, .. }: Framed<'_>,
        wanted: &Wanted,
        json: &mut JsonWriter,
    ) -> Result {
        let message = match in_header {
            Some([]) => self.indexed(&mut &[0][..]),
            Some(mut indexes) => self.indexed(&mut indexes),
            None => self.indexed(&mut payload),
        };
        let message = message.ok_or_else(|| unfit("its message indexes lead to no message"))?;
        self.write_message(self.places[message.full_name()], &[payload], wanted, json)
    }
}

impl Protobuf {
    /// A count, then an index for each level of nesting, all zigzag varints. No indexes mean the first.
    fn indexed(&self, indexes: &mut &[u8]) -> Option<MessageDescriptor> {
        let mut next = || {
            let zigzag = decode_varint(indexes).ok().filter(|number| number % 2 == 0)?;
            usize::try_from(zigzag / 2).ok()
        };
        let levels = next()?;
        let outermost = self.file.messages().nth(if levels == 0 { 0 } else { next()? })?;
        (1..levels).try_fold(outermost, |outer, _| {
            let (index, is_declared) = (next()?, |own: &MessageDescriptor| !own.is_map_entry());
            let among_declared = outer.child_messages().filter(is_declared).nth(index);
            let among_all = outer.child_messages().nth(index).filter(is_declared);
            // A registry may turn the one form into the other, so either count serves if it alone fits.
            match self.counts_map_entries {
                true => among_all.or(among_declared),
                false => among_declared.or(among_all),
            }
        })
    }
}
