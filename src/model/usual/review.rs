//! What a model has learned that looks like a fault.

use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::Norms;
use crate::model::stored::{Example, Repair, ShapeId};

/// A rare shape that is one fault away from a busy one, and that nobody has ruled on.
#[derive(Clone, Debug, Serialize)]
pub struct Suspect {
    pub shape: ShapeId,
    pub jobs: u64,
    /// The jobs of the shape that it would have been without the fault.
    pub meant_jobs: u64,
    pub printers: Vec<Arc<str>>,
    /// The first job of the shape, and its repair in words.
    pub job: Arc<Example>,
    #[serde(serialize_with = "worded")]
    pub repair: Repair,
    /// The jobs of a burst count here as the few that they add to a standing.
    #[serde(skip)]
    standing: u64,
}

fn worded<S: Serializer>(repair: &Repair, out: S) -> Result<S::Ok, S::Error> {
    repair.worded().serialize(out)
}

impl Suspect {
    /// Puts the likeliest faults first: those that are rarest beside what they were meant to be.
    pub fn rank(suspects: impl Iterator<Item = Self>) -> Vec<Self> {
        let mut suspects = Vec::from_iter(suspects);
        suspects.sort_by_key(|own| {
            std::cmp::Reverse(own.meant_jobs / own.standing.max(1).saturating_pow(2))
        });
        suspects
    }
}

impl Norms<'_> {
    pub fn suspect(self, shape: ShapeId) -> Option<Suspect> {
        let habit = self.catalog.habits.get(shape).filter(|habit| habit.ruling.is_none())?;
        let mut printers = Vec::from_iter(habit.uses.iter().map(|used| used.printer.clone()));
        printers.dedup();
        let mut demands =
            printers.iter().filter_map(|name| self.rarity(shape, Some(habit), name)).peekable();
        demands.peek()?;
        let job = habit.first.to_sheets();
        // A job that no sound family accepts has been ruled a fault.
        self.index.classify(&job)?;
        let probe = self.index.vectors.probe(&job);
        let meant = demands.find_map(|demands| self.meant(&probe, shape, demands))?;
        printers.retain(|name| !name.is_empty());
        Some(Suspect {
            shape,
            jobs: habit.jobs,
            meant_jobs: meant.jobs,
            printers,
            job: habit.first.clone(),
            repair: meant.repair,
            standing: habit.standing.total,
        })
    }
}
