//! Parses a model so that each family and lesson is [shared](super::sharing) as soon as it is read.
//! Doing that afterwards would not lower the peak of memory.

use std::fmt;
use std::io::{BufReader, Read};
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Deserialize;
use serde::de::value::MapAccessDeserializer;
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, Error, IntoDeserializer, MapAccess, SeqAccess,
    Visitor,
};

use super::sharing::Sharing;
use super::{FamilyFile, ModelFile};
use crate::model::stored::Lesson;

pub fn parse<Journal: DeserializeOwned>(
    json: &mut dyn Read,
    sharing: Sharing<'_>,
) -> serde_json::Result<ModelFile<Journal>> {
    let mut json = serde_json::Deserializer::from_reader(BufReader::with_capacity(1 << 16, json));
    let file = json.deserialize_map(ModelVisitor(sharing, PhantomData))?;
    json.end().map(|()| file)
}

struct ModelVisitor<'a, Journal>(Sharing<'a>, PhantomData<Journal>);

impl<'de, Journal: Deserialize<'de>> Visitor<'de> for ModelVisitor<'_, Journal> {
    type Value = ModelFile<Journal>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a model")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        let mut members = Members { map, sharing: self.0, families: None, lessons: None };
        let file = ModelFile::deserialize(MapAccessDeserializer::new(&mut members))?;
        let families = members.families.ok_or_else(|| Error::missing_field("families"))?;
        Ok(ModelFile { families, lessons: members.lessons, ..file })
    }
}

/// The members of a model. It keeps the two long lists, and passes all others on.
struct Members<'a, A> {
    map: A,
    sharing: Sharing<'a>,
    families: Option<Vec<FamilyFile>>,
    lessons: Option<Vec<Arc<Lesson>>>,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Members<'_, A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        let Self { map, sharing, families, lessons } = self;
        while let Some(key) = map.next_key::<String>()? {
            match key.as_str() {
                "families" if families.is_some() => return Err(Error::duplicate_field("families")),
                "lessons" if lessons.is_some() => return Err(Error::duplicate_field("lessons")),
                "families" => {
                    *families = map.next_value_seed(Each(&mut |family| sharing.family(family)))?
                }
                "lessons" => {
                    let families = families.as_deref().unwrap_or_default();
                    *lessons =
                        map.next_value_seed(Each(&mut |lesson| sharing.lesson(lesson, families)))?;
                }
                _ => return seed.deserialize(key.into_deserializer()).map(Some),
            }
        }
        Ok(None)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.map.next_value_seed(seed)
    }
}

/// Reads a list or `null`, and passes each element through a function before it reads the next.
struct Each<'f, T, U>(&'f mut dyn FnMut(T) -> U);

impl<'de, T: Deserialize<'de>, U> DeserializeSeed<'de> for Each<'_, T, U> {
    type Value = Option<Vec<U>>;

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Self::Value, D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de, T: Deserialize<'de>, U> Visitor<'de> for Each<'_, T, U> {
    type Value = Option<Vec<U>>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        let elements = std::iter::from_fn(|| list.next_element().transpose());
        elements.map(|element| element.map(&mut *self.0)).collect::<Result<_, _>>().map(Some)
    }
}
