//! What each of the daemon's loops has in common: a heartbeat, and retries of calls to Kafka.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::shared::Shared;
use crate::journal::Record;
use crate::kafka::{self, Delivery, Outgoing, ReadProgress, Writer};
use crate::observe::{Instance, Loop};
use crate::store::journal_record;
use crate::util::text::word_for;
use crate::util::throttle::Throttle;

const RETRY_PAUSE: Duration = Duration::from_millis(500);
const PROGRESS_INTERVAL: Duration = Duration::from_secs(3);

/// A loop's handle on the health checks and the log, through which it retries its calls to Kafka.
pub struct LoopHandle {
    name: Loop,
    instance: Arc<Instance>,
    complaints: Throttle,
}

impl LoopHandle {
    pub fn new(name: Loop, instance: &Arc<Instance>) -> Self {
        instance.health.beat(name);
        Self { name, instance: instance.clone(), complaints: Throttle::new(1) }
    }

    pub fn beat(&self) {
        self.instance.health.beat(self.name);
    }

    pub fn is_stopping(&self) -> bool {
        self.instance.health.is_stopping()
    }

    /// Logs a problem, at a limited rate.
    pub fn complain(&mut self, problem: &dyn std::fmt::Display) {
        self.instance.metrics.kafka_errors.with_label_values(&[word_for(self.name)]).inc();
        if !self.is_stopping() && self.complaints.allow().is_some() {
            tracing::warn!("{} is waiting: {problem}", word_for(self.name));
        }
    }

    /// Makes the instance not ready until [`Self::recover`].
    pub fn report(&mut self, problem: &dyn std::fmt::Display) {
        if self.instance.health.obstruct(self.name, problem.to_string()) {
            self.complaints = Throttle::new(1);
        }
        self.complain(problem);
    }

    pub fn recover(&self) {
        if self.instance.health.clear(self.name) {
            tracing::info!("{} goes on", word_for(self.name));
        }
    }

    /// Reports on a long read that the instance cannot do without, and keeps the loop alive
    /// meanwhile.
    pub fn on_progress(&self) -> impl Fn(ReadProgress<'_>) -> ControlFlow<()> + use<> {
        let (name, instance, told) = (self.name, self.instance.clone(), Cell::new(Instant::now()));
        move |progress| {
            instance.health.beat(name);
            if told.get().elapsed() > PROGRESS_INTERVAL {
                told.set(Instant::now());
                tracing::info!("{progress}");
                instance.health.obstruct(name, progress.to_string());
            }
            ControlFlow::Continue(())
        }
    }

    /// Tries until `attempt` succeeds. This is the backpressure: nothing more is read meanwhile.
    /// During a stop, `shutdown.timeout` is what ends it.
    pub fn persist<T>(&mut self, attempt: impl FnMut() -> Result<T, kafka::Error>) -> Result<T> {
        self.retry(attempt, |_| false)
    }

    /// As [`Self::persist`], for what a stop can do without.
    pub fn persist_until_stop<T>(
        &mut self,
        attempt: impl FnMut() -> Result<T, kafka::Error>,
    ) -> Result<T> {
        self.retry(attempt, Self::is_stopping)
    }

    fn retry<T>(
        &mut self,
        mut attempt: impl FnMut() -> Result<T, kafka::Error>,
        gives_up: fn(&Self) -> bool,
    ) -> Result<T> {
        let mut has_failed = false;
        loop {
            self.beat();
            match attempt() {
                Ok(value) => {
                    if has_failed {
                        self.recover();
                    }
                    return Ok(value);
                }
                Err(error) if gives_up(self) => return Err(error.into()),
                Err(error) => self.report(&error),
            }
            has_failed = true;
            std::thread::sleep(RETRY_PAUSE);
        }
    }

    /// Writes `records`, however long that takes.
    pub fn deliver(&mut self, writer: &mut Writer, records: &[Outgoing]) -> Result<Vec<Delivery>> {
        let mut deliveries = vec![None; records.len()];
        self.persist(|| writer.write(records, &mut deliveries))?;
        for (record, _) in records
            .iter()
            .zip(&deliveries)
            .filter(|(_, delivery)| **delivery == Some(Delivery::Shortened))
        {
            let (topic, key) = (
                word_for(record.topic),
                String::from_utf8_lossy(record.envelope.key.as_deref().unwrap_or_default()),
            );
            self.instance.metrics.shortened.with_label_values(&[&topic]).inc();
            if self.complaints.allow().is_some() {
                tracing::warn!(
                    "the record {key} is too large for topics.{topic}, and went out shortened"
                );
            }
        }
        Ok(deliveries.into_iter().flatten().collect())
    }

    /// Appends to the journal, and says what became of each record.
    pub fn append(
        &mut self,
        shared: &Shared,
        writer: &mut Writer,
        records: Vec<Record>,
    ) -> Result<Vec<Delivery>> {
        let mut deliveries = vec![None; records.len()];
        self.persist(|| {
            // Each attempt gets the present time. A record dated before a long outage would be too
            // old to alert.
            let dated: Vec<_> = {
                let ledger = &shared.replica.read().fleet.head.ledger;
                records.iter().map(|record| journal_record(ledger, record.clone())).collect()
            };
            writer.write(&dated, &mut deliveries)
        })?;
        let deliveries: Vec<_> = deliveries.into_iter().flatten().collect();
        // A novel job that is too large becomes a dead letter, and such a tally is made again with
        // less detail. Any other record that is too large stops the daemon.
        let is_stored = |(delivery, record): (&Delivery, &Record)| match record.bare() {
            Record::Novel { .. } => true,
            Record::Tally(tally) if tally.has_detail() => true,
            _ => *delivery != Delivery::TooLarge,
        };
        ensure!(
            deliveries.iter().zip(&records).all(is_stored),
            "the journal's max.message.bytes has been set too low"
        );
        Ok(deliveries)
    }

    /// Appends a record, and returns once this instance has folded it.
    pub fn append_and_fold(
        &mut self,
        shared: &Shared,
        writer: &mut Writer,
        record: Record,
    ) -> Result<()> {
        self.append_all_and_fold(shared, writer, vec![record])
    }

    pub fn append_all_and_fold(
        &mut self,
        shared: &Shared,
        writer: &mut Writer,
        records: Vec<Record>,
    ) -> Result<()> {
        for delivery in self.append(shared, writer, records)? {
            if let Delivery::Stored { offset } = delivery {
                self.await_fold(shared, offset + 1);
            }
        }
        Ok(())
    }

    pub fn await_fold(&mut self, shared: &Shared, offset: i64) {
        if !shared.folded.wait_for(offset, Duration::from_secs(5)) {
            while !shared.folded.wait_for(offset, RETRY_PAUSE) {
                self.beat();
                self.report(&format_args!(
                    "the journal is folded up to {}, not yet up to {offset}",
                    shared.folded.get()
                ));
            }
            self.recover();
        }
    }
}

impl Drop for LoopHandle {
    fn drop(&mut self) {
        self.instance.health.retire(self.name);
    }
}
