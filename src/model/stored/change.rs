use std::ops::Not;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Family, FamilyId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::EnumIter)]
#[serde(rename_all = "snake_case")]
pub enum ChangeKind {
    FamilyCreated,
    FamilyGrown,
    FamiliesMerged,
    LessonRuled,
    FamilySplit,
    FaultRecurred,
    JobUnusual,
    IncidentBegan,
    IncidentEnded,
    NewsAnnounced,
}

/// One change of the model, with the family as it stood just after.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Change {
    #[serde(rename = "type")]
    pub kind: ChangeKind,
    pub family: FamilyId,
    pub name: Option<Arc<str>>,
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
}

impl Change {
    pub fn of(kind: ChangeKind, family: &Family) -> Self {
        Self {
            kind,
            family: family.id,
            name: family.name().cloned(),
            pattern: family.pattern.clone(),
            merged: None,
            from: None,
            forgotten: false,
        }
    }

    pub fn of_forgotten(kind: ChangeKind, family: FamilyId, pattern: &str) -> Self {
        let (name, merged, from) = (None, None, None);
        Self { kind, family, name, pattern: pattern.into(), merged, from, forgotten: true }
    }
}
