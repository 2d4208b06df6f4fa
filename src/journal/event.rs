use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::{Change, Example, Finding, Timestamp};

/// A change of the model, as published.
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
}

impl Event {
    /// The same event without its lists, for a topic that cannot take it whole.
    pub fn brief(&self) -> Self {
        let finding =
            Finding { new_media: Vec::new(), missing: Vec::new(), ..(*self.finding).clone() };
        let job = Example { media: Vec::new(), truncated: true, ..(*self.job).clone() };
        Self { finding: finding.into(), job: job.into(), ..self.clone() }
    }
}
