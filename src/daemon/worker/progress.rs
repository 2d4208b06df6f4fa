use hashbrown::HashMap;

use super::gathering::Gathering;
use crate::journal::{OpenJobs, Tally};
use crate::model::{FamilyId, Observer, Origin, Sightings, Watch};

/// The records `from..next` of a partition: read, and not yet in the model's counts.
#[derive(Debug, Default)]
pub struct Progress {
    pub from: i64,
    pub next: i64,
    /// The jobs that were open at `from`, and those that are now.
    pub open: OpenJobs,
    pub gathering: Gathering,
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
    pub watch: Watch,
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
        self.observer.bytes() + self.sightings.bytes() + self.watch.bytes()
    }

    pub fn is_large(&self) -> bool {
        self.families() >= Self::MOST_FAMILIES
    }

    fn families(&self) -> usize {
        self.jobs.len() + self.recurrences.len()
    }

    /// The same partition, once all that has been read of it is counted.
    #[must_use]
    pub fn after_tally(self, open: OpenJobs) -> Self {
        let Self { next, epoch, gathering, watch, .. } = self;
        Self { from: next, next, epoch, gathering, open, watch: watch.next(), ..Self::default() }
    }

    /// `None` if there is nothing to tell. The topic is the caller's to name.
    pub fn tally(&self, partition: i32) -> Option<Tally> {
        let open = self.gathering.open()?;
        let has_moved = self.next != self.from || open != self.open;
        if !has_moved && self.families() == 0 && !self.is_new && self.truncated == 0 {
            return None;
        }
        let mut jobs: Vec<_> = self.jobs.iter().map(|(&family, &jobs)| (family, jobs)).collect();
        let mut recurrences: Vec<_> = self.recurrences.iter().collect();
        jobs.sort_unstable();
        recurrences.sort_unstable_by_key(|&(family, _)| family);
        let last = recurrences.iter().map(|&(&family, (_, latest))| (family, latest.clone()));
        Some(Tally {
            topic: None,
            topic_id: None,
            partition,
            from: self.from,
            to: self.next,
            were_open: self.open.0.len(),
            open,
            jobs,
            last_recurrences: last.take(Self::MOST_LAST_RECURRENCES).collect(),
            paging: self.sightings.to_vec(),
            recurrences: recurrences.iter().map(|&(&family, &(jobs, _))| (family, jobs)).collect(),
            habits: self.observer.sums(),
            watched: self.watch.report(),
            lost: self.lost,
            truncated: self.truncated,
            epoch: self.epoch,
        })
    }
}
