//! What a worker does next. It does no I/O and reads no clock, so the simulation runs it as is.

mod counting;
mod ending;
mod reading;
mod tallying;

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashSet;
use parking_lot::RwLock;

use super::accounts::Accounts;
use super::decoded::Decoding;
use super::doubts::Doubts;
use super::gathering::{Gathering, Seam};
use super::outputs::{Fate, Refusal, dead_letter};
use super::pacing::Pacer;
use super::progress::Progress;
use crate::job::record::Opener;
use crate::job::record::SchemaId;
use crate::job::{Decoder, Reason, Reject, SiteName};
use crate::journal::{CountedTopic, Fleet, Learned, OpenJobs, Record, Replica, State};
use crate::kafka::{Bookmark, Delivery, Envelope, Outgoing};
use crate::ktss::Vector;
use crate::model::{Fit, Medium, Origin, Position, Sheets, Timestamp, Trace, Watched};
use crate::settings::Settings;
use counting::{Counter, Outcomes, Settled};
#[cfg(test)]
pub use reading::Lock;
use tallying::Sent;
pub use tallying::TallyRequest;

/// Bounds on a batch, and through them on memory and on a tally's size.
const BATCH_RECORDS: usize = 4096;
const BATCH_BYTES: usize = 4 << 20;
const BATCH_HELD: usize = 512;
/// With more events than this unpublished, nothing more is learned.
const MOST_PENDING_EVENTS: usize = 2000;
/// A tally is due once those of all sites would come to about this much JSON. That bounds their memory.
const MAX_TALLY_BYTES: usize = 48 << 20;

/// What the worker asks its session to do. Each action must be complete before the next is asked
/// for.
#[derive(Debug)]
pub enum Action {
    /// Give the worker a batch of records. All that it has read is settled.
    Read,
    /// Append these to the journal, and report to [`Worker::appended`].
    Append(Vec<Record>),
    /// Let the fold pass every record below this offset.
    AwaitFold(i64),
    /// Let the publisher catch up.
    AwaitPublisher { most_pending: usize },
    /// Give [`Worker::opener`] these schemas, or at least the first.
    Fetch(Vec<SchemaId>),
    /// Have these acknowledged.
    Deliver(Vec<Outgoing>),
    /// The tallies are folded. The partitions in `back` must be read from the offsets given.
    Tallied { counted: Vec<Bookmark>, back: Vec<Bookmark> },
}

/// A job that waits for the model to learn it.
struct Held {
    site: SiteName,
    sheets: Sheets,
    origin: Origin,
    position: Position,
    envelope: Envelope,
    vector: Vector<Medium>,
    untallied: u64,
    fit: Fit,
    proposal: Option<Delivery>,
}

/// What has been read since the worker last asked for records.
#[derive(Default)]
struct BatchSize {
    records: usize,
    jobs: usize,
    bytes: usize,
}

pub struct Worker {
    pub opener: Arc<RwLock<Opener>>,
    wanted_schemas: Vec<SchemaId>,
    decoder: Decoder,
    /// Whether the topic is of pieces, and a gap in its offsets may be compaction's.
    pub is_compacted: bool,
    pub doubts: Doubts,
    /// As of the last tick.
    now: Timestamp,
    may_have_idle_jobs: bool,
    pub topic: Arc<str>,
    topic_id: Option<String>,
    partitions: BTreeMap<i32, Progress>,
    accounts: Accounts,
    pacer: Pacer,
    /// This and the counter's outbox are empty whenever a tally is made: a job is counted only once
    /// the model has it and its assignment or dead letter is safe.
    held: Vec<Held>,
    counter: Counter,
    /// The held jobs that are on their way through the journal.
    proposed: Vec<usize>,
    /// The last tallies, until the model has been seen to take or refuse them. Meanwhile no others are made.
    sent: Vec<Sent>,
    /// Whether records may be read before that.
    reads_on: bool,
    /// The journal's offset after the last record that this worker has appended.
    awaited: i64,
    wanted_tally: Option<TallyRequest>,
    untallied: u64,
    batch: BatchSize,
    /// Whether the habits or the routine must have the jobs so far before any more are judged.
    is_model_stale: bool,
}

