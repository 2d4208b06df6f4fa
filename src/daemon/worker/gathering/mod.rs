//! The open jobs of one partition, and finding them again after a takeover.
//!
//! A tally names each open job by its first piece. The next owner reads again from the earliest of
//! those, and from as far back as ended jobs are remembered. At the tally's end it keeps only the jobs
//! that are named, so how the others were ended does not matter.

#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::Duration;

use crate::job::gather::{
    Gathered, Gatherer, Piece, REMEMBERED_RECORDS, REST, Rules, Spot, Unfinished, lost_start,
};
use crate::job::{Input, Job, Limits, Reason, Reject};
use crate::journal::{OpenJob, OpenJobs};

/// A part number that no record has. A tally lists a seam among its open jobs under this number.
const SEAM: Option<u32> = Some(u16::MAX as u32 - 1);
/// So many milliseconds may pass before a producer learns of a new partition. It is the clients' default.
const PRODUCER_REFRESH: i64 = 300_000;

type Wanted<'a> = &'a dyn Fn(&Unfinished<'_>) -> bool;

/// An offset at which jobs in pieces may have been cut in two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Seam {
    /// Kafka has removed records before it.
    Loss,
    /// Keys may have moved to other partitions.
    MorePartitions,
}

#[derive(Debug, Default)]
pub struct Gathering {
    pub gatherer: Gatherer,
    /// Whether the consumer has read all that there is, so that time passes without records.
    pub is_at_end: bool,
    /// `input.idle` in milliseconds, if records are pieces.
    idle: Option<i64>,
    /// While records are read again: the next of them, and the open jobs yet to begin.
    again_from: Option<i64>,
    expected: VecDeque<OpenJob>,
    /// The latest seam, its offset, and the time waited when it was found.
    seam: Option<(Seam, i64, i64)>,
}

impl Gathering {
    /// Goes on at `position` of a partition that begins at `first`, where these jobs were `open`.
    pub fn resume(input: &Input, open: &[OpenJob], position: i64, first: i64) -> Self {
        let gatherer = Gatherer::new(Rules::for_topic(input));
        let idle = input.has_pieces().then_some(gatherer.rules.idle);
        let mut own = Self { gatherer, idle, ..Self::default() };
        for &job in open.iter().filter(|job| job.start.at < position || job.start.part == SEAM) {
            match job.start.part {
                SEAM => own.mark(
                    if job.id_digest == 0 { Seam::Loss } else { Seam::MorePartitions },
                    job.start.at,
                ),
                REST => own.gatherer.headless.add_rest(job.id_digest, job.start.at),
                _ => own.expected.push_back(job),
            }
        }
        let from = own
            .expected
            .front()
            .map_or(position, |job| job.start.at)
            .min(position - REMEMBERED_RECORDS);
        own.again_from = Some(from.max(first)).filter(|&from| from < position && idle.is_some());
        own.gatherer.is_reading_again = true;
        if own.again_from.is_none() {
            own.catch_up();
        }
        own
    }

    /// The next offset to read again, until the position has been reached.
    #[inline]
    pub fn again_from(&self) -> Option<i64> {
        self.again_from
    }

    /// Notes that all below `offset` has been read, of which that below `position` was counted before.
    #[inline]
    pub fn pass(&mut self, offset: i64, position: i64) {
        match &mut self.again_from {
            Some(_) if offset >= position => self.catch_up(),
            Some(from) => *from = offset.max(*from),
            None => {}
        }
    }

    fn catch_up(&mut self) {
        self.again_from = None;
        self.miss(|_| true);
        self.gatherer.unpin();
    }

    /// Stops expecting the first pieces whose offsets have been `passed`. Kafka has removed those,
    /// so their jobs are incomplete.
    fn miss(&mut self, passed: impl Fn(Spot) -> bool) {
        while let Some(job) = self.expected.front().copied().filter(|job| passed(job.start)) {
            self.expected.pop_front();
            self.gatherer.headless.0.insert((job.id_digest, job.start), self.gatherer.waited);
        }
    }

    pub fn mark(&mut self, seam: Seam, offset: i64) {
        self.seam = self.idle.map(|_| (seam, offset, self.gatherer.waited));
    }

    /// Lets time pass while no record comes.
    pub fn wait(&mut self, time: Duration) {
        self.gatherer.waited += time.as_millis() as i64;
        let lasts = self.idle.unwrap_or(0).saturating_add(PRODUCER_REFRESH);
        self.seam.take_if(|&mut (.., since)| self.gatherer.waited - since > lasts);
    }

