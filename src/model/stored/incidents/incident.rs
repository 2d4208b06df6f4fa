//! One incident, and what it keeps of its jobs.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Not;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Cause, Sighting};
use crate::model::stored::{Diagnosis, FamilyId, Lesson, LessonId, Origin, Ruling, Timestamp};
use crate::util::text::{counted, printable};

/// Incidents are numbered from 1, and no number is used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct IncidentId(pub u64);

impl fmt::Display for IncidentId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What events and alerts say of an incident. Its `Display` is the alert's sentence.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Synopsis {
    pub id: IncidentId,
    pub printer: Option<String>,
    #[serde(flatten)]
    pub cause: Cause,
    /// The time of its first job.
    pub since: Timestamp,
    /// When a job last joined it.
    pub latest: Timestamp,
    pub jobs: u64,
    /// How many families its jobs were meant for.
    pub products: usize,
    /// Oldest first.
    pub latest_jobs: Vec<Origin>,
    pub ended: Option<Timestamp>,
    pub ruling: Option<Ruling>,
}

impl Synopsis {
    /// Where to go, and what is wrong there. It never changes.
    pub fn headline(&self) -> String {
        let printer = self.printer.as_ref().map(|name| format!("{name}: ")).unwrap_or_default();
        printable(&format!("{printer}{}", self.cause)).into_owned()
    }

    /// The synopsis with the repair in its cause as a sentence, which is how it is published.
    #[must_use]
    pub fn worded(&self) -> Self {
        let mut worded = self.clone();
        if let Cause::Shape { repair: Some(repair), .. } = &mut worded.cause {
            *repair = repair.worded();
        }
        worded
    }

    /// "14 jobs of 5 products".
    pub fn extent(&self) -> String {
        let products = counted(self.products, "product", "products");
        format!("{} of {products}", counted(self.jobs, "job", "jobs"))
    }
}

impl fmt::Display for Synopsis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}. {} since {}.", self.headline(), self.extent(), self.since.time_of_day())
    }
}

/// A fault as it stood when it came back.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct KnownFault {
    pub ruling: Ruling,
    pub lesson: LessonId,
    pub family: FamilyId,
    pub event: Option<Arc<str>>,
    pub pattern: Arc<str>,
    pub repair: Option<Diagnosis>,
}

impl KnownFault {
    pub fn of(lesson: &Lesson) -> Self {
        Self {
            ruling: lesson.ruling.clone().expect("a lesson is a fault only by its ruling"),
            lesson: lesson.id,
            family: lesson.family,
            event: lesson.event.clone(),
            pattern: lesson.job.pattern.as_str().into(),
            repair: lesson.repair().map(|repair| repair.diagnosis.clone()),
        }
    }
}

/// The jobs of an incident that have one shape and page for one reason.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Case {
    #[serde(flatten)]
    pub seen: Sighting,
    /// The fault that they repeat, if they are recurrences.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fault: Option<KnownFault>,
    pub latest: Timestamp,
    /// Whether a ruling has covered all of them.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub ruled: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Incident {
    #[serde(flatten)]
    pub synopsis: Synopsis,
    /// The first [`Self::MOST_CASES`], and never none.
    pub cases: Vec<Case>,
    /// The lessons of all its novel jobs.
    pub lessons: Vec<LessonId>,
}

impl Incident {
    const MOST_CASES: usize = 64;

    /// An incident that has yet to be given its first jobs.
    pub(super) fn new(id: IncidentId, printer: Option<&str>, cause: Cause, at: Timestamp) -> Self {
        let synopsis = Synopsis {
            id,
            printer: printer.map(str::to_owned),
            cause,
            since: at,
            latest: at,
            jobs: 0,
            products: 0,
            latest_jobs: Vec::new(),
            ended: None,
            ruling: None,
        };
        Self { synopsis, cases: Vec::new(), lessons: Vec::new() }
    }

    /// Returns whether the jobs have become a case of their own.
    pub(super) fn add(
        &mut self,
        mut seen: Sighting,
        fault: Option<KnownFault>,
        at: Timestamp,
    ) -> bool {
        let synopsis = &mut self.synopsis;
        if synopsis.jobs == 0 {
            synopsis.since = seen.job.origin.produced.unwrap_or(at).min(at);
        }
        synopsis.latest = synopsis.latest.max(at);
        synopsis.jobs = synopsis.jobs.saturating_add(seen.jobs);
        let named = &mut synopsis.latest_jobs;
        named.push(seen.job.origin.clone());
        named.append(&mut seen.later);
        named.sort_by_key(|job| (job.time(), job.position.as_ref().map(|at| at.offset)));
        named.drain(..named.len().saturating_sub(Sighting::JOBS_NAMED));

        let lesson = |fault: &Option<KnownFault>| fault.as_ref().map(|fault| fault.lesson);
        let key = (seen.shape, seen.why, lesson(&fault));
        let is_same =
            |case: &&mut Case| (case.seen.shape, case.seen.why, lesson(&case.fault)) == key;
        if let Some(case) = self.cases.iter_mut().find(is_same) {
            case.seen.jobs = case.seen.jobs.saturating_add(seen.jobs);
            (case.latest, case.ruled) = (case.latest.max(at), false);
            return false;
        }
        let has_room = self.cases.len() < Self::MOST_CASES;
        if has_room {
            self.cases.push(Case { seen, fault, latest: at, ruled: false });
            let meant = |Case { seen, .. }: &Case| {
                seen.repair.as_ref().map_or(seen.family, |repair| repair.family)
            };
            synopsis.products = BTreeSet::from_iter(self.cases.iter().map(meant)).len();
        }
        has_room
    }

    /// The job with which it began.
    pub fn first(&self) -> &Case {
        &self.cases[0]
    }

    pub fn is_waiting(&self) -> bool {
        self.synopsis.ruling.is_none()
    }
}
