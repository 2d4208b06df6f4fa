//! The jobs that have ended, by which a piece that comes again or too late is known.

use std::collections::VecDeque;

use hashbrown::HashMap;
use smallvec::SmallVec;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::numbering::{self, Stretch};
use super::open::{self, Open};
use super::{Piece, Spot};
use crate::job::Job;

/// A job is remembered for so many records from its first. A takeover reads as many again.
pub const REMEMBERED_RECORDS: i64 = 20_000;
/// So many jobs of one printer with one id.
const REMEMBERED_NAMESAKES: usize = 4;
const REMEMBERED_BYTES: usize = 16 << 20;

#[derive(Debug)]
pub struct Ended {
    pub start: Spot,
    printer: u64,
    stretches: Vec<Stretch>,
    end: Option<u64>,
    span: Option<[i64; 2]>,
    /// Whether it ended only because no more pieces came.
    has_timed_out: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Echo {
    No,
    /// The ended job had such a piece. A reprint under the same id has one too.
    Maybe,
    /// It had one, and was still being printed at this piece's time.
    Surely,
}

impl Ended {
    pub fn echo(&self, job: &Job, piece: &Piece) -> Echo {
        let time = self.span.zip(piece.time());
        if time
            .is_some_and(|([first, latest], time)| time < first || piece.own_time() > Some(latest))
        {
            return Echo::No;
        }
        let is_within = time.is_some_and(|([_, latest], time)| time < latest);
        let had_it = match piece.number() {
            end if job.sheets.is_empty() => piece.is_last && end == self.end,
            Some(number) => numbering::has(&self.stretches, number, &job.sheets),
            None if is_within => numbering::has_medium(&self.stretches, &job.sheets),
            None => {
                let last = &self.stretches[self.stretches.len().saturating_sub(1)..];
                (piece.is_last || piece.own_time().is_some())
                    && numbering::has_medium(last, &job.sheets)
            }
        };
        match (had_it, is_within) {
            (false, _) => Echo::No,
            (true, false) => Echo::Maybe,
            (true, true) => Echo::Surely,
        }
    }

    /// Whether the piece was printed less than `idle` after this job's last, and so was only late.
    pub fn is_continued_by(&self, piece: &Piece, idle: i64) -> bool {
        let is_soon = |([_, latest], time): ([i64; 2], i64)| (0..idle).contains(&(time - latest));
        self.has_timed_out
            && piece.number().is_none()
            && self.span.zip(piece.time()).is_some_and(is_soon)
    }

    pub fn has_same_sheets(&self, other: &[Stretch]) -> bool {
        self.stretches == other
    }
}

#[derive(Debug, Default)]
pub struct Past {
    /// By the site, the id and the group: the last jobs of each printer.
    jobs: HashMap<u64, SmallVec<[Ended; 1]>>,
    /// Each one's start, key and memory, in the order of their ends.
    queue: VecDeque<(Spot, u64, usize)>,
    bytes: usize,
}

fn key(job: &Job, group: u64) -> u64 {
    xxh3_64_with_seed(job.full_id().as_bytes(), group)
}

/// 0 for none.
fn printer(job: &Job) -> u64 {
    if job.printer.is_empty() { 0 } else { xxh3_64(job.printer.as_bytes()) }
}

impl Past {
    /// The job of this id that was being printed at that `time`, or else the last, as remembered `at` a record.
    pub fn before(&self, job: &Job, group: u64, time: Option<i64>, at: Spot) -> Option<&Ended> {
        let (same_id, printer) = (self.jobs.get(&key(job, group))?, printer(job));
        let is_own = |own: &&Ended| own.printer == printer || own.printer.min(printer) == 0;
        let mut own = same_id
            .iter()
            .rev()
            .filter(is_own)
            .filter(|own| at.at - own.start.at < REMEMBERED_RECORDS);
        own.clone().find(|own| open::is_within(own.span, time)).or_else(|| own.next())
    }

    pub fn add(&mut self, open: &mut Open, has_timed_out: bool) {
        let Open { start, end, span, bytes, .. } = *open;
        while let Some(&(old, key, bytes)) = self.queue.front()
            && (start.at - old.at >= REMEMBERED_RECORDS || self.bytes > REMEMBERED_BYTES)
        {
            self.queue.pop_front();
            self.bytes -= bytes;
            if let hashbrown::hash_map::Entry::Occupied(mut same_id) = self.jobs.entry(key) {
                same_id.get_mut().retain(|own| own.start != old);
                same_id.get().is_empty().then(|| same_id.remove());
            }
        }
        let (key, printer) = (key(&open.job, open.group), printer(&open.job));
        let (same_id, stretches) =
            (self.jobs.entry(key).or_default(), std::mem::take(&mut open.stretches));
        let mut own = (0..same_id.len()).rev().filter(|&at| same_id[at].printer == printer);
        if let Some(oldest) = own.nth(REMEMBERED_NAMESAKES - 1) {
            same_id.remove(oldest);
        }
        same_id.push(Ended { start, printer, stretches, end, span, has_timed_out });
        self.queue.push_back((start, key, bytes));
        self.bytes += bytes;
    }
}
