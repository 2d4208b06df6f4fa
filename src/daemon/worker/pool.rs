//! The threads that poll and decode for the worker, one for each core, whatever the number of topics.
//!
//! They take turns to poll a chunk, which gets the next number, and decode their chunks side by side.
//! Chunks are handed on by their numbers, so the worker sees records in the order of one poller.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::Scope;
use std::time::Duration;

use parking_lot::Mutex;

use super::decoded::{Decoded, Decoding};
use crate::kafka::{Incoming, JobsConsumer, Message, Polled};

pub const POLL_TIMEOUT: Duration = Duration::from_millis(50);
const CHUNK_RECORDS: usize = 512;
const CHUNK_BYTES: usize = 512 << 10;
/// More could not be kept busy by one worker, even with tickets.
const MAX_THREADS: usize = 16;

/// Records of one topic that were polled one after the other.
#[derive(Default)]
pub struct Chunk<'a> {
    pub topic: usize,
    pub records: Vec<Message<'a>>,
    pub decoded: Vec<Decoded>,
    /// What the consumer returned after them, unless the chunk was full.
    pub ending: Option<Polled<'a>>,
}

/// What the threads share.
struct Polling<'a> {
    consumer: &'a JobsConsumer,
    requests: Mutex<Receiver<Chunk<'a>>>,
    /// The number of the next chunk. Its lock is the turn to poll.
    next: Mutex<u64>,
    /// The number of halts in force. While it is above 0, nothing is polled and chunks come back
    /// empty.
    halts: AtomicUsize,
}

pub struct Pool<'a> {
    polling: Arc<Polling<'a>>,
    requests: Sender<Chunk<'a>>,
    results: Receiver<(u64, Chunk<'a>)>,
    /// Chunks that were done before an earlier one.
    early: BTreeMap<u64, Chunk<'a>>,
    requested: u64,
    received: u64,
    pub threads: usize,
}

impl<'a> Pool<'a> {
    /// The threads end once the pool is dropped. There is a decoding for each topic.
    pub fn start<'scope>(
        scope: &'scope Scope<'scope, 'a>,
        consumer: &'a JobsConsumer,
        decodings: Vec<Decoding>,
    ) -> std::io::Result<Self> {
        let ((requests, waiting), (done, results)) = (channel(), channel());
        let polling = Arc::new(Polling {
            consumer,
            requests: waiting.into(),
            next: 0.into(),
            halts: 0.into(),
        });
        let threads = std::thread::available_parallelism().map_or(1, NonZero::get).min(MAX_THREADS);
        for _ in 0..threads {
            let (polling, decodings, done) = (polling.clone(), decodings.clone(), done.clone());
            let thread = std::thread::Builder::new().name("decoder".to_owned());
            thread.spawn_scoped(scope, move || polling.serve(decodings, &done))?;
        }
        let early = BTreeMap::new();
        Ok(Self { polling, requests, results, early, requested: 0, received: 0, threads })
    }

    /// How many chunks have been asked for, and not received.
    pub fn outstanding(&self) -> usize {
        (self.requested - self.received) as usize
    }

    /// Asks for one more chunk, in the memory of a spent one. The pool frees the records in that.
    pub fn request(&mut self, spent: Chunk<'a>) {
        self.requested += u64::from(self.requests.send(spent).is_ok());
    }

    /// The next chunk. If its ending is news of the group or an error, the pool has halted.
    pub fn receive(&mut self, patience: Duration) -> Option<Chunk<'a>> {
        loop {
            if let Some(chunk) = self.early.remove(&self.received) {
                self.received += 1;
                return Some(chunk);
            }
            let (number, chunk) = self.results.recv_timeout(patience).ok()?;
            self.early.insert(number, chunk);
        }
    }

    /// No further chunk is polled until this halt is [lifted](Self::lift_halt).
    pub fn halt(&self) {
        self.polling.halts.fetch_add(1, SeqCst);
    }

    pub fn lift_halt(&self) {
        self.polling.halts.fetch_sub(1, SeqCst);
    }
}

impl<'a> Polling<'a> {
    fn serve(&self, mut decodings: Vec<Decoding>, done: &Sender<(u64, Chunk<'a>)>) {
        let next_request = || self.requests.lock().recv().ok();
        while let Some(mut chunk) = next_request() {
            chunk.records.clear();
            let number = {
                let mut next = self.next.lock();
                chunk.ending = self.poll(&mut chunk);
                *next += 1;
                *next - 1
            };
            decodings[chunk.topic].decode_all(&chunk.records, &mut chunk.decoded);
            let _ = done.send((number, chunk));
        }
    }

    /// Fills a chunk with what is ready, and returns its ending.
    fn poll(&self, chunk: &mut Chunk<'a>) -> Option<Polled<'a>> {
        if self.halts.load(SeqCst) > 0 {
            return None;
        }
        let (mut patience, mut bytes) = (POLL_TIMEOUT, 0);
        while chunk.records.len() < CHUNK_RECORDS && bytes < CHUNK_BYTES {
            match self.consumer.poll(std::mem::take(&mut patience)) {
                Polled::Record { topic, record }
                    if chunk.records.is_empty() || topic == chunk.topic =>
                {
                    bytes += record.value().map_or(0, <[u8]>::len);
                    chunk.topic = topic;
                    chunk.records.push(record);
                }
                ending @ (Polled::Record { .. } | Polled::Reached { .. } | Polled::Nothing) => {
                    return Some(ending);
                }
                news => {
                    self.halts.fetch_add(1, SeqCst);
                    return Some(news);
                }
            }
        }
        None
    }
}
