use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Family, FamilyId, History, Medium, Merge};
use crate::ktss::K;
use crate::text::word_for;

/// What a job's sheets are named by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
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
pub struct Rules {
    pub k: K,
    pub merge: Merge,
    pub symbols: Symbols,
    pub fold_case: bool,
}

impl Rules {
    /// Says how `wanted` differs from these rules, if it does.
    pub fn conflict_with(self, wanted: Self) -> Option<String> {
        let words = |rules: Self| {
            [
                word_for(rules.k),
                word_for(rules.merge),
                word_for(rules.symbols),
                word_for(rules.fold_case),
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

/// All that has been learned, as plain data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Catalog {
    pub rules: Rules,
    pub jobs: u64,
    /// Together they accept exactly K_i, the union of γ(α({w})) over every job w learned.
    pub families: BTreeMap<FamilyId, Family>,
    /// Each id that has merged away, and the lower id it merged into.
    pub merged: BTreeMap<FamilyId, FamilyId>,
    pub history: History,
}

impl Catalog {
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            jobs: 0,
            families: BTreeMap::new(),
            merged: BTreeMap::new(),
            history: History::default(),
        }
    }

    /// The id that `id` goes by now.
    #[inline]
    pub fn resolve(&self, mut id: FamilyId) -> FamilyId {
        while let Some(&survivor) = self.merged.get(&id) {
            id = survivor;
        }
        id
    }

    pub fn family(&self, id: FamilyId) -> Option<&Family> {
        self.families.get(&self.resolve(id))
    }

    /// The families, busiest first.
    pub fn by_traffic(&self) -> Vec<&Family> {
        let mut families: Vec<_> = self.families.values().collect();
        families.sort_by_key(|family| std::cmp::Reverse(family.jobs));
        families
    }

    /// Every medium, as often as it occurs in a feature.
    pub fn media(&self) -> impl Iterator<Item = &Medium> {
        let features = self.families.values().flat_map(|family| family.vector.features());
        features.flat_map(|feature| feature.media())
    }

    /// Whether every medium is one character, so that jobs can be written without spaces.
    pub fn is_in_letters(&self) -> bool {
        self.media().all(|medium| medium.chars().count() == 1)
    }

    pub(super) fn next_id(&self) -> FamilyId {
        let last = self.families.keys().next_back().max(self.merged.keys().next_back());
        FamilyId(last.map_or(0, |last| last.0) + 1)
    }
}
