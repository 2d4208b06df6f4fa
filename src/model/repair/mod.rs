//! The one edit that makes a job known, and so says what is wrong with it. It is sought either
//! among the families (`search`), or `toward` one shape.

mod edit;
mod mishap;
mod search;
mod toward;

use std::cmp::Reverse;

use super::index::{Index, Probe, Shape};
use super::stored::{
    Catalog, Diagnosis, Facts, Medium, PlaceId, Places, Repair, Run, Sheets, UsualLengths,
};
use crate::ktss::graph::Symbol;
use edit::{Edit, EditKind};
use toward::Toward;

/// Repairs one job.
#[derive(Clone, Copy)]
pub struct Mender<'a> {
    pub catalog: &'a Catalog,
    pub index: &'a Index,
    pub probe: &'a Probe,
}

impl<'a> Mender<'a> {
    /// The repairs that lead to any sound family, the busiest family first.
    pub fn by_family(self) -> impl Iterator<Item = Repair> {
        /// The search looks at one copy, so an edit that it finds may fail at the step between
        /// copies. At most this many edits are checked against the whole job.
        const MOST_CHECKED: usize = 16;
        let mut found = search::edits(&self.index.vectors, &self.index.shown, self.probe);
        let jobs = |family| self.catalog.families.get(&family).map_or(0, |family| family.jobs);
        found.sort_by_cached_key(|(family, edit)| (Reverse(jobs(*family)), *family, edit.kind));
        let checked = found.into_iter().take(MOST_CHECKED);
        checked.filter_map(move |(_, edit)| self.repair(&edit, self.probe.copies))
    }

    /// The repairs that give `job`, which is the probed one, the shape `target`, whose runs
    /// have these `lengths` and whose jobs have so many sheets on average.
    pub fn toward(
        self,
        job: &Shape,
        target: &Shape,
        lengths: &Places,
        mean_sheets: u64,
    ) -> impl Iterator<Item = Repair> + use<'a> {
        let name = |symbol| self.medium(symbol).map(|medium| &**medium);
        let usual = |place: [Symbol; 3]| lengths.usual_at(PlaceId::of(place.map(name)));
        let edits = Toward { job, target, usual, mean_sheets }.edits();
        edits.into_iter().filter_map(move |edit| self.repair_of_one_copy(&edit))
    }

    /// The repair that gives run number `at` its usual length.
    pub fn resized(self, at: usize, usual: UsualLengths) -> Option<Repair> {
        let kind = EditKind::Length { low: usual.low, high: usual.high };
        let added = vec![(self.probe.runs.get(at)?.0, usual.median)];
        self.repair_of_one_copy(&Edit { kind, at, removed: 1, added })
    }

    /// The repair for one copy of the job. A habit describes one copy, and its product may never
    /// have come in as many copies as this job has.
    fn repair_of_one_copy(self, edit: &Edit) -> Option<Repair> {
        self.repair(edit, 1).or_else(|| self.repair(edit, self.probe.copies))
    }

    /// `None` unless so many `copies` of the edited job are known and sound.
    fn repair(self, edit: &Edit, copies: u64) -> Option<Repair> {
        let (runs, name) =
            (&self.probe.runs, |symbol| self.medium(symbol).cloned().unwrap_or_default());
        let named = |runs: &[_]| {
            Vec::from_iter(runs.iter().map(|&(symbol, count)| Run::new(name(symbol), count)))
        };
        let media = named(&edit.applied_to(runs));
        let family =
            self.catalog.family(self.index.classify(&Sheets::from_runs(&media, copies))?)?;
        let mishap = mishap::of(edit, runs, name);
        let facts = Facts { family: family.id, name: family.name().cloned(), mishap };
        let repair = Repair {
            family: family.id,
            diagnosis: Diagnosis::Facts(facts.into()),
            media,
            at: edit.at,
            added: edit.added.len(),
            removed: named(edit.cut(runs).1),
            omitted: None,
        };
        Some(if self.catalog.format.stores_facts() { repair } else { repair.worded() })
    }

    fn medium(self, symbol: Symbol) -> Option<&'a Medium> {
        self.index.vectors.medium(symbol, &self.probe.new_media)
    }
}
