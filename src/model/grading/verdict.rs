use std::sync::Arc;

use serde::{Serialize, Serializer};

use crate::model::stored::{Family, FamilyId, Finding, Grade, Ruling, Why};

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
    #[serde(flatten, serialize_with = "worded")]
    pub grade: Option<Grade>,
    /// A grade leaves `unusual` out when it has none, and a verdict must write `null` there. This
    /// copy is written only in that case.
    #[serde(skip_serializing_if = "Option::is_some")]
    pub(super) unusual: Option<Why>,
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
            finding: None,
            ..Self::novel(family.pattern.clone(), Finding::default())
        }
    }

    pub(super) fn novel(pattern: Arc<str>, finding: Finding) -> Self {
        let finding = Some(finding);
        Self {
            known: false,
            family: None,
            name: None,
            pattern,
            finding,
            grade: None,
            unusual: None,
            ruling: None,
        }
    }

    pub(super) fn graded(self, grade: Option<Grade>) -> Self {
        let unusual = grade.as_ref().and_then(|grade| grade.why.unusual());
        Self { grade, unusual, ..self }
    }
}

fn worded<S: Serializer>(grade: &Option<Grade>, out: S) -> Result<S::Ok, S::Error> {
    grade.as_ref().map(Grade::worded).serialize(out)
}
