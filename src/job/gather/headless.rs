//! The jobs whose start cannot be had. Their further pieces would look like a whole job.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_64;

use super::Spot;
use crate::job::{Job, Reason, Reject, at_site};

/// No record has such a part. It marks the start of what is left of a job that was given up.
pub const REST: Option<u32> = Some(u16::MAX as u32);
/// Every tally lists those, so only the latest are kept.
const MOST_RESTS: usize = 1000;
pub const DIGEST_BITS: u32 = 20;

/// Stands for a job's id and, if it `is_named` in every piece, its printer. Journals store this, so the
/// way it is made must never change.
pub fn digest(job: &Job, is_named: bool) -> u32 {
    let printer = if is_named { &*job.printer } else { "" };
    (xxh3_64(at_site(printer, &job.full_id()).as_bytes()) % (1 << DIGEST_BITS)) as u32
}

/// By their digests and starts, each with the time waited when it was found so.
#[derive(Debug, Default)]
pub struct Headless(pub BTreeMap<(u32, Spot), i64>);

impl Headless {
    pub fn add_rest(&mut self, digest: u32, at: i64) {
        self.0.insert((digest, Spot { at, part: REST }), 0);
        let rests = || self.0.keys().copied().filter(|own| own.1.part == REST);
        if let Some(oldest) = rests().nth(MOST_RESTS).and_then(|_| rests().min_by_key(|own| own.1))
        {
            self.0.remove(&oldest);
        }
    }

    /// The start of the job that a piece `at` this spot is the rest of, if there is one.
    pub fn adopt(&mut self, job: &Job, at: Spot) -> Option<Spot> {
        let find = |is_named| {
            let digest = digest(job, is_named);
            let last = Spot { at: at.at, part: None };
            Some(
                *self
                    .0
                    .range((digest, Spot { at: i64::MIN, part: None })..(digest, last))
                    .next_back()?
                    .0,
            )
        };
        let found = (!self.0.is_empty()).then(|| find(true).or_else(|| find(false)))??;
        self.0.remove(&found).map(|_| found.1)
    }
}

pub fn lost_start(start: Spot) -> Reject {
    let why = match start.part {
        REST => "these pieces came after their job had been given up",
        _ => "the job's first piece can no longer be read, as when retention has removed it",
    };
    Reject::new(Reason::Incomplete, why)
}
