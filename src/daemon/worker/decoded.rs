//! Decoding records ahead of the worker, on another thread.
//!
//! It only saves the worker time. A record that is refused, holds several jobs or lacks its schema is
//! left for the worker, which decodes it again and knows what to do about it.

use std::borrow::Cow;
use std::sync::Arc;

use parking_lot::RwLock;

use crate::job::record::Opener;
use crate::job::{Decoder, Job, Reading};
use crate::kafka::Incoming;

/// A ticket of a few lines can be a very large job. So one call decodes only about this much.
const MAX_DECODED_BYTES: usize = 1 << 20;
/// The memory of a job is used again for a later one, unless the job was larger than this.
const MAX_KEPT_BYTES: usize = 2 << 10;

/// What one record has turned out to be.
#[derive(Default)]
pub struct Decoded {
    /// `None` if the worker must decode it.
    reading: Option<Reading>,
    job: Job,
    /// What was decoded, unless that is the record's whole value.
    text: Option<Vec<u8>>,
    spent: usize,
}

impl Decoded {
    /// Call it before the record at `next` is read.
    #[inline]
    pub fn preload(all: &[Self], next: usize) {
        if next.is_multiple_of(Job::PRELOADED) {
            Job::preload(all[next..].iter().take(Job::PRELOADED).map(|own| &own.job));
        }
    }

    /// Leaves `decoder` as if it had just taken the record, and returns the reading and the text.
    #[inline]
    pub fn hand_to(&mut self, decoder: &mut Decoder) -> Option<(Reading, Option<Vec<u8>>)> {
        let reading = self.reading.take()?;
        std::mem::swap(&mut decoder.job, &mut self.job);
        decoder.spent += self.spent;
        Some((reading, self.text.take()))
    }
}

/// Decodes the records of one topic as its worker does.
#[derive(Clone)]
pub struct Decoding {
    pub opener: Arc<RwLock<Opener>>,
    pub decoder: Decoder,
}

impl Decoding {
    /// Afterwards `decoded` has an entry for each record, in the same place.
    pub fn decode_all(&mut self, records: &[impl Incoming], decoded: &mut Vec<Decoded>) {
        decoded.resize_with(records.len(), Decoded::default);
        let (opener, mut bytes) = (self.opener.read(), 0);
        for (record, slot) in records.iter().zip(decoded) {
            (slot.reading, slot.text) = (None, None);
            if slot.job.footprint() > MAX_KEPT_BYTES {
                slot.job = Job::default();
            }
            let Some(value) = record.value().filter(|_| bytes < MAX_DECODED_BYTES) else {
                continue;
            };
            let Ok(text) = opener.open(value, record) else { continue };
            let reading = self.decoder.take(&text, record).ok();
            std::mem::swap(&mut self.decoder.job, &mut slot.job);
            (slot.reading, slot.spent) = (reading, std::mem::take(&mut self.decoder.spent));
            bytes += text.len() + slot.spent;
            let is_whole = matches!(text, Cow::Borrowed(text) if text.len() == value.len());
            slot.text = (!is_whole).then(|| text.into_owned());
        }
    }
}
