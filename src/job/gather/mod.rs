//! Putting jobs together from their pieces: the records of a topic or a file, or the rows of a table.
//!
//! The same pieces give the same jobs, wherever and whenever they are read. A printer's jobs depend on
//! no other printer's clock or ids, and on no single stray piece. A job that may be a fragment comes out
//! with a problem, and is not learned.

mod ending;
mod headless;
mod numbering;
mod open;
mod past;
mod piece;
mod placing;
mod rules;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

pub use ending::Unfinished;
pub use headless::{DIGEST_BITS, REST, lost_start};
pub use past::REMEMBERED_RECORDS;
pub use piece::{Order, Piece, Spot};
pub use rules::Rules;

use super::{Job, Reason, Reject};
use crate::model::Medium;
use headless::Headless;
use numbering::Numbering;
use open::{Open, Touched};
use past::{Echo, Past};
use placing::Placement;

/// A job that has ended.
#[derive(Debug)]
pub struct Gathered {
    pub job: Job,
    /// Where its first piece stood.
    pub start: Spot,
    /// Why it must not be learned, and the piece that showed it. A skip says that it is only a repeat.
    pub problem: Option<(Spot, Reject)>,
}

#[derive(Debug, Default)]
struct Printer {
    /// Its last piece: where it stood, the start of its job, and its time.
    at: Option<i64>,
    job: Spot,
    time: Option<i64>,
    /// The earlier of its last two times, so that one wrong time moves nothing.
    clock: i64,
    numbering: Numbering,
}

#[derive(Debug, Default)]
pub struct Gatherer {
    pub rules: Rules,
    pub headless: Headless,
    /// Milliseconds in which the input has had nothing more to read.
    pub waited: i64,
    /// Whether the pieces have been read before, so that only a tally says which jobs are open.
    pub is_reading_again: bool,
    /// Pieces before this are of an earlier file.
    pub file_start: i64,
    by_id: OpenById,
    jobs: usize,
    bytes: usize,
    pieces: u64,
    has_run_backwards: bool,
    printers: HashMap<u64, Printer>,
    past: Past,
    media: HashSet<Medium>,
}

type OpenById = HashMap<String, SmallVec<[Open; 1]>>;

#[inline]
fn open_job<'a>(by_id: &'a mut OpenById, id: &str, start: Spot) -> &'a mut Open {
    let open =
        by_id.get_mut(id).and_then(|same_id| same_id.iter_mut().rfind(|own| own.start == start));
    open.expect("the job is open")
}

fn printer_key(job: &Job) -> u64 {
    xxh3_64_with_seed(job.printer.as_bytes(), xxh3_64(job.site.as_bytes()))
}

impl Gatherer {
    pub fn new(rules: Rules) -> Self {
        Self { rules, ..Self::default() }
    }

