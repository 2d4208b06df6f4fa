//! Telling from ids that come again and again that records are no whole jobs.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashMap};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::Job;
use super::decoder::is_surely_letters;
use crate::model::Sheets;

/// The first so many jobs are followed.
const MOST_FOLLOWED: usize = 4096;

/// What records seem to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    /// Each has one medium.
    Pieces,
    /// Each has the sheets of the one before, and perhaps more.
    States,
}

impl Likeness {
    /// Which flag settles it.
    pub fn advice(self) -> &'static str {
        match self {
            Self::Pieces => {
                "the same ids come again and again, each time with one medium, so a record could be a \
                 sheet; pass --rows sheets, or --rows jobs if each is a job"
            }
            Self::States => {
                "the same ids come again and again, with the same sheets or more, so a record could be \
                 a state of a job; pass --keep for the last state, as in --keep /status=done, or \
                 --rows jobs if each is a job"
            }
        }
    }
}

/// The last record of a job.
struct Last {
    text: u64,
    sheets: u64,
    digest: u64,
    is_one_run: bool,
}

#[derive(Default)]
pub struct RepeatedIds {
    hasher: DefaultHashBuilder,
    followed: HashMap<u64, Last>,
    /// The records of those jobs, but for exact repeats, and those that look like either kind.
    records: usize,
    pieces: usize,
    states: usize,
}

impl RepeatedIds {
    #[inline]
    pub fn add(&mut self, job: &Job, record: &[u8]) {
        let key = self.hasher.hash_one((&job.id, &job.printer, &job.site));
        if !job.id.is_empty()
            && (self.followed.len() < MOST_FOLLOWED || self.followed.contains_key(&key))
        {
            self.follow(key, &job.sheets, xxh3_64(record));
        }
    }

    fn follow(&mut self, key: u64, job: &Sheets, text: u64) {
        // A record that is only sent twice says nothing.
        if self.followed.get(&key).is_some_and(|last| last.text == text) {
            return;
        }
        let is_one_run =
            job.runs().nth(1).is_none() && !job.runs().any(|run| is_surely_letters(run.0));
        let sheets = job.runs().map(|run| run.1).fold(0, u64::saturating_add);
        let own = Last { text, sheets, digest: digest(job, sheets), is_one_run };
        self.records += 1;
        match self.followed.insert(key, own) {
            Some(last) if last.is_one_run && is_one_run => self.pieces += 1,
            Some(last) if digest(job, last.sheets) == last.digest => self.states += 1,
            _ => {}
        }
    }

    /// `None` unless at least `least` records, and a third of all, repeat an id in such a way.
    pub fn likeness(&self, least: usize) -> Option<Likeness> {
        let repeats = self.pieces + self.states;
        let likeness =
            if self.pieces > 2 * self.states { Likeness::Pieces } else { Likeness::States };
        (repeats >= least && 3 * repeats >= self.records).then_some(likeness)
    }
}

/// A digest of a job's first so many `sheets`.
fn digest(job: &Sheets, mut sheets: u64) -> u64 {
    let mut digest = Xxh3::new();
    for (name, count) in job.runs() {
        let count = count.min(sheets);
        if count > 0 {
            digest.update(name.as_bytes());
            digest.update(&count.to_le_bytes());
        }
        sheets -= count;
    }
    digest.digest()
}
