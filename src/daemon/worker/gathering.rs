//! The open jobs of one partition, and finding them again after a takeover.
//!
//! A tally names each open job by its first piece. The next owner reads again from the earliest of
//! those, and up to the tally's end gathers only them. So how other jobs were ended does not matter.

use std::collections::VecDeque;

use hashbrown::HashMap;

use crate::job::gather::{Gathered, Gatherer, Piece, Spot};
use crate::job::{Input, Job, Limits, Reason, Reject};
use crate::journal::{OpenJob, OpenJobs};

/// No record has such a part. It marks the start of what is left of a job that was given up.
const REST: Option<u32> = Some(u16::MAX as u32);

#[derive(Debug, Default)]
pub struct Gathering {
    pub gatherer: Gatherer,
    /// Whether the consumer has read all that there is, so that time passes without records.
    pub is_at_end: bool,
    /// While records are read again: the next of them, and the open jobs yet to begin.
    again_from: Option<i64>,
    expected: VecDeque<OpenJob>,
    /// The jobs whose start cannot be had, by their ids' digests, each with the clock at which it was
    /// found so. Their further pieces would look like a job that lacks its first sheets.
    headless: HashMap<u32, Vec<(Spot, u64)>>,
}

impl Gathering {
    /// Goes on at `position` of a partition that begins at `first`, where these jobs were `open`.
    pub fn resume(input: &Input, open: &[OpenJob], position: i64, first: i64) -> Self {
        let expected =
            VecDeque::from_iter(open.iter().copied().filter(|job| job.start.at < position));
        let again_from = expected
            .front()
            .map(|job| job.start.at.max(first))
            .filter(|&from| from < position && input.has_pieces());
        let mut gathering =
            Self { gatherer: Gatherer::new(input), again_from, expected, ..Self::default() };
        if again_from.is_none() {
            gathering.catch_up();
        }
        gathering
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
    }

    /// Gives up waiting for the starts that have been `passed`.
    fn miss(&mut self, passed: impl Fn(Spot) -> bool) {
        while let Some(&job) = self.expected.front().filter(|job| passed(job.start)) {
            self.expected.pop_front();
            self.headless
                .entry(job.id_digest)
                .or_default()
                .push((job.start, self.gatherer.clock()));
        }
    }

    #[inline]
    pub fn add(&mut self, job: &Job, piece: Piece, at: Spot, ended: &mut Vec<Gathered>) {
        let is_again = self.again_from.is_some();
        // A job that a piece has ended was counted then.
        if is_again && piece.is_last {
            return;
        }
        let Some(mut first) = self.gatherer.add(job, piece, at, !is_again, ended) else { return };
        self.miss(|start| start < at);
        let start = if self.expected.front().is_some_and(|job| job.start == at) {
            self.expected.pop_front();
            at
        } else if let Some(start) = self.adopt(&job.full_id()) {
            first.problem = Some(lost_start(start));
            start
        } else if is_again {
            return;
        } else {
            at
        };
        self.gatherer.begin(job, first, start, ended);
    }

    fn adopt(&mut self, id: &str) -> Option<Spot> {
        let digest = (!self.headless.is_empty()).then(|| OpenJob::digest(id))?;
        let (start, _) = self.headless.get_mut(&digest)?.pop()?;
        self.headless.retain(|_, jobs| !jobs.is_empty());
        Some(start)
    }

    /// Ends at most `most` jobs that are idle, or else past a limit. `next` is the offset to read.
    pub fn end_due(&mut self, limits: &Limits, next: i64, most: usize) -> Vec<Gathered> {
        if self.again_from.is_some() {
            return Vec::new();
        }
        let is_too_long =
            |start: Spot| (next - start.at).unsigned_abs() > limits.open_records as u64;
        let over = |setting, limit| {
            Some(Reject::new(
                Reason::Incomplete,
                format_args!("the job was given up before its end, for limits.{setting} = {limit}"),
            ))
        };
        let excess = self.gatherer.jobs().saturating_sub(limits.open_jobs).min(most);
        let mut due = (self.gatherer.stalest(most, |job| job.is_idle), None);
        if due.0.is_empty() {
            let too_long = self.gatherer.stalest(most, |job| is_too_long(job.start));
            due = (too_long, over("open_records", limits.open_records));
        }
        if due.0.is_empty() && excess > 0 {
            due = (self.gatherer.stalest(excess, |_| true), over("open_jobs", limits.open_jobs));
        }
        let (jobs, reason) = due;
        if !jobs.is_empty() {
            return jobs
                .iter()
                .map(|(id, start)| self.end(id, *start, reason.clone(), next))
                .collect();
        }
        self.expire_headless(limits, &is_too_long, most)
    }

    /// Gives up the job that takes most memory.
    pub fn end_largest(&mut self, limits: &Limits, next: i64) -> Option<Gathered> {
        let largest = self.gatherer.unfinished().max_by_key(|job| (job.bytes, job.start));
        let (id, start) = largest
            .filter(|_| self.again_from.is_none())
            .map(|job| (job.id.to_owned(), job.start))?;
        let why = format_args!(
            "the job was given up before its end, for limits.open_bytes = {}",
            limits.open_bytes
        );
        Some(self.end(&id, start, Some(Reject::new(Reason::Incomplete, why)), next))
    }

    fn end(&mut self, id: &str, start: Spot, reason: Option<Reject>, next: i64) -> Gathered {
        let ended = self.gatherer.end(id, start, reason);
        if ended.problem.is_some() && !ended.is_numbered && start.part != REST {
            let rest = (Spot { at: next - 1, part: REST }, self.gatherer.clock());
            self.headless.entry(OpenJob::digest(id)).or_default().push(rest);
        }
        ended
    }

    /// The rest of a job that was given up may never come. That job has had its dead letter.
    fn expire_headless(
        &mut self,
        limits: &Limits,
        is_too_long: &dyn Fn(Spot) -> bool,
        most: usize,
    ) -> Vec<Gathered> {
        let (mut ended, mut kept) = (Vec::new(), 0);
        self.headless.retain(|_, jobs| {
            jobs.retain(|&(start, since)| {
                let is_due = self.gatherer.is_idle_since(since)
                    || is_too_long(start)
                    || kept >= limits.open_jobs;
                let goes = is_due && (start.part == REST || ended.len() < most);
                if goes && start.part != REST {
                    ended.push(Gathered {
                        job: Job::default(),
                        start,
                        problem: Some((start, lost_start(start))),
                        is_numbered: false,
                    });
                }
                kept += usize::from(!goes);
                !goes
            });
            !jobs.is_empty()
        });
        ended
    }

    /// What a tally says is open. `None` while that is not all known again.
    pub fn open(&self) -> Option<OpenJobs> {
        let gathered = self
            .gatherer
            .unfinished()
            .map(|job| OpenJob { start: job.start, id_digest: OpenJob::digest(job.id) });
        let headless = self.headless.iter().flat_map(|(&id_digest, jobs)| {
            jobs.iter().map(move |&(start, _)| OpenJob { start, id_digest })
        });
        let mut open = Vec::from_iter(gathered.chain(headless));
        open.sort_unstable();
        self.again_from.is_none().then(|| OpenJobs(open.into()))
    }
}

fn lost_start(start: Spot) -> Reject {
    let why = match start.part {
        REST => "these pieces came after their job had been given up",
        _ => "the job's first piece can no longer be read, as when retention has removed it",
    };
    Reject::new(Reason::Incomplete, why)
}
