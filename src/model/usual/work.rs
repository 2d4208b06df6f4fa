//! What an observer sums up for the mix, and the jobs that the news waits for.

use std::sync::Arc;

use hashbrown::HashMap;

use super::observed::{ENTRY_BYTES, Observed, json_bytes};
use crate::model::stored::{FamilyId, Origin, ShapeId, Stint, Timestamp, Use, Visit};

#[derive(Debug, Default)]
pub struct Stints {
    pub all: Vec<Stint>,
    /// By the printer's number, the family and the week.
    numbers: HashMap<(usize, FamilyId, Option<u32>), usize>,
}

impl Stints {
    /// Counts a job, and returns the number of its stint. `guess` is what an earlier job of the same
    /// printer and family returned, and spares the look-up until the week changes.
    #[inline]
    pub fn count(
        &mut self,
        guess: Option<usize>,
        printer: (usize, &Arc<str>),
        job: Observed<'_>,
        sheets: u64,
        bytes: &mut usize,
    ) -> usize {
        let week = job.time.map(Timestamp::week);
        let is_own = |&at: &usize| self.all[at].span.map(|[first, _]| first.week()) == week;
        let at = guess.filter(is_own).unwrap_or_else(|| {
            *self.numbers.entry((printer.0, job.family, week)).or_insert_with(|| {
                let counts =
                    Use { printer: printer.1.clone(), family: job.family, jobs: 0, sheets: 0 };
                *bytes += 2 * ENTRY_BYTES + json_bytes(printer.1);
                self.all.push(Stint { counts, span: job.time.map(|time| [time; 2]) });
                self.all.len() - 1
            })
        });
        let Stint { counts, span } = &mut self.all[at];
        (counts.jobs, counts.sheets) = (counts.jobs + 1, counts.sheets.saturating_add(sheets));
        if let Some(([first, last], time)) = span.as_mut().zip(job.time) {
            (*first, *last) = (time.min(*first), time.max(*last));
        }
        at
    }
}

#[derive(Debug, Default)]
pub struct Visits {
    pub all: Vec<Visit>,
    /// For each family and shape, where its visits are in `all`.
    places: HashMap<(FamilyId, ShapeId), Vec<usize>>,
}

impl Visits {
    /// A suspect needs three hours, and some may not count. Further hours are added to the last.
    const MAX_HOURS: usize = 6;

    #[cold]
    pub fn count(&mut self, family: FamilyId, shape: ShapeId, job: Origin, bytes: &mut usize) {
        let places = self.places.entry((family, shape)).or_default();
        let hour = |job: &Origin| job.time().map(Timestamp::hour);
        let same = places.iter().find(|&&at| hour(&self.all[at].job) == hour(&job));
        match same.or(places.get(Self::MAX_HOURS - 1)) {
            Some(&at) => {
                let visit = &mut self.all[at];
                *bytes = (*bytes + json_bytes(&job)).saturating_sub(json_bytes(&visit.job));
                (visit.jobs, visit.job) = (visit.jobs + 1, job);
            }
            None => {
                *bytes += ENTRY_BYTES + json_bytes(&job);
                places.push(self.all.len());
                self.all.push(Visit { family, shape, jobs: 1, job });
            }
        }
    }
}
