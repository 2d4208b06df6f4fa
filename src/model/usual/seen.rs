//! What an observer keeps of one shape.

use std::sync::Arc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::norms::{Demands, Norms};
use super::observed::{BUCKET_BYTES, ENTRY_BYTES, Observed, PLACE_BYTES, json_bytes};
use super::rarity::Tenure;
use crate::model::stored::{
    Bounds, Example, FamilyId, Lengths, Origin, Outline, PlaceId, RulingKind, ShapeId, Standing,
    Trust, Use, UseSums, Why,
};

/// One shape: what its habit says, and what its jobs add.
#[derive(Debug)]
pub struct Seen {
    /// `None` if the shape cannot be rare.
    pub tenure: Option<Tenure>,
    pub is_fault: bool,
    pub first: Option<Arc<Example>>,
    pub standing: Standing,
    pub uses: SmallVec<[SeenUse; 1]>,
    /// Where in `uses` all but the first few are, by the printer's number and the family.
    pub further_uses: HashMap<(usize, FamilyId), usize>,
}

#[derive(Debug)]
pub struct SeenUse {
    pub sums: Use,
    pub printer_number: usize,
    /// The stint of its latest job.
    pub stint: Option<usize>,
    /// Whether the news waits for its jobs.
    pub is_awaited: bool,
    pub places: Vec<(PlaceId, Bounds, Lengths)>,
    /// Once it has been sought: the jobs of the busy shape that one fault turns into this one.
    pub meant_jobs: Option<u64>,
}

impl Seen {
    /// Looks a shape up, at its first job. `None` if it cannot have a habit.
    #[cold]
    pub fn meet(
        norms: Norms<'_>,
        shape: ShapeId,
        job: Observed<'_>,
        origin: &dyn Fn() -> Origin,
        bytes: &mut usize,
    ) -> Option<Self> {
        let habit = norms.catalog.habits.get(shape);
        let first = match habit {
            Some(_) => None,
            None if norms.catalog.habits.is_full() => return None,
            None => Some(Arc::new(norms.sample(job.sheets, origin())?)),
        };
        *bytes += ENTRY_BYTES + json_bytes(&first);
        Some(Self {
            tenure: norms.tenure(shape, habit),
            is_fault: norms.index.shapes.ruling(shape, habit) == Some(RulingKind::Fault),
            first,
            standing: Standing::default(),
            uses: SmallVec::new(),
            further_uses: HashMap::new(),
        })
    }
}

impl SeenUse {
    pub fn sums(&self) -> UseSums {
        let lengths = self.places.iter().map(|(place, _, lengths)| (*place, lengths.clone()));
        UseSums { counts: self.sums.clone(), lengths: lengths.collect() }
    }

    /// Counts the lengths of a job, and returns whether they are unusual.
    #[inline]
    pub fn count_lengths(
        &mut self,
        norms: Norms<'_>,
        job: Observed<'_>,
        outline: &Outline,
        bytes: &mut usize,
    ) -> bool {
        let (mut are_likely, mut are_fenced) = (true, true);
        for (nth, span) in outline.spans.iter().enumerate() {
            // The jobs of a shape nearly always come to its places in one order.
            let is_next = self.places.get(nth).is_some_and(|own| own.0 == span.place);
            let at = if is_next {
                nth
            } else {
                self.find_place(norms, outline.shape, span.place, bytes)
            };
            let (_, bounds, lengths) = &mut self.places[at];
            are_likely &= span.is_within(&bounds.likely);
            are_fenced &= span.is_within(&bounds.fence);
            *bytes += BUCKET_BYTES * usize::from(lengths.count(span.shortest));
            if span.longest > span.shortest {
                *bytes += BUCKET_BYTES * usize::from(lengths.count(span.longest));
            }
        }
        let fits_busier_shape = || {
            norms
                .repair_toward_busier_shape(
                    &norms.index.vectors.probe(job.sheets),
                    outline.shape,
                    job.printer,
                )
                .is_some()
        };
        !are_fenced || !are_likely && fits_busier_shape()
    }

    fn find_place(
        &mut self,
        norms: Norms<'_>,
        shape: ShapeId,
        place: PlaceId,
        bytes: &mut usize,
    ) -> usize {
        self.places.iter().position(|own| own.0 == place).unwrap_or_else(|| {
            let bounds = norms
                .catalog
                .habits
                .get(shape)
                .and_then(|habit| habit.bounds(place, &self.sums.printer));
            self.places.push((place, bounds.unwrap_or(Bounds::NONE), Lengths::default()));
            *bytes += PLACE_BYTES;
            self.places.len() - 1
        })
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
        // While `rare` is muted, most jobs get this far, and a search for each would be slow. So
        // the answer for the first job of this shape and printer is used for the rest of the tally.
        if norms.catalog.trust(Why::Rare) == Trust::Muted {
            return *self.meant_jobs.get_or_insert_with(|| meant_jobs(true)) > 0;
        }
        *self.meant_jobs.get_or_insert_with(|| meant_jobs(false)) > 0 && meant_jobs(true) > 0
    }
}
