//! What an observer keeps of one shape.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::norms::{Demands, Norms};
use super::observed::{BUCKET_BYTES, Observed, PLACE_BYTES, json_bytes};
use super::rarity::Tenure;
use crate::model::stored::{
    Example, Lengths, Origin, Outline, PlaceId, ShapeId, Sighting, Standing, Trust, Unusual, Use,
    UseSums,
};

/// One shape: what its habit says, and what its jobs add.
#[derive(Debug)]
pub struct Seen {
    /// `None` if the shape cannot be rare.
    pub tenure: Option<Tenure>,
    pub is_fault: bool,
    pub first: Option<Arc<Example>>,
    pub standing: Standing,
    pub uses: Vec<SeenUse>,
    pub sightings: Vec<Sighting>,
}

#[derive(Debug)]
pub struct SeenUse {
    pub sums: Use,
    pub printer_number: usize,
    /// Each with its fence.
    pub places: Vec<(PlaceId, RangeInclusive<u64>, Lengths)>,
    /// Once it has been sought: the jobs of the busy shape that one fault turns into this one.
    pub meant_jobs: Option<u64>,
}

impl Seen {
    /// Adds a job to the sighting of its printer and reason, and returns the bytes that this takes.
    #[cold]
    pub fn sight(
        &mut self,
        norms: Norms<'_>,
        job: Observed<'_>,
        unusual: Unusual,
        origin: &dyn Fn() -> Origin,
    ) -> usize {
        let origin = origin();
        let is_same = |own: &&mut Sighting| {
            own.unusual == unusual && own.job.origin.printer == origin.printer
        };
        if let Some(sighting) = self.sightings.iter_mut().find(is_same) {
            sighting.jobs += 1;
            return 0;
        }
        let repair = norms.anomaly(job.sheets, job.printer).and_then(|anomaly| anomaly.repair);
        let repair = repair.map(|repair| repair.excerpt().into());
        let example = norms.example(job.sheets, origin).into();
        self.sightings.push(Sighting {
            unusual,
            jobs: 1,
            family: job.family,
            job: example,
            repair,
        });
        json_bytes(&self.sightings.last())
    }
}

impl SeenUse {
    pub fn sums(&self) -> UseSums {
        let lengths = self.places.iter().map(|(place, _, lengths)| (*place, lengths.clone()));
        UseSums { counts: self.sums.clone(), lengths: lengths.collect() }
    }

    /// Counts the lengths of a job, and returns whether all are usual.
    #[inline]
    pub fn count_lengths(
        &mut self,
        norms: Norms<'_>,
        outline: &Outline,
        bytes: &mut usize,
    ) -> bool {
        let mut are_usual = true;
        for span in &outline.spans {
            let at = self.places.iter().position(|own| own.0 == span.place).unwrap_or_else(|| {
                let habit = norms.catalog.habits.get(outline.shape);
                let fence = habit.and_then(|habit| habit.fence(span.place, &self.sums.printer));
                self.places.push((span.place, fence.unwrap_or(0..=u64::MAX), Lengths::default()));
                *bytes += PLACE_BYTES;
                self.places.len() - 1
            });
            let (_, fence, lengths) = &mut self.places[at];
            are_usual &= span.is_within(fence);
            *bytes += BUCKET_BYTES * usize::from(lengths.count(span.shortest));
            if span.longest > span.shortest {
                *bytes += BUCKET_BYTES * usize::from(lengths.count(span.longest));
            }
        }
        are_usual
    }

    #[inline]
    pub fn is_rare(
        &mut self,
        norms: Norms<'_>,
        job: Observed<'_>,
        shape: ShapeId,
        tenure: Tenure,
    ) -> bool {
        let demands =
            Demands { least_jobs: tenure.least_jobs(), printer: Some(job.printer), lengths: true };
        if self.meant_jobs.is_some_and(|jobs| jobs < demands.least_jobs) {
            return false;
        }
        let meant_jobs = |lengths| {
            let is_possible = demands.least_jobs <= norms.index.shapes.most_jobs();
            let probe = is_possible.then(|| norms.index.vectors.probe(job.sheets));
            let meant =
                probe.and_then(|probe| norms.meant(&probe, shape, Demands { lengths, ..demands }));
            meant.map_or(0, |meant| meant.jobs)
        };
        // On a stream that mutes the reason, most jobs get this far. The first then speaks for all.
        if norms.catalog.trust(Unusual::Rare) == Trust::Muted {
            return *self.meant_jobs.get_or_insert_with(|| meant_jobs(true)) > 0;
        }
        *self.meant_jobs.get_or_insert_with(|| meant_jobs(false)) > 0 && meant_jobs(true) > 0
    }
}
