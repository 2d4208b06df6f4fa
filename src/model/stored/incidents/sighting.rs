//! Jobs that page, as a tally or a lesson tells of them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Cause;
use crate::model::stored::{Example, FamilyId, Grade, Origin, Repair, ShapeId, Why};

/// Jobs of one printer and shape that page for one reason.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sighting {
    pub shape: ShapeId,
    pub why: Why,
    pub family: FamilyId,
    pub jobs: u64,
    /// The first of the jobs, and an [excerpt](Repair::excerpt) of its repair.
    pub job: Arc<Example>,
    pub repair: Option<Arc<Repair>>,
    /// The cause that the routine suggests, for jobs that have no repair.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guess: Option<Cause>,
    /// The jobs after the first. Format 3 has only the latest [`Self::JOBS_NAMED`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub later: Vec<Origin>,
}

impl Sighting {
    /// How many of the latest jobs an incident's synopsis names.
    pub const JOBS_NAMED: usize = 50;

    /// The sighting of one job.
    pub fn new(shape: ShapeId, family: FamilyId, job: Arc<Example>, grade: &Grade) -> Self {
        let repair = grade.repair.as_ref().map(|repair| repair.excerpt().into());
        Self { shape, why: grade.why, family, jobs: 1, job, repair, guess: None, later: Vec::new() }
    }

    pub fn printer(&self) -> Option<&str> {
        self.job.origin.printer.as_deref()
    }

    /// The jobs that it names, from the first on.
    pub fn named(&self) -> impl Iterator<Item = &Origin> {
        [&self.job.origin].into_iter().chain(&self.later)
    }
}
