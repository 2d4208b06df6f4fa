//! What has been polled and not yet read, in a queue for each topic.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::decisions::Worker;
use super::decoded::Decoded;
use super::pool::{Chunk, POLL_TIMEOUT, Pool};
use crate::kafka::{self, Bookmark, Incoming, JobsConsumer, Message, Polled};

/// So many chunks are polled ahead at least. Together they are one batch of the worker's.
const MIN_CHUNKS_AHEAD: usize = 8;

pub struct Intake<'a> {
    consumer: &'a JobsConsumer,
    pool: Pool<'a>,
    queues: Vec<Queue<'a>>,
    spent: Vec<Chunk<'a>>,
    /// A rebalance or an error that came after the queued records. Nothing more is polled until it
    /// has been handled.
    news: Option<Polled<'a>>,
    is_news_taken: bool,
    /// When the consumer last had nothing to give.
    pub dry_at: Instant,
}

#[derive(Default)]
struct Queue<'a> {
    items: VecDeque<Item<'a>>,
    /// The partitions that are paused, while the topic is set aside.
    paused: Option<Vec<i32>>,
}

enum Item<'a> {
    /// The first so many are read.
    Records(Chunk<'a>, usize),
    Reached {
        partition: i32,
        offset: i64,
    },
}

impl<'a> Intake<'a> {
    pub fn new(consumer: &'a JobsConsumer, pool: Pool<'a>, topics: usize) -> Self {
        Self {
            consumer,
            pool,
            queues: (0..topics).map(|_| Queue::default()).collect(),
            spent: Vec::new(),
            news: None,
            is_news_taken: false,
            dry_at: Instant::now(),
        }
    }

    /// Queues what the pool has ready, and says whether there is anything to read.
    pub fn fill(&mut self, patience: Duration) -> bool {
        if std::mem::take(&mut self.is_news_taken) {
            self.pool.lift_halt();
        }
        self.request_more();
        let is_waiting = self.readable() == 0 && self.news.is_none();
        let mut patience = if is_waiting { patience } else { Duration::ZERO };
        while let Some(chunk) = self.pool.receive(std::mem::take(&mut patience)) {
            self.queue(chunk);
        }
        self.readable() > 0
    }

    /// Has `read` give a topic's records to its worker, for as long as that takes them all. Returns
    /// whether the topic had anything queued.
    pub fn offer(
        &mut self,
        topic: usize,
        worker: &mut Worker,
        read: impl Fn(&mut Worker, &[Message<'a>], &mut [Decoded]) -> usize,
    ) -> bool {
        let had_any = !self.queues[topic].items.is_empty();
        while let Some(item) = self.queues[topic].items.pop_front() {
            match item {
                Item::Reached { partition, offset } => worker.reach(partition, offset),
                Item::Records(mut chunk, from) => {
                    let to =
                        from + read(worker, &chunk.records[from..], &mut chunk.decoded[from..]);
                    if to < chunk.records.len() {
                        self.queues[topic].items.push_front(Item::Records(chunk, to));
                        return true;
                    }
                    self.spent.push(chunk);
                    self.request_more();
                }
            }
        }
        read(worker, &[], &mut []);
        had_any
    }

    /// The rebalance or error that the consumer has returned, once every record before it has been
    /// read or set aside.
    pub fn news(&mut self) -> Option<Polled<'a>> {
        let is_due = self.readable() == 0;
        self.news.take_if(|_| is_due).inspect(|_| self.is_news_taken = true)
    }

    /// Keeps a topic's records from holding up the others, until it is [taken up](Self::take_up) again.
    pub fn set_aside(&mut self, topic: usize) {
        self.queues[topic].paused.get_or_insert_default();
    }

    pub fn take_up(&mut self, topic: usize) {
        if let Some(paused) = self.queues[topic].paused.take() {
            self.consumer.set_paused(topic, &paused, false);
        }
    }

    /// Reads these partitions from other offsets. No record that was polled before is given out.
    pub fn seek(&mut self, topic: usize, positions: &[Bookmark]) -> Result<(), kafka::Error> {
        self.halt();
        self.forget(topic, &Vec::from_iter(positions.iter().map(|mark| mark.partition)));
        let sought = self.consumer.seek(topic, positions);
        self.pool.lift_halt();
        sought
    }

    /// Drops all that is queued of these partitions. The pool must have halted.
    pub fn forget(&mut self, topic: usize, partitions: &[i32]) {
        let Queue { items, paused } = &mut self.queues[topic];
        items.retain_mut(|item| match item {
            Item::Reached { partition, .. } => !partitions.contains(partition),
            Item::Records(Chunk { records, decoded, .. }, read) => {
                let unread = records.drain(..).zip(decoded.drain(..)).skip(std::mem::take(read));
                (*records, *decoded) =
                    unread.filter(|(record, _)| !partitions.contains(&record.partition())).unzip();
                !records.is_empty()
            }
        });
        if let Some(paused) = paused {
            let resumed = Vec::from_iter(paused.extract_if(.., |own| partitions.contains(own)));
            self.consumer.set_paused(topic, &resumed, false);
        }
    }

    /// Halts the pool, and queues all that it had under way.
    fn halt(&mut self) {
        self.pool.halt();
        while self.pool.outstanding() > 0 {
            self.pool.receive(POLL_TIMEOUT).into_iter().for_each(|chunk| self.queue(chunk));
        }
    }

    fn readable(&self) -> usize {
        let readable = self.queues.iter().filter(|queue| queue.paused.is_none());
        readable.map(|queue| queue.items.len()).sum()
    }

    /// Asks the pool for more chunks. A worker that is blocked stops calling this, so the consumer
    /// is not polled and leaves its group, which hands its partitions to others.
    fn request_more(&mut self) {
        let ahead = MIN_CHUNKS_AHEAD.max(2 * self.pool.threads);
        if self.news.is_none() {
            for _ in self.pool.outstanding() + self.readable()..ahead {
                self.pool.request(self.spent.pop().unwrap_or_default());
            }
        }
        self.spent.truncate(ahead);
    }

    fn queue(&mut self, mut chunk: Chunk<'a>) {
        let ending = chunk.ending.take();
        if chunk.records.is_empty() {
            self.spent.push(chunk);
        } else {
            self.queue_records(chunk);
        }
        match ending {
            None => {}
            Some(Polled::Nothing) => self.dry_at = Instant::now(),
            Some(Polled::Record { topic, record }) => {
                let (records, decoded) = (vec![record], vec![Decoded::default()]);
                self.queue_records(Chunk { topic, records, decoded, ending: None });
            }
            Some(Polled::Reached { topic, partition, offset }) => {
                self.queues[topic].items.push_back(Item::Reached { partition, offset });
            }
            news => self.news = news,
        }
    }

    fn queue_records(&mut self, chunk: Chunk<'a>) {
        let Queue { items, paused } = &mut self.queues[chunk.topic];
        if let Some(paused) = paused {
            for partition in chunk.records.iter().map(Incoming::partition) {
                if !paused.contains(&partition) {
                    paused.push(partition);
                    self.consumer.set_paused(chunk.topic, &[partition], true);
                }
            }
        }
        items.push_back(Item::Records(chunk, 0));
    }
}

impl Drop for Intake<'_> {
    /// Answers a pending rebalance, since a member cannot leave the group before that.
    fn drop(&mut self) {
        self.halt();
        let _ = match self.news.take() {
            Some(Polled::Offered(_)) => self.consumer.accept(&[]),
            Some(Polled::Recalled(partitions)) => self.consumer.release(&partitions),
            _ => Ok(()),
        };
    }
}
