//! From records to what the worker does about their jobs: count, hold or reject.

use std::borrow::Cow;
use std::ops::Deref;
use std::sync::Arc;

use hashbrown::HashSet;
use parking_lot::RwLock;

use super::counting::{Counter, Settled};
use super::{
    BATCH_BYTES, BATCH_HELD, BATCH_RECORDS, BatchSize, Held, MAX_TALLY_BYTES, Worker, find_site,
};
use crate::daemon::worker::accounts::Counts;
use crate::daemon::worker::decoded::Decoded;
use crate::daemon::worker::gathering::Seam;
use crate::daemon::worker::outputs::{Fate, Refusal};
use crate::daemon::worker::pacing::Parked;
use crate::daemon::worker::part::Part;
use crate::daemon::worker::progress::Progress;
use crate::job::gather::{Gathered, Spot};
use crate::job::record::SchemaId;
use crate::job::record::Sealed;
use crate::job::{Job, OWN_FORM_HEADER, Reading, Reject, SiteName, Warning};
use crate::journal::{Fleet, Replica};
use crate::kafka::{Envelope, Incoming};
use crate::model::{Fit, Medium, Origin, Position, Trace, Watched};

/// Locks the replica. A worker does so for one job at a time, and never while it decodes.
pub trait Lock {
    fn lock(&self) -> impl Deref<Target = Replica>;
}

impl Lock for RwLock<Replica> {
    #[inline]
    fn lock(&self) -> impl Deref<Target = Replica> {
        self.read()
    }
}

impl Worker {
    /// Adds to the batch, of parked records and of the first of `records`. Says how many of those it took.
    /// `decoded` has an entry for each of them.
    pub fn read(
        &mut self,
        replica: &impl Lock,
        records: &[impl Incoming],
        decoded: &mut [Decoded],
    ) -> usize {
        self.decoder.expect_letters(replica.lock().fleet.head.model.is_in_letters());
        let mut taken = 0;
        while !self.is_batch_full() {
            let polled = records.get(taken);
            let may_unpark = polled.is_none() || !self.pacer.must_poll();
            let read = match (may_unpark.then(|| self.pacer.unpark()).flatten(), polled) {
                (Some((record, end)), _) => self.read_parked(replica, record, end),
                (None, Some(record)) if self.pacer.park_if_ahead(record) => {
                    taken += 1;
                    Ok(())
                }
                (None, Some(record)) => {
                    Decoded::preload(decoded, taken);
                    self.read_record(replica, record, &mut decoded[taken]).map(|()| taken += 1)
                }
                (None, None) => break,
            };
            self.batch.records += 1;
            read.unwrap_or_else(|first| self.want_schemas(first, &records[taken..]));
        }
        self.pacer.end_batch(taken == records.len());
        self.is_model_stale |=
            self.batch.records > 0 && self.accounts.detail_bytes() > MAX_TALLY_BYTES;
        taken
    }

    #[inline]
    fn is_batch_full(&self) -> bool {
        let BatchSize { records, jobs, bytes } = self.batch;
        records.max(jobs) >= BATCH_RECORDS
            || bytes >= BATCH_BYTES
            || self.held.len() >= BATCH_HELD
            || records > 0 && self.is_model_stale
            || !self.wanted_schemas.is_empty()
    }

    /// `end` is that of the record's partition, if that follows it.
    fn read_parked(
        &mut self,
        replica: &impl Lock,
        record: Parked,
        end: Option<i64>,
    ) -> Result<(), SchemaId> {
        let read = self.read_record(replica, &record, &mut Decoded::default());
        match (read, end) {
            (Err(_), _) => self.pacer.put_back(record),
            (Ok(()), Some(end)) => self.reach(record.partition(), end),
            (Ok(()), None) => {}
        }
        read
    }

    /// Notes a schema to fetch, and those of the records `ahead` too. Otherwise many unknown ids
    /// would take one batch each.
    fn want_schemas(&mut self, first: SchemaId, ahead: &[impl Incoming]) {
        let (opener, mut seen) = (self.opener.read(), HashSet::new());
        let lacking = ahead.iter().filter_map(|record| opener.lacks(record.value()?, record));
        self.wanted_schemas =
            [first].into_iter().chain(lacking).filter(|&id| seen.insert(id)).collect();
    }

