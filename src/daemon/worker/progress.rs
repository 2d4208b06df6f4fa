use super::gathering::Gathering;
use crate::journal::{OpenJobs, Record, SiteTally, Tally};

/// The records `from..next` of a partition: read, and not yet in the model's counts.
#[derive(Debug, Default)]
pub struct Progress {
    pub from: i64,
    pub next: i64,
    /// Where the partition began when it was taken.
    pub first: i64,
    /// The jobs that were open at `from`, and those that are now.
    pub open: OpenJobs,
    pub gathering: Gathering,
    /// The leader's epoch at the record before `next`.
    pub epoch: Option<i32>,
    pub lost: u64,
    pub truncated: u64,
    /// A first tally goes out even if empty, so that a later loss can be told from a late start.
    pub is_new: bool,
}

impl Progress {
    /// The same partition, once all that has been read of it is in a tally.
    #[must_use]
    pub fn after_tally(self, open: OpenJobs) -> Self {
        let Self { next, first, epoch, gathering, .. } = self;
        Self { from: next, next, first, epoch, gathering, open, ..Self::default() }
    }

    /// The tally of the `sites`, and the jobs that it leaves open. `None` if there is nothing to tell,
    /// unless it `is_heartbeat`. `topic` is the topic's name in records, and its id.
    pub fn tally(
        &self,
        (topic, topic_id): (Option<String>, Option<String>),
        partition: i32,
        mut sites: Vec<SiteTally>,
        is_heartbeat: bool,
    ) -> Option<(Record, OpenJobs)> {
        let open = self.gathering.open()?;
        let has_moved = self.next != self.from || open != self.open;
        let is_due_anyway = is_heartbeat || self.is_new || self.truncated > 0;
        if !has_moved && sites.is_empty() && !is_due_anyway {
            return None;
        }
        // A plain tally, which every format has, is of the model that the journal began with.
        let is_plain = sites.iter().all(|own| own.site.is_unnamed() && own.since == 0);
        let tally = Tally {
            topic,
            topic_id,
            partition,
            from: self.from,
            to: self.next,
            were_open: self.open.0.len(),
            open: open.clone(),
            lost: self.lost,
            truncated: self.truncated,
            epoch: self.epoch,
            ..sites.pop_if(|_| is_plain).map(|own| own.counts).unwrap_or_default()
        };
        let record = if is_plain {
            Record::Tally(tally)
        } else {
            Record::SiteTallies { offsets: tally, sites }
        };
        Some((record, open))
    }
}
