//! What jobs show besides their features.

use std::iter::once;

use serde::{Deserialize, Serialize};

use super::{Medium, ShapeId};
use crate::ktss::graph::Symbol;

/// Sheets of one medium are counted as one, two or this many.
const MANY: u64 = 3;

/// What one job shows, with its media as names or as symbols.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Evidence<M> {
    /// The job's media, each with its number of sheets up to [`MANY`].
    counts: Vec<(M, u64)>,
    /// The job's distinct pairs of neighbours, where `None` is the start or the end.
    steps: Vec<[Option<M>; 2]>,
}

impl<M: Ord + Clone> Evidence<M> {
    pub fn of(runs: &[(M, u64)], copies: u64) -> Self {
        let mut sorted = runs.to_vec();
        sorted.sort_unstable();
        let counts = sorted.chunk_by(|a, b| a.0 == b.0).map(|runs| {
            let sheets: u64 = runs.iter().map(|run| run.1.min(MANY)).sum();
            (runs[0].0.clone(), sheets.saturating_mul(copies).min(MANY))
        });
        let media = || runs.iter().map(|run| Some(run.0.clone()));
        let between = once(None).chain(media()).zip(media().chain(once(None)));
        let within =
            media().zip(media()).zip(runs).filter(|(_, run)| run.1 > 1).map(|(step, _)| step);
        let next_copy = media().next_back().zip(media().next()).filter(|_| copies > 1);
        let mut steps: Vec<[_; 2]> =
            between.chain(within).chain(next_copy).map(Into::into).collect();
        steps.sort_unstable();
        steps.dedup();
        Self { counts: counts.collect(), steps }
    }

    pub fn map<N: Ord>(&self, rename: impl Fn(&M) -> N) -> Evidence<N> {
        let mut counts: Vec<_> =
            self.counts.iter().map(|(medium, sheets)| (rename(medium), *sheets)).collect();
        let step = |step: &[Option<M>; 2]| step.each_ref().map(|end| end.as_ref().map(&rename));
        let mut steps: Vec<_> = self.steps.iter().map(step).collect();
        counts.sort_unstable();
        steps.sort_unstable();
        Evidence { counts, steps }
    }
}

impl Evidence<Medium> {
    pub fn shape(&self) -> ShapeId {
        ShapeId::of_steps(self.steps.iter().map(|step| step.each_ref().map(Option::as_deref)))
    }

    /// The step from the job's last medium to its first, and the shape that it has without that step.
    pub fn without_next_copy(&self) -> Option<([&Medium; 2], ShapeId)> {
        let first = self.steps.iter().find(|step| step[0].is_none())?[1].as_ref()?;
        let last = self.steps.iter().find(|step| step[1].is_none())?[0].as_ref()?;
        let steps = self.steps.iter().map(|step| step.each_ref().map(Option::as_deref));
        let others = steps.filter(|&step| step != [Some(&**last), Some(&**first)]);
        Some(([last, first], ShapeId::of_steps(others)))
    }
}

impl Evidence<Symbol> {
    pub fn counts(&self) -> &[(Symbol, u64)] {
        &self.counts
    }

    /// The set of the job's media.
    pub fn mix(&self) -> Box<[Symbol]> {
        self.counts.iter().map(|&(medium, _)| medium).collect()
    }

    pub fn steps(&self) -> impl Iterator<Item = [Symbol; 2]> {
        let padded = |&[from, to]: &[Option<Symbol>; 2]| {
            [from.unwrap_or(Symbol::START), to.unwrap_or(Symbol::END)]
        };
        self.steps.iter().map(padded)
    }
}
