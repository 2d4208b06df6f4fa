use std::collections::BTreeMap;

use super::{Entry, FoldError, Learned, Record, State};
use crate::model::Timestamp;

/// One instance's state, and what its workers need to know of the latest records.
#[derive(Clone)]
pub struct Replica {
    pub state: State,
    /// Where the jobs of the latest novel records went, by journal offset.
    outcomes: BTreeMap<i64, Learned>,
    /// By topic, as records name it, and partition.
    pub paces: BTreeMap<(Option<String>, i32), Pace>,
}

/// How far the reader of a partition had come with its latest tally.
#[derive(Clone, Copy)]
pub struct Pace {
    pub tallied: Timestamp,
    /// The time of the last job that was sampled, which is at most an hour before that of the last job.
    pub printed: Timestamp,
}

impl Replica {
    /// A worker that looks later than this counts its novel jobs as known, which they are by then.
    const OUTCOMES_KEPT: usize = 16_384;

    pub fn new(state: State) -> Self {
        Self { state, outcomes: BTreeMap::new(), paces: BTreeMap::new() }
    }

    pub fn fold(&mut self, offset: i64, entry: Entry) -> Result<(), FoldError> {
        if let Record::Tally(tally) = &entry.record {
            let samples = tally.watched.printers.iter().flat_map(|printer| &printer.samples);
            let pace = |printed| Pace { tallied: entry.at, printed };
            let latest = samples.map(|sample| sample.at).max().map(pace);
            self.paces.extend(latest.map(|pace| ((tally.topic.clone(), tally.partition), pace)));
        }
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
