//! A model as JSON, the same in a file and on the snapshot topic.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{
    Catalog, Example, Family, FamilyId, Finding, History, Medium, Merge, Rules, Symbols, Timestamp,
    spell,
};
use crate::ktss::automaton::Automaton;
use crate::ktss::difference::words_outside;
use crate::ktss::{Feature, K, Kind, Vector};

/// The newest format this release reads, and the one it writes.
pub const FORMAT: u32 = 1;
/// Leaves room to count on from any id in a file.
const HIGHEST_ID: u32 = u32::MAX / 2;

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("it has format {0}, and this release reads up to format {FORMAT}: upgrade jobkin")]
    Newer(u32),
    #[error("{0}")]
    Invalid(String),
}

/// `Journal` is what a snapshot holds beyond the model.
#[derive(Serialize, Deserialize)]
pub struct ModelFile<Journal> {
    #[serde(default = "first_format")]
    format: u32,
    k: K,
    #[serde(default)]
    merge: Merge,
    #[serde(default)]
    symbols: Symbols,
    #[serde(default)]
    fold_case: bool,
    #[serde(default)]
    jobs: u64,
    families: Vec<FamilyFile>,
    #[serde(default)]
    merged: BTreeMap<FamilyId, FamilyId>,
    #[serde(default)]
    history: History,
    #[serde(skip_serializing_if = "Option::is_none")]
    journal: Option<Journal>,
}

fn first_format() -> u32 {
    1
}

type Words = Vec<Arc<[Medium]>>;

#[derive(Serialize, Deserialize)]
pub struct FamilyFile {
    id: FamilyId,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<Arc<str>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    also_named: Vec<Arc<str>>,
    #[serde(default)]
    jobs: u64,
    pattern: Option<Arc<str>>,
    prefixes: Words,
    suffixes: Words,
    segments: Words,
    short: Words,
    #[serde(skip_serializing_if = "Option::is_none")]
    first_seen: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_seen: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    founding: Option<Arc<Finding>>,
    #[serde(default)]
    examples: Vec<Arc<Example>>,
}

impl<Journal> ModelFile<Journal> {
    pub fn new(catalog: &Catalog, journal: Option<Journal>) -> Self {
        let Rules { k, merge, symbols, fold_case } = catalog.rules;
        let families = catalog.families.values().map(FamilyFile::from).collect();
        let (merged, history) = (catalog.merged.clone(), catalog.history.clone());
        Self {
            format: FORMAT,
            k,
            merge,
            symbols,
            fold_case,
            jobs: catalog.jobs,
            families,
            merged,
            history,
            journal,
        }
    }
}

impl From<&Catalog> for ModelFile<()> {
    fn from(catalog: &Catalog) -> Self {
        Self::new(catalog, None)
    }
}

/// Reads a model, and checks all that the learner relies on.
pub fn read<Journal: DeserializeOwned>(
    json: &[u8],
) -> Result<(Catalog, Option<Journal>), ReadError> {
    #[derive(Deserialize)]
    struct Head {
        format: u32,
    }
    let file: ModelFile<Journal> =
        serde_json::from_slice(json).map_err(|error| match serde_json::from_slice(json) {
            Ok(Head { format }) if format > FORMAT => ReadError::Newer(format),
            _ => ReadError::Invalid(error.to_string()),
        })?;
    if file.format > FORMAT {
        return Err(ReadError::Newer(file.format));
    }
    let rules =
        Rules { k: file.k, merge: file.merge, symbols: file.symbols, fold_case: file.fold_case };
    let mut catalog = Catalog {
        jobs: file.jobs,
        merged: file.merged,
        history: file.history,
        ..Catalog::new(rules)
    };
    let invalid = |id: FamilyId, why: &str| ReadError::Invalid(format!("family {id}: {why}"));
    for family in file.families {
        let id = family.id;
        let family = family.check(rules.k).map_err(|why| invalid(id, &why))?;
        if catalog.families.insert(id, family).is_some() || catalog.merged.contains_key(&id) {
            return Err(invalid(id, "its id is used twice"));
        }
    }
    for (&gone, survivor) in &catalog.merged {
        let exists =
            catalog.families.contains_key(survivor) || catalog.merged.contains_key(survivor);
        if *survivor >= gone || !exists {
            return Err(invalid(gone, &format!("it cannot have merged into {survivor}")));
        }
    }
    match catalog.families.keys().chain(catalog.merged.keys()).find(|id| id.0 > HIGHEST_ID) {
        Some(&id) => Err(invalid(id, &format!("ids end at {HIGHEST_ID}"))),
        None => Ok((catalog, file.journal)),
    }
}

impl From<&Family> for FamilyFile {
    fn from(family: &Family) -> Self {
        let words = |kind| {
            family
                .vector
                .features()
                .filter(|feature| feature.kind() == kind)
                .map(Feature::shared_media)
                .collect()
        };
        let mut short: Words = family.vector.short_words().map(Arc::from).collect();
        short.sort();
        Self {
            id: family.id,
            name: family.name().cloned(),
            also_named: family.names.iter().skip(1).cloned().collect(),
            jobs: family.jobs,
            pattern: Some(family.pattern.clone()),
            prefixes: words(Kind::Prefix),
            suffixes: words(Kind::Suffix),
            segments: words(Kind::Segment),
            short,
            first_seen: family.first_seen,
            last_seen: family.last_seen,
            founding: family.founding.clone(),
            examples: family.examples.clone(),
        }
    }
}

impl FamilyFile {
    fn check(self, k: K) -> Result<Family, String> {
        let (derived, short): (Words, Words) =
            self.short.into_iter().partition(|word| word.len() == k.get() - 1);
        let kinds = [
            (Kind::Prefix, self.prefixes),
            (Kind::Suffix, self.suffixes),
            (Kind::Segment, self.segments),
            (Kind::Short, short),
        ];
        let features = kinds
            .into_iter()
            .flat_map(|(kind, words)| words.into_iter().map(move |word| Feature::new(kind, word)));
        let vector = Vector::from_features(k, features).map_err(|error| error.to_string())?;
        if let Some(word) = derived.iter().find(|word| !vector.accepts(word)) {
            return Err(format!(
                "the short word {} must also be a prefix and a suffix",
                spell(word)
            ));
        }
        if vector.is_empty() {
            return Err("it has no features".to_owned());
        }
        let shortest_word = || {
            let words = words_outside(&Automaton::of(&vector), &[], 1).unwrap_or_default();
            words.first().map(|word| spell(word)).unwrap_or_default().into()
        };
        Ok(Family {
            id: self.id,
            jobs: self.jobs,
            pattern: self.pattern.unwrap_or_else(shortest_word),
            vector: Arc::new(vector),
            names: self.name.into_iter().chain(self.also_named).collect(),
            first_seen: self.first_seen,
            last_seen: self.last_seen,
            founding: self.founding,
            examples: self.examples,
        })
    }
}