    pub fn jobs(&self) -> usize {
        self.jobs
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Where the last piece of this job's printer stood.
    pub fn printer_seen_at(&self, job: &Job) -> Option<i64> {
        self.printers.get(&printer_key(job))?.at
    }

    /// Adds a piece to its job, or begins one. `job` has the piece's labels and sheets. The jobs that end go to
    /// `ended`.
    #[inline]
    pub fn take(&mut self, job: &Job, piece: Piece, at: Spot, ended: &mut Vec<Gathered>) {
        let id = &*job.full_id();
        let earlier = self.past.before(job, piece.group, piece.time(), at);
        let is_late = earlier.is_some_and(|own| own.is_continued_by(&piece, self.rules.idle));
        let echo = earlier.map_or(Echo::No, |own| match own.echo(job, &piece) {
            echo if own.start.at >= self.file_start => echo,
            // A job that two files have whole counts twice.
            Echo::Surely | Echo::Maybe if piece.own_time().is_some() && !piece.is_only_a_date => {
                Echo::Maybe
            }
            _ => Echo::No,
        });
        let latest = || self.by_id.get(id)?.iter().rfind(|own| own.has(job, &piece));
        if echo == Echo::Surely || echo == Echo::Maybe && is_repeat(latest(), job, &piece) {
            return;
        }
        let Some(Placement { open, warning }) = self.place(id, job, &piece, at, ended) else {
            return;
        };
        let open = open.and_then(|nth| self.by_id.get_mut(id)?.get_mut(nth));
        let open = match open {
            Some(open) => open,
            None => {
                let (lost, is_pinned) = (self.headless.adopt(job, at), self.is_reading_again);
                let open = self.begin(job, &piece, lost.unwrap_or(at));
                if let Some(start) = lost {
                    open.spoil(start, Reason::Incomplete, lost_start(start));
                    open.is_pinned = is_pinned;
                }
                if is_late && echo == Echo::No {
                    open.spoil(
                        at,
                        Reason::Incomplete,
                        "these pieces came after their job had ended as idle (input.idle)",
                    );
                }
                open
            }
        };
        warning.into_iter().for_each(|warning| open.job.warnings.add(warning));
        let start = open.start;
        if self.add(id, start, job, piece, echo == Echo::Maybe, at) {
            ended.push(self.close(id, start, false));
        }
    }

    /// Begins a job that a tally says is open. Nothing ends it until [`Self::unpin`].
    pub fn take_pinned(&mut self, job: &Job, piece: Piece, at: Spot) {
        let id = &*job.full_id();
        let same_id = self.by_id.get(id).into_iter().flatten();
        for start in Vec::from_iter(
            same_id.filter(|own| own.has(job, &piece) && !own.is_pinned).map(|own| own.start),
        ) {
            self.close(id, start, true);
        }
        let is_echo = self
            .past
            .before(job, piece.group, piece.time(), at)
            .is_some_and(|own| own.echo(job, &piece) != Echo::No);
        self.begin(job, &piece, at).is_pinned = true;
        self.add(id, at, job, piece, is_echo, at);
    }

    fn begin(&mut self, job: &Job, piece: &Piece, start: Spot) -> &mut Open {
        let open = Open::new(start, job, piece);
        (self.jobs, self.bytes) = (self.jobs + 1, self.bytes + open.bytes);
        let same_id = self.by_id.entry_ref(&*job.full_id()).or_default();
        same_id.push(open);
        same_id.last_mut().expect("it has just been added")
    }

    /// Returns whether the piece ends its job.
    #[inline]
    fn add(
        &mut self,
        id: &str,
        start: Spot,
        job: &Job,
        piece: Piece,
        is_echo: bool,
        at: Spot,
    ) -> bool {
        let open = open_job(&mut self.by_id, id, start);
        let (time, bytes, was_unnamed) = (piece.time(), open.bytes, open.job.printer.is_empty());
        let latest = open.span.map(|span| span[1]);
        if piece.own_time().is_some() && time < latest && !job.sheets.is_empty() {
            self.has_run_backwards = true;
            self.rules.object_to_order(open, &piece, at);
        }
        if open.pieces == 1
            && open.echoes == 1
            && !open.is_numbered()
            && !open.stretches.is_empty()
            && piece.own_time() > latest
        {
            open.spoil(
                open.start,
                Reason::Incomplete,
                "its first piece may be of an earlier job with this id",
            );
        }
        let is_last = open.add(job, piece, is_echo, at, &mut self.media);
        let key = if was_unnamed { printer_key(&open.job) } else { open.touched.printer };
        let printer = self.printers.entry(key).or_default();
        printer.clock = time.min(printer.time).unwrap_or(printer.clock);
        (printer.at, printer.job, printer.time) = (Some(at.at), start, time.or(printer.time));
        let printer_clock = printer.clock.max(time.unwrap_or_default());
        open.touched = Touched {
            serial: self.pieces,
            at: at.at,
            waited: self.waited,
            printer: key,
            printer_clock,
        };
        (self.pieces, self.bytes) = (self.pieces + 1, self.bytes + open.bytes - bytes);
        is_last && !open.is_pinned
    }
}

/// Whether a piece that an ended job had too cannot be of the job that is `open` under its id now.
fn is_repeat(open: Option<&Open>, job: &Job, piece: &Piece) -> bool {
    let is_bare_end = piece.is_last && job.sheets.is_empty();
    let Some(open) = open else { return is_bare_end };
    let is_older = open.span.zip(piece.own_time()).is_some_and(|([first, _], time)| time < first);
    let is_misplaced =
        piece.number().is_some_and(|end| open.echoes < open.pieces && !open.may_end_at(end));
    is_older || is_bare_end && is_misplaced
}
