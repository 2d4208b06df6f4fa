//! Opening a record: from its bytes to the UTF-8 that the [decoder](super::Decoder) reads.

mod frame;
mod schema;

use std::borrow::Cow;

use hashbrown::HashMap;

pub use frame::{SchemaId, is_schema_header};
pub use schema::Definition;

use super::encoding::utf16_record;
pub use super::ticket::packing_of;
use super::{Input, Limits, Reason, Reject, Wrapping};
use frame::{Frame, Framed};
use schema::{Schema, Wanted};

/// Why a record cannot be opened, now or ever.
pub enum Sealed {
    NeedsSchema(SchemaId),
    Refused(Reject),
}

impl From<Reject> for Sealed {
    fn from(reject: Reject) -> Self {
        Self::Refused(reject)
    }
}

/// What came of asking for a schema.
enum Fetched {
    /// `None` if the payload needs no decoding.
    Usable(Option<Box<dyn Schema>>),
    Unusable(String),
    Missing(String),
}

/// Turns records into UTF-8. It keeps the schemas that it is given, and fetches none.
pub struct Opener {
    limits: Limits,
    wanted: Wanted,
    has_registry: bool,
    schemas: HashMap<SchemaId, Fetched>,
}

impl Opener {
    const MOST_SCHEMAS: usize = 10_000;

    pub fn new(input: &Input, limits: Limits, has_registry: bool) -> Self {
        Self { limits, wanted: Wanted::by(input), has_registry, schemas: HashMap::new() }
    }

    /// Opens a record that comes from elsewhere than a topic.
    pub fn without_registry(limits: Limits, value: &[u8]) -> Result<Cow<'_, [u8]>, Reject> {
        let (wanted, schemas) = Default::default();
        let opener = Self { limits, wanted, has_registry: false, schemas };
        opener.open(value, &()).map_err(|sealed| match sealed {
            Sealed::Refused(reject) => reject,
            Sealed::NeedsSchema(id) => unusable(id, NO_REGISTRY),
        })
    }

    #[inline]
    pub fn open<'a>(
        &self,
        value: &'a [u8],
        wrapping: &'a impl Wrapping,
    ) -> Result<Cow<'a, [u8]>, Sealed> {
        // Looking for a header costs more than all the rest of this.
        match value {
            [b'{', b'"' | b' ', .., b'}'] if !self.has_registry => Ok(value.into()),
            [b'0'..=b'z', b'0'..=b'z', ..]
                if wrapping.headers().next().is_none() && packing_of(value).is_none() =>
            {
                Ok(value.into())
            }
            _ => self.open_slowly(value, wrapping),
        }
    }

    fn open_slowly<'a>(
        &self,
        value: &'a [u8],
        wrapping: &'a impl Wrapping,
    ) -> Result<Cow<'a, [u8]>, Sealed> {
        self.limits.check_record(value.len()).map_err(Reject::from)?;
        let frame = Frame::of(value, wrapping)?;
        let has_header = || wrapping.headers().any(|(name, _)| is_schema_header(name));
        // IPP and UTF-16 can begin as a frame does.
        if let Some(text) = (frame.is_none() || !has_header()).then(|| as_text(value)).flatten() {
            return Ok(text?.into());
        }
        match frame {
            None => Ok(value.into()),
            Some(Frame::Confluent(framed)) => self.decode(framed),
            Some(Frame::Other { payload, .. }) if is_json(payload) => Ok(payload.into()),
            Some(Frame::Other { name, .. }) => {
                let why = format_args!(
                    "the record is framed for {name}; that is read only if it holds plain JSON, so have the producer write JSON or Confluent's frame"
                );
                Err(Reject::new(Reason::SchemaRegistry, why).into())
            }
        }
    }

    /// Even JSON waits for its schema, which alone can say that a field is encrypted.
    fn decode<'a>(&self, framed: Framed<'a>) -> Result<Cow<'a, [u8]>, Sealed> {
        let Framed { id, payload, .. } = framed;
        match self.schemas.get(&id) {
            Some(Fetched::Usable(None)) => {
                Ok(as_text(payload).transpose()?.map_or(payload.into(), Cow::from))
            }
            Some(Fetched::Usable(Some(schema))) => {
                Ok(schema::to_json(&**schema, framed, &self.wanted, &self.limits)?.into())
            }
            Some(Fetched::Unusable(why)) => Err(unusable(id, why).into()),
            None if self.has_registry => Err(Sealed::NeedsSchema(id)),
            _ if is_json(payload) => Ok(payload.into()),
            Some(Fetched::Missing(why)) => Err(unusable(id, why).into()),
            None => Err(unusable(id, NO_REGISTRY).into()),
        }
    }

    /// The schema that [`Self::open`] would ask for.
    pub fn lacks(&self, value: &[u8], wrapping: &impl Wrapping) -> Option<SchemaId> {
        let Frame::Confluent(Framed { id, .. }) = Frame::of(value, wrapping).ok()?? else {
            return None;
        };
        let is_new = !self.schemas.contains_key(&id);
        (is_new && matches!(self.open(value, wrapping), Err(Sealed::NeedsSchema(_)))).then_some(id)
    }

    /// Takes the registry's answer: a schema, or why it has none.
    pub fn add(&mut self, id: SchemaId, answer: Result<Definition, String>) {
        if self.schemas.len() >= Self::MOST_SCHEMAS {
            self.forget_misses();
        }
        let fetched = match answer.map(|definition| schema::compile(&definition, &self.wanted)) {
            Ok(Ok(schema)) => Fetched::Usable(schema),
            Ok(Err(why)) => Fetched::Unusable(format!("the schema cannot be used: {why}")),
            Err(why) => Fetched::Missing(why),
        };
        self.schemas.insert(id, fetched);
    }

    /// The registry may have them by now.
    pub fn forget_misses(&mut self) {
        self.schemas.retain(|_, schema| matches!(schema, Fetched::Usable(_)));
    }
}

const NO_REGISTRY: &str =
    "the record is framed for a schema registry, as Avro and Protobuf are; set registry.url";

/// The text of a packed ticket, or of a record in UTF-16.
#[inline]
fn as_text(value: &[u8]) -> Option<Result<Vec<u8>, Reject>> {
    let packed = packing_of(value).map(|packing| (packing.unpack)(value));
    packed.or_else(|| Some(utf16_record(value)?.map(String::into_bytes)))
}

fn unusable(id: SchemaId, why: &str) -> Reject {
    Reject::new(Reason::SchemaRegistry, format_args!("schema id {id}: {why}"))
}

fn is_json(payload: &[u8]) -> bool {
    matches!(payload.trim_ascii(), [b'{', .., b'}'] | [b'[', .., b']'] | [b'"', .., b'"'])
        && serde_json::from_slice::<serde::de::IgnoredAny>(payload).is_ok()
}
