use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{FamilyId, Medium};
use crate::ktss::{Feature, Kind};

/// How new a novel job is, from most to least.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, strum::EnumIter, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Novelty {
    /// The job has a medium never seen.
    Media,
    /// The job has a feature that no family has.
    Transition,
    /// The job's features are all known, but no one family has them all.
    #[default]
    Combination,
    /// The job is known. An event about it has `null` where others have their novelty.
    #[serde(untagged)]
    #[strum(disabled)]
    Nothing,
}

impl Novelty {
    pub fn meaning(self) -> &'static str {
        match self {
            Self::Media => "a medium never seen before",
            Self::Transition => "a row of sheets that no family has",
            Self::Combination => "no one family has all its rows of sheets",
            Self::Nothing => "nothing new",
        }
    }
}

/// The family that can absorb a novel job, or else the nearest that shares a feature with it, or else
/// the nearest. It is given as it was before the job.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Nearest {
    pub family: FamilyId,
    pub name: Option<Arc<str>>,
    pub pattern: Arc<str>,
    /// The number of features that only one of the family and the job has.
    pub distance: usize,
}

/// What is new about a novel job.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Finding {
    pub novelty: Novelty,
    /// The first 32 media that no sound family has.
    pub new_media: Vec<Medium>,
    pub nearest: Option<Nearest>,
    /// The first 32 of the `missing_count` features that the nearest family lacks, in the job's order.
    #[schemars(with = "Vec<FeatureFields>")]
    pub missing: Vec<Feature<Medium>>,
    pub missing_count: usize,
}

/// The first k−1 media of a job, any k in a row, its last k−1, or all of a shorter job.
#[derive(JsonSchema)]
#[schemars(rename = "Feature")]
#[expect(
    dead_code,
    reason = "it describes `Feature`, whose public API should not include schemars"
)]
pub struct FeatureFields {
    #[schemars(extend("enum" = ["prefix", "segment", "suffix", "short"]))]
    kind: String,
    media: Vec<Medium>,
}

impl Finding {
    pub const MOST_LISTED: usize = 32;
}

/// A feature in words, with its media written by `spell`.
pub fn describe(feature: &Feature<Medium>, spell: impl Fn(&[Medium]) -> String) -> String {
    let media = spell(feature.media());
    match feature.kind() {
        Kind::Prefix if media.is_empty() => "starts".to_owned(),
        Kind::Suffix if media.is_empty() => "ends".to_owned(),
        Kind::Prefix => format!("starts with {media}"),
        Kind::Segment => format!("has {media}"),
        Kind::Suffix => format!("ends with {media}"),
        Kind::Short => format!("is only {media}"),
    }
}
