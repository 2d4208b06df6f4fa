//! What some jobs add to the routine and to the streaks, as a tally carries it.

use std::ops::Not;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{ProductId, Sample, ScopeId, Streak};
use crate::model::stored::{Cause, IncidentId, Medium, Origin, Sighting, Timestamp};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Report {
    /// The products that the routine lacked, each with the time of its first job.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub new_products: Vec<(Arc<[Medium]>, Timestamp)>,
    pub printers: Vec<PrinterReport>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub streaks: Vec<StreakChange>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub proofs: Vec<Proof>,
    /// Whether jobs went unweighed because the tally was full.
    #[serde(skip_serializing_if = "Not::not")]
    pub is_cut_short: bool,
}

impl Report {
    pub fn is_empty(&self) -> bool {
        self.printers.is_empty() && self.streaks.is_empty() && !self.is_cut_short
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PrinterReport {
    pub name: Arc<str>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub samples: Vec<Sample>,
    pub last_jobs: Vec<(ProductId, u32)>,
}

/// What the jobs did to the streak of one cause in one scope.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StreakChange {
    pub scope: ScopeId,
    pub cause: Cause,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub printer: Option<Arc<str>>,
    /// If the model's streak has ended, the peak that it reached. Several partitions may say so.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ends: Option<i32>,
    /// The highest peaks of the streaks that have both begun and ended.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub peaks: Vec<i32>,
    /// The evidence and the jobs since then, which are added to what the model has.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub since: Option<Streak>,
    /// The number of the report's proof that this streak goes on in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proof: Option<usize>,
}

/// Jobs that one printer has run under a cause whose evidence has passed the threshold.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Proof {
    pub cause: Cause,
    pub printer: Option<String>,
    /// Whether the evidence points to this printer, and whether to one product on any printer.
    pub of_printer: bool,
    pub of_product: bool,
    /// The incident that the streak had led to when the jobs were read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incident: Option<IncidentId>,
    /// The scopes whose streaks in the model have earlier jobs of it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub earlier: Vec<ScopeId>,
    /// The earlier jobs of a streak may be another printer's.
    pub jobs: Vec<Arc<Origin>>,
    /// How many more there were, for which a streak had no room.
    pub unlisted: u64,
    /// The jobs from the deciding one on, by their shape.
    pub cases: Vec<Sighting>,
}

impl Proof {
    /// The cause as people are told of it. A book that has lost one of two equal covers has only a new
    /// order, and its repair then names the paper.
    pub fn told_cause(&self) -> Cause {
        let repaired = self.cases.first().map(Cause::of).filter(|own| own.medium().is_some());
        repaired.filter(|_| self.cause.is_order()).unwrap_or_else(|| self.cause.clone())
    }
}
