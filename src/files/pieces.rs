//! The jobs of a file whose rows or records are pieces.

use std::ops::ControlFlow;

use super::ahead::Emit;
use crate::job::gather::{Gathered, Gatherer, Piece, Spot};
use crate::job::{Decoder, Input};

/// Idle jobs are looked for after so many pieces.
const SWEEP_EVERY: usize = 1 << 14;

pub struct Pieces {
    gatherer: Gatherer,
    /// Whether a job ends when the pieces' own times show it idle. Otherwise only its last piece, or
    /// the end of the file, ends it.
    may_idle: bool,
    /// How many there have been.
    count: usize,
    ended: Vec<Gathered>,
}

impl Pieces {
    pub fn new(input: &Input, may_idle: bool) -> Self {
        Self { gatherer: Gatherer::new(input), may_idle, count: 0, ended: Vec::new() }
    }

    /// Takes the piece whose sheets `decoder` has, and gives out the jobs that end.
    pub fn add(
        &mut self,
        line: usize,
        piece: Piece,
        decoder: &mut Decoder,
        emit: Emit<'_>,
    ) -> ControlFlow<()> {
        let Self { gatherer, may_idle, count, ended } = self;
        // A line may hold several pieces.
        let (job, at) = (&decoder.job, Spot { at: line as i64, part: Some(*count as u32) });
        job.time.into_iter().for_each(|time| gatherer.reach(time));
        gatherer.take(job, piece, at, *may_idle, ended);
        *count += 1;
        if *may_idle && count.is_multiple_of(SWEEP_EVERY) {
            let idle = gatherer.stalest(usize::MAX, |job| job.is_idle);
            ended.extend(idle.iter().map(|(id, start)| gatherer.end(id, *start, None)));
        }
        ended.drain(..).try_for_each(|job| give_out(job, decoder, emit))
    }

    /// Gives out the jobs that are still open.
    pub fn flush(&mut self, decoder: &mut Decoder, emit: Emit<'_>) -> ControlFlow<()> {
        self.gatherer.end_all().try_for_each(|job| give_out(job, decoder, emit))
    }
}

fn give_out(
    Gathered { job, start, problem, .. }: Gathered,
    decoder: &mut Decoder,
    emit: Emit<'_>,
) -> ControlFlow<()> {
    decoder.job = job;
    match problem {
        Some((spot, reject)) => emit(spot.at as usize, Err(reject)),
        None => emit(start.at as usize, decoder.finish()),
    }
}
