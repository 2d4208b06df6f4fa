use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::{
    Change, ChangeKind, Example, Finding, Grade, Lesson, LessonId, Novelty, Origin, Ruling,
    ShapeId, Sighting, Timestamp,
};

/// A change of the model, as published. Every type has the job behind it, and what was new in it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    /// The journal's id, the record's offset, and the change's number within that record.
    pub id: String,
    #[serde(flatten)]
    pub change: Change,
    pub warm_up: bool,
    pub at: Timestamp,
    pub journal_offset: i64,
    #[serde(flatten)]
    pub finding: Arc<Finding>,
    pub job: Arc<Example>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lesson: Option<LessonId>,
    #[serde(flatten)]
    pub grade: Option<Grade>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ruling: Option<Ruling>,
    /// The job in which a fault came back.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recurrence: Option<Arc<Origin>>,
    /// The shape of a known job that is unusual.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shape: Option<ShapeId>,
}

impl Event {
    /// An event that has yet to get its id and offset from the ledger.
    pub(super) fn new(
        change: Change,
        at: Timestamp,
        job: Arc<Example>,
        finding: Arc<Finding>,
    ) -> Self {
        Self {
            id: String::new(),
            change,
            warm_up: false,
            at,
            journal_offset: 0,
            finding,
            job,
            lesson: None,
            grade: None,
            ruling: None,
            recurrence: None,
            shape: None,
        }
    }

    /// An event that comes back to an earlier lesson.
    pub(super) fn about(lesson: &Lesson, change: Change, at: Timestamp) -> Self {
        let (job, finding) = (lesson.job.clone(), lesson.finding.clone().unwrap_or_default());
        Self {
            lesson: Some(lesson.id),
            ruling: lesson.ruling.clone(),
            ..Self::new(change, at, job, finding)
        }
    }

    /// An event about a known job that is unusual.
    pub(super) fn sighted(
        shape: ShapeId,
        sighting: &Sighting,
        change: Change,
        at: Timestamp,
    ) -> Self {
        let mut job = Arc::unwrap_or_clone(sighting.job.clone());
        job.origin.seen = Some(at);
        let finding = Finding { novelty: Novelty::Nothing, ..Finding::default() };
        Self {
            grade: Some(Grade::unusual(sighting.unusual, sighting.repair.clone())),
            shape: Some(shape),
            ..Self::new(change, at, job.into(), finding.into())
        }
    }

    pub fn founds(&self) -> bool {
        self.change.kind == ChangeKind::FamilyCreated
    }

    /// The event as it is published, with a sentence for what its repair stores as facts.
    #[must_use]
    pub fn worded(&self) -> Self {
        Self { grade: self.grade.as_ref().map(Grade::worded), ..self.clone() }
    }

    /// The same event without its lists, for a topic that cannot take it whole.
    pub fn brief(&self) -> Self {
        let finding =
            Finding { new_media: Vec::new(), missing: Vec::new(), ..(*self.finding).clone() };
        let job = Example { media: Vec::new(), truncated: true, ..(*self.job).clone() };
        let grade = self.grade.clone().map(|grade| Grade { repair: None, ..grade });
        Self { finding: finding.into(), job: job.into(), grade, ..self.clone() }
    }
}
