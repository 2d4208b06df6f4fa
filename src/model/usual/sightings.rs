//! Collects the known jobs that are flagged, for the next tally.

use hashbrown::HashMap;

use super::Norms;
use super::observed::json_bytes;
use crate::model::stored::{
    Cause, FamilyId, Grade, Incidents, Origin, ShapeId, Sheets, Sighting, Why,
};

#[derive(Debug, Default)]
pub struct Sightings {
    /// In the order of their first jobs.
    all: Vec<Sighting>,
    places: HashMap<(ShapeId, Why, FamilyId, Option<String>), usize>,
    /// About their size as JSON.
    bytes: usize,
}

impl Sightings {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn to_vec(&self) -> Vec<Sighting> {
        self.all.clone()
    }

    /// Adds a job that is unusual or a recurrence. Only the first of its kind is repaired.
    #[cold]
    pub fn add(
        &mut self,
        norms: Norms<'_>,
        sheets: &Sheets,
        origin: Origin,
        family: FamilyId,
        (grade, guess): (&Grade, Option<Cause>),
    ) {
        let shape = ShapeId::of(sheets);
        let key = (shape, grade.why, family, origin.printer.clone());
        let (place, lists_all) = (
            self.places.entry(key).or_insert(self.all.len()),
            norms.catalog.format.weighs_evidence(),
        );
        // Jobs of a backlog that are hours apart belong to different incidents.
        let last = self
            .all
            .get(*place)
            .and_then(|seen| seen.later.last().unwrap_or(&seen.job.origin).produced);
        if lists_all
            && last
                .zip(origin.produced)
                .is_some_and(|(last, own)| last.distance(own) >= Incidents::PAUSE)
        {
            *place = self.all.len();
        }
        let place = *place;
        if let Some(seen) = self.all.get_mut(place) {
            seen.jobs += 1;
            self.bytes += json_bytes(&origin);
            seen.later.push(origin);
            if !lists_all && seen.later.len() > Sighting::JOBS_NAMED {
                self.bytes -= json_bytes(&seen.later.remove(0));
            }
            return;
        }
        self.all.push(norms.sighting(sheets, origin, family, (grade, guess)));
        self.bytes += json_bytes(&self.all[place]);
    }
}

impl Norms<'_> {
    /// The sighting of one known job, with its repair. `guess` is the cause that the routine suspects.
    pub fn sighting(
        self,
        sheets: &Sheets,
        origin: Origin,
        family: FamilyId,
        (grade, guess): (&Grade, Option<Cause>),
    ) -> Sighting {
        let printer = origin.printer.as_deref().unwrap_or_default();
        let repair = if grade.is_recurrence() {
            self.repair(sheets, &self.index.vectors.probe(sheets), printer)
        } else {
            match (self.anomaly(sheets, printer), &guess) {
                (Some(anomaly), _) => anomaly.repair,
                (None, None | Some(Cause::Doubled)) => None,
                (None, Some(_)) => self.repair_of_shape(sheets, printer),
            }
        };
        let grade = Grade { repair: repair.map(Into::into), ..grade.clone() };
        Sighting {
            guess,
            ..Sighting::new(
                ShapeId::of(sheets),
                family,
                self.example(sheets, origin).into(),
                &grade,
            )
        }
    }
}
