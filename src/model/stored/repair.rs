use serde::{Deserialize, Serialize};

use super::{FamilyId, Run};

/// The one edit that makes a job known, and so says what is wrong with it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Repair {
    pub family: FamilyId,
    pub text: String,
    /// One copy of the known job that the edit gives.
    pub media: Vec<Run>,
    /// Where the job has `removed`, `media` has `added` runs from `at` on. The rest is the same.
    pub at: usize,
    pub added: usize,
    pub removed: Vec<Run>,
    /// In an excerpt: how many runs are left out before and after `media`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub omitted: Option<(usize, usize)>,
}

impl Repair {
    /// Only the edit and the runs around it, which is all that a page shows.
    pub fn excerpt(&self) -> Self {
        const AROUND: usize = 3;
        let first = self.at.saturating_sub(AROUND);
        let end = self.media.len().min(self.at + self.added + AROUND);
        Self {
            media: self.media[first..end].to_vec(),
            at: self.at - first,
            omitted: Some((first, self.media.len() - end)),
            text: self.text.clone(),
            removed: self.removed.clone(),
            ..*self
        }
    }
}
