//! One incident, and what it keeps of its jobs.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Not;
use std::sync::Arc;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Cause, Incidents, Sighting};
use crate::model::stored::{
    Diagnosis, FamilyId, Lesson, LessonId, Origin, Ruling, ScopeId, ShapeId, Streak, Timestamp,
};
use crate::util::text::{counted, grouped, printable};

/// Incidents are numbered from 1, and no number is used twice.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
pub struct IncidentId(pub u64);

impl fmt::Display for IncidentId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum IncidentKind {
    /// A cause keeps spoiling jobs, or a ruled fault is back. It wakes somebody.
    Lasting,
    /// Jobs that look like faults, and should be checked before they ship.
    Suspect,
}

/// The ruling by which a cause was a known fault when its incident began.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Precedent {
    /// Left out if the ruling was on a shape or a lesson.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incident: Option<IncidentId>,
    pub ruling: Ruling,
}

/// What events and alerts say of an incident.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Synopsis {
    pub id: IncidentId,
    /// Format 3 has no kinds, and pages for all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<IncidentKind>,
    /// The printer on which it began.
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
    /// Up to 50, oldest first.
    pub latest_jobs: Vec<Origin>,
    pub ended: Option<Timestamp>,
    pub ruling: Option<Ruling>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub precedent: Option<Precedent>,
    /// The lasting incident that has taken over these suspects.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub became: Option<IncidentId>,
}

impl Synopsis {
    pub fn kind(&self) -> IncidentKind {
        self.kind.unwrap_or(IncidentKind::Lasting)
    }

    pub fn is_suspect(&self) -> bool {
        self.kind() == IncidentKind::Suspect
    }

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
    /// A later ruling that has taken the incident's back for these jobs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overruled: Option<Ruling>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Incident {
    #[serde(flatten)]
    pub synopsis: Synopsis,
    /// The first [`Self::MOST_CASES`], and never none.
    pub cases: Vec<Case>,
    /// The lessons of all its novel jobs, in ascending order.
    pub lessons: Vec<LessonId>,
    /// See [`Self::jobs`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) listed: Vec<Arc<Origin>>,
    /// The scopes whose streaks have led to it, and whether all of those are disproved by now.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub scopes: BTreeSet<ScopeId>,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub is_disproved: bool,
}

impl Incident {
    pub const MOST_CASES: usize = 64;
    pub const MAX_LISTED: usize = 10_000;
    /// Two streaks may bring the same job. To find the duplicate, at most this many listed jobs are
    /// compared.
    const MAX_TWINS: usize = 500;
    /// A cause that is disproved and soon back, as between two swapped trays, pages only once.
    pub const DISPROVED_PAUSE: Duration = Duration::from_secs(4 * 3600);

    /// An incident that has yet to be given its first jobs.
    pub(super) fn new(
        (id, kind): (IncidentId, Option<IncidentKind>),
        printer: Option<&str>,
        cause: Cause,
        at: Timestamp,
    ) -> Self {
        let synopsis = Synopsis {
            id,
            kind,
            printer: printer.map(str::to_owned),
            cause,
            since: at,
            latest: at,
            jobs: 0,
            products: 0,
            latest_jobs: Vec::new(),
            ended: None,
            ruling: None,
            precedent: None,
            became: None,
        };
        let (cases, lessons, listed, scopes) = Default::default();
        Self { synopsis, cases, lessons, listed, scopes, is_disproved: false }
    }

    /// The jobs that it lists, oldest first: its first [`Self::MAX_LISTED`], or only its latest 50 if
    /// it is of format 3 or its list has made room for newer ones.
    pub fn jobs(&self) -> impl Iterator<Item = &Origin> + Clone {
        let latest = self.listed.is_empty().then_some(&self.synopsis.latest_jobs);
        self.listed.iter().map(Arc::as_ref).chain(latest.into_iter().flatten())
    }

    /// Says which of its jobs [`Self::jobs`] lacks, and why, if it lacks any.
    pub fn unlisted(&self) -> Option<String> {
        let (all, listed) = (self.synopsis.jobs, self.jobs().count());
        let (missing, latest) =
            (all.checked_sub(listed as u64).filter(|&jobs| jobs > 0)?, &self.synopsis.latest_jobs);
        let why = match (listed, latest.last().and_then(Origin::time)) {
            _ if self.listed.is_empty() => format!(
                "Only the latest {listed} are kept, and the first was at {}",
                self.synopsis.since
            ),
            (Self::MAX_LISTED, Some(last)) => format!(
                "A list keeps the first {}, and the last job was at {last}",
                grouped(listed)
            ),
            _ => "There was no room for them".to_owned(),
        };
        Some(format!(
            "This list lacks {} of the {}. {why}.",
            grouped(missing),
            counted(all, "job", "jobs")
        ))
    }

    /// How long it stays open without a job.
    pub fn pause(&self) -> Duration {
        match (self.scopes.is_empty(), self.is_disproved) {
            (true, _) => Incidents::PAUSE,
            (false, true) => Self::DISPROVED_PAUSE,
            (false, false) => Streak::PAUSE,
        }
    }

    pub(super) fn has_run_out(&self, now: Timestamp) -> bool {
        now.since(self.synopsis.latest) >= self.pause()
    }

