use std::collections::BTreeMap;

use super::{Entry, FoldError, Learned, State};

/// One instance's state, and what its worker needs to know of the records it proposed.
#[derive(Clone)]
pub struct Replica {
    pub state: State,
    /// Where the jobs of the latest novel records went, by journal offset.
    outcomes: BTreeMap<i64, Learned>,
}

impl Replica {
    /// A worker that looks later than this counts its novel jobs as known, which they are by then.
    const OUTCOMES_KEPT: usize = 16_384;

    pub fn new(state: State) -> Self {
        Self { state, outcomes: BTreeMap::new() }
    }

    pub fn fold(&mut self, offset: i64, entry: Entry) -> Result<(), FoldError> {
        if let Some(learned) = self.state.fold(offset, entry)? {
            self.outcomes.insert(offset, learned);
            if self.outcomes.len() > Self::OUTCOMES_KEPT {
                self.outcomes.pop_first();
            }
        }
        Ok(())
    }

    /// The family and grade of the job at `offset`, if it changed the model.
    pub fn outcome(&self, offset: i64) -> Option<&Learned> {
        self.outcomes.get(&offset)
    }
}
