//! What is usual: a second memory beside the families, which never changes what they accept.

mod habit;
mod layout;
mod lengths;
mod printer;
mod shape;
mod sums;
mod trust;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use habit::{Bounds, Habit, Standing, Use};
pub use layout::{Layout, Part};
pub use lengths::{Lengths, Places, UsualLengths};
pub use printer::{Printer, Printers};
pub use shape::{Outline, PlaceId, ShapeId, Span, medium_hash};
pub use sums::{ShapeSums, Stint, Sums, UseSums};
pub use trust::{BLOCK, Blocks, Counts, Trust};

use super::{Example, FormatVersion, Ruling, RulingKind, Timestamp};
use crate::util::is_zero;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Habits {
    /// How many shapes may have a habit. None is ever evicted.
    pub limit: usize,
    /// The jobs since habits began, and those of them that were called unusual.
    pub counts: Counts,
    /// The jobs whose shape could not be given a habit.
    pub unkept_jobs: u64,
    /// How many uses the habits have beyond [`Habit::OWN_USES`] each.
    #[serde(default, skip_serializing_if = "is_zero")]
    shared_uses: usize,
    pub(super) blocks: Blocks,
    pub printers: Printers,
    pub shapes: BTreeMap<ShapeId, Arc<Habit>>,
}

impl Default for Habits {
    fn default() -> Self {
        Self {
            limit: Self::DEFAULT_LIMIT,
            counts: Counts::default(),
            unkept_jobs: 0,
            shared_uses: 0,
            blocks: Blocks::default(),
            printers: Printers::default(),
            shapes: BTreeMap::new(),
        }
    }
}

impl Habits {
    /// Also the limit of a journal before its first `habit_limit` record, so part of its format.
    pub const DEFAULT_LIMIT: usize = 20_000;

    pub const MAX_SHARED_USES: usize = 1_000_000;

    /// Whether a shape that runs on many printers can be told apart on no further one.
    pub fn is_out_of_uses(&self) -> bool {
        self.shared_uses >= Self::MAX_SHARED_USES
    }

    pub fn get(&self, shape: ShapeId) -> Option<&Habit> {
        self.shapes.get(&shape).map(Arc::as_ref)
    }

    pub fn is_full(&self) -> bool {
        self.shapes.len() >= self.limit
    }

    /// The jobs of the block that has not ended.
    pub fn open_block_jobs(&self) -> u64 {
        self.blocks
            .iter()
            .next_back()
            .map(|last| last.jobs)
            .filter(|&jobs| jobs < BLOCK)
            .unwrap_or(0)
    }

    /// The number of the block that the next job falls into.
    pub fn block(&self) -> u64 {
        self.counts.jobs / BLOCK
    }

    /// Adds a tally's sums. A new shape gets a habit only if its first job still `is_known`, since
    /// a ruling may have forgotten that job meanwhile.
    pub(in crate::model) fn add(
        &mut self,
        sums: &Sums,
        (now, format): (Option<Timestamp>, FormatVersion),
        is_known: impl Fn(&Example) -> bool,
    ) {
        let first_block = self.block();
        self.counts.add(sums.counts);
        // Jobs that spill into a block without ending it count toward the one before. Otherwise the
        // whole standing of a large tally would wait a block longer than that of slow jobs.
        let blocks = first_block..=first_block.max(self.block().saturating_sub(1));
        for &block in &sums.blocks {
            match format.weighs_evidence() {
                true => self.blocks.add_up_to_size(block),
                false => self.blocks.open().add(block),
            }
        }
        for (name, printer) in &sums.printers {
            self.printers.entry(name).add(printer, now);
        }
        let mut unkept = sums.counts.jobs;
        for (&shape, own) in &sums.shapes {
            let is_first = |first: &&Arc<Example>| {
                let is_of_shape =
                    Outline::of(&first.to_sheets()).is_some_and(|job| job.shape == shape);
                !self.is_full()
                    && !self.shapes.contains_key(&shape)
                    && is_of_shape
                    && is_known(first)
            };
            if let Some(first) = own.first.as_ref().filter(is_first) {
                self.shapes.insert(shape, Habit::new(first.clone()).into());
            }
            let Some(habit) = self.shapes.get_mut(&shape).map(Arc::make_mut) else { continue };
            let before = habit.jobs;
            let free = Self::MAX_SHARED_USES.saturating_sub(self.shared_uses)
                * usize::from(format.keeps_all_uses());
            let mut room = free;
            habit.add(own, blocks.clone(), &mut room);
            self.shared_uses += free - room;
            unkept = unkept.saturating_sub(habit.jobs - before);
        }
        self.unkept_jobs = self.unkept_jobs.saturating_add(unkept);
    }

    /// Returns whether the shape had a habit.
    pub(in crate::model) fn rule(&mut self, shape: ShapeId, ruling: &Ruling) -> bool {
        if ruling.kind == RulingKind::Forget {
            return self.shapes.remove(&shape).is_some();
        }
        let habit = self.shapes.get_mut(&shape).map(Arc::make_mut);
        habit.map(|habit| habit.ruling = Some(ruling.clone())).is_some()
    }

    /// Frees the room of the habits that have gone.
    pub(in crate::model) fn recount_uses(&mut self) {
        let shared = |habit: &Arc<Habit>| habit.uses.len().saturating_sub(Habit::OWN_USES);
        self.shared_uses = self.shapes.values().map(shared).sum();
    }

    /// Makes a job usual, in its shape and its lengths, without counting it. `first` is the job as a
    /// new habit would keep it.
    pub(in crate::model) fn vouch(&mut self, job: &Outline, first: Example, ruling: &Ruling) {
        let printer = first.origin.printer.clone();
        if !self.is_full() {
            self.shapes.entry(job.shape).or_insert_with(|| Habit::new(first.into()).into());
        }
        if let Some(habit) = self.shapes.get_mut(&job.shape).map(Arc::make_mut) {
            habit.admit(job, printer.as_deref());
            habit.ruling = Some(ruling.clone());
        }
    }
}