    /// A record whose schema is not here yet is left unread.
    #[inline]
    fn read_record(
        &mut self,
        replica: &impl Lock,
        record: &impl Incoming,
        decoded: &mut Decoded,
    ) -> Result<(), SchemaId> {
        let (partition, offset) = (record.partition(), record.offset());
        let is_due = |progress: &&mut Progress| {
            offset >= progress.gathering.again_from().unwrap_or(progress.next)
        };
        let Some(progress) = self.partitions.get_mut(&partition).filter(is_due) else {
            return Ok(());
        };
        let (reading, text) = decoded.hand_to(&mut self.decoder).unzip();
        let open = |value| match text {
            Some(text) => Ok(text.map_or(Cow::Borrowed(value), Cow::Owned)),
            None => self.opener.read().open(value, record),
        };
        let opened = match record.value().map(open) {
            Some(Err(Sealed::NeedsSchema(id))) => return Err(id),
            Some(Err(Sealed::Refused(reject))) => Some(Err(reject)),
            Some(Ok(text)) => Some(Ok(text)),
            None => None,
        };
        // What is read again has been counted, or rejected, unless it is a piece of an open job.
        let is_new = offset >= progress.next;
        progress.gathering.pass(offset, progress.next);
        progress.gathering.is_at_end = false;
        if self.is_compacted && offset > progress.next {
            progress.gathering.mark(Seam::Loss, offset);
        }
        if is_new {
            (progress.next, progress.epoch) = (offset + 1, record.leader_epoch());
        }
        let Some(opened) = opened else {
            self.counter.outcomes.skipped += u64::from(is_new);
            return Ok(());
        };
        let whole = Part { record, number: None, text: opened.as_deref().unwrap_or_default() };
        self.batch.bytes += record.value().map_or(0, <[u8]>::len).max(whole.text.len());
        let read = opened
            .as_ref()
            .map_err(Reject::clone)
            .and_then(|_| self.read_part(replica, &whole, reading, is_new));
        let Err(reject) = read else { return Ok(()) };
        let refuse = |worker: &mut Self, part: &Part<'_, _>, reject| {
            if is_new {
                let site = worker.decoder.site_of_refused(part.text, record);
                let position = worker.position(partition, part.spot());
                worker.reject(part.envelope(), Refusal { position, site, reject });
            }
        };
        match self.decoder.several(whole.text, reject) {
            Ok(jobs) => {
                for (number, text) in (0..).zip(&jobs) {
                    let part = Part { record, number: (jobs.len() > 1).then_some(number), text };
                    self.read_part(replica, &part, None, is_new)
                        .unwrap_or_else(|reject| refuse(self, &part, reject));
                }
            }
            Err(reject) => refuse(self, &whole, reject),
        }
        Ok(())
    }

    /// If there is a `reading`, the decoder has the job already.
    #[inline]
    fn read_part(
        &mut self,
        replica: &impl Lock,
        part: &Part<'_, impl Incoming>,
        reading: Option<Reading>,
        is_new: bool,
    ) -> Result<(), Reject> {
        let reading = reading.map_or_else(|| self.decoder.take(part.text, part.record), Ok);
        self.batch.bytes += std::mem::take(&mut self.decoder.spent);
        let reading = reading.or_else(|reject| self.retake_in_letters(replica, part, reject))?;
        let (fleet, partition) = (&replica.lock().fleet, part.record.partition());
        let job = &mut self.decoder.job;
        job.time = job.time.or_else(|| part.record.time());
        let is_skipped = matches!(reading, Reading::Skipped);
        self.doubts.see_record(is_skipped);
        if !is_skipped && fleet.ledger().version.weighs_evidence() {
            // The latest of the sites' clocks counts, so that a slow one holds up no other site.
            let floor = fleet.has_sites().then(|| self.pacer.clock(partition)).flatten();
            self.pacer
                .advance(partition, self.now.at_most(job.time).max(floor.unwrap_or_default()));
        }
        match reading {
            Reading::Skipped => self.counter.outcomes.skipped += u64::from(is_new),
            Reading::Whole if !is_new => {}
            Reading::Whole => {
                self.doubts.see_job(job, part.text);
                self.take_job(fleet, partition, part.spot(), |_| part.envelope())?;
            }
            Reading::Piece(piece) => {
                let mut ended = Vec::new();
                if let Some(progress) = self.partitions.get_mut(&partition) {
                    progress.gathering.add(
                        job,
                        piece.stamped(part.record.time()),
                        part.spot(),
                        &mut ended,
                    );
                }
                self.counter.outcomes.pieces += u64::from(is_new);
                ended.into_iter().for_each(|job| self.take_gathered(fleet, partition, job));
            }
        }
        Ok(())
    }

    /// Decodes a word again as a job in letters. Whether it is one depends on its site's model,
    /// which the decoder does not have.
    #[cold]
    fn retake_in_letters(
        &mut self,
        replica: &impl Lock,
        Part { text, record, .. }: &Part<'_, impl Incoming>,
        reject: Reject,
    ) -> Result<Reading, Reject> {
        let has_sites = replica.lock().fleet.has_sites();
        let site = has_sites.then(|| self.decoder.site_of_refused(text, *record));
        let is_in_letters = |name: SiteName| {
            replica.lock().fleet.site(&name).is_some_and(|site| site.model.is_in_letters())
        };
        if !site.is_some_and(is_in_letters) {
            return Err(reject);
        }
        self.decoder.expect_letters(true);
        let reading = self.decoder.take(text, *record);
        self.decoder.expect_letters(false);
        reading
    }

    /// The dead letter of a gathered job has the sheets that came. If they are all there, it can be
    /// replayed as it is.
    pub(super) fn take_gathered(&mut self, fleet: &Fleet, partition: i32, gathered: Gathered) {
        let letter = |job: &Job| Envelope { value: Some(job.to_json()), ..Envelope::default() };
        let whole = |job: &Job| letter(job).with_header(OWN_FORM_HEADER, "job");
        let (start, is_whole) = (gathered.start, gathered.problem.is_none());
        let taken = self.decoder.finish_gathered(gathered).map(drop);
        let reject = match taken.and_then(|()| {
            self.take_job(fleet, partition, start, whole).map_err(|own| (start, own))
        }) {
            Ok(()) => return,
            Err((_, reject)) if reject.is_skip && !self.decoder.input.strict => {
                self.counter.outcomes.skipped += 1;
                return self.counter.outcomes.warn([Warning::new(reject)].into_iter());
            }
            Err((spot, reject)) if spot == start => reject,
            Err((spot, reject)) => Reject::new(
                reject.reason,
                format_args!("its piece at offset {}: {reject}", spot.at),
            ),
        };
        let (job, position) = (&self.decoder.job, self.position(partition, start));
        let (letter, site) =
            (if is_whole { whole(job) } else { letter(job) }, job.site.parse().unwrap_or_default());
        self.reject(letter, Refusal { position, site, reject });
    }

    /// Counts or holds the job that the decoder has.
    #[inline]
    fn take_job(
        &mut self,
        fleet: &Fleet,
        partition: i32,
        start: Spot,
        envelope: impl FnOnce(&Job) -> Envelope,
    ) -> Result<(), Reject> {
        let Self { decoder, topic, accounts, .. } = self;
        let site = find_site(fleet, &decoder.job.site)?;
        let (state, account) = (site.unwrap_or(&fleet.head), accounts.of(&decoder.job.site, site));
        state.model.catalog().aliases.rename(&mut decoder.job.sheets);
        self.counter.outcomes.warn(decoder.job.warnings.drain());
        let (job, untallied) = (&decoder.job, account.untallied);
        (self.untallied, account.untallied) = (self.untallied + 1, untallied + 1);
        self.batch.jobs += 1;
        let source = || (job.origin(), position(topic, partition, start));
        let known = state.model.trace(&mut account.tracer, &job.sheets).family.map(Fate::Known);
        let fate = known.or_else(|| state.model.recurrence(&job.sheets).map(Fate::Recurrence));
        let has_peers =
            if fleet.has_sites() { account.is_spread() } else { self.partitions.len() > 1 };
        let (room, (counts, Trace { outline, profile, .. })) =
            (self.counter.detail_bytes, account.counts(partition));
        let is_due = |counter: &Counter, counts: &Counts| {
            counts.watch.is_due(has_peers)
                || counter.is_tally_due(state, counts, untallied + 1, self.held.len())
        };
        let (sheets, printer, norms) = (&job.sheets, &*job.printer_label(), state.model.norms());
        // Evidence goes by the order of the jobs, so a novel one is watched before it is held.
        let watched = Watched { sheets, profile, printer, time: self.now.at_most(job.time) };
        let mut watch = |is_recurrence| match state.ledger.version.weighs_evidence() {
            true if counts.watch.bytes() >= room => counts.watch.pass_over(),
            true => counts.watch.see(norms, watched, is_recurrence, || Origin {
                position: Some(position(topic, partition, start)),
                ..job.origin()
            }),
            false => Fit::Plain,
        };
        if let Some(fate) = fate {
            let fit = watch(matches!(fate, Fate::Recurrence(_)));
            let settled = Settled { job: watched, outline, own_time: job.time, fit, source };
            self.counter.count(state, counts, settled, fate);
            self.is_model_stale |= is_due(&self.counter, counts);
            return Ok(());
        }
        let (origin, position) = source();
        let vector =
            state.model.admit(&job.sheets, decoder.limits.job_features, state.ledger.capacity)?;
        let fit = watch(false);
        let fit = counts.watch.unless_reprint(norms, watched, fit);
        self.is_model_stale |= is_due(&self.counter, counts);
        // A vector can be k times the size of its record.
        self.batch.bytes += vector.len() * vector.k().get() * size_of::<Medium>();
        let (sheets, envelope) = (job.sheets.clone(), envelope(job));
        self.held.push(Held {
            site: account.site.clone(),
            sheets,
            origin,
            position,
            envelope,
            vector,
            untallied,
            fit,
            proposal: None,
        });
        Ok(())
    }

    fn position(&self, partition: i32, spot: Spot) -> Position {
        position(&self.topic, partition, spot)
    }
}

fn position(topic: &Arc<str>, partition: i32, Spot { at, part }: Spot) -> Position {
    Position { topic: topic.clone(), partition, offset: at, part }
}
