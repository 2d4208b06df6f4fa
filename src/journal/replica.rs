use std::collections::BTreeMap;

use super::{Entry, FoldError, Learned, State};
use crate::model::{FamilyId, Novelty};

/// One instance's state, and what its worker needs to know of the records it proposed.
pub struct Replica {
    pub state: State,
    /// Where the jobs of the latest novel records went, by journal offset.
    outcomes: BTreeMap<i64, (FamilyId, Novelty)>,
}

impl Replica {
    /// A worker that looks later than this counts its novel jobs as known, which they are by then.
    const OUTCOMES_KEPT: usize = 16_384;

    pub fn new(state: State) -> Self {
        Self { state, outcomes: BTreeMap::new() }
    }

    pub fn fold(&mut self, offset: i64, entry: Entry) -> Result<Option<Learned>, FoldError> {
        let learned = self.state.fold(offset, entry)?;
        if let Some(learned) = &learned {
            self.outcomes.insert(offset, (learned.family, learned.novelty));
            if self.outcomes.len() > Self::OUTCOMES_KEPT {
                self.outcomes.pop_first();
            }
        }
        Ok(learned)
    }

    /// The family and grade of the job at `offset`, if it changed the model.
    pub fn outcome(&self, offset: i64) -> Option<(FamilyId, Novelty)> {
        self.outcomes.get(&offset).copied()
    }
}
