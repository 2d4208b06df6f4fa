//! Sums up jobs for the habits, and says of each whether it is unusual.
//!
//! Every job passes through here, so answers are cached. A shape's habit is looked up at its first
//! job, and a busier shape is sought once for each printer. [`Observer::is_due`] limits how stale
//! those answers get.

use std::sync::Arc;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::Norms;
use super::observed::{BUCKET_BYTES, ENTRY_BYTES, Observed, Scrutiny, json_bytes};
use super::seen::{Seen, SeenUse};
use super::work::{Stints, Visits};
use crate::model::stored::{
    BLOCK, Blocks, Counts, Habits, Origin, Outline, Printer, ShapeId, ShapeSums, Sums, Use, Why,
};

const SEARCHED_USES: usize = 4;

#[derive(Debug, Default)]
pub struct Observer {
    counts: Counts,
    blocks: Blocks,
    shapes: HashMap<ShapeId, Seen>,
    printers: PrinterSums,
    visits: Visits,
    /// About the size of the sums as JSON.
    bytes: usize,
}

/// The printers are numbered, so that a job costs no look-up of its printer's name.
#[derive(Debug, Default)]
struct PrinterSums {
    all: Vec<(Arc<str>, Printer)>,
    numbers: HashMap<Box<str>, usize>,
    stints: Stints,
}

/// The first reason for which a job is unusual, and the first of its reasons that is not muted.
#[derive(Default)]
struct Reasons {
    applying: Option<Why>,
    paging: Option<Why>,
}

impl Observer {
    /// Whether a tally is due after `jobs` untallied ones, because the habits have grown stale.
    /// Young habits change quickly, so they are updated after every block. Older ones are updated
    /// whenever the tally would quadruple their jobs.
    pub fn is_due(jobs: u64, habits: &Habits) -> bool {
        let is_young = habits.block() <= Blocks::DECIDING as u64;
        jobs >= if is_young { BLOCK } else { habits.counts.jobs.saturating_mul(3) }
    }

