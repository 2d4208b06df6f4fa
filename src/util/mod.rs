//! Small tools that know nothing of jobs or Kafka.

pub mod panics;
pub mod text;
pub mod throttle;

use std::collections::BTreeMap;

use serde::de::{Deserialize, DeserializeOwned, Deserializer, Error};

/// For serde to leave out a count of nothing.
pub fn is_zero<T: Default + PartialEq>(number: &T) -> bool {
    *number == T::default()
}

/// Reads a map whose keys are numbers, which serde cannot do within a flattened struct.
pub fn by_number<'de, D, K, V>(json: D) -> Result<BTreeMap<K, V>, D::Error>
where
    D: Deserializer<'de>,
    K: Ord + DeserializeOwned,
    V: Deserialize<'de>,
{
    let entries = BTreeMap::<String, V>::deserialize(json)?.into_iter();
    let entry = |(key, value): (String, V)| {
        Ok((serde_json::from_str(&key).map_err(D::Error::custom)?, value))
    };
    entries.map(entry).collect()
}
