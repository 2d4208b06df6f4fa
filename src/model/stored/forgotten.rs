//! What is left of the families whose lessons were all forgotten.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{FamilyId, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Forgotten {
    pub at: Timestamp,
    /// The family's jobs. With the counts of the living families, they add up to all jobs.
    pub jobs: u64,
    /// Only in the one entry that sums up several families: how many. It stands under the highest
    /// of their ids, and `at` is when the last of them was forgotten.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub families: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct ForgottenFamilies(BTreeMap<FamilyId, Forgotten>);

impl ForgottenFamilies {
    /// How many entries [`Self::bound`] leaves, the sum among them.
    pub const MOST_ENTRIES: usize = 1000;

    /// The entries in the order of their ids. The highest id ever forgotten is always among them.
    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (&FamilyId, &Forgotten)> {
        self.0.iter()
    }

    pub(in crate::model) fn insert(&mut self, id: FamilyId, at: Timestamp, jobs: u64) {
        let earlier = self.0.insert(id, Forgotten { at, jobs, families: None });
        assert!(earlier.is_none(), "family {id} is forgotten twice, so its id was used twice");
    }

    pub(super) fn without_jobs(&self) -> Self {
        Self(self.0.iter().map(|(&id, &entry)| (id, Forgotten { jobs: 0, ..entry })).collect())
    }

    /// The entry for an id that is neither living nor merged: its own, or else the sum.
    pub(super) fn get(&self, id: FamilyId) -> Option<&Forgotten> {
        self.0.get(&self.entry_of(id)?)
    }

    pub(super) fn get_mut(&mut self, id: FamilyId) -> Option<&mut Forgotten> {
        self.0.get_mut(&self.entry_of(id)?)
    }

    fn entry_of(&self, id: FamilyId) -> Option<FamilyId> {
        let covers =
            |(key, entry): &(&FamilyId, &Forgotten)| **key == id || entry.families.is_some();
        self.0.range(id..).find(covers).map(|(&key, _)| key)
    }

    /// Sums up the families that were forgotten longest ago, so that the model does not grow for ever.
    pub fn bound(&mut self) {
        if self.0.len() <= Self::MOST_ENTRIES {
            return;
        }
        let mut oldest = Vec::from_iter(std::mem::take(&mut self.0));
        oldest.sort_by_key(|&(id, entry)| (entry.families.is_none(), entry.at, id));
        self.0.extend(oldest.split_off(oldest.len() - (Self::MOST_ENTRIES - 1)));
        let add = |(id, sum): (FamilyId, Forgotten), (other, entry): (FamilyId, Forgotten)| {
            let families = sum.families.unwrap_or(1).saturating_add(entry.families.unwrap_or(1));
            let (at, jobs) = (sum.at.max(entry.at), sum.jobs.saturating_add(entry.jobs));
            (id.max(other), Forgotten { at, jobs, families: Some(families) })
        };
        self.0.extend(oldest.into_iter().reduce(add));
    }
}
