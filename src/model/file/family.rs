//! A family as JSON.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::ktss::{Feature, K, Kind, Vector};
use crate::model::stored::{
    Example, Family, FamilyId, FamilyShapes, FeatureFields, Finding, LessonId, Medium, Recurrences,
    Timestamp, Typical, shortest_word, spell,
};

type Words = Vec<Arc<[Medium]>>;

/// A family accepts a job of k sheets or more if it has the job's first k−1 media among its `prefixes`,
/// the last k−1 among its `suffixes`, and every k in a row among its `segments`. It accepts a shorter
/// job if that is among `short`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Family")]
pub struct FamilyFile {
    pub(super) id: FamilyId,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<Arc<str>>,
    /// The names of families that merged into this one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    also_named: Vec<Arc<str>>,
    #[serde(default)]
    jobs: u64,
    /// The patterns of up to three shapes, the busiest first.
    // They are worked out from the habits whenever a model is written, so they are never read.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    typical: Option<Vec<Typical>>,
    /// The pattern of the founding job.
    pattern: Option<Arc<str>>,
    pub(super) prefixes: Words,
    pub(super) suffixes: Words,
    pub(super) segments: Words,
    pub(super) short: Words,
    #[serde(skip_serializing_if = "Option::is_none")]
    first_seen: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_seen: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) founding: Option<Arc<Finding>>,
    /// The founding job, and the last three that made the family grow.
    #[serde(default)]
    pub(super) examples: Vec<Arc<Example>>,
    /// Only in a family that a person has ruled a fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    fault: Option<Recurrences>,
    /// A job repeats a fault only if the fault family accepts it and it has all of these. A mark may be
    /// shorter than a feature.
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    #[schemars(with = "Vec<FeatureFields>")]
    marks: Vec<Feature<Medium>>,
    /// The one lesson of a fault family. A job that repeats several faults belongs to the lowest.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    lesson: Option<LessonId>,
}

impl FamilyFile {
    pub fn new(family: &Family, shapes: Option<&FamilyShapes<'_>>) -> Self {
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
        let fault = shapes.and_then(|shapes| shapes.fault_lesson(family.id));
        Self {
            id: family.id,
            name: family.name().cloned(),
            also_named: family.names.iter().skip(1).cloned().collect(),
            jobs: family.jobs,
            typical: shapes.map(|shapes| shapes.typical(family, None).collect()),
            pattern: Some(family.pattern.clone()),
            prefixes: words(Kind::Prefix),
            suffixes: words(Kind::Suffix),
            segments: words(Kind::Segment),
            short,
            first_seen: family.first_seen,
            last_seen: family.last_seen,
            founding: family.founding.clone(),
            examples: family.examples.clone(),
            fault: family.fault.clone(),
            marks: fault.map(|lesson| lesson.marks.clone()).unwrap_or_default(),
            lesson: fault.map(|lesson| lesson.id),
        }
    }

    pub(super) fn check(self, k: K) -> Result<Family, String> {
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
        Ok(Family {
            id: self.id,
            jobs: self.jobs,
            pattern: self.pattern.unwrap_or_else(|| spell(&shortest_word(&vector)).into()),
            vector: Arc::new(vector),
            names: self.name.into_iter().chain(self.also_named).collect(),
            first_seen: self.first_seen,
            last_seen: self.last_seen,
            founding: self.founding,
            examples: self.examples,
            fault: self.fault,
        })
    }
}
