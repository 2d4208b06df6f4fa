//! From records to what the worker does about their jobs: count, hold or reject.

use hashbrown::HashSet;

use super::counting::Settled;
use super::{BATCH_BYTES, BATCH_RECORDS, Held, Worker};
use crate::daemon::worker::outputs::Fate;
use crate::daemon::worker::part::Part;
use crate::job::record::Sealed;
use crate::job::schema::{self, SchemaId};
use crate::job::{PAGES_HEADER, Reject};
use crate::journal::State;
use crate::kafka::Incoming;
use crate::model::{Medium, Origin};

const BATCH_HELD: usize = 512;
/// The habits are asked whether they are due once for so many records.
const STRIDE: usize = 16;

impl Worker {
    /// Reads as many of `records` as make a batch, and says how many that is.
    pub fn read(&mut self, state: &State, records: &[impl Incoming]) -> usize {
        self.decoder.expect_letters(state.model.is_in_letters());
        let first_job = self.untallied;
        for (read, record) in records.iter().enumerate() {
            let is_full = read == BATCH_RECORDS
                || self.untallied - first_job >= BATCH_RECORDS as u64
                || self.batch_bytes >= BATCH_BYTES
                || self.held.len() >= BATCH_HELD
                || read > 0 && read % STRIDE == 0 && self.check_habits(state);
            if is_full {
                return read;
            }
            if self.read_record(state, record).is_err() {
                // All at once, or a flood of unknown ids would be read one to a batch.
                let (ahead, mut seen) =
                    (records[read..].iter().take(BATCH_RECORDS), HashSet::new());
                let lacking = ahead.filter_map(|record| {
                    self.opener.lacks(record.value()?, record.header(schema::HEADER))
                });
                self.wanted_schemas = lacking.filter(|&id| seen.insert(id)).collect();
                return read;
            }
        }
        self.check_habits(state);
        records.len()
    }

    /// A record whose schema is not here yet is left unread.
    #[inline]
    fn read_record(&mut self, state: &State, record: &impl Incoming) -> Result<(), SchemaId> {
        let (partition, offset) = (record.partition(), record.offset());
        let Some(progress) =
            self.partitions.get_mut(&partition).filter(|progress| offset >= progress.next)
        else {
            return Ok(());
        };
        let opened = match record
            .value()
            .map(|value| self.opener.open(value, || record.header(schema::HEADER)))
        {
            Some(Err(Sealed::NeedsSchema(id))) => return Err(id),
            Some(Err(Sealed::Refused(reject))) => Some(Err(reject)),
            Some(Ok(text)) => Some(Ok(text)),
            None => None,
        };
        (progress.next, progress.epoch) = (offset + 1, record.leader_epoch());
        let Some(opened) = opened else {
            self.counter.outcomes.skipped += 1;
            return Ok(());
        };
        let whole = Part { record, number: None, text: opened.as_deref().unwrap_or_default() };
        self.batch_bytes += record.value().map_or(0, <[u8]>::len).max(whole.text.len());
        let read =
            opened.as_ref().map_err(Reject::clone).and_then(|_| self.read_job(state, &whole));
        let Err(reject) = read else { return Ok(()) };
        match self.decoder.several(whole.text, reject) {
            Ok(jobs) => {
                for (number, text) in (0..).zip(&jobs) {
                    let part = Part { record, number: (jobs.len() > 1).then_some(number), text };
                    if let Err(reject) = self.read_job(state, &part) {
                        self.reject(part.envelope(), part.position(&self.topic), reject);
                    }
                }
            }
            Err(reject) => self.reject(whole.envelope(), whole.position(&self.topic), reject),
        }
        Ok(())
    }

    #[inline]
    fn read_job(&mut self, state: &State, part: &Part<'_, impl Incoming>) -> Result<(), Reject> {
        let job = self.decoder.decode_with(part.text, &|| part.record.header(PAGES_HEADER))?;
        state.model.catalog().aliases.rename(&mut job.sheets);
        let untallied = self.untallied;
        self.untallied += 1;
        let time = job.time.or_else(|| part.record.time());
        let source = || (Origin { produced: time, ..job.origin() }, part.position(&self.topic));
        let known = state.model.classify(&job.sheets).map(Fate::Known);
        if let Some(fate) =
            known.or_else(|| state.model.recurrence(&job.sheets).map(Fate::Recurrence))
        {
            let settled =
                Settled { sheets: &job.sheets, printer: &job.printer_label(), time, source };
            if let Some(progress) = self.partitions.get_mut(&part.record.partition()) {
                self.counter.count(state, progress, settled, fate);
            }
            return Ok(());
        }
        let (origin, position) = source();
        let vector = state.model.admit(&job.sheets, self.job_features, state.ledger.capacity)?;
        // A vector can be k times the size of its record.
        self.batch_bytes += vector.len() * vector.k().get() * size_of::<Medium>();
        let (sheets, envelope) = (job.sheets.clone(), part.envelope());
        self.held.push(Held {
            sheets,
            origin,
            position,
            envelope,
            vector,
            untallied,
            proposal: None,
        });
        Ok(())
    }
}