    pub fn jobs(&self) -> u64 {
        self.counts.jobs
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Counts a job, and says why it is unusual if that reason is trusted. Past `most_bytes` of
    /// sums, a job is only counted, as one without a habit.
    #[inline]
    pub fn observe(
        &mut self,
        norms: Norms<'_>,
        job: Observed<'_>,
        most_bytes: usize,
        origin: impl Fn() -> Origin,
    ) -> Option<Why> {
        let mut reasons = None;
        if self.bytes < most_bytes {
            reasons = self.count_and_judge(norms, job, &origin);
            if reasons.is_none() {
                self.count_without_habit(norms, job, &origin);
            }
        }
        let Reasons { applying, paging } = reasons.unwrap_or_default();
        self.counts.count(paging.filter(|_| job.scrutiny == Scrutiny::Full));
        // Blocks continue from the model's. If they began anew with each tally they would be
        // longer, and would delay muting a reason.
        self.blocks.open_after(norms.catalog.habits.open_block_jobs()).count(applying);
        paging
    }

    #[cold]
    fn count_without_habit(
        &mut self,
        norms: Norms<'_>,
        job: Observed<'_>,
        origin: &dyn Fn() -> Origin,
    ) {
        let Self { printers, visits, bytes, .. } = self;
        let printer = printers.number(job.printer, bytes);
        printers.count(norms, (printer, None), job, job.sheets.total(), bytes);
        let shape = ShapeId::of(job.sheets);
        if norms.catalog.news.waits_for(job.family, shape) {
            visits.count(job.family, shape, origin(), bytes);
        }
    }

    /// `None` if the job's shape cannot have a habit.
    #[inline]
    fn count_and_judge(
        &mut self,
        norms: Norms<'_>,
        job: Observed<'_>,
        origin: &dyn Fn() -> Origin,
    ) -> Option<Reasons> {
        let Self { counts, shapes, printers, visits, bytes, .. } = self;
        let outline @ &Outline { shape, .. } = job.outline?;
        let seen = match shapes.entry(shape) {
            Entry::Occupied(seen) => seen.into_mut(),
            Entry::Vacant(room) => room.insert(Seen::meet(norms, shape, job, origin, bytes)?),
        };
        let is_own =
            |used: &SeenUse| used.sums.family == job.family && *used.sums.printer == *job.printer;
        // Most shapes run on a few printers, and a search among those is quicker than a look-up.
        let found = seen.uses.iter().take(SEARCHED_USES).position(is_own).or_else(|| {
            seen.further_uses.get(&(*printers.numbers.get(job.printer)?, job.family)).copied()
        });
        let at = found.unwrap_or_else(|| {
            let printer_number = printers.number(job.printer, bytes);
            if seen.uses.len() >= SEARCHED_USES {
                seen.further_uses.insert((printer_number, job.family), seen.uses.len());
            }
            let printer = printers.all[printer_number].0.clone();
            *bytes += ENTRY_BYTES + json_bytes(&printer);
            let sums = Use { printer, family: job.family, jobs: 0, sheets: 0 };
            seen.uses.push(SeenUse {
                sums,
                printer_number,
                stint: None,
                is_awaited: norms.catalog.news.waits_for(job.family, shape),
                places: Vec::new(),
                meant_jobs: None,
            });
            seen.uses.len() - 1
        });
        let used = &mut seen.uses[at];
        used.sums.jobs += 1;
        used.sums.sheets = used.sums.sheets.saturating_add(outline.sheets);
        let numbers = (used.printer_number, used.stint);
        used.stint = Some(printers.count(norms, numbers, job, outline.sheets, bytes));
        if used.is_awaited {
            visits.count(job.family, shape, origin(), bytes);
        }

        let block = counts.jobs / BLOCK;
        let tenure = seen.tenure.map(|tenure| tenure.after(block, seen.standing.before(block)));
        seen.standing.add(1, block..=block);
        // In the very first block no shape has a standing yet, and all would be rare.
        let is_rare = job.scrutiny != Scrutiny::None
            && block + norms.catalog.habits.block() > 0
            && tenure.is_some_and(|tenure| used.is_rare(norms, job, shape, tenure));
        let has_odd_length = used.count_lengths(norms, job, outline, bytes);
        if job.scrutiny == Scrutiny::None || !(seen.is_fault || is_rare || has_odd_length) {
            return Some(Reasons::default());
        }
        let applying = [is_rare.then_some(Why::Rare), has_odd_length.then_some(Why::Length)];
        let mut applying = applying.into_iter().flatten();
        // A shape that is ruled a fault is flagged even while `rare` is muted, and its jobs do not
        // count toward muting it.
        Some(match seen.is_fault {
            true => Reasons { applying: None, paging: Some(Why::Rare) },
            false => Reasons {
                applying: applying.clone().next(),
                paging: applying.find(|&reason| norms.is_trusted(reason)),
            },
        })
    }

    pub fn sums(&self) -> Sums {
        let shape = |seen: &Seen| ShapeSums {
            first: seen.first.clone(),
            standing: seen.standing.total,
            uses: seen.uses.iter().map(SeenUse::sums).collect(),
        };
        Sums {
            counts: self.counts,
            blocks: self.blocks.iter().collect(),
            shapes: self.shapes.iter().map(|(&id, seen)| (id, shape(seen))).collect(),
            printers: self.printers.all.iter().cloned().collect(),
            stints: self.printers.stints.all.clone(),
            visits: self.visits.all.clone(),
        }
    }
}

impl PrinterSums {
    fn number(&mut self, name: &str, bytes: &mut usize) -> usize {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            *bytes += ENTRY_BYTES + json_bytes(&name);
            self.numbers.insert(name.into(), self.all.len());
            self.all.push((name.into(), Printer::default()));
            self.all.len() - 1
        })
    }

    /// Counts a job toward the printer with this `number`. For `stint` and the result, see
    /// [`Stints::count`].
    #[inline]
    fn count(
        &mut self,
        norms: Norms<'_>,
        (number, stint): (usize, Option<usize>),
        job: Observed<'_>,
        sheets: u64,
        bytes: &mut usize,
    ) -> usize {
        let (name, printer) = &mut self.all[number];
        *bytes += BUCKET_BYTES * usize::from(printer.count(sheets, job.time));
        if norms.catalog.format.keeps_weeks() {
            printer.novel.count(job.is_novel);
            *bytes += BUCKET_BYTES * usize::from(job.is_novel);
        }
        self.stints.count(stint, (number, name), job, sheets, bytes)
    }
}