impl Worker {
    pub fn new(settings: &Settings, topic: &str, topic_id: Option<String>) -> Self {
        let mut decoder = settings.decoder(settings.parameters());
        decoder.set_topic(topic);
        Self {
            opener: Arc::new(settings.opener().into()),
            wanted_schemas: Vec::new(),
            decoder,
            is_compacted: false,
            doubts: Doubts::new(&settings.input),
            now: Timestamp::default(),
            may_have_idle_jobs: false,
            topic: topic.into(),
            topic_id,
            partitions: BTreeMap::new(),
            accounts: Accounts::default(),
            pacer: Pacer::default(),
            held: Vec::new(),
            counter: Counter::new(settings.assignments.enabled),
            proposed: Vec::new(),
            sent: Vec::new(),
            reads_on: false,
            awaited: 0,
            wanted_tally: None,
            untallied: 0,
            batch: BatchSize::default(),
            is_model_stale: false,
        }
    }

    /// What another thread needs to decode this worker's records. Call it before any is read.
    pub fn decoding(&self) -> Decoding {
        Decoding { opener: self.opener.clone(), decoder: self.decoder.clone() }
    }

    /// Takes a partition that begins at `first`, to count it from `start`. Returns where to read from,
    /// which is earlier if jobs are open.
    pub fn own(&mut self, source: &CountedTopic, start: Bookmark, first: i64) -> Bookmark {
        let Bookmark { partition, offset: next, epoch } = start;
        let (from, is_new) =
            (source.position(partition), !source.positions.contains_key(&partition));
        let gap = |from: i64, to: i64| if is_new { 0 } else { (to - from).max(0) as u64 };
        let (lost, truncated) = (gap(from, next), gap(next, from));
        let open = OpenJobs(source.open(partition).into());
        let mut gathering = Gathering::resume(&self.decoder.input, &open.0, next, first);
        // With no record before it to read again, the first piece may be from the middle of a job.
        if lost > 0 || next == first && first > 0 && !source.epochs.contains_key(&partition) {
            gathering.mark(Seam::Loss, next);
        } else if is_new && source.positions.values().any(|&position| position > 0) {
            gathering.mark(Seam::MorePartitions, next);
        }
        let again =
            gathering.again_from().map(|offset| Bookmark { partition, offset, epoch: None });
        self.sent.retain(|sent| sent.partition != partition);
        self.pacer.own(partition);
        self.accounts.forget(partition);
        self.partitions.insert(
            partition,
            Progress { from, next, first, epoch, lost, truncated, is_new, open, gathering },
        );
        again.unwrap_or(start)
    }

    /// Notes that the topic has got more partitions than the `former`, so that a job may go on in another.
    pub fn mark_more_partitions(&mut self, former: usize) {
        for (_, Progress { gathering, next, .. }) in self.partitions.range_mut(..former as i32) {
            gathering.mark(Seam::MorePartitions, *next);
        }
    }

    pub fn disown(&mut self, partition: i32) {
        self.partitions.remove(&partition);
        self.sent.retain(|sent| sent.partition != partition);
        self.accounts.forget(partition);
        self.pacer.disown(partition);
    }

    pub fn owned(&self) -> impl ExactSizeIterator<Item = i32> {
        self.partitions.keys().copied()
    }

    /// Notes that a partition has no more records below `offset`.
    pub fn reach(&mut self, partition: i32, offset: i64) {
        let is_read = self.pacer.reach(partition, offset);
        if let Some(progress) = self.partitions.get_mut(&partition).filter(|_| is_read) {
            progress.gathering.pass(offset, progress.next);
            (progress.next, progress.gathering.is_at_end) = (progress.next.max(offset), true);
        }
    }

    /// Whether it has records to read even if it is given none.
    pub fn has_parked_work(&self) -> bool {
        self.pacer.due().is_some()
    }

