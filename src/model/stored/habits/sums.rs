//! What some jobs add to the habits, as a tally carries it.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Counts, Lengths, PlaceId, Printer, ShapeId, Use};
use crate::model::stored::{Example, Timestamp, Visit};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sums {
    /// All the jobs, and those of them that were called unusual.
    pub counts: Counts,
    /// The last jobs in blocks, with those that either reason would have called unusual.
    pub blocks: Vec<Counts>,
    pub shapes: BTreeMap<ShapeId, ShapeSums>,
    pub printers: BTreeMap<Arc<str>, Printer>,
    /// The jobs by printer, family and week, whether they have a habit or not.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stints: Vec<Stint>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub visits: Vec<Visit>,
}

/// Jobs of one printer and family within one week.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stint {
    #[serde(flatten)]
    pub counts: Use,
    /// The times of the first and the last, if they have any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub span: Option<[Timestamp; 2]>,
}

impl Sums {
    pub fn is_empty(&self) -> bool {
        self.counts.jobs == 0
    }

    /// Whether there is nothing but counts, so that it cannot be made any smaller.
    pub fn is_bare(&self) -> bool {
        self.shapes.is_empty() && self.printers.is_empty()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ShapeSums {
    /// Only for a shape that had no habit yet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first: Option<Arc<Example>>,
    pub standing: u64,
    pub uses: Vec<UseSums>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct UseSums {
    pub counts: Use,
    pub lengths: Vec<(PlaceId, Lengths)>,
}
