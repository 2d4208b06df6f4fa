//! Taking partitions from the group, and giving them back.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Instant;

use super::{Flow, Session, TALLY_INTERVAL, proceed};
use crate::daemon::worker::decisions::TallyRequest;
use crate::daemon::worker::pool::POLL_TIMEOUT;
use crate::daemon::worker::{starts, steering};
use crate::kafka::{self, Bookmark, Topic};

impl Session<'_> {
    pub(super) fn take(&mut self, partitions: &[Vec<i32>]) -> Flow {
        let shared = self.shared;
        // What the last owner counted and published must not be done again.
        let (_, journal_end) = self.handle.persist(|| shared.cluster.span(Topic::Journal, 0))?;
        self.handle.await_fold(shared, journal_end);
        let flow = match self.own(partitions) {
            Ok(starts) => ends_session(self.consumer.accept(&starts)),
            Err(error) => {
                self.handle.report(&error);
                // The group waits for an answer to its offer, even from a member about to leave.
                let _ = self.consumer.accept(&[]);
                return Ok(Break(error.to_string()));
            }
        };
        let io = (&mut *self.handle, &mut *self.writer);
        self.upgrade.make_if_due(shared, io, self.consumer, &self.topics)?;
        steering::share_site_limit(shared, self.handle, self.writer)?;
        if let Some(obstacle) = steering::awaited_upgrade(shared) {
            self.handle.report(&obstacle);
            return Ok(Break(obstacle.to_owned()));
        }
        self.status.partitions(&self.topics);
        self.recover();
        Ok(flow)
    }

    /// Gives each worker its partitions, and returns where to read them from.
    fn own(&mut self, partitions: &[Vec<i32>]) -> Result<Vec<Vec<Bookmark>>, kafka::Error> {
        let mut all = Vec::new();
        for (topic, partitions) in self.topics.iter_mut().zip(partitions) {
            self.handle.beat();
            let source =
                self.shared.replica.read().fleet.ledger().source(&topic.worker.topic).cloned();
            let source = source.expect("a topic is begun before it is read");
            let starts = starts::find(&topic.cluster, &source, partitions)?.into_iter();
            all.push(
                starts.map(|(start, first)| topic.worker.own(&source, start, first)).collect(),
            );
        }
        Ok(all)
    }

    pub(super) fn give_up(&mut self, partitions: &[Vec<i32>]) -> Flow {
        let has_lost_touch = self.consumer.has_lost_touch();
        let tallied = self.tally(TallyRequest::default());
        if partitions.iter().flatten().any(|&partition| partition == 0) {
            self.let_publisher_finish();
        }
        for (number, (topic, partitions)) in self.topics.iter_mut().zip(partitions).enumerate() {
            partitions.iter().for_each(|&partition| topic.worker.disown(partition));
            topic.is_denied &= topic.worker.owned().len() > 0;
            self.intake.forget(number, partitions);
        }
        self.status.partitions(&self.topics);
        let released = ends_session(self.consumer.release(partitions));
        if has_lost_touch {
            let group = &self.shared.settings.kafka.group;
            self.handle.report(&format_args!(
                "the coordinator of the group {group} has not heard this instance, which reads \
                 nothing until it does"
            ));
        }
        proceed!(tallied);
        Ok(released)
    }

    /// Waits briefly for the events so far to be marked, so that a handover repeats none.
    pub(super) fn let_publisher_finish(&self) {
        let shared = self.shared;
        let (now, deadline) = (shared.folded.get(), Instant::now() + TALLY_INTERVAL);
        let is_behind = || {
            let fleet = &shared.replica.read().fleet;
            fleet.ledger().pending.front().is_some_and(|event| event.journal_offset < now)
        };
        while shared.is_publisher() && is_behind() && Instant::now() < deadline {
            shared.folded.wait_for(shared.folded.get() + 1, POLL_TIMEOUT);
        }
    }
}

fn ends_session(result: Result<(), kafka::Error>) -> ControlFlow<String> {
    result.map_or_else(|error| Break(error.to_string()), Continue)
}
