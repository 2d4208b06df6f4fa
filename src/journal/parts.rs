//! Records that are too large for the journal: a tally of many sites, and a site's model.
//!
//! Such a record is compressed and cut into parts. The fold keeps those in the ledger, and carries the
//! record out when the last has come. So it takes effect whole or not at all, as any other does.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::{Record, to_json};
use crate::model::Timestamp;

/// The parts of a writer that has crashed are dropped after this time.
const MAX_PAUSE: Duration = Duration::from_secs(600);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part {
    /// A hash of the whole record, so that only parts of the same record can meet.
    id: u64,
    /// From 0 up to `of`.
    number: usize,
    of: usize,
    /// A stretch of the record's JSON, in zstd and then Base64.
    text: Arc<str>,
}

impl Part {
    /// Fits the smallest `max.message.bytes` that a journal may have.
    pub const MAX_BYTES: usize = 120_000;
}

impl Record {
    /// The record itself, or its parts if it is of a kind that may be cut and exceeds `max_bytes`.
    pub fn into_parts(self, max_bytes: usize) -> Vec<Self> {
        let may_be_cut = matches!(self, Self::SiteTallies { .. } | Self::RestoreSite { .. });
        let Some(json) = may_be_cut.then(|| to_json(&self)).filter(|json| json.len() > max_bytes)
        else {
            return vec![self];
        };
        let packed = zstd::bulk::compress(&json, 1).expect("zstd does not fail in memory");
        let (id, chunks) = (xxh3_64(&packed) ^ max_bytes as u64, packed.chunks(max_bytes / 4 * 3));
        let of = chunks.len();
        let part = |(number, bytes)| {
            Self::Part(Part { id, number, of, text: BASE64_STANDARD.encode(bytes).into() })
        };
        chunks.enumerate().map(part).collect()
    }
}

/// The parts of the records that are not yet whole, each with the time of its entry.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unjoined(Vec<(Timestamp, Part)>);

impl Unjoined {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The whole record, if `last` is the one part that it lacked. Parts may come twice and in any order.
    pub(super) fn join(&self, last: &Part) -> Option<Result<Record, String>> {
        let all = self.0.iter().map(|(_, part)| part).chain([last]);
        let own = all.filter(|part| part.id == last.id).map(|part| (part.number, &part.text));
        let texts = Some(BTreeMap::from_iter(own)).filter(|texts| texts.len() == last.of)?;
        let decode = || -> Result<Record, Box<dyn std::error::Error>> {
            let mut packed = Vec::new();
            texts
                .values()
                .try_for_each(|text| BASE64_STANDARD.decode_vec(&***text, &mut packed))?;
            Ok(serde_json::from_slice(&zstd::decode_all(&packed[..])?)?)
        };
        let joined = decode().map(|record| Record::Joined { id: last.id, record: record.into() });
        Some(joined.map_err(|error| error.to_string()))
    }

    pub(super) fn add(&mut self, part: Part, at: Timestamp) {
        self.0.push((at, part));
    }

    pub(super) fn remove(&mut self, id: u64) {
        self.0.retain(|(_, part)| part.id != id);
    }

    pub(super) fn expire(&mut self, now: Timestamp) {
        self.0.retain(|(at, _)| now.since(*at) < MAX_PAUSE);
    }
}
