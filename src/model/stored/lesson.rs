//! Novel jobs as the model keeps them, so that a person can rule on each.

use std::fmt;
use std::ops::Not;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::evidence::Evidence;
use super::{
    Catalog, Example, FamilyId, Finding, Grade, Medium, Repair, Ruling, RulingKind, ShapeId,
    Sheets, Urgency,
};
use crate::ktss::{Feature, K, Kind, Vector};

/// Lessons are numbered from 1 in the order of learning, and no number is used twice.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
pub struct LessonId(pub u64);

impl fmt::Display for LessonId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lesson {
    pub id: LessonId,
    /// The lesson's family, which may have merged into another since.
    pub family: FamilyId,
    /// The ids that the lesson stood under before a ruling regrouped it, and that have merged away.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_families: Vec<FamilyId>,
    /// The job's number among all jobs. It never falls from one lesson to the next.
    pub ordinal: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub event: Option<Arc<str>>,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub warm_up: bool,
    pub job: Arc<Example>,
    /// If the lesson stands for a whole family of format 1, that family's other examples.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inherited: Option<Vec<Arc<Example>>>,
    /// The features and the evidence are kept only where they cannot be worked out from `job`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub features: Option<Vec<Feature<Medium>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub evidence: Option<Box<Evidence<Medium>>>,
    /// The shape of one copy, where `evidence` is that of several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shape: Option<ShapeId>,
    /// What made the job novel or, once it is ruled one, a fault: steps, or features. A recurrence
    /// has them all.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub marks: Vec<Feature<Medium>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub finding: Option<Arc<Finding>>,
    /// The job's grade, whose repair is only an [excerpt](super::Repair::excerpt).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grade: Option<Grade>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ruling: Option<Ruling>,
    /// The lesson whose fault this one repeats, until a person rules on this one itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub follows: Option<LessonId>,
    /// Whether the job was news or belonged to recent news, and so is not to be worded as a fault.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub news: bool,
}

impl Lesson {
    /// The lesson of `job`, which shows `sheets`.
    pub(in crate::model) fn of_job(
        id: LessonId,
        family: FamilyId,
        job: Arc<Example>,
        sheets: &Sheets,
        catalog: &Catalog,
    ) -> Self {
        let k = catalog.parameters.k;
        let mut lesson = Self::bare(id, family, job);
        if lesson.job.truncated {
            let runs: Vec<_> = sheets.runs().collect();
            let evidence = Evidence::of(&runs, sheets.copies()).map(|&name| Medium::from(name));
            lesson.evidence = Some(evidence.into());
            lesson.features = Some(sheets.vector(k).features().cloned().collect());
            let differs = sheets.copies() > 1 && catalog.format.keeps_lesson_shapes();
            lesson.shape = differs.then(|| ShapeId::of(sheets));
        }
        lesson
    }

    /// A lesson that has nothing but its job.
    pub fn bare(id: LessonId, family: FamilyId, job: Arc<Example>) -> Self {
        Self {
            id,
            family,
            former_families: Vec::new(),
            ordinal: 0,
            event: None,
            warm_up: false,
            job,
            inherited: None,
            features: None,
            evidence: None,
            shape: None,
            marks: Vec::new(),
            finding: None,
            grade: None,
            ruling: None,
            follows: None,
            news: false,
        }
    }

    pub fn vector(&self, k: K) -> Vector<Medium> {
        let Some(features) = &self.features else { return self.job.to_sheets().vector(k) };
        let mut vector = Vector::empty(k);
        vector.extend(features.iter().cloned());
        vector
    }

    /// The jobs behind it that are still known: one, unless it is inherited.
    pub fn jobs(&self) -> impl Iterator<Item = &Arc<Example>> {
        std::iter::once(&self.job).chain(self.inherited.iter().flatten())
    }

    /// The shape of its job. An inherited lesson is many jobs, and has none.
    pub fn shape(&self) -> Option<ShapeId> {
        match (&self.inherited, &self.evidence) {
            (Some(_), _) => None,
            (_, Some(evidence)) => self.shape.or_else(|| Some(evidence.shape())),
            _ => Some(ShapeId::of(&self.job.to_sheets())),
        }
    }

    pub fn has_medium(&self, name: &str) -> bool {
        match &self.features {
            Some(features) => features.iter().flat_map(Feature::media).any(|own| **own == *name),
            None => self.job.media.iter().any(|run| **run.parts().0 == *name),
        }
    }

    /// Whether `event` is its own, or that of a merge which it caused.
    pub fn has_event(&self, event: &str) -> bool {
        let record = |event| str::rsplit_once(event, '-').map(|(record, _)| record);
        self.event.as_deref().is_some_and(|own| record(own) == record(event))
    }

    /// Whether `vector` has all of the lesson's marks.
    pub(in crate::model) fn is_marked_in(&self, vector: &Vector<Medium>) -> bool {
        let is_shown = |mark| vector.features().any(|feature| shows(feature, mark));
        self.marks.iter().all(|mark| vector.contains(mark) || is_shown(mark))
    }

    pub fn repair(&self) -> Option<&Repair> {
        self.grade.as_ref()?.repair.as_deref()
    }

    pub fn is_fault(&self) -> bool {
        self.is_ruled(RulingKind::Fault)
    }

    pub fn is_ruled(&self, kind: RulingKind) -> bool {
        self.ruling.as_ref().is_some_and(|ruling| ruling.kind == kind)
    }

    /// The ruling on this lesson itself. A ruling that it has only from the fault that it follows
    /// does not count.
    pub fn own_ruling(&self) -> Option<&Ruling> {
        self.ruling.as_ref().filter(|_| self.follows.is_none())
    }

    /// The lesson's urgency, if it has alerted and nobody has ruled on it.
    pub fn waiting(&self) -> Option<Urgency> {
        let grade = self.grade.as_ref().filter(|_| self.event.is_some() && !self.warm_up);
        grade.filter(|_| self.own_ruling().is_none()).map(|grade| grade.urgency)
    }
}

/// Whether every job with `feature` has `mark`, which may be shorter.
fn shows(feature: &Feature<Medium>, mark: &Feature<Medium>) -> bool {
    let (media, marked) = (feature.media(), mark.media());
    match (mark.kind(), feature.kind()) {
        (Kind::Prefix, Kind::Prefix | Kind::Short) => media.starts_with(marked),
        (Kind::Suffix, Kind::Suffix | Kind::Short) => media.ends_with(marked),
        (Kind::Segment, _) => media.windows(marked.len().max(1)).any(|row| row == marked),
        _ => feature == mark,
    }
}
