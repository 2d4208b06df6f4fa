//! The job that stands for a shape in its habit.

use hashbrown::HashSet;

use super::Norms;
use crate::model::stored::{Example, Origin, Sheets};

/// A job with no more runs than this is kept as it is.
const MOST_PLAIN_RUNS: usize = 50;

impl Norms<'_> {
    pub fn example(self, sheets: &Sheets, origin: Origin) -> Example {
        let probe = self.index.vectors.probe(sheets);
        let windows = probe.windows_within(usize::MAX).unwrap_or_default();
        Example::new(sheets, origin, self.index.vectors.own_pattern(&probe, &windows))
    }

    /// A job of the same shape that is short enough to be kept whole, if there is one.
    pub(in crate::model) fn sample(self, sheets: &Sheets, origin: Origin) -> Option<Example> {
        let sample = match sheets.runs().nth(MOST_PLAIN_RUNS) {
            None => self.example(sheets, origin),
            Some(_) => {
                self.example(&without_repeats(sheets, self.catalog.parameters.k.get())?, origin)
            }
        };
        (!sample.truncated).then_some(sample)
    }
}

/// Cuts out each stretch that has no new step and ends as the job did before it. The k − 1 runs up
/// to a cut are the same on both sides, so the result has no feature that the job lacks.
fn without_repeats(sheets: &Sheets, k: usize) -> Option<Sheets> {
    const MOST_RUNS: usize = 400;
    let context = k.saturating_sub(1).max(1);
    let (mut kept, mut steps, mut needed) = (Vec::<(&str, u64)>::new(), HashSet::new(), 0);
    for (name, count) in sheets.runs() {
        let is_new_step = steps.insert((kept.last().map(|run| run.0), name));
        let is_new_repeat = count > 1 && steps.insert((Some(name), name));
        kept.push((name, count));
        let ending = |end: usize| {
            let runs = kept[end.saturating_sub(context)..end].iter();
            runs.map(|&(name, count)| (name, count.min(k as u64)))
        };
        if is_new_step || is_new_repeat {
            needed = kept.len();
        } else if let Some(end) =
            (needed..kept.len()).find(|&end| ending(end).eq(ending(kept.len())))
        {
            kept.truncate(end);
        }
        if kept.len() > MOST_RUNS {
            return None;
        }
    }
    let mut short = Sheets::from_runs(&[], sheets.copies());
    kept.into_iter().for_each(|(name, count)| short.push(name, count));
    Some(short)
}
