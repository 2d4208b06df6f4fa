//! Putting jobs together from their pieces: the records of a topic or a file, or the rows of a table.
//!
//! Lost telemetry must not look like a fault. So a job that is known to lack a piece comes out with
//! a problem, and is not learned.

mod numbering;
mod open;
mod piece;

use std::time::Duration;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

pub use numbering::twins;
pub use piece::{Order, Piece, Spot};

use super::{Input, Job, Reason, Reject, at_site};
use crate::model::{Medium, Timestamp};
use numbering::Numbering;
use open::Open;

/// Past these numbers, what is remembered of media's names and of printers is dropped.
const MOST_MEDIA: usize = 10_000;
const MOST_PRINTERS: usize = 10_000;
const MOST_AHEAD: Duration = Duration::from_secs(60);

/// A job that has ended.
#[derive(Debug)]
pub struct Gathered {
    pub job: Job,
    /// Where its first piece stood.
    pub start: Spot,
    /// Why it must not be learned, and the piece that showed it.
    pub problem: Option<(Spot, Reject)>,
    /// Whether its pieces have numbers, by which the rest of it would show that it lacks its start.
    pub is_numbered: bool,
}

/// An open job, as its gatherer's owner sees it.
#[derive(Clone, Copy)]
pub struct Unfinished<'a> {
    /// See [`Job::full_id`].
    pub id: &'a str,
    pub start: Spot,
    /// Whether it has had no piece for `input.idle`.
    pub is_idle: bool,
    pub bytes: usize,
    touched: u64,
}

#[derive(Debug, Default)]
pub struct Gatherer {
    /// Whether the settings promise an end for each job, and an order for each piece.
    has_ends: bool,
    has_orders: bool,
    idle_millis: u64,
    by_id: HashMap<String, SmallVec<[Open; 1]>>,
    jobs: usize,
    bytes: usize,
    /// Milliseconds that have passed, by the pieces' times or by [`Self::wait`].
    clock: u64,
    latest: Option<Timestamp>,

    numberings: HashMap<String, Numbering>,
    media: HashSet<Medium>,
}

impl Gatherer {
    pub fn new(input: &Input) -> Self {
        let idle_millis = input.idle.as_millis().try_into().unwrap_or(u64::MAX);
        Self {
            has_ends: !input.last.is_empty(),
            has_orders: input.order.is_some(),
            idle_millis,
            ..Self::default()
        }
    }

