//! Avro. A union is its branch's value, with no wrapper that a pointer would have to know.
//!
//! The crate reads the schema. Its own decoder cannot pass over a large decimal.

use prost_reflect::prost::encoding::decode_varint;
use serde_avro_fast::schema::{LogicalType, Record, RegularType, SchemaKey, SchemaMut, SchemaNode};
use serde_json::{Value, json};

use super::hidden::{self, Hidden, list, strings};
use super::wanted::ALL;
use super::writer::{JsonWriter, Result, unfit};
use super::{Definition, Wanted};

pub struct Avro {
    schema: SchemaMut,
    root: SchemaKey,
    hidden: Hidden,
}

impl Avro {
    pub fn compile(
        definition: &Definition,
        mut hidden: Hidden,
    ) -> std::result::Result<Self, String> {
        // One record defines what is referred to, and its last field is the root.
        let texts = definition.references.iter().map(|(_, text)| text).chain([&definition.text]);
        let mut fields = Vec::new();
        for text in texts {
            let schema: Value = serde_json::from_str(text).map_err(|error| error.to_string())?;
            fields.push(json!({"name": format!("f{}", fields.len()), "type": schema}));
        }
        let all = json!({"type": "record", "name": "jobkin_references", "fields": fields});
        add_tags(&all, &mut hidden);
        let schema: SchemaMut = all.to_string().parse().map_err(|error| format!("{error}"))?;
        let root = match &schema.root().type_ {
            RegularType::Record(all) => all.fields.last().map(|field| field.type_),
            _ => None,
        };
        Ok(Self { root: root.ok_or("it has no root")?, schema, hidden })
    }

    pub fn is_bytes(&self) -> bool {
        let root = &self.schema[self.root];
        matches!(root, SchemaNode { type_: RegularType::Bytes, logical_type: None, .. })
    }

    pub fn write_json(&self, datum: &[u8], wanted: &Wanted, json: &mut JsonWriter) -> Result {
        let mut reader = Reader { avro: self, rest: datum };
        // A map may hold the attributes of an IPP job, all of which count.
        let is_map = matches!(self.schema[self.root].type_, RegularType::Map(_));
        reader.value(self.root, Some(if is_map { &ALL } else { wanted }), json)?;
        if reader.rest.is_empty() { Ok(()) } else { Err(unfit("bytes are left over")) }
    }
}

fn add_tags(schema: &Value, hidden: &mut Hidden) {
    let owner = schema["name"].as_str().and_then(|name| name.rsplit('.').next());
    for field in list(&schema["fields"]) {
        let [owner, name] = [owner, field["name"].as_str()].map(Option::unwrap_or_default);
        hidden.add(owner, name, strings(&field[hidden::TAGS]));
    }
    let inner = ["fields", "type", "items", "values"].iter().filter_map(|key| schema.get(key));
    inner.chain(list(schema)).for_each(|inner| add_tags(inner, hidden));
}