    #[inline]
    pub fn add(&mut self, job: &Job, mut piece: Piece, at: Spot, ended: &mut Vec<Gathered>) {
        if let Some((seam, offset, _)) =
            self.seam.filter(|seam| seam.1 <= at.at && piece.number().is_none())
        {
            // A printer prints one job at a time, so only its first job after the seam can have
            // lost its beginning.
            let seen_at = self.gatherer.printer_seen_at(job);
            if seen_at.is_none_or(|seen_at| seam == Seam::Loss && seen_at < offset) {
                piece.problem.get_or_insert_with(|| seam.reject("start"));
            }
        }
        if self.again_from.is_none() {
            return self.gatherer.take(job, piece, at, ended);
        }
        self.miss(|start| start < at);
        if self.expected.front().is_some_and(|job| job.start == at) {
            self.expected.pop_front();
            self.gatherer.take_pinned(job, piece, at);
        } else {
            self.gatherer.take(job, piece, at, &mut Vec::new());
        }
    }

    /// Ends at most `most` jobs that are idle, or else past a limit. `next` is the offset to read.
    pub fn end_due(&mut self, limits: &Limits, next: i64, most: usize) -> Vec<Gathered> {
        if self.again_from.is_some() {
            return Vec::new();
        }
        let Self { gatherer, seam, idle, .. } = self;
        let (idle, waited) = (idle.unwrap_or(0), gatherer.waited);
        let is_too_long =
            |start: Spot| (next - start.at).unsigned_abs() > limits.open_records as u64;
        let excess = gatherer.jobs().saturating_sub(limits.open_jobs).min(most);
        // Without an end, nothing shows that a job was not cut off by the seam.
        let is_cut = |job: &Unfinished<'_>| {
            seam.is_some_and(|(seam, offset, since)| match seam {
                Seam::Loss => job.last_piece_at() < offset,
                // No key moves away from a new partition.
                Seam::MorePartitions => {
                    offset > 0
                        && job.is_printers_last()
                        && job.last_piece_waited() - since < idle.min(PRODUCER_REFRESH)
                }
            })
        };
        let cut = seam.filter(|_| !gatherer.rules.has_ends).map(|seam| seam.0.reject("end"));
        let steps: [(usize, Wanted<'_>, _); 4] = [
            (cut.as_ref().map_or(0, |_| most), &|job| job.is_idle() && is_cut(job), cut),
            (most, &|job| job.is_idle(), None),
            (
                most,
                &|job| is_too_long(job.start),
                Some(given_up("open_records", limits.open_records)),
            ),
            (excess, &|_| true, Some(given_up("open_jobs", limits.open_jobs))),
        ];
        for (most, wanted, reason) in steps.iter().filter(|step| step.0 > 0) {
            let ended = gatherer.end_stalest(*most, wanted, reason.as_ref());
            if !ended.is_empty() {
                return ended;
            }
        }
        // The rest of a job may never come. One that was given up has had its dead letter.
        let mut ended = Vec::new();
        gatherer.headless.0.retain(|&(_, start), since| {
            let is_due = is_too_long(start) || start.part != REST && waited - *since >= idle;
            let goes = is_due && (start.part == REST || ended.len() < most);
            if goes && start.part != REST {
                ended.push(Gathered {
                    job: Job::default(),
                    start,
                    problem: Some((start, lost_start(start))),
                });
            }
            !goes
        });
        ended
    }

    /// Gives up the job that takes most memory.
    pub fn end_largest(&mut self, limits: &Limits) -> Option<Gathered> {
        let largest = self.gatherer.unfinished().map(|job| (job.bytes, job.start)).max();
        let (largest, reason) = (
            largest.filter(|_| self.again_from.is_none())?,
            given_up("open_bytes", limits.open_bytes),
        );
        self.gatherer.end_stalest(1, |job| (job.bytes, job.start) == largest, Some(&reason)).pop()
    }

    /// What a tally says is open. `None` while that is not all known again.
    pub fn open(&self) -> Option<OpenJobs> {
        let gathered = self.gatherer.unfinished().map(|job| (job.digest(), job.start));
        let seam = self.seam.map(|(seam, at, _)| (seam as u32, Spot { at, part: SEAM }));
        let all = gathered.chain(self.gatherer.headless.0.keys().copied()).chain(seam);
        let mut open = Vec::from_iter(all.map(|(id_digest, start)| OpenJob { start, id_digest }));
        open.sort_unstable();
        self.again_from.is_none().then(|| OpenJobs(open.into()))
    }
}

impl Seam {
    fn reject(self, part: &str) -> Reject {
        let why = match self {
            Self::Loss => "retention or compaction has removed records beside it",
            Self::MorePartitions => "the topic has got more partitions",
        };
        Reject::new(Reason::Incomplete, format_args!("the job may lack its {part}, since {why}"))
    }
}

fn given_up(setting: &str, limit: usize) -> Reject {
    let why = format_args!("the job was given up before its end, for limits.{setting} = {limit}");
    Reject::new(Reason::Incomplete, why)
}
