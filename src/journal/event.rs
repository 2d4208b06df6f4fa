use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::job::SiteName;
use crate::model::{
    Bulletin, Change, ChangeKind, Example, Finding, Grade, Lesson, LessonId, Novelty, Origin,
    Ruling, ShapeId, Sighting, Synopsis, Timestamp,
};

/// A change of the model, as published. Every type has the job behind it, and what was new in it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    /// The journal's id, the record's offset, and the change's number within that record.
    pub id: String,
    #[serde(default, skip_serializing_if = "SiteName::is_unnamed")]
    pub site: SiteName,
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
    /// The incident that begins or ends.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incident: Option<Arc<Synopsis>>,
    /// The news that the family has become part of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub news: Option<Arc<Bulletin>>,
    /// That incident or news in a sentence, which only a published event has.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub summary: Option<String>,
}

impl Event {
    /// An event that has yet to get its id, site and offset from the ledger.
    pub(super) fn new(
        change: Change,
        at: Timestamp,
        job: Arc<Example>,
        finding: Arc<Finding>,
    ) -> Self {
        Self {
            id: String::new(),
            site: SiteName::default(),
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
            incident: None,
            news: None,
            summary: None,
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

    /// An event that has a job of an incident, and nothing that is new in it.
    pub(super) fn sighted(seen: &Sighting, change: Change, at: Timestamp) -> Self {
        let finding = Finding { novelty: Novelty::Nothing, ..Finding::default() };
        Self::new(change, at, seen.job.clone(), finding.into())
    }

    pub fn founds(&self) -> bool {
        self.change.kind == ChangeKind::FamilyCreated
    }

    /// The event as it is published, with sentences for what it stores as facts.
    #[must_use]
    pub fn worded(&self) -> Self {
        Self {
            grade: self.grade.as_ref().map(Grade::worded),
            incident: self.incident.as_ref().map(|incident| incident.worded().into()),
            summary: (self.incident.as_ref().map(ToString::to_string))
                .or_else(|| self.news.as_ref().map(ToString::to_string)),
            ..self.clone()
        }
    }

    /// The same event without its lists, for a topic that cannot take it whole.
    pub fn brief(&self) -> Self {
        let finding =
            Finding { new_media: Vec::new(), missing: Vec::new(), ..(*self.finding).clone() };
        let job = Example { media: Vec::new(), truncated: true, ..(*self.job).clone() };
        let grade = self.grade.clone().map(|grade| Grade { repair: None, ..grade });
        let incident = self
            .incident
            .as_ref()
            .map(|all| Synopsis { latest_jobs: Vec::new(), ..all.worded() }.into());
        Self { finding: finding.into(), job: job.into(), grade, incident, ..self.worded() }
    }
}
