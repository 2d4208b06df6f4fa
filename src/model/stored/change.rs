use std::collections::BTreeMap;
use std::ops::Not;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Family, FamilyId};
use crate::util::by_number;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema, strum::EnumIter,
)]
#[serde(rename_all = "snake_case")]
pub enum ChangeKind {
    /// A novel job has founded `family`.
    FamilyCreated,
    /// `family` has absorbed a novel job.
    FamilyGrown,
    /// The family `merged` has become part of `family`.
    FamiliesMerged,
    /// A person has ruled on `lesson`. Without a `ruling`, the lesson was a fault only for repeating
    /// one that is now taken back.
    LessonRuled,
    /// A ruling has parted `family` from the family `from`.
    FamilySplit,
    /// A ruled fault is back, on a printer that has no open incident with it.
    FaultRecurred,
    /// A known job is unusual, and is the first of its shape and reason in an incident.
    JobUnusual,
    /// `job` and `family` are those that `incident` began with.
    IncidentBegan,
    /// `job` and `family` are those that `incident` began with.
    IncidentEnded,
    /// `family` is part of `news`. There is one such event for each family of the news.
    NewsAnnounced,
    /// `family` has been given `name`, or has lost its name. `job` is its founding job.
    FamilyNamed,
    /// `alias` has been set or removed. `family` is the oldest that has the medium, and `job` its
    /// founding job. If no family has the medium any more, `family` is 0 and `forgotten` is true.
    AliasChanged,
}

/// Merged ids, each with the family that it resolves to from now on, or `None` if it is forgotten.
pub type Lineage = BTreeMap<FamilyId, Option<FamilyId>>;

/// One change of the model, with the family as it stood just after.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Change {
    #[serde(rename = "type")]
    pub kind: ChangeKind,
    pub family: FamilyId,
    /// The family's name just after the change.
    pub name: Option<Arc<str>>,
    /// The pattern of the family's founding job.
    pub pattern: Arc<str>,
    /// The id that resolves to `family` from now on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub merged: Option<FamilyId>,
    /// The family that `family` was part of until a ruling.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<FamilyId>,
    /// Whether a ruling has left nothing of `family`.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub forgotten: bool,
    /// The merged ids that a ruling has changed. Each has the family that it resolves to from now on,
    /// or null if it is forgotten.
    #[serde(default, deserialize_with = "by_number", skip_serializing_if = "BTreeMap::is_empty")]
    pub lineage: Lineage,
}

impl Change {
    pub fn of(kind: ChangeKind, family: &Family) -> Self {
        Self { name: family.name().cloned(), ..Self::new(kind, family.id, family.pattern.clone()) }
    }

    pub fn of_forgotten(kind: ChangeKind, family: FamilyId, pattern: &str) -> Self {
        Self { forgotten: true, ..Self::new(kind, family, pattern.into()) }
    }

    fn new(kind: ChangeKind, family: FamilyId, pattern: Arc<str>) -> Self {
        let (name, merged, from, lineage) = Default::default();
        Self { kind, family, name, pattern, merged, from, forgotten: false, lineage }
    }
}
