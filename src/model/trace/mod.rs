//! One pass over a job's runs, which gives all that the families, the habits and the watch need.
//!
//! Each run costs one look-up in an automaton. Only the first run of a job that takes an edge does more:
//! it collects the edge's features, and finds the sums that such runs go to.

mod automaton;
mod profile;

pub use profile::Profile;

use super::index::Index;
use super::stored::{FamilyId, Outline, Sheets, sheets_that_matter};
use crate::ktss::graph::FeatureId;
use automaton::{Automaton, NO_MEDIUM};
use profile::Profiler;

/// A job's family, outline and profile.
#[derive(Clone, Copy, Debug)]
pub struct Trace<'a> {
    /// See [`Index::classify`].
    pub family: Option<FamilyId>,
    /// `None` if the job has too many places, or too many media.
    pub outline: Option<&'a Outline>,
    pub profile: Option<Profile>,
}

/// A cache that makes tracing quick. Its results never depend on earlier jobs or models.
#[derive(Debug, Default)]
pub struct Tracer {
    automaton: Automaton,
    jobs: u64,
    /// The rest is of the latest job.
    runs: Vec<(u32, u64)>,
    features: Vec<FeatureId>,
    outline: Outline,
    profiler: Profiler,
    family: Option<FamilyId>,
    has_outline: bool,
    profile: Option<Profile>,
}

impl Tracer {
    pub(super) fn trace(&mut self, index: &Index, sheets: &Sheets) -> Trace<'_> {
        let Self { automaton, jobs, runs, features, outline, profiler, .. } = self;
        let capped = |count| sheets_that_matter(count, index.vectors.k()) as u32;
        automaton.follow(index);
        *jobs += 1;
        runs.clear();
        features.clear();
        outline.clear();
        profiler.clear();
        sheets.number_runs(|name| automaton.number(name), runs);

        // A run's place is known only with the next run, so each run counts the one before it.
        let (mut state, mut last_count) = (Automaton::START, None);
        for &(medium, count) in &*runs {
            let edge = automaton.edge(index, (state, medium, capped(count)));
            if std::mem::replace(&mut edge.job, *jobs) != *jobs {
                edge.features.iter().for_each(|&feature| features.push(feature));
                edge.span = last_count.map_or(0, |_| outline.span_at(edge.hashes) as u8);
                edge.medium = profiler.turn_to(edge.hashes[2]) as u8;
            }
            if let Some(last) = last_count.replace(count) {
                outline.count(edge.span.into(), last);
            }
            profiler.count(edge.medium.into(), count);
            state = edge.to;
        }
        let mut end = automaton.edge(index, (state, NO_MEDIUM, 1));
        let last_span = outline.span_at(end.hashes);
        outline.count(last_span, last_count.unwrap_or_default());

        // Further copies add features, and nothing else.
        if let further @ 1.. = sheets.further_copies_that_matter(index.vectors.k()) {
            for &(medium, count) in (0..further).flat_map(|_| &*runs) {
                let edge = automaton.edge(index, (state, medium, capped(count)));
                if std::mem::replace(&mut edge.job, *jobs) != *jobs {
                    features.extend(&edge.features);
                }
                state = edge.to;
            }
            end = automaton.edge(index, (state, NO_MEDIUM, 1));
        }
        end.features.iter().for_each(|&feature| features.push(feature));
        state = end.to;

        let holder = || index.vectors.pool.smallest_holding_all(features);
        self.family = automaton.is_known(state).then(holder).flatten();
        (self.has_outline, self.profile) = (outline.finish(sheets.copies()), profiler.finish());
        self.latest()
    }

    /// The trace of the last job.
    #[inline]
    pub fn latest(&self) -> Trace<'_> {
        let outline = self.has_outline.then_some(&self.outline);
        Trace { family: self.family, outline, profile: self.profile }
    }
}
