//! Sums up jobs for the habits, and judges each on its way.
//!
//! Every job passes through here. So what the habits say of a shape is looked up once, at its first
//! job, and the search for a busier shape once for each printer. The sums go into the model soon
//! enough for that to stay true: see [`Observer::is_due`].

use std::sync::Arc;

use hashbrown::HashMap;

use super::Norms;
use super::observed::{BUCKET_BYTES, ENTRY_BYTES, Observed, Scrutiny, json_bytes};
use super::seen::{Seen, SeenUse};
use crate::model::stored::{
    BLOCK, Blocks, Counts, Habits, Origin, Outline, Printer, RulingKind, ShapeId, ShapeSums,
    Standing, Sums, Timestamp, Unusual, Use,
};

#[derive(Debug, Default)]
pub struct Observer {
    outline: Outline,
    counts: Counts,
    blocks: Blocks,
    shapes: HashMap<ShapeId, Seen>,
    printers: PrinterSums,
    /// About the size of the sums as JSON.
    bytes: usize,
}

/// The printers are numbered, so that a job costs no look-up of its printer's name.
#[derive(Debug, Default)]
struct PrinterSums {
    all: Vec<(Arc<str>, Printer)>,
    numbers: HashMap<Box<str>, usize>,
}

impl Observer {
    /// Whether so many jobs are too many to have been judged by these habits. While habits are
    /// young they change quickly, so they are renewed each time that their jobs have doubled.
    pub fn is_due(jobs: u64, habits: &Habits) -> bool {
        jobs >= habits.counts.jobs.max(BLOCK)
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
    ) -> Option<Unusual> {
        let (found, trusted) = if self.bytes >= most_bytes {
            (None, None)
        } else if self.outline.fill(job.sheets) && self.meet_shape(norms, job, &origin) {
            self.count_and_judge(norms, job, &origin)
        } else {
            let printer = self.printers.number(job.printer, &mut self.bytes);
            self.printers.count(printer, job.sheets.total(), job.time, &mut self.bytes);
            (None, None)
        };
        self.counts.count(trusted.filter(|_| job.scrutiny == Scrutiny::Full));
        self.blocks.open().count(found);
        trusted
    }

    /// Looks the job's shape up if this is its first job. Returns whether it can have a habit.
    #[inline]
    fn meet_shape(
        &mut self,
        norms: Norms<'_>,
        job: Observed<'_>,
        origin: &dyn Fn() -> Origin,
    ) -> bool {
        let (shape, habits) = (self.outline.shape, &norms.catalog.habits);
        if self.shapes.contains_key(&shape) {
            return true;
        }
        let habit = habits.get(shape);
        let first = match habit {
            Some(_) => None,
            None if habits.is_full() => return false,
            None => match norms.sample(job.sheets, origin()) {
                None => return false,
                sample => sample,
            },
        };
        self.bytes += ENTRY_BYTES + json_bytes(&first);
        let seen = Seen {
            tenure: norms.tenure(shape, habit),
            is_fault: norms.index.shapes.ruling(shape, habit) == Some(RulingKind::Fault),
            first: first.map(Arc::new),
            standing: Standing::default(),
            uses: Vec::new(),
            sightings: Vec::new(),
        };
        self.shapes.insert(shape, seen);
        true
    }

    /// Returns the reason that applies to the job, and that reason again if it pages.
    #[inline]
    fn count_and_judge(
        &mut self,
        norms: Norms<'_>,
        job: Observed<'_>,
        origin: &dyn Fn() -> Origin,
    ) -> (Option<Unusual>, Option<Unusual>) {
        let Self { outline, counts, shapes, printers, bytes, .. } = self;
        let seen = shapes.get_mut(&outline.shape).expect("the shape has been met");
        let is_own =
            |used: &SeenUse| used.sums.family == job.family && *used.sums.printer == *job.printer;
        let at = seen.uses.iter().position(is_own).unwrap_or_else(|| {
            let printer_number = printers.number(job.printer, bytes);
            let printer = printers.all[printer_number].0.clone();
            *bytes += ENTRY_BYTES + json_bytes(&printer);
            let sums = Use { printer, family: job.family, jobs: 0, sheets: 0 };
            seen.uses.push(SeenUse { sums, printer_number, places: Vec::new(), meant_jobs: None });
            seen.uses.len() - 1
        });
        let used = &mut seen.uses[at];
        used.sums.jobs += 1;
        used.sums.sheets = used.sums.sheets.saturating_add(outline.sheets);
        printers.count(used.printer_number, outline.sheets, job.time, bytes);

        let block = counts.jobs / BLOCK;
        let tenure = seen.tenure.map(|tenure| tenure.after(block, seen.standing.before(block)));
        seen.standing.add(1, block..=block);
        let is_rare = job.scrutiny != Scrutiny::None
            && tenure.is_some_and(|tenure| used.is_rare(norms, job, outline.shape, tenure));
        let has_usual_lengths = used.count_lengths(norms, outline, bytes);
        if job.scrutiny == Scrutiny::None || !seen.is_fault && !is_rare && has_usual_lengths {
            return (None, None);
        }
        let found = if is_rare { Unusual::Rare } else { Unusual::Length };
        let trusted = match found {
            _ if seen.is_fault => Some(Unusual::Rare),
            _ if norms.is_trusted(found) => Some(found),
            _ => {
                (!has_usual_lengths && norms.is_trusted(Unusual::Length)).then_some(Unusual::Length)
            }
        };
        if let Some(reason) = trusted.filter(|_| job.scrutiny == Scrutiny::Full) {
            *bytes += seen.sight(norms, job, reason, origin);
        }
        // A person's word needs no trust, and must not use up that of the reason.
        ((!seen.is_fault).then_some(found), trusted)
    }

    pub fn sums(&self) -> Sums {
        let shape = |seen: &Seen| ShapeSums {
            first: seen.first.clone(),
            standing: seen.standing.total,
            uses: seen.uses.iter().map(SeenUse::sums).collect(),
            sightings: seen.sightings.iter().cloned().map(Arc::new).collect(),
        };
        Sums {
            counts: self.counts,
            blocks: self.blocks.iter().collect(),
            shapes: self.shapes.iter().map(|(&id, seen)| (id, shape(seen))).collect(),
            printers: self.printers.all.iter().cloned().collect(),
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

    #[inline]
    fn count(&mut self, number: usize, sheets: u64, time: Option<Timestamp>, bytes: &mut usize) {
        *bytes += BUCKET_BYTES * usize::from(self.all[number].1.count(sheets, time));
    }
}
