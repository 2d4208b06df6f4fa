//! Carries out the actions that the workers ask for.

use std::ops::ControlFlow::{Break, Continue};
use std::time::Instant;

use anyhow::Result;

use super::{Flow, Session, TALLY_INTERVAL};
use crate::daemon::worker::decisions::Action;
use crate::daemon::worker::pool::POLL_TIMEOUT;
use crate::job::record::SchemaId;
use crate::journal::{Part, Record};

impl Session<'_> {
    /// Goes on until every worker wants more records. What they write in one round goes out together.
    pub(super) fn settle(&mut self) -> Flow {
        let (shared, mut busy) = (self.shared, Vec::from_iter(0..self.topics.len()));
        while !busy.is_empty() {
            let (mut appends, mut outputs) = (Vec::new(), Vec::new());
            for topic in std::mem::take(&mut busy) {
                let step = self.topics[topic].worker.next(&shared.replica.read());
                match step {
                    Action::Read => continue,
                    Action::Append(records) => appends.push((topic, records)),
                    Action::Deliver(records) => outputs.extend(records),
                    Action::AwaitFold(offset) => self.handle.await_fold(shared, offset),
                    Action::AwaitPublisher { most_pending } => self.await_publisher(most_pending),
                    Action::Fetch(ids) => self.fetch(topic, ids),
                    Action::Tallied { counted, back } => {
                        self.tally_took = self.tally_began.elapsed();
                        shared.instance.metrics.tallied(counted.len(), back.len());
                        self.consumer.commit(topic, &counted);
                        if !back.is_empty() {
                            tracing::info!(
                                ?back,
                                "these partitions are counted up to another offset than was read; going on from there"
                            );
                            if let Err(error) = self.intake.seek(topic, &back) {
                                return Ok(Break(error.to_string()));
                            }
                        }
                    }
                }
                busy.push(topic);
            }
            if !outputs.is_empty() {
                self.handle.deliver(self.writer, &outputs)?;
            }
            if !appends.is_empty() {
                self.append(appends)?;
            }
        }
        self.status.work(&mut self.topics);
        Ok(Continue(()))
    }

    /// Appends the records of each of these topics' workers, and tells it what became of them.
    fn append(&mut self, appends: Vec<(usize, Vec<Record>)>) -> Result<()> {
        let (mut parts, mut shares) = (Vec::new(), Vec::new());
        for (topic, records) in appends {
            let first = parts.len();
            parts.extend(records.into_iter().flat_map(|own| own.into_parts(Part::MAX_BYTES)));
            shares.push((topic, first..parts.len()));
        }
        let deliveries = self.handle.append(self.shared, self.writer, parts)?;
        for (topic, share) in shares {
            self.topics[topic].worker.appended(&deliveries[share]);
        }
        Ok(())
    }

    /// If the registry does not answer, the topic's records stay unread. Meanwhile its worker still
    /// tallies, and the other topics are read.
    fn fetch(&mut self, topic: usize, ids: Vec<SchemaId>) {
        let Some(registry) = &mut self.registry else { return };
        self.topics[topic].fetch(ids, registry, self.handle);
        match self.topics[topic].awaited_schemas {
            Some(_) => self.intake.set_aside(topic),
            None => self.intake.take_up(topic),
        }
    }

    pub(super) fn fetch_again(&mut self) {
        for topic in 0..self.topics.len() {
            let awaited = &mut self.topics[topic].awaited_schemas;
            if let Some((ids, _)) = awaited.take_if(|&mut (_, due)| due <= Instant::now()) {
                self.fetch(topic, ids);
                self.recover();
            }
        }
    }

    /// There may be no publisher: none can be chosen while this member keeps a rebalance waiting, and
    /// all instances may be stopping. So before long it publishes too, which at worst repeats events.
    fn await_publisher(&mut self, most_pending: usize) {
        let (shared, began) = (self.shared, Instant::now());
        while shared.replica.read().fleet.ledger().pending.len() > most_pending {
            self.handle.beat();
            if began.elapsed() > 2 * TALLY_INTERVAL {
                self.handle.report(&"too many events are unpublished, so nothing new is learned");
                shared.set_publisher(true);
            }
            shared.folded.wait_for(shared.folded.get() + 1, POLL_TIMEOUT);
        }
        self.status.partitions(&self.topics);
        self.recover();
    }
}
