//! Finding the edits that make a job known.
//!
//! An edit changes only the windows that touch it. So a family can accept the result only if it
//! holds all windows before the edit and all after, which rules out nearly every place at once.
//!
//! The fold runs this, so its order and its bounds go by names and places, never by symbols.

use std::collections::VecDeque;
use std::iter::repeat_n;
use std::rc::Rc;

use super::edit::{Edit, EditKind, Runs};
use crate::ktss::graph::Symbol;
use crate::ktss::pool::Candidates;
use crate::model::index::{Probe, SeenEvidence, VectorIndex};
use crate::model::stored::{FamilyId, sheets_that_matter};

const MOST_RUNS: usize = 10_000;
const MOST_TRIES: usize = 5000;
/// If more media than this have stood at a place, none is inserted there, since any choice would be
/// a guess.
const MOST_MEDIA: usize = 500;
/// How many ways of going on are followed to complete a job.
const MOST_ENDINGS: usize = 100;

struct Search<'a> {
    index: &'a VectorIndex<FamilyId>,
    shown: &'a SeenEvidence,
    runs: &'a Runs,
    k: usize,
    /// One copy of the job, and where in it each run starts and the last one ends.
    padded: Vec<Symbol>,
    starts: Vec<usize>,
    /// For each n, the families that have the job's first n windows. The next field has the same
    /// for the last n. Each list ends where no family is left.
    ahead: Vec<Rc<Candidates>>,
    behind: Vec<Rc<Candidates>>,
    scratch: Vec<Symbol>,
    tries_left: usize,
    found: Vec<(FamilyId, Edit)>,
}

/// Some runs of the job, and the families that accept all around them.
struct Site {
    at: usize,
    removed: usize,
    candidates: Candidates,
}

/// Each edit that makes one copy of the job known, with its family.
pub fn edits(
    index: &VectorIndex<FamilyId>,
    shown: &SeenEvidence,
    probe: &Probe,
) -> Vec<(FamilyId, Edit)> {
    let runs = &probe.runs[..];
    if runs.len() > MOST_RUNS {
        return Vec::new();
    }
    let (k, mut padded, mut starts) = (index.k().get(), vec![Symbol::START], vec![1]);
    for &(symbol, count) in runs {
        padded.extend(repeat_n(symbol, sheets_that_matter(count, index.k())));
        starts.push(padded.len());
    }
    padded.push(Symbol::END);
    let mut search = Search {
        ahead: candidates_along(index, padded.windows(k)),
        behind: candidates_along(index, padded.windows(k).rev()),
        index,
        shown,
        runs,
        k,
        padded,
        starts,
        scratch: Vec::new(),
        tries_left: MOST_TRIES,
        found: Vec::new(),
    };
    for at in 0..=runs.len() {
        search.insert(at);
        search.change(at);
        search.swap(at);
    }
    search.complete();
    search.found
}

fn candidates_along<'a>(
    index: &VectorIndex<FamilyId>,
    mut windows: impl Iterator<Item = &'a [Symbol]>,
) -> Vec<Rc<Candidates>> {
    let next = |candidates: &Rc<Candidates>| {
        let narrowed = index.pool.narrow(candidates, windows.next()?)?;
        Some(if narrowed == **candidates { candidates.clone() } else { narrowed.into() })
    };
    std::iter::successors(Some(Rc::default()), next).collect()
}

