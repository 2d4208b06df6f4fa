use std::collections::BTreeMap;

use super::{Entry, Fleet, FoldError, Learned, Record, Tally};
use crate::model::Timestamp;

/// One instance's state, and what its workers need to know of the latest records.
#[derive(Clone)]
pub struct Replica {
    pub fleet: Fleet,
    /// Where the jobs of the latest novel records went, by journal offset.
    outcomes: BTreeMap<i64, Learned>,
    /// By topic, as records name it, and partition.
    pub paces: BTreeMap<(Option<String>, i32), Pace>,
    /// By the same keys, the journal offset of the latest empty tally. A reader that is busy with other
    /// partitions sends those.
    pub heartbeats: BTreeMap<(Option<String>, i32), i64>,
}

/// How far the reader of a partition had come with its latest tally.
#[derive(Clone, Copy)]
pub struct Pace {
    pub tallied: Timestamp,
    /// The time of the last job that was sampled, which is at most an hour before that of the last job.
    pub printed: Timestamp,
}

impl Replica {
    /// How many outcomes are kept. A worker that asks for an older one counts its job as known,
    /// which by then it is.
    const OUTCOMES_KEPT: usize = 16_384;

    pub fn new(fleet: Fleet) -> Self {
        Self {
            fleet,
            outcomes: BTreeMap::new(),
            paces: BTreeMap::new(),
            heartbeats: BTreeMap::new(),
        }
    }

    pub fn fold(&mut self, offset: i64, entry: Entry) -> Result<(), FoldError> {
        let entry = self.fleet.join_parts(offset, entry)?;
        match entry.record.bare() {
            Record::Tally(tally) if tally.from == tally.to && !tally.has_jobs() => {
                self.heartbeats.insert((tally.topic.clone(), tally.partition), offset);
            }
            Record::Tally(tally) => self.note_pace(tally, [tally], entry.at),
            Record::SiteTallies { offsets, sites } => {
                self.note_pace(offsets, sites.iter().map(|site| &site.counts), entry.at)
            }
            _ => {}
        }
        if let Some(learned) = self.fleet.fold(offset, entry)? {
            self.outcomes.insert(offset, learned);
            if self.outcomes.len() > Self::OUTCOMES_KEPT {
                self.outcomes.pop_first();
            }
        }
        Ok(())
    }

    fn note_pace<'a>(
        &mut self,
        offsets: &Tally,
        counts: impl IntoIterator<Item = &'a Tally>,
        tallied: Timestamp,
    ) {
        let printers = counts.into_iter().flat_map(|own| &own.watched.printers);
        let latest = printers.flat_map(|printer| &printer.samples).map(|sample| sample.at).max();
        let pace = latest.map(|printed| Pace { tallied, printed });
        self.paces.extend(pace.map(|pace| ((offsets.topic.clone(), offsets.partition), pace)));
    }

    /// The family and grade of the job at `offset`, if it changed the model.
    pub fn outcome(&self, offset: i64) -> Option<&Learned> {
        self.outcomes.get(&offset)
    }
}
