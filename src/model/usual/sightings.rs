//! Gathers the known jobs that page, for a tally to tell of.

use hashbrown::HashMap;

use super::Norms;
use super::observed::json_bytes;
use crate::model::stored::{FamilyId, Grade, Origin, ShapeId, Sheets, Sighting, Why};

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
        grade: &Grade,
    ) {
        let shape = ShapeId::of(sheets);
        let key = (shape, Why::of(grade), family, origin.printer.clone());
        let place = *self.places.entry(key).or_insert(self.all.len());
        if let Some(seen) = self.all.get_mut(place) {
            seen.jobs += 1;
            self.bytes += json_bytes(&origin);
            seen.later.push(origin);
            if seen.later.len() > Sighting::JOBS_NAMED {
                self.bytes -= json_bytes(&seen.later.remove(0));
            }
            return;
        }
        let printer = origin.printer.as_deref().unwrap_or_default();
        let repair = match grade.fault {
            true => norms.repair(sheets, &norms.index.vectors.probe(sheets), printer),
            false => norms.anomaly(sheets, printer).and_then(|anomaly| anomaly.repair),
        };
        let grade = Grade { repair: repair.map(Into::into), ..grade.clone() };
        self.all.push(Sighting::new(shape, family, norms.example(sheets, origin).into(), &grade));
        self.bytes += json_bytes(&self.all[place]);
    }
}
