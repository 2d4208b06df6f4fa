use std::sync::Arc;

use serde::Serialize;

use crate::model::stored::{Family, FamilyId, Finding, Grade, Ruling};

/// The answer to "is this job known?".
#[derive(Clone, Debug, Serialize)]
pub struct Verdict {
    pub known: bool,
    pub family: Option<FamilyId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<Arc<str>>,
    /// The family's pattern, or a novel job's own.
    pub pattern: Arc<str>,
    #[serde(flatten)]
    pub finding: Option<Finding>,
    #[serde(flatten)]
    pub grade: Option<Grade>,
    /// If the job is a recurrence, the ruling that made its fault one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ruling: Option<Ruling>,
}

impl Verdict {
    pub(super) fn known(family: &Family) -> Self {
        Self {
            known: true,
            family: Some(family.id),
            name: family.name().cloned(),
            pattern: family.pattern.clone(),
            finding: None,
            grade: None,
            ruling: None,
        }
    }
}
