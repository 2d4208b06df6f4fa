use hashbrown::HashMap;

use crate::journal::Tally;
use crate::model::{FamilyId, Observer, Origin, Sightings};

/// The records `from..next` of a partition: read, and not yet in the model's counts.
#[derive(Debug, Default)]
pub struct Progress {
    pub from: i64,
    pub next: i64,
    /// The leader's epoch at the record before `next`.
    pub epoch: Option<i32>,
    pub lost: u64,
    pub truncated: u64,
    /// A first tally goes out even if empty, so that a later loss can be told from a late start.
    pub is_new: bool,
    pub jobs: HashMap<FamilyId, u64>,
    /// For each fault family, the number of its recurrences and the last of them.
    pub recurrences: HashMap<FamilyId, (u64, Origin)>,
    pub observer: Observer,
    pub sightings: Sightings,
}

impl Progress {
    /// These two limits bound the size of a tally.
    const MOST_FAMILIES: usize = 2048;
    const MOST_LAST_RECURRENCES: usize = 8;

    #[inline]
    pub fn count(&mut self, family: FamilyId) {
        *self.jobs.entry(family).or_default() += 1;
    }

    pub fn count_recurrence(&mut self, family: FamilyId, origin: Origin) {
        let (jobs, latest) = self.recurrences.entry(family).or_default();
        (*jobs, *latest) = (*jobs + 1, origin);
    }

    /// About the size of what its tally says of the habits and of the jobs that page.
    #[inline]
    pub fn detail_bytes(&self) -> usize {
        self.observer.bytes() + self.sightings.bytes()
    }

    pub fn is_large(&self) -> bool {
        self.families() >= Self::MOST_FAMILIES
    }

    fn families(&self) -> usize {
        self.jobs.len() + self.recurrences.len()
    }

    /// `None` if there is nothing to tell.
    pub fn tally(&self, topic_id: &Option<String>, partition: i32) -> Option<Tally> {
        if self.next == self.from && self.families() == 0 && !self.is_new && self.truncated == 0 {
            return None;
        }
        let mut jobs: Vec<_> = self.jobs.iter().map(|(&family, &jobs)| (family, jobs)).collect();
        let mut recurrences: Vec<_> = self.recurrences.iter().collect();
        jobs.sort_unstable();
        recurrences.sort_unstable_by_key(|&(family, _)| family);
        let last = recurrences.iter().map(|&(&family, (_, latest))| (family, latest.clone()));
        Some(Tally {
            topic_id: topic_id.clone(),
            partition,
            from: self.from,
            to: self.next,
            jobs,
            last_recurrences: last.take(Self::MOST_LAST_RECURRENCES).collect(),
            paging: self.sightings.to_vec(),
            recurrences: recurrences.iter().map(|&(&family, &(jobs, _))| (family, jobs)).collect(),
            habits: self.observer.sums(),
            lost: self.lost,
            truncated: self.truncated,
            epoch: self.epoch,
        })
    }
}
