//! Who prints what.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::{ShapeId, Use};
use crate::model::stored::{Catalog, FamilyId};

/// A part of some printer's or family's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share<Of> {
    pub of: Of,
    pub jobs: u64,
    pub sheets: u64,
}

impl<Of: Ord> Share<Of> {
    /// Sums up uses by a key, the most jobs first.
    pub fn by<'a>(uses: impl IntoIterator<Item = (Of, &'a Use)>) -> Vec<Self> {
        let mut sums = BTreeMap::<Of, (u64, u64)>::new();
        for (of, used) in uses {
            let sum = sums.entry(of).or_default();
            *sum = (sum.0.saturating_add(used.jobs), sum.1.saturating_add(used.sheets));
        }
        let mut shares =
            Vec::from_iter(sums.into_iter().map(|(of, (jobs, sheets))| Self { of, jobs, sheets }));
        shares.sort_by_key(|share| Reverse(share.jobs));
        shares
    }
}

impl Catalog {
    /// Every use with its shape, and the family that it counts toward now.
    pub fn uses(&self) -> impl Iterator<Item = (FamilyId, ShapeId, &Use)> {
        let habits = self.habits.shapes.iter();
        let uses =
            habits.flat_map(|(&shape, habit)| habit.uses.iter().map(move |used| (shape, used)));
        uses.filter_map(|(shape, used)| Some((self.family(used.family)?.id, shape, used)))
    }

    /// The families that a printer runs.
    pub fn mix_of(&self, printer: &str) -> Vec<Share<FamilyId>> {
        let own = self.uses().filter(|(.., used)| *used.printer == *printer);
        Share::by(own.map(|(family, _, used)| (family, used)))
    }
}
