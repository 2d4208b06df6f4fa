use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::job::SiteName;
use crate::model::{
    Alias, Bulletin, Change, ChangeKind, Example, Finding, Grade, GradeFields, Lesson, LessonId,
    Novelty, Origin, Ruling, ShapeId, Synopsis, Timestamp,
};

/// A change of the model, news, an unusual job or an incident. Every type of event has a family and a job.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Event {
    /// The journal's id, the record's offset, and the event's number within that record. An event
    /// that is repeated after a crash has the same id.
    pub id: String,
    #[serde(default, skip_serializing_if = "SiteName::is_unnamed")]
    pub site: SiteName,
    #[serde(flatten)]
    pub change: Change,
    /// Whether the event came before warm-up ended.
    pub warm_up: bool,
    pub at: Timestamp,
    pub journal_offset: i64,
    #[serde(flatten)]
    pub finding: Arc<Finding>,
    pub job: Arc<Example>,
    /// The job's lesson. All events of one novel job share it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lesson: Option<LessonId>,
    #[serde(flatten)]
    #[schemars(with = "Option<GradeFields>")]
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alias: Option<Alias>,
    /// The incident or the news in a sentence for people.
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
            alias: None,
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

    /// An event whose job has nothing new in it.
    pub(super) fn of_known(job: Arc<Example>, change: Change, at: Timestamp) -> Self {
        let finding = Finding { novelty: Novelty::Nothing, ..Finding::default() };
        Self::new(change, at, job, finding.into())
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