    /// Notes how far the other workers have come in a backlog, and returns whether this one must
    /// wait for them. It then also makes a tally due, since they may be waiting to learn of its
    /// progress.
    pub fn keep_pace(&mut self, replica: &Replica) -> bool {
        let topic = replica.fleet.ledger().name_in_records(&self.topic);
        let others = replica.paces.iter().filter(|((name, partition), _)| {
            *name != topic || !self.partitions.contains_key(partition)
        });
        self.pacer.follow(others.map(|(_, &pace)| pace), self.now);
        let must_wait = self.pacer.waits_for_others();
        self.is_model_stale |= must_wait && self.untallied > 0;
        must_wait
    }

    /// Whether a tally must not wait for its time.
    pub fn is_tally_large(&self) -> bool {
        self.is_model_stale
    }

    pub fn take_outcomes(&mut self) -> Outcomes {
        std::mem::take(&mut self.counter.outcomes)
    }

    pub fn next(&mut self, replica: &Replica) -> Action {
        let ledger = replica.fleet.ledger();
        let is_folded = ledger.offset >= self.awaited;
        let needs_fold = !self.proposed.is_empty() || !self.reads_on || self.wanted_tally.is_some();
        if needs_fold && !is_folded {
            return Action::AwaitFold(self.awaited);
        }
        if !std::mem::take(&mut self.proposed).is_empty() {
            self.settle(replica);
        }
        // A partition can be read again only once no job of it is held, or it would be counted twice.
        if is_folded
            && !self.sent.is_empty()
            && self.held.is_empty()
            && self.counter.outbox.is_empty()
        {
            return self.reconcile(ledger);
        }
        while self.held.is_empty() && self.counter.outbox.is_empty() && self.end_due(&replica.fleet)
        {
        }
        if !self.held.is_empty() {
            let most_pending = MOST_PENDING_EVENTS;
            return if ledger.pending.len() > most_pending {
                Action::AwaitPublisher { most_pending }
            } else {
                self.propose()
            };
        }
        if !self.counter.outbox.is_empty() {
            return Action::Deliver(std::mem::take(&mut self.counter.outbox));
        }
        if !self.wanted_schemas.is_empty() {
            return Action::Fetch(std::mem::take(&mut self.wanted_schemas));
        }
        self.batch = BatchSize::default();
        self.wanted_tally.take().map_or(Action::Read, |request| self.tally(&replica.fleet, request))
    }

    /// What became of each record of the last [`Action::Append`].
    pub fn appended(&mut self, deliveries: &[Delivery]) {
        for (&at, &delivery) in self.proposed.iter().zip(deliveries) {
            self.held[at].proposal = Some(delivery);
        }
        if self.proposed.is_empty() && deliveries.contains(&Delivery::TooLarge) {
            // Its records are read again, as those of any tally that was not taken.
            self.counter.detail_bytes /= 2;
            tracing::warn!(
                "a tally is too large for the journal's max.message.bytes; making smaller ones"
            );
        }
        for delivery in deliveries {
            if let Delivery::Stored { offset } = delivery {
                self.awaited = self.awaited.max(offset + 1);
            }
        }
    }

    /// Proposes the first held job of each distinct site and vector, in the order they were read.
    fn propose(&mut self) -> Action {
        let mut vectors = HashSet::new();
        let proposed: Vec<_> = (0..self.held.len())
            .filter(|&at| vectors.insert((&self.held[at].site, &self.held[at].vector)))
            .collect();
        let records = proposed.iter().map(|&at| &self.held[at]).map(|job| {
            let origin = Origin { position: Some(job.position.clone()), ..job.origin.clone() };
            let (sheets, fit) = (job.sheets.clone(), job.fit.clone());
            Record::Novel { sheets, origin, untallied: job.untallied, fit, grade: None }
                .at_site(&job.site)
        });
        let records = records.collect();
        self.proposed = proposed;
        Action::Append(records)
    }

