//! Ending open jobs.

use super::headless::digest;
use super::open::Open;
use super::past::Ended;
use super::rules::LONGEST_PAUSES;
use super::{Gathered, Gatherer, Spot, open_job};
use crate::job::{Reason, Reject};

/// Past these numbers, what is remembered of media's names and of printers is dropped.
const MOST_MEDIA: usize = 10_000;
const MOST_PRINTERS: usize = 100_000;

/// An open job, as its gatherer's owner sees it.
#[derive(Clone, Copy)]
pub struct Unfinished<'a> {
    gatherer: &'a Gatherer,
    open: &'a Open,
    id: &'a str,
    pub start: Spot,
    pub bytes: usize,
}

impl Unfinished<'_> {
    pub fn digest(&self) -> u32 {
        digest(&self.open.job, !self.open.has_unnamed)
    }

    /// How far its own printer's clock has gone on since its last piece.
    fn silence(&self) -> i64 {
        let touched = self.open.touched;
        self.gatherer
            .printers
            .get(&touched.printer)
            .map_or(0, |own| own.clock - touched.printer_clock)
    }

    /// Whether no more pieces are expected: by its printer's clock, or by the time waited for records.
    pub fn is_idle(&self) -> bool {
        let Gatherer { rules, waited, .. } = self.gatherer;
        match rules.goes_by_idle() {
            true => self.silence().max(waited - self.open.touched.waited) >= rules.idle,
            false => {
                !rules.has_ends
                    && self.silence() > LONGEST_PAUSES[usize::from(self.open.is_numbered())]
            }
        }
    }

    /// Whether its printer has had no piece of another job since.
    pub fn is_printers_last(&self) -> bool {
        self.gatherer
            .printers
            .get(&self.open.touched.printer)
            .is_none_or(|own| own.job == self.start)
    }

    /// Whether it may go on in the next file.
    pub fn may_go_on(&self) -> bool {
        let Gatherer { rules, .. } = self.gatherer;
        rules.has_ends
            || self.is_printers_last()
            || self.open.span.is_some() && self.silence() < rules.idle
    }

    pub fn last_piece_waited(&self) -> i64 {
        self.open.touched.waited
    }

    pub fn last_piece_at(&self) -> i64 {
        self.open.touched.at
    }
}

impl Gatherer {
    pub fn unfinished(&self) -> impl Iterator<Item = Unfinished<'_>> {
        self.by_id.iter().flat_map(move |(id, jobs)| {
            jobs.iter().map(move |open| Unfinished {
                gatherer: self,
                open,
                id,
                start: open.start,
                bytes: open.bytes,
            })
        })
    }

    /// Ends at most `most` jobs that are `wanted`, in the order of their last pieces. With a `reason` they are
    /// given up.
    pub fn end_stalest(
        &mut self,
        most: usize,
        wanted: impl Fn(&Unfinished<'_>) -> bool,
        reason: Option<&Reject>,
    ) -> Vec<Gathered> {
        let mut jobs = Vec::from_iter(self.unfinished().filter(wanted));
        jobs.sort_unstable_by_key(|job| job.open.touched.serial);
        let jobs = Vec::from_iter(jobs.iter().take(most).map(|job| (job.id.to_owned(), job.start)));
        jobs.into_iter().map(|(id, start)| self.end(&id, start, reason)).collect()
    }

    /// Drops the jobs that no tally says are open, since they have been counted.
    pub fn unpin(&mut self) {
        self.end_stalest(usize::MAX, |job| !job.open.is_pinned, None);
        self.by_id.values_mut().flatten().for_each(|open| open.is_pinned = false);
        self.is_reading_again = false;
    }

    /// Ends an open job that no piece has ended: for a `reason`, or because no more are expected.
    pub(super) fn end(&mut self, id: &str, start: Spot, reason: Option<&Reject>) -> Gathered {
        let open = open_job(&mut self.by_id, id, start);
        let unended = self
            .rules
            .has_ends
            .then(|| Reject::new(Reason::Incomplete, "the job's end never came (input.last)"));
        if let Some(reason) = reason.or(unended.as_ref()) {
            open.spoil(start, reason.reason, reason);
            // Numbers show by themselves that the rest lacks its start.
            if !open.is_numbered() && open.echoes < open.pieces && !self.is_reading_again {
                self.headless.add_rest(digest(&open.job, !open.has_unnamed), open.touched.at);
            }
        }
        self.close(id, start, true)
    }

    pub(super) fn close(&mut self, id: &str, start: Spot, has_timed_out: bool) -> Gathered {
        let same_id = self.by_id.get_mut(id).expect("only an open job is closed");
        let mut open = same_id
            .remove(same_id.iter().rposition(|open| open.start == start).expect("and only once"));
        if same_id.is_empty() {
            self.by_id.remove(id);
        }
        (self.jobs, self.bytes) = (self.jobs - 1, self.bytes - open.bytes);
        if self.media.len() > MOST_MEDIA {
            self.media.clear();
        }
        if self.printers.len() > MOST_PRINTERS {
            self.printers.clear();
        }
        let is_all_echo = open.echoes == open.pieces;
        let (printer, mut unused) =
            (self.printers.entry(open.touched.printer).or_default(), Default::default());
        let numbering = if open.pieces > 1 { &mut printer.numbering } else { &mut unused };
        open.settle(self.rules.has_orders.then_some(numbering));
        self.rules.check_order(&mut open, self.has_run_backwards);

        let earlier =
            || self.past.before(&open.job, open.group, open.span.map(|span| span[0]), start);
        let is_part = |earlier: &Ended| {
            (open.pieces == 1 || earlier.start.at < self.file_start)
                && !earlier.has_same_sheets(&open.stretches)
        };
        let is_repeat = is_all_echo && (open.problem.is_some() || earlier().is_some_and(is_part));
        if is_repeat {
            let why = "pieces that an ended job had too are taken for repeats, and left out; their own times (input.time) would settle it";
            open.problem = Some((start, Reject::new(Reason::Incomplete, why).into_skip()).into());
        } else {
            self.past.add(&mut open, has_timed_out && !self.rules.is_file);
        }
        Gathered { job: open.job, start, problem: open.problem.map(|problem| *problem) }
    }
}
