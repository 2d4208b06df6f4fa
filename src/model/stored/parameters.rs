//! The settings that a model is made with, and keeps.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::ktss::K;
use crate::ktss::pool::Merge;
use crate::util::text::word_for;

/// What a job's sheets are named by.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Symbols {
    /// Their media
    #[default]
    Media,
    /// a, b, c… by first appearance, so one layout on different paper is one family
    Layout,
}

/// What a model is fixed to for life.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Parameters {
    pub k: K,
    pub merge: Merge,
    pub symbols: Symbols,
    pub fold_case: bool,
}

impl Parameters {
    /// Says how `wanted` differs from these parameters, if it does.
    pub fn conflict_with(self, wanted: Self) -> Option<String> {
        let words = |parameters: Self| {
            [
                word_for(parameters.k),
                word_for(parameters.merge),
                word_for(parameters.symbols),
                word_for(parameters.fold_case),
            ]
        };
        let differences: Vec<_> = ["k", "merge", "symbols", "fold_case"]
            .into_iter()
            .zip(words(self).into_iter().zip(words(wanted)))
            .filter(|(_, (own, wanted))| own != wanted)
            .map(|(name, (own, wanted))| {
                format!("{name} = {own}, but model.{name} is set to {wanted}")
            })
            .collect();
        (!differences.is_empty()).then(|| differences.join("; "))
    }
}
