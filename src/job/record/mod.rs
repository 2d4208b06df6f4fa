//! Opening a record: from its bytes to the UTF-8 that the [decoder](super::Decoder) reads.

pub mod schema;

use std::borrow::Cow;

use hashbrown::HashMap;

use super::encoding::utf16_record;
use super::ticket::ipp::wire;
use super::{Limits, Reason, Reject};
use schema::{Definition, Framed, Schema, SchemaId};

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

/// Turns records into UTF-8. It keeps the schemas that it is given, and fetches none.
pub struct Opener {
    limits: Limits,
    /// `None` without a registry.
    schemas: Option<HashMap<SchemaId, Result<Schema, String>>>,
}

impl Opener {
    const MOST_SCHEMAS: usize = 10_000;

    pub fn new(limits: Limits, has_registry: bool) -> Self {
        Self { limits, schemas: has_registry.then(HashMap::new) }
    }

    /// Opens a record that comes from elsewhere than a topic.
    pub fn without_registry(limits: Limits, value: &[u8]) -> Result<Cow<'_, [u8]>, Reject> {
        Self::new(limits, false).open(value, || None).map_err(|sealed| match sealed {
            Sealed::Refused(reject) => reject,
            Sealed::NeedsSchema(id) => no_registry(id),
        })
    }

    /// `header` gives the record's [`schema::HEADER`].
    #[inline]
    pub fn open<'a>(
        &self,
        value: &'a [u8],
        header: impl FnOnce() -> Option<&'a [u8]>,
    ) -> Result<Cow<'a, [u8]>, Sealed> {
        // Looking for a header costs more than all the rest of this.
        match value {
            [b'{', b'"' | b' ', .., b'}'] | [b'0'..=b'z', b'0'..=b'z', ..]
                if self.schemas.is_none() =>
            {
                Ok(value.into())
            }
            _ => self.open_slowly(value, header()),
        }
    }

    fn open_slowly<'a>(
        &self,
        value: &'a [u8],
        header: Option<&'a [u8]>,
    ) -> Result<Cow<'a, [u8]>, Sealed> {
        self.limits.check_record(value.len()).map_err(Reject::from)?;
        if wire::is_message(value) {
            return Ok(wire::to_json(value)?.into());
        }
        if let Some(text) = header.is_none().then(|| utf16_record(value)).flatten() {
            return Ok(text?.into_bytes().into());
        }
        let Some(framed) = Framed::of(value, header)? else { return Ok(value.into()) };
        let id = framed.id;
        match self.schemas.as_ref().map(|schemas| schemas.get(&id)) {
            Some(Some(Ok(schema))) => Ok(schema.to_json(&framed, &self.limits)?.into()),
            _ if is_json(framed.payload) => Ok(framed.payload.into()),
            Some(Some(Err(why))) => Err(unusable(id, why).into()),
            Some(None) => Err(Sealed::NeedsSchema(id)),
            None => Err(no_registry(id).into()),
        }
    }

    /// The schema that [`Self::open`] would ask for.
    pub fn lacks(&self, value: &[u8], header: Option<&[u8]>) -> Option<SchemaId> {
        let id = Framed::of(value, header).ok()??.id;
        let is_new = !self.schemas.as_ref()?.contains_key(&id);
        (is_new && matches!(self.open(value, || header), Err(Sealed::NeedsSchema(_)))).then_some(id)
    }

    /// Takes the registry's answer: a schema, or why it has none.
    pub fn add(&mut self, id: SchemaId, answer: Result<Definition, String>) {
        let compile = |definition| {
            Schema::compile(&definition).map_err(|why| format!("the schema cannot be used: {why}"))
        };
        if self.schemas.as_ref().is_some_and(|schemas| schemas.len() >= Self::MOST_SCHEMAS) {
            self.forget_misses();
        }
        self.schemas.get_or_insert_default().insert(id, answer.and_then(compile));
    }

    /// The registry may have them by now.
    pub fn forget_misses(&mut self) {
        self.schemas.iter_mut().for_each(|schemas| schemas.retain(|_, schema| schema.is_ok()));
    }
}

fn unusable(id: SchemaId, why: &str) -> Reject {
    Reject::new(Reason::SchemaRegistry, format_args!("schema id {id}: {why}"))
}

fn no_registry(id: SchemaId) -> Reject {
    unusable(
        id,
        "the record is framed for a schema registry, as Avro and Protobuf are; set registry.url",
    )
}

fn is_json(payload: &[u8]) -> bool {
    matches!(payload.trim_ascii(), [b'{', .., b'}'] | [b'[', .., b']'] | [b'"', .., b'"'])
        && serde_json::from_slice::<serde::de::IgnoredAny>(payload).is_ok()
}
