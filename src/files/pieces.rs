//! The jobs of files whose rows or records are pieces. A job may run over the end of one file.

use std::ops::ControlFlow;

use super::ahead::Emit;
use crate::job::Decoder;
use crate::job::gather::{Gathered, Gatherer, Piece, Rules, Spot, Unfinished};

/// Idle jobs are looked for after so many pieces.
const SWEEP_EVERY: u32 = 1 << 14;
/// So many jobs wait for one that began before them, so that the jobs of a table keep its order.
const MOST_WAITING: usize = 256;

#[derive(Default)]
pub struct Pieces {
    gatherer: Gatherer,
    /// Whether another file may follow this one.
    pub has_more: bool,
    /// The line after that of the last piece, and how many pieces there have been.
    pub next_line: usize,
    count: u32,
    jobs_since_look: usize,
    ended: Vec<Gathered>,
    waiting: Vec<Gathered>,
}

impl Pieces {
    /// The lines of all files are counted on, and those of this one from `start`.
    pub fn begin_file(&mut self, start: usize, rules: Rules) {
        (self.gatherer.file_start, self.gatherer.rules) = (start as i64, rules);
    }

    /// Takes the piece whose sheets `decoder` has, and gives out the jobs that end.
    pub fn add(
        &mut self,
        line: usize,
        piece: Piece,
        decoder: &mut Decoder,
        emit: Emit<'_>,
    ) -> ControlFlow<()> {
        self.next_line = line + 1;
        let Self { gatherer, count, ended, .. } = self;
        // A line may hold several pieces.
        let at = Spot { at: line as i64, part: Some(*count) };
        gatherer.take(&decoder.job, piece, at, ended);
        *count = count.wrapping_add(1);
        // A table may be sorted by anything, so its times do not show that a job is over.
        if count.is_multiple_of(SWEEP_EVERY) && !gatherer.rules.is_table {
            ended.extend(gatherer.end_stalest(usize::MAX, |job| job.is_idle(), None));
        }
        self.give_out(decoder, emit)
    }

    /// Gives out the jobs before this `line`, in a file that does not come back to them. Those that the
    /// file before or after it may share stay open.
    pub fn end_before(
        &mut self,
        line: usize,
        decoder: &mut Decoder,
        emit: Emit<'_>,
    ) -> ControlFlow<()> {
        let (start, has_more) = (self.gatherer.file_start, self.has_more);
        // Each look goes through all open jobs.
        self.jobs_since_look += 1;
        if self.jobs_since_look * 16 < self.gatherer.jobs() {
            return ControlFlow::Continue(());
        }
        self.jobs_since_look = 0;
        let is_over = |job: &Unfinished<'_>| match job.last_piece_at() {
            at if at < start => !job.may_go_on(),
            at => at < line as i64 && !(has_more && job.is_printers_last()),
        };
        self.end(is_over, decoder, emit)
    }

    /// Gives out the jobs that cannot go on in the next file.
    pub fn end_file(&mut self, decoder: &mut Decoder, emit: Emit<'_>) -> ControlFlow<()> {
        let (start, has_more) = (self.gatherer.file_start, self.has_more);
        self.end(|job| !has_more || job.last_piece_at() < start || !job.may_go_on(), decoder, emit)
    }

    pub fn end(
        &mut self,
        wanted: impl Fn(&Unfinished<'_>) -> bool,
        decoder: &mut Decoder,
        emit: Emit<'_>,
    ) -> ControlFlow<()> {
        let Self { gatherer, ended, waiting, .. } = self;
        waiting.append(&mut gatherer.end_stalest(usize::MAX, wanted, None));
        waiting.sort_by_key(|job| job.start);
        let open = gatherer.unfinished().map(|job| job.start).min();
        let due = waiting.partition_point(|job| open.is_none_or(|open| job.start < open));
        ended.extend(waiting.drain(..due.max(waiting.len().saturating_sub(MOST_WAITING))));
        self.give_out(decoder, emit)
    }

    fn give_out(&mut self, decoder: &mut Decoder, emit: Emit<'_>) -> ControlFlow<()> {
        self.ended.drain(..).try_for_each(|job| match (job.start, decoder.finish_gathered(job)) {
            (start, Ok(job)) => emit(start.at as usize, Ok(job)),
            (_, Err((spot, reject))) => emit(spot.at as usize, Err(reject)),
        })
    }
}