    pub fn jobs(&self) -> usize {
        self.jobs
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn clock(&self) -> u64 {
        self.clock
    }

    /// Whether `input.idle` has passed since the clock stood at `then`.
    #[inline]
    pub fn is_idle_since(&self, then: u64) -> bool {
        self.clock - then >= self.idle_millis
    }

    /// Moves the clock on to the time of a record. It never goes back.
    #[inline]
    pub fn reach(&mut self, time: Timestamp) {
        if self.latest < Some(time) {
            let gap = self.latest.replace(time).map(|latest| time.since(latest));
            self.clock = self.clock.saturating_add(gap.unwrap_or_default().as_millis() as u64);
        }
    }

    /// As [`Self::reach`]. One producer's clock that is far ahead must not end every open job.
    #[inline]
    pub fn reach_unless_ahead(&mut self, time: Timestamp, now: Timestamp) {
        if time.since(now) < MOST_AHEAD {
            self.reach(time);
        }
    }

    /// Moves the clock on while no record comes.
    pub fn wait(&mut self, time: Duration) {
        self.clock = self.clock.saturating_add(time.as_millis() as u64);
        self.latest = self.latest.map(|latest| latest.after(time));
    }

    /// Adds a piece to its job, if that is open, and returns the piece otherwise. `job` has the
    /// piece's labels and sheets. A job that the piece ends goes to `ended`. So does one that was idle,
    /// if it `may_idle`, since its id has then been used again.
    #[inline]
    pub fn add(
        &mut self,
        job: &Job,
        piece: Piece,
        at: Spot,
        may_idle: bool,
        ended: &mut Vec<Gathered>,
    ) -> Option<Piece> {
        if self.has_orders && piece.order == Some(Order::Number(0)) && !job.sheets.is_empty() {
            self.numbering(&job.site, &job.printer).counts_from_zero = true;
        }
        let id = &*job.full_id();
        let same_id = self.by_id.get_mut(id).into_iter().flatten();
        let Some(open) = same_id.rev().find(|open| open.has(job, &piece)) else {
            return Some(piece);
        };
        let start = open.start;
        if may_idle && self.clock - open.touched >= self.idle_millis {
            ended.push(self.end(id, start, None));
            return Some(piece);
        }
        let (bytes, is_last) = (open.bytes, piece.is_last);
        open.add(job, piece, at, &mut self.media);
        (open.touched, self.bytes) = (self.clock, self.bytes + open.bytes - bytes);
        if is_last {
            ended.push(self.close(id, start, None));
        }
        None
    }

    /// As [`Self::add`], but a piece whose job is not open begins it.
    pub fn take(
        &mut self,
        job: &Job,
        piece: Piece,
        at: Spot,
        may_idle: bool,
        ended: &mut Vec<Gathered>,
    ) {
        if let Some(first) = self.add(job, piece, at, may_idle, ended) {
            self.begin(job, first, at, ended);
        }
    }

    /// Opens a job for a piece that [`Self::add`] has returned. `start` is where the job began.
    pub fn begin(&mut self, job: &Job, piece: Piece, start: Spot, ended: &mut Vec<Gathered>) {
        let open = Open::new(start, job, &piece);
        (self.jobs, self.bytes) = (self.jobs + 1, self.bytes + open.bytes);
        self.by_id.entry_ref(&*job.full_id()).or_default().push(open);
        self.add(job, piece, start, false, ended);
    }

    pub fn unfinished(&self) -> impl Iterator<Item = Unfinished<'_>> {
        self.by_id.iter().flat_map(move |(id, jobs)| {
            jobs.iter().map(move |&Open { start, touched, bytes, .. }| Unfinished {
                id,
                start,
                bytes,
                is_idle: self.is_idle_since(touched),
                touched,
            })
        })
    }

    /// The ids and starts of at most `most` jobs that are `wanted`, in the order of their last pieces.
    pub fn stalest(
        &self,
        most: usize,
        wanted: impl Fn(&Unfinished<'_>) -> bool,
    ) -> Vec<(String, Spot)> {
        let mut jobs = Vec::from_iter(self.unfinished().filter(wanted));
        jobs.sort_unstable_by_key(|job| (job.touched, job.start));
        jobs.iter().take(most).map(|job| (job.id.to_owned(), job.start)).collect()
    }

    /// Ends an open job that no piece has ended: for a `reason`, or because no more are expected.
    pub fn end(&mut self, id: &str, start: Spot, reason: Option<Reject>) -> Gathered {
        let unended = || Reject::new(Reason::Incomplete, "the job's end never came (input.last)");
        self.close(id, start, reason.or_else(|| self.has_ends.then(unended)))
    }

    /// Ends every job, in the order of their first pieces.
    pub fn end_all(&mut self) -> impl Iterator<Item = Gathered> {
        let mut jobs = self.stalest(usize::MAX, |_| true);
        jobs.sort_unstable_by_key(|&(_, start)| start);
        jobs.into_iter().map(|(id, start)| self.end(&id, start, None))
    }

    fn close(&mut self, id: &str, start: Spot, problem: Option<Reject>) -> Gathered {
        let same_id = self.by_id.get_mut(id).expect("only an open job is closed");
        let mut open = same_id
            .remove(same_id.iter().position(|open| open.start == start).expect("and only once"));
        if same_id.is_empty() {
            self.by_id.remove(id);
        }
        (self.jobs, self.bytes) = (self.jobs - 1, self.bytes - open.bytes);
        if self.media.len() > MOST_MEDIA {
            self.media.clear();
        }
        problem.into_iter().for_each(|problem| open.spoil(start, problem));
        let numbering = self.has_orders.then(|| self.numbering(&open.site, &open.printer));
        open.close(id, numbering)
    }

    fn numbering(&mut self, site: &str, printer: &str) -> &mut Numbering {
        if self.numberings.len() > MOST_PRINTERS {
            self.numberings.clear();
        }
        self.numberings
            .entry_ref(&*at_site(site, &crate::util::text::clip(printer, 256)))
            .or_default()
    }
}
