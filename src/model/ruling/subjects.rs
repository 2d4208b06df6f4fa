//! What a ruling is on.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use crate::model::stored::{Catalog, IncidentId, LessonId, Origin, Ruling, ShapeId, Sheets};

/// A job that a person vouches for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SoundJob {
    pub sheets: Sheets,
    pub origin: Origin,
}

/// Format 2 has only `lessons`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Subjects {
    pub lessons: Vec<LessonId>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shapes: Vec<ShapeId>,
    /// Jobs that become known and usual. Only `sound` has any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub jobs: Vec<SoundJob>,
    /// The name of the families that those jobs found or, without jobs, of the lessons' families.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<Arc<str>>,
    /// An incident that ends. Its lessons, shapes and jobs are among the above.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incident: Option<IncidentId>,
    /// The incident of which the subjects are one case.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part_of: Option<IncidentId>,
    /// The [`Self::standing`] at the time when the person chose the subjects.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seen: Option<u64>,
}

impl Subjects {
    /// A digest of the rulings that the subjects have now. Journals store it, so the way it is made
    /// must never change.
    pub fn standing(&self, catalog: &Catalog) -> u64 {
        let mut digest = Xxh3::new();
        let mut add = |ruling: Option<&Ruling>| {
            let word = ruling.map(|ruling| format!("{} {}", ruling.kind as u8, ruling.at));
            digest.update(format!("{};", word.unwrap_or_default()).as_bytes());
        };
        // A lesson that is forgotten adds nothing, and so changes the digest too.
        let lessons = self.lessons.iter().filter_map(|id| catalog.lessons.get(id));
        lessons.for_each(|lesson| add(lesson.ruling.as_ref()));
        for &shape in &self.shapes {
            add(catalog.habits.get(shape).and_then(|habit| habit.ruling.as_ref()));
        }
        let incident = self.incident.and_then(|id| catalog.incidents.get(id));
        add(incident.and_then(|incident| incident.synopsis.ruling.as_ref()));
        digest.digest()
    }

    /// Whether another ruling on one of the subjects has come since the person looked.
    pub fn are_overtaken(&self, catalog: &Catalog) -> bool {
        self.seen.is_some_and(|seen| seen != self.standing(catalog))
    }
}
