use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::diagnosis::AsMember;
use super::{Diagnosis, FamilyId, Run};

/// The one edit that makes a job known, and so says what is wrong with it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Repair {
    /// The family that accepts `media`.
    pub family: FamilyId,
    #[serde(flatten, with = "AsMember")]
    #[schemars(with = "Sentence")]
    pub diagnosis: Diagnosis,
    /// One copy of the known job that the edit gives.
    pub media: Vec<Run>,
    /// The number of runs before the edit, which the job and `media` have in common.
    pub at: usize,
    /// How many runs of `media` the edit has put there.
    pub added: usize,
    /// The runs of the job that the edit has taken away.
    pub removed: Vec<Run>,
    /// In an excerpt: how many runs are left out before and after `media`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub omitted: Option<(usize, usize)>,
}

#[derive(JsonSchema)]
#[expect(dead_code, reason = "it describes a diagnosis as it is published")]
struct Sentence {
    /// What is wrong, in a sentence for people. A later release may word it differently.
    text: String,
}

impl Repair {
    /// The repair with its diagnosis as a sentence, which is how it is published.
    #[must_use]
    pub fn worded(&self) -> Self {
        Self { diagnosis: self.diagnosis.worded(), ..self.clone() }
    }

    /// The repair with only the edit and the runs around it, which is all that a page shows.
    pub fn excerpt(&self) -> Self {
        const AROUND: usize = 3;
        /// A tray's fault may reach through all of a long job.
        const MOST_EDITED: usize = 128;
        let (first, added) = (self.at.saturating_sub(AROUND), self.added.min(MOST_EDITED));
        let end = self.media.len().min(self.at + added + AROUND);
        Self {
            media: self.media[first..end].to_vec(),
            at: self.at - first,
            omitted: Some((first, self.media.len() - end)),
            diagnosis: self.diagnosis.clone(),
            added,
            removed: self.removed.iter().take(MOST_EDITED).cloned().collect(),
            ..*self
        }
    }
}
