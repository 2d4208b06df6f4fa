//! Records polled and not yet read. Under load a second thread polls the next batch while this one
//! is read. Reading takes longer, so it stays on the worker's thread, which then never waits.

use std::time::Duration;

use super::decisions::{BATCH_BYTES, BATCH_RECORDS};
use crate::kafka::{Incoming, JobsConsumer, Message, Polled};

pub struct Intake<'a> {
    consumer: &'a JobsConsumer,
    records: Vec<Message<'a>>,
    /// What came after `records`. Nothing more is polled until it has been taken.
    news: Option<Polled<'a>>,
    /// Read already, and freed beside the next batch's reading.
    spent: Vec<Message<'a>>,
}

impl<'a> Intake<'a> {
    pub fn new(consumer: &'a JobsConsumer) -> Self {
        Self { consumer, records: Vec::new(), news: None, spent: Vec::new() }
    }

    /// Polls what is ready, up to a batch, and says whether there are records.
    pub fn fill(&mut self, patience: Duration) -> bool {
        self.top_up(if self.records.is_empty() { patience } else { Duration::ZERO });
        !self.records.is_empty()
    }

    /// Shows `read` the records, and keeps those past the number that it returns.
    pub fn offer(&mut self, read: impl FnOnce(&[Message<'a>]) -> usize) {
        let mut batch = std::mem::take(&mut self.records);
        let taken = if batch.len() == BATCH_RECORDS {
            std::thread::scope(|scope| {
                scope.spawn(|| self.top_up(Duration::ZERO));
                read(&batch)
            })
        } else {
            read(&batch)
        };
        self.records.splice(..0, batch.drain(taken..));
        self.spent.append(&mut batch);
    }

    /// What the consumer had to say, once every record before it has been read.
    pub fn news(&mut self) -> Option<Polled<'a>> {
        self.news.take_if(|_| self.records.is_empty())
    }

    /// Drops all that is known of a partition that will be read from another offset.
    pub fn forget(&mut self, sought: i32) {
        self.records.retain(|record| record.partition() != sought);
        self.news.take_if(
            |news| matches!(*news, Polled::Reached { partition, .. } if partition == sought),
        );
    }

    fn top_up(&mut self, mut patience: Duration) {
        if self.records.len() >= BATCH_RECORDS {
            return;
        }
        self.spent.clear();
        let size = |record: &Message<'_>| record.value().map_or(0, <[u8]>::len);
        let mut bytes: usize = self.records.iter().map(size).sum();
        while self.news.is_none() && self.records.len() < BATCH_RECORDS && bytes < BATCH_BYTES {
            match self.consumer.poll(std::mem::take(&mut patience)) {
                Polled::Record(record) => {
                    bytes += size(&record);
                    self.records.push(record);
                }
                Polled::Nothing => break,
                news => self.news = Some(news),
            }
        }
    }
}

impl Drop for Intake<'_> {
    /// A member cannot leave the group while it owes a rebalance its answer.
    fn drop(&mut self) {
        let _ = match self.news.take() {
            Some(Polled::Offered(_)) => self.consumer.accept(&[]),
            Some(Polled::Recalled(partitions)) => self.consumer.release(&partitions),
            _ => Ok(()),
        };
    }
}
