//! Avro. A union is its branch's value, with no wrapper that a pointer would have to know.
//!
//! The crate reads the schema. Its own decoder cannot pass over a large decimal.

use jiff::tz::TimeZone;
use prost_reflect::prost::encoding::decode_varint;
use serde_avro_fast::schema::{LogicalType, Record, RegularType, SchemaKey, SchemaMut, SchemaNode};
use serde_json::{Value, json};

use super::hidden::{self, Hidden, list, strings};
use super::wanted::ALL;
use super::writer::{JsonWriter, Result, unfit};
use super::{Definition, Framed, Schema, Wanted};
use crate::job::record::frame::guid;

struct Avro {
    schema: SchemaMut,
    root: SchemaKey,
    hidden: Hidden,
    /// Whether a local time can be given its zone. If not, it is taken for UTC.
    has_zone: bool,
}

pub fn compile(
    definition: &Definition,
    mut hidden: Hidden,
    has_zone: bool,
) -> std::result::Result<Option<Box<dyn Schema>>, String> {
    // One record defines what is referred to, and its last field is the root.
    let texts = definition.references.iter().map(|(_, text)| text).chain([&definition.text]);
    let mut fields = Vec::new();
    for text in texts {
        let schema: Value = serde_json::from_str(text).map_err(|error| error.to_string())?;
        fields.push(json!({"name": format!("f{}", fields.len()), "type": schema}));
    }
    let all = json!({"type": "record", "name": "jobkin_references", "fields": fields});
    let schema: SchemaMut =
        plain(&all, &mut hidden).to_string().parse().map_err(|error| format!("{error}"))?;
    let RegularType::Record(all) = &schema.root().type_ else { unreachable!("it was made as one") };
    let root = all.fields.last().ok_or("it has no root")?.type_;
    let is_bytes =
        matches!(schema[root], SchemaNode { type_: RegularType::Bytes, logical_type: None, .. });
    Ok((!is_bytes).then(|| Box::new(Avro { schema, root, hidden, has_zone }) as _))
}

impl Schema for Avro {
    fn write_json(&self, record: Framed<'_>, wanted: &Wanted, json: &mut JsonWriter) -> Result {
        let mut reader = Reader { avro: self, rest: record.payload };
        // A map may hold the attributes of an IPP job, all of which count.
        let is_map = matches!(self.schema[self.root].type_, RegularType::Map(_));
        reader.value(self.root, Some(if is_map { &ALL } else { wanted }), json)?;
        if reader.rest.is_empty() { Ok(()) } else { Err(unfit("bytes are left over")) }
    }
}

/// A schema with only what decoding needs, since the crate refuses much that Avro allows. `hidden` hears of
/// the fields' tags.
fn plain(schema: &Value, hidden: &mut Hidden) -> Value {
    let (kind, mut own) = match (schema, schema["type"].as_str()) {
        (Value::Array(union), _) => return union.iter().map(|own| plain(own, hidden)).collect(),
        (Value::Object(_), Some("error")) => ("record", json!({"type": "record"})),
        (Value::Object(_), Some(kind)) => (kind, json!({"type": kind})),
        (Value::Object(_), None) => return plain(&schema["type"], hidden),
        _ => return schema.clone(),
    };
    let keys: &[&str] = match kind {
        "record" => &["name", "namespace"],
        "enum" => &["name", "namespace", "symbols"],
        "fixed" => &["name", "namespace", "size"],
        "array" => &["items"],
        "map" => &["values"],
        "int" | "long" | "bytes" | "string" => &[],
        _ => return kind.into(),
    };
    for &key in keys.iter().filter(|&&key| !schema[key].is_null()) {
        own[key] = plain(&schema[key], hidden);
    }
    let owner =
        schema["name"].as_str().and_then(|name| name.rsplit('.').next()).unwrap_or_default();
    let mut field = |field: &Value| {
        hidden.add(
            owner,
            field["name"].as_str().unwrap_or_default(),
            strings(&field[hidden::TAGS]),
        );
        json!({"name": field["name"], "type": plain(&field["type"], hidden)})
    };
    if kind == "record" {
        own["fields"] = list(&schema["fields"]).iter().map(&mut field).collect();
    }
    // A logical type that is invalid counts as none.
    let (scale, precision) =
        (schema.get("scale").map_or(Some(0), Value::as_u64), schema["precision"].as_u64());
    match (schema["logicalType"].as_str(), scale.zip(precision)) {
        (Some("decimal"), Some((scale, precision @ 1..1_000_000))) if scale <= precision => {
            (own["logicalType"], own["scale"], own["precision"]) =
                ("decimal".into(), scale.into(), precision.into());
        }
        (Some("decimal") | None, _) => {}
        (Some(other), _) => own["logicalType"] = other.into(),
    }
    own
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
                scalar(&|json, wanted| match self.as_time(number, node, wanted) {
                    Some(time) => json.value(time),
                    None => json.value(number),
                })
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
                self.blocks(wanted.is_some(), |reader| {
                    reader.value(array.items, wanted.map(Wanted::elements), json)
                })
            }),
            RegularType::Map(map) => within(b"{}", wanted, json, |json| {
                self.blocks(true, |reader| {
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

    /// The text of a time that is read, and is no number of units since 1970 in UTC.
    fn as_time(&self, number: i64, node: &SchemaNode, wanted: &Wanted) -> Option<String> {
        let kind = node.logical_type.as_ref().filter(|_| wanted.setting == "input.time")?.as_str();
        let unit =
            [("millis", 1_000_000), ("micros", 1000), ("nanos", 1), ("date", 86_400_000_000_000)];
        let (_, unit) = unit.into_iter().find(|unit| kind.ends_with(unit.0))?;
        let time = TimeZone::UTC
            .to_datetime(jiff::Timestamp::from_nanosecond(i128::from(number) * unit).ok()?);
        match kind.split('-').next()? {
            "time" => Some(time.time().to_string()),
            "local" | "date" if self.avro.has_zone => Some(time.to_string()),
            _ => None,
        }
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
            Some(LogicalType::Uuid)
                if bytes.len() == 16 && matches!(node.type_, RegularType::Fixed(_)) =>
            {
                json.value(guid(bytes.iter().fold(0, |id, &byte| id << 8 | u128::from(byte))))
            }
            Some(LogicalType::Duration) => json.unreadable(wanted, "a duration"),
            _ => json.bytes(bytes, wanted),
        }
    }

    /// Has `item` read each item of an array or a map. A block with a negative count has its size too.
    fn blocks(&mut self, is_wanted: bool, mut item: impl FnMut(&mut Self) -> Result) -> Result {
        loop {
            let count = match self.long()? {
                0 => return Ok(()),
                count @ ..0 => self.long().map(|_| count)?,
                count => count,
            };
            for _ in 0..count.unsigned_abs() {
                let before = self.rest.len();
                item(self)?;
                // If one item takes no bytes, none does.
                if self.rest.len() == before && !is_wanted {
                    break;
                }
            }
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