impl Search<'_> {
    fn insert(&mut self, at: usize) {
        let Some(site) = self.site(at, 0) else { return };
        let (before, after) = self.neighbours(&site);
        for medium in self.media_between(before, after) {
            self.try_counts(&site, EditKind::Insert, |count| vec![(medium, count)]);
        }
    }

    fn change(&mut self, at: usize) {
        let Some(site) = self.site(at, 1) else { return };
        let ((before, after), (own, count)) = (self.neighbours(&site), self.runs[at]);
        let k = self.k as u64;
        let (shorter, longer) = ((1..count.min(k)).rev(), count.saturating_add(1)..=k);
        for count in shorter.chain(longer) {
            self.attempt(&site, EditKind::Resize, vec![(own, count)]);
        }
        for medium in self.media_between(before, after) {
            self.attempt(&site, EditKind::Replace, vec![(medium, count)]);
        }
        if self.runs.len() > 1 {
            self.attempt(&site, EditKind::Remove, Vec::new());
        }
        // Two short runs become one when what stood between them is missing.
        for first in (1..count).take_while(|_| count <= k) {
            for medium in self.media_between(own, own) {
                let parted = |between| vec![(own, first), (medium, between), (own, count - first)];
                self.try_counts(&site, EditKind::Part, parted);
            }
        }
    }

    fn swap(&mut self, at: usize) {
        let Some(site) = self.site(at, 2) else { return };
        let (first, second) = (self.runs[at], self.runs[at + 1]);
        self.attempt(&site, EditKind::Swap, vec![second, first]);
        // A swapped sheet may have joined a run of its own medium, which must be parted again.
        for (twins, other) in [(first, second), (second, first)] {
            if twins.1 == 2 {
                self.attempt(&site, EditKind::Swap, vec![(twins.0, 1), other, (twins.0, 1)]);
            }
        }
    }

    /// Goes on from the last sheet, shortest ways first, until the job may end.
    fn complete(&mut self) {
        let Some(site) = self.site(self.runs.len(), 0) else { return };
        let body = &self.padded[..self.padded.len() - 1];
        let known = body[body.len().saturating_sub(self.k)..].to_vec();
        let context = known.len();
        let mut ways = VecDeque::from([(known, site.candidates.clone())]);
        let mut visited: Vec<(Vec<Symbol>, Candidates)> = Vec::new();
        while let Some((way, candidates)) =
            ways.pop_front().filter(|_| visited.len() < MOST_ENDINGS)
        {
            let state = &way[way.len().saturating_sub(self.k - 1)..];
            if visited.iter().any(|(seen, by)| seen == state && candidates.is_within(by)) {
                continue;
            }
            let runs = way[context..].chunk_by(Symbol::eq).map(|run| (run[0], run.len() as u64));
            if way.len() > context && self.attempt(&site, EditKind::Complete, runs.collect()) {
                visited.push((state.to_vec(), candidates));
                continue;
            }
            for medium in self.by_name(self.shown.followers(way[way.len() - 1]), |_| true) {
                let longer = [&way[..], &[medium]].concat();
                let onward = match longer.len().checked_sub(self.k) {
                    Some(start) => self.index.pool.narrow(&candidates, &longer[start..]),
                    None => Some(candidates.clone()),
                };
                ways.extend(onward.map(|candidates| (longer, candidates)));
            }
            visited.push((state.to_vec(), candidates));
        }
    }

    fn site(&self, at: usize, removed: usize) -> Option<Site> {
        let (start, end) = (*self.starts.get(at)?, *self.starts.get(at + removed)?);
        let windows_in = |symbols: usize| (symbols + 1).saturating_sub(self.k);
        let ahead = self.ahead.get(windows_in(start)).filter(|_| self.tries_left > 0)?;
        let behind = self.behind.get(windows_in(self.padded.len() - end))?;
        Some(Site { at, removed, candidates: ahead.meet(behind)? })
    }

    fn neighbours(&self, site: &Site) -> (Symbol, Symbol) {
        (self.padded[self.starts[site.at] - 1], self.padded[self.starts[site.at + site.removed]])
    }

    /// The other media that have come after `before`, and have come before `after`.
    fn media_between(&self, before: Symbol, after: Symbol) -> Vec<Symbol> {
        let lists = [self.shown.followers(before), self.shown.leaders(after)];
        let fits = |medium| {
            ![before, after].contains(&medium)
                && self.shown.has_step([before, medium])
                && self.shown.has_step([medium, after])
        };
        self.by_name(if lists[0].len() < lists[1].len() { lists[0] } else { lists[1] }, fits)
    }

    fn by_name(&self, symbols: &[Symbol], fits: impl Fn(Symbol) -> bool) -> Vec<Symbol> {
        let symbols = if symbols.len() > MOST_MEDIA { &[] } else { symbols };
        let mut media: Vec<_> = symbols
            .iter()
            .copied()
            .filter(|&symbol| symbol.medium().is_some() && fits(symbol))
            .collect();
        media.sort_unstable_by_key(|&symbol| self.index.medium(symbol, &[]));
        media
    }

    /// Tries a new run, fewest sheets first.
    fn try_counts(
        &mut self,
        site: &Site,
        kind: EditKind,
        with: impl Fn(u64) -> Vec<(Symbol, u64)>,
    ) {
        for count in 1..=self.k as u64 {
            self.attempt(site, kind, with(count));
        }
    }

    fn attempt(&mut self, site: &Site, kind: EditKind, added: Vec<(Symbol, u64)>) -> bool {
        let Some(family) = self.family_with(site, &added) else { return false };
        self.found.push((family, Edit { kind, at: site.at, removed: site.removed, added }));
        true
    }

    /// The family of the job that has `added` at `site`.
    fn family_with(&mut self, site: &Site, added: &Runs) -> Option<FamilyId> {
        self.tries_left = self.tries_left.checked_sub(1)?;
        let (start, end) = (self.starts[site.at], self.starts[site.at + site.removed]);
        let (pool, reach, changed) = (&self.index.pool, self.k - 1, &mut self.scratch);
        changed.clear();
        changed.extend(&self.padded[start.saturating_sub(reach)..start]);
        for &(symbol, count) in added {
            changed.extend(repeat_n(symbol, sheets_that_matter(count, self.index.k())));
        }
        changed.extend(&self.padded[end..self.padded.len().min(end + reach)]);

        let mut narrowed = None;
        for window in changed.windows(self.k.min(changed.len()).max(1)) {
            narrowed = Some(pool.narrow(narrowed.as_ref().unwrap_or(&site.candidates), window)?);
        }
        pool.smallest_of(narrowed.as_ref().unwrap_or(&site.candidates))
    }
}