    /// A job stays held only if the one proposed for its vector was too large or is forgotten
    /// already, or if the model has made room since it turned the job down. It is then proposed again.
    fn settle(&mut self, replica: &Replica) {
        for mut job in std::mem::take(&mut self.held) {
            let site = match find_site(&replica.fleet, &job.site) {
                Ok(site) => site,
                Err(reject) => {
                    self.reject_held(job, reject);
                    continue;
                }
            };
            let state @ State { model, ledger } = site.unwrap_or(&replica.fleet.head);
            let proposal = job.proposal.take();
            // A medium may have got another name while the job was held.
            model.catalog().aliases.rename(&mut job.sheets);
            let learned = match proposal {
                // What a site has learned went with it, if it has been removed since.
                Some(Delivery::Stored { offset }) if site.is_some() && offset >= ledger.since => {
                    replica.outcome(offset)
                }
                _ => None,
            };
            let novel = |learned: &Learned| {
                Fate::Novel(Learned {
                    family: model.catalog().resolve(learned.family),
                    ..learned.clone()
                })
            };
            let fate = learned
                .map(novel)
                .or_else(|| model.classify(&job.sheets).map(Fate::Known))
                .or_else(|| model.recurrence(&job.sheets).map(Fate::Recurrence));
            if let Some(fate) = fate {
                let Held { sheets, origin, position, fit, .. } = &job;
                let printer = origin.printer.as_deref().unwrap_or_default();
                if self.partitions.contains_key(&position.partition) {
                    let account = self.accounts.of(&job.site, site);
                    model.trace(&mut account.tracer, sheets);
                    let (counts, Trace { outline, profile, .. }) =
                        account.counts(position.partition);
                    let time = self.now.at_most(origin.produced);
                    let settled = Settled {
                        job: Watched { sheets, profile, printer, time },
                        outline,
                        own_time: origin.produced,
                        fit: fit.clone(),
                        source: || (origin.clone(), position.clone()),
                    };
                    self.counter.count(state, counts, settled, fate);
                    self.is_model_stale |= self.counter.is_tally_due(state, counts, 0, 0);
                }
            } else if let Err(over) =
                model.admit(&job.sheets, self.decoder.limits.job_features, ledger.capacity)
            {
                self.reject_held(job, over.into());
            } else if proposal == Some(Delivery::TooLarge) {
                let size = job.envelope.value.as_ref().map_or(0, Vec::len);
                let detail = format_args!(
                    "the job is novel, and at {size} bytes too large for the journal's \
                     max.message.bytes"
                );
                self.reject_held(job, Reject::new(Reason::TooLarge, detail));
            } else {
                self.held.push(job);
            }
        }
    }

    fn reject_held(&mut self, Held { envelope, position, site, .. }: Held, reject: Reject) {
        self.reject(envelope, Refusal { position, site, reject });
    }

    #[cold]
    fn reject(&mut self, envelope: Envelope, refusal: Refusal) {
        // Keys and headers weigh as much as values do, once they are kept.
        self.batch.bytes += envelope.label_bytes();
        self.counter.outbox.push(dead_letter(envelope, &refusal));
        self.counter.outcomes.rejected.push(refusal);
    }
}

/// The state of a job's site. `None` if the site has yet to begin, and there is room for it.
#[inline]
fn find_site<'a>(fleet: &'a Fleet, name: &str) -> Result<Option<&'a State>, Reject> {
    let site = fleet.site(name);
    if site.is_some() || fleet.has_room_for_site() {
        return Ok(site);
    }
    let limit = fleet.ledger().max_sites;
    let why = format_args!("the site \"{name}\" is new, and limits.sites = {limit} is reached");
    Err(Reject::new(Reason::TooManySites, why))
}

/// Up to where the model has counted a partition.
pub fn bookmark(source: &CountedTopic, partition: i32) -> Bookmark {
    Bookmark {
        partition,
        offset: source.position(partition),
        epoch: source.epochs.get(&partition).copied(),
    }
}