    /// Whether a job of this time is near enough to its own to join it. In a backlog, days of jobs are
    /// read within a minute.
    pub fn is_near(&self, time: Timestamp) -> bool {
        let Synopsis { since, latest, latest_jobs, .. } = &self.synopsis;
        let last = latest_jobs.last().and_then(Origin::time).unwrap_or(*latest);
        time.since(last).max(since.since(time)) < self.pause()
    }

    /// Counts jobs that it does not have yet, lists those that there is `room` for, and returns them.
    pub(super) fn add_jobs(
        &mut self,
        jobs: Vec<Origin>,
        room: usize,
        at: Timestamp,
    ) -> Vec<Arc<Origin>> {
        if self.listed.is_empty() {
            self.listed.extend(self.synopsis.latest_jobs.iter().cloned().map(Arc::new));
        }
        let (most, mut added) = (Self::MAX_LISTED.min(self.listed.len() + room), Vec::new());
        for job in jobs {
            // One job from far ahead would otherwise stay the latest for ever.
            let time = at.at_most(job.produced);
            let job =
                Arc::new(Origin { produced: job.produced.map(|_| time), seen: Some(at), ..job });
            let place = self.listed.partition_point(|own| own.time() <= Some(time));
            let twins =
                self.listed[..place].iter().rev().take_while(|own| own.time() == Some(time));
            if job.name().is_none() || !twins.take(Self::MAX_TWINS).any(|own| own.is_same_job(&job))
            {
                self.listed.insert(place, job.clone());
                self.listed.truncate(most);
                self.synopsis.since = self.synopsis.since.min(time);
                added.push(job);
            }
        }
        let latest = added.iter().map(|job| Origin::clone(job));
        self.count(added.len() as u64, latest, at);
        added
    }

    /// Counts `jobs`, of which these are `named`.
    pub(super) fn count(&mut self, jobs: u64, named: impl Iterator<Item = Origin>, at: Timestamp) {
        let synopsis = &mut self.synopsis;
        synopsis.latest = synopsis.latest.max(at);
        synopsis.jobs = synopsis.jobs.saturating_add(jobs);
        let latest = &mut synopsis.latest_jobs;
        latest.extend(named);
        latest.sort_by_key(|job| (job.time(), job.position.as_ref().map(|at| at.offset)));
        latest.drain(..latest.len().saturating_sub(Sighting::JOBS_NAMED));
    }

    /// Gives up jobs that have turned out to be another incident's.
    pub(super) fn release(&mut self, is_other: impl Fn(&Origin) -> bool) {
        let before = self.listed.len();
        self.listed.retain(|job| !is_other(job));
        self.synopsis.jobs = self.synopsis.jobs.saturating_sub((before - self.listed.len()) as u64);
        self.synopsis.latest_jobs.retain(|job| !is_other(job));
    }

    pub(super) fn add_case(&mut self, seen: Sighting, fault: Option<KnownFault>, at: Timestamp) {
        // In an incident that came from a streak, each shape is one case, whatever else its jobs
        // are flagged for.
        let has_one_reason = !self.scopes.is_empty();
        let lesson = |fault: &Option<KnownFault>| fault.as_ref().map(|fault| fault.lesson);
        let is_same = |case: &&mut Case| {
            (case.seen.shape, lesson(&case.fault)) == (seen.shape, lesson(&fault))
                && (has_one_reason || case.seen.why == seen.why)
        };
        if let Some(case) = self.cases.iter_mut().find(is_same) {
            case.seen.jobs = case.seen.jobs.saturating_add(seen.jobs);
            (case.latest, case.ruled) = (case.latest.max(at), false);
        } else if self.cases.len() < Self::MOST_CASES {
            let seen = Sighting { later: Vec::new(), ..seen };
            self.cases.push(Case { seen, fault, latest: at, ruled: false, overruled: None });
            let meant = |Case { seen, .. }: &Case| {
                seen.repair.as_ref().map_or(seen.family, |repair| repair.family)
            };
            self.synopsis.products = BTreeSet::from_iter(self.cases.iter().map(meant)).len();
        }
    }

    pub(super) fn add_lessons(&mut self, lessons: impl IntoIterator<Item = LessonId>) {
        self.lessons.extend(lessons);
        self.lessons.sort_unstable();
        self.lessons.dedup();
    }

    /// The job with which it began.
    pub fn first(&self) -> &Case {
        &self.cases[0]
    }

    /// Whether it began on a printer, or lists a job of that.
    pub fn is_on(&self, printer: &str) -> bool {
        let mut printers = self.jobs().map(|job| &job.printer).chain([&self.synopsis.printer]);
        printers.any(|own| own.as_deref().unwrap_or_default() == printer)
    }

    pub fn has_shape(&self, shape: ShapeId) -> bool {
        self.cases.iter().any(|case| case.seen.shape == shape)
    }

    /// The ruling by which it was a known fault from its beginning.
    pub fn known_by(&self) -> Option<&Ruling> {
        let recurs = self.first().fault.as_ref().map(|fault| &fault.ruling);
        let ruling = recurs.or(self.synopsis.precedent.as_ref().map(|own| &own.ruling));
        ruling.filter(|_| !self.synopsis.cause.is_storm())
    }

    pub fn is_waiting(&self) -> bool {
        self.synopsis.ruling.is_none() && self.synopsis.became.is_none()
    }
}
