//! The edits that undo one fault, and bring a job to a given shape.
//!
//! The fold runs this, so its order goes by places in jobs, never by symbols.

use std::collections::BTreeSet;

use super::edit::{Edit, EditKind, Runs};
use crate::ktss::graph::Symbol;
use crate::model::index::{Shape, steps};
use crate::model::stored::UsualLengths;

/// A fault at one site takes away no more steps than this, and brings no more.
const MOST_CHANGED_STEPS: usize = 4;
/// A job that has no foreign step is tried at this many sites from either end.
const OUTER_SITES: usize = 6;

/// A job with more than this many times the target's mean number of sheets is not repaired toward
/// it.
const MOST_TIMES_THE_MEAN: u64 = 4;

/// `usual` gives the target's lengths for a medium between two neighbours, if it has that place.
pub struct Toward<'a, F> {
    pub job: &'a Shape,
    pub target: &'a Shape,
    pub usual: F,
    pub mean_sheets: u64,
}

impl<F: Fn([Symbol; 3]) -> Option<UsualLengths>> Toward<'_, F> {
    /// The edits, the likeliest first.
    pub fn edits(&self) -> Vec<Edit> {
        let (runs, target) = (&self.job.runs, self.target);
        let foreign = self.job.steps.iter().filter(|&&step| !target.has(step)).count();
        let lacking = target.steps.len() + foreign - self.job.steps.len();
        let first_foreign = steps(runs).find(|&(_, step)| !target.has(step)).map(|(at, _)| at);
        let mut edits = Vec::new();
        if foreign.max(lacking) <= MOST_CHANGED_STEPS {
            let is_outer = |at: &usize| *at < OUTER_SITES || at + OUTER_SITES > runs.len();
            let sites = match first_foreign {
                Some(at) => Vec::from_iter(at.saturating_sub(2)..=at),
                None => (0..=runs.len()).filter(is_outer).collect(),
            };
            sites.into_iter().for_each(|at| self.at_site(at, &mut edits));
            edits.sort_by_key(|edit| edit.kind);
            edits.retain(|edit| Shape::of(edit.applied_to(runs)).steps == target.steps);
        }
        edits.extend(self.tray());
        if first_foreign.is_none_or(|at| at == runs.len()) {
            edits.extend(self.completed());
        }
        edits
    }

    /// The medium of run number `at`, or the start or the end for a number outside the job.
    fn medium(&self, at: usize, outside: Symbol) -> Symbol {
        self.job.runs.get(at).map_or(outside, |run| run.0)
    }

    /// The runs that the target has between two neighbours.
    fn between(&self, before: Symbol, after: Symbol) -> impl Iterator<Item = (Symbol, u64)> {
        let has_steps = move |&medium: &Symbol| {
            self.target.has([before, medium]) && self.target.has([medium, after])
        };
        let media = self.target.media.iter().copied().filter(has_steps);
        media
            .filter_map(move |medium| Some((medium, (self.usual)([before, medium, after])?.median)))
    }

    fn at_site(&self, at: usize, edits: &mut Vec<Edit>) {
        let mut add = |kind, removed, added| edits.push(Edit { kind, at, removed, added });
        let before = self.medium(at.wrapping_sub(1), Symbol::START);
        for run in self.between(before, self.medium(at, Symbol::END)) {
            add(EditKind::Insert, 0, vec![run]);
        }
        let Some(&(own, count)) = self.job.runs.get(at) else { return };
        let after = self.medium(at + 1, Symbol::END);
        match (self.usual)([before, own, after]) {
            Some(UsualLengths { high: 1, .. }) => add(EditKind::Resize, 1, vec![(own, 1)]),
            Some(UsualLengths { low, median, high }) if count < low => {
                add(EditKind::Length { low, high }, 1, vec![(own, median)]);
            }
            _ => {}
        }
        for (medium, _) in self.between(before, after).filter(|run| run.0 != own) {
            add(EditKind::Replace, 1, vec![(medium, count)]);
        }
        if self.job.runs.len() > 1 {
            add(EditKind::Remove, 1, Vec::new());
        }
        if let Some(&next) = self.job.runs.get(at + 1) {
            add(EditKind::Swap, 2, vec![next, (own, count)]);
            // A swapped run may have joined a neighbour of its own medium, and so may the run that
            // it was swapped with.
            for (twins, other) in [((own, count), next), (next, (own, count))] {
                if twins.1 > 1 {
                    add(EditKind::Swap, 2, parted(twins, other));
                }
            }
            if count > 1 && next.1 > 1 {
                let first = parted((own, count), (next.0, next.1 / 2));
                add(EditKind::Swap, 2, [first, vec![(next.0, next.1.div_ceil(2))]].concat());
            }
        }
        // Two runs become one when what stood between them is missing.
        for run in self.between(own, own).filter(|_| count > 1 && !self.target.has([own, own])) {
            add(EditKind::Part, 1, parted((own, count), run));
        }
    }

    /// Undoes a tray that was empty, or that held the wrong paper, throughout the job.
    fn tray(&self) -> Vec<Edit> {
        let (job, target) = (self.job, self.target);
        let [right] = Vec::from_iter(target.media_not_in(job))[..] else { return Vec::new() };
        let edit = |wrong, mended: Vec<_>| {
            Edit::between(EditKind::Tray { right, wrong }, &job.runs, &mended)
        };
        if let Some(wrong) = job.media_not_in(target).next() {
            let fed = |&(medium, count): &(Symbol, u64)| {
                (if medium == wrong { right } else { medium }, count)
            };
            let mended = Shape::of(job.runs.iter().map(fed).collect());
            return Vec::from_iter(
                (mended.steps == target.steps).then(|| edit(Some(wrong), mended.runs)),
            );
        }
        // If runs have joined, the job does not show where they were parted. A typical job of the
        // target is used instead.
        let sheets = job.runs.iter().map(|run| run.1).fold(0, u64::saturating_add);
        let is_small_enough = sheets / MOST_TIMES_THE_MEAN <= self.mean_sheets;
        let typical = || is_small_enough.then(|| self.typical(&target.runs, Symbol::START));
        let is_bridged = |&[from, to]: &[Symbol; 2]| {
            target.has([from, to]) || target.has([from, right]) && target.has([right, to])
        };
        if job.steps.iter().all(is_bridged) {
            let is_mended = |mended: &Vec<_>| {
                mended.len() > job.runs.len() && steps(mended).all(|(_, step)| target.has(step))
            };
            let mended = self.refilled(right).filter(is_mended).into_iter().chain(typical());
            return mended.map(|mended| edit(None, mended)).collect();
        }
        // The wrong paper may be one that the job has anyway.
        let wrong = job.media.iter().copied().find(|&wrong| {
            let fed = |medium| if medium == right { wrong } else { medium };
            let spoiled = BTreeSet::from_iter(target.steps.iter().map(|step| step.map(fed)));
            spoiled.iter().eq(&job.steps)
        });
        Vec::from_iter(wrong.and_then(|wrong| Some(edit(Some(wrong), typical()?))))
    }

    /// The job with a run of `missing` wherever it has a foreign step.
    fn refilled(&self, missing: Symbol) -> Option<Vec<(Symbol, u64)>> {
        let mut mended = Vec::new();
        for at in 0..=self.job.runs.len() {
            let (before, own) =
                (self.medium(at.wrapping_sub(1), Symbol::START), self.medium(at, Symbol::END));
            if !self.target.has([before, own]) {
                mended.push((missing, (self.usual)([before, missing, own])?.median));
            }
            mended.extend(self.job.runs.get(at));
        }
        Some(mended)
    }

    /// Goes on from the job's last sheet as the target's own job does, as briefly as gives its shape.
    fn completed(&self) -> Option<Edit> {
        let (runs, model) = (&self.job.runs, &self.target.runs);
        let (&(last, count), at) = (runs.last()?, runs.len());
        let before = self.medium(at.wrapping_sub(2), Symbol::START);
        let mut starts = (0..model.len()).rev().filter(|&start| model[start].0 == last);
        starts.find_map(|start| {
            let mut added = self.typical(&model[start..], before);
            let after = added.get(1).map_or(Symbol::END, |run| run.0);
            match (self.usual)([before, last, after])? {
                usual if count < usual.low => {
                    added[0].1 = usual.median.saturating_sub(count).max(1)
                }
                _ => _ = added.remove(0),
            }
            let edit = Edit { kind: EditKind::Complete, at, removed: 0, added };
            (Shape::of(edit.applied_to(runs)).steps == self.target.steps).then_some(edit)
        })
    }

    /// The last `runs` of a job, which follow `before`, each at the length that is usual for it.
    fn typical(&self, runs: &Runs, before: Symbol) -> Vec<(Symbol, u64)> {
        let medium = |at: usize, outside| runs.get(at).map_or(outside, |run| run.0);
        let typical = |(at, &(own, count)): (usize, &(Symbol, u64))| {
            let place = [medium(at.wrapping_sub(1), before), own, medium(at + 1, Symbol::END)];
            let median = (self.usual)(place).map(|usual| usual.median);
            // One sheet and several are different steps.
            (own, median.filter(|&median| (median > 1) == (count > 1)).unwrap_or(count))
        };
        runs.iter().enumerate().map(typical).collect()
    }
}

/// A run in two halves, with another between them.
fn parted((medium, count): (Symbol, u64), between: (Symbol, u64)) -> Vec<(Symbol, u64)> {
    vec![(medium, count / 2), between, (medium, count.div_ceil(2))]
}
