//! Making tallies, and going back when the fold has refused one.
//!
//! A worker goes on as if its tallies were taken. If one was not, it drops all that it has read of that
//! partition since. None of that has been counted, since the next tally waits for this check.

use super::{Action, Worker, bookmark};
use crate::daemon::worker::progress::Progress;
use crate::journal::{Fleet, Ledger, OpenJobs};

#[derive(Clone, Copy, Debug, Default)]
pub struct TallyRequest {
    /// Whether records wait, and may be read before the tally is folded.
    pub may_read_on: bool,
    /// Whether to tally even the partitions that have not moved, to show that they have a busy reader.
    pub is_heartbeat: bool,
}

/// Where a tally leaves its partition, if it is taken.
pub struct Sent {
    pub partition: i32,
    to: i64,
    open: OpenJobs,
}

impl Worker {
    pub fn request_tally(&mut self, request: TallyRequest) {
        self.wanted_tally = Some(request);
    }

    /// Whether it has read records after a tally that may yet be refused.
    #[cfg(test)]
    pub fn has_read_on(&self, partition: i32) -> bool {
        self.sent
            .iter()
            .any(|sent| sent.partition == partition && self.partitions[&partition].next > sent.to)
    }

    pub(super) fn tally(&mut self, fleet: &Fleet, request: TallyRequest) -> Action {
        assert!(self.sent.is_empty(), "a tally is made before the last one was checked");
        self.accounts.begin_tally(fleet);
        // Only the fold knows which incident a proof begins, and the next jobs may belong to it.
        self.reads_on = request.may_read_on && !self.is_model_stale && !self.accounts.has_proofs();
        (self.untallied, self.is_model_stale) = (0, false);
        let mut records = Vec::new();
        for (&partition, progress) in &mut self.partitions {
            let topic = (fleet.ledger().name_in_records(&self.topic), self.topic_id.clone());
            let sites = self.accounts.tallies(partition);
            let Some((record, open)) =
                progress.tally(topic, partition, sites, request.is_heartbeat)
            else {
                continue;
            };
            records.push(record);
            self.sent.push(Sent { partition, to: progress.next, open: open.clone() });
            *progress = std::mem::take(progress).after_tally(open);
            self.accounts.after_tally(partition, self.reads_on.then_some((fleet, self.now)));
        }
        if records.is_empty() { Action::Read } else { Action::Append(records) }
    }

    /// Whoever's tally was taken, the model says where to go on, and with which jobs open.
    pub(super) fn reconcile(&mut self, ledger: &Ledger) -> Action {
        let source = ledger.source(&self.topic).expect("a topic is begun before it is read");
        let (mut counted, mut back) = (Vec::new(), Vec::new());
        for Sent { partition, to, open } in std::mem::take(&mut self.sent) {
            let Progress { next, first, epoch, .. } =
                self.partitions.get_mut(&partition).expect("a tally is dropped with its partition");
            let (position, first) = (bookmark(source, partition), *first);
            if position.offset == to && source.open(partition) == &*open.0 {
                *epoch = if *next == to { position.epoch } else { *epoch };
                self.accounts.catch_up(partition);
                counted.push(position);
            } else {
                back.push(self.own(source, position, first));
            }
        }
        Action::Tallied { counted, back }
    }
}