struct Reader<'a> {
    avro: &'a Avro,
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    /// Reads a value, and writes it if it is `wanted`.
    fn value(&mut self, key: SchemaKey, wanted: Option<&Wanted>, json: &mut JsonWriter) -> Result {
        let mut node = &self.avro.schema[key];
        while let RegularType::Union(union) = &node.type_ {
            node = &self.avro.schema[*self.choose(&union.variants)?];
        }
        json.spend(1)?;
        let mut scalar = |write: &dyn Fn(&mut JsonWriter, &Wanted) -> Result| {
            wanted.map_or(Ok(()), |wanted| write(json, wanted))
        };
        match &node.type_ {
            RegularType::Null | RegularType::Union(_) => scalar(&|json, _| json.raw(b"null")),
            RegularType::Boolean => {
                let [byte] = self.array()?;
                scalar(&|json, _| json.value(byte != 0))
            }
            RegularType::Int | RegularType::Long => {
                let number = self.long()?;
                scalar(&|json, _| json.value(number))
            }
            RegularType::Float => {
                let number = f32::from_le_bytes(self.array()?);
                scalar(&|json, wanted| json.float(number, wanted))
            }
            RegularType::Double => {
                let number = f64::from_le_bytes(self.array()?);
                scalar(&|json, wanted| json.float(number, wanted))
            }
            RegularType::Enum(symbols) => {
                let symbol = self.choose(&symbols.symbols)?;
                scalar(&|json, _| json.value(symbol))
            }
            RegularType::String | RegularType::Bytes => {
                let bytes = self.sized()?;
                scalar(&|json, wanted| self.write_bytes(bytes, node, wanted, json))
            }
            RegularType::Fixed(fixed) => {
                let bytes = self.take(fixed.size)?;
                scalar(&|json, wanted| self.write_bytes(bytes, node, wanted, json))
            }
            RegularType::Array(array) => within(b"[]", wanted, json, |json| {
                self.blocks(|reader| reader.value(array.items, wanted.map(Wanted::elements), json))
            }),
            RegularType::Map(map) => within(b"{}", wanted, json, |json| {
                self.blocks(|reader| {
                    let key = String::from_utf8_lossy(reader.sized()?);
                    let wanted = wanted.and_then(|wanted| wanted.member(&key));
                    wanted.map_or(Ok(()), |_| json.key(&key))?;
                    reader.value(map.values, wanted, json)
                })
            }),
            RegularType::Record(record) => {
                within(b"{}", wanted, json, |json| self.fields(record, wanted, json))
            }
        }
    }

    fn fields(
        &mut self,
        record: &Record,
        wanted: Option<&Wanted>,
        json: &mut JsonWriter,
    ) -> Result {
        for field in &record.fields {
            let mut wanted = wanted.and_then(|wanted| wanted.member(&field.name));
            wanted.map_or(Ok(()), |_| json.key(&field.name))?;
            let is_hidden = |_: &mut _| self.avro.hidden.has(record.name.name(), &field.name);
            if let Some(wanted) = wanted.take_if(is_hidden) {
                json.unreadable(wanted, &hidden::described(&field.name))?;
            }
            self.value(field.type_, wanted, json)?;
        }
        Ok(())
    }

    fn write_bytes(
        &self,
        bytes: &[u8],
        node: &SchemaNode,
        wanted: &Wanted,
        json: &mut JsonWriter,
    ) -> Result {
        match &node.logical_type {
            Some(LogicalType::Decimal(decimal)) => {
                json.decimal(bytes, decimal.scale.into(), wanted)
            }
            Some(LogicalType::BigDecimal) => {
                let mut inner = Reader { avro: self.avro, rest: bytes };
                json.decimal(inner.sized()?, inner.long()?, wanted)
            }
            Some(LogicalType::Duration) => json.unreadable(wanted, "a duration"),
            _ => json.bytes(bytes, wanted),
        }
    }

    /// Has `item` read each item of an array or a map. A block with a negative count has its size too.
    fn blocks(&mut self, mut item: impl FnMut(&mut Self) -> Result) -> Result {
        loop {
            let count = match self.long()? {
                0 => return Ok(()),
                count @ ..0 => self.long().map(|_| count)?,
                count => count,
            };
            (0..count.unsigned_abs()).try_for_each(|_| item(self))?;
        }
    }

    fn choose<'c, T>(&mut self, choices: &'c [T]) -> Result<&'c T> {
        let choice = usize::try_from(self.long()?).ok().and_then(|at| choices.get(at));
        choice.ok_or_else(|| unfit("a union or an enum has no such index"))
    }

    #[inline]
    fn long(&mut self) -> Result<i64> {
        let zigzag = decode_varint(&mut self.rest).map_err(|_| unfit("a number is cut short"))?;
        Ok((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    #[inline]
    fn sized(&mut self) -> Result<&'a [u8]> {
        let length = self.long()?.try_into().unwrap_or(usize::MAX);
        self.take(length)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.take(N).map(|bytes| std::array::from_fn(|at| bytes[at]))
    }

    #[inline]
    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..length).ok_or_else(|| unfit("it is cut short"))
    }
}

/// Goes one level down, in the JSON too if the value is `wanted`.
#[inline]
fn within(
    brackets: &[u8; 2],
    wanted: Option<&Wanted>,
    json: &mut JsonWriter,
    read: impl FnOnce(&mut JsonWriter) -> Result,
) -> Result {
    if wanted.is_some() { json.nest(brackets, read) } else { json.descend(read) }
}
