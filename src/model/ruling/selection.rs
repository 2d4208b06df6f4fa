//! Which lessons a ruling is on.

use crate::model::stored::{Catalog, Example, FamilyId, Lesson, LessonId, ShapeId, Timestamp};

/// A lesson must match all that is given.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub lesson: Option<LessonId>,
    pub event: Option<String>,
    pub job: Option<String>,
    pub family: Option<FamilyId>,
    pub shape: Option<ShapeId>,
    pub medium: Option<String>,
    pub printer: Option<String>,
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
}

impl Selection {
    /// An inherited lesson is a whole family, so all its known jobs must match.
    pub fn lessons<'a>(&self, catalog: &'a Catalog) -> Vec<&'a Lesson> {
        self.among(catalog).filter(|lesson| lesson.jobs().all(|job| self.matches(job))).collect()
    }

    /// The inherited lessons that are passed over although some of their jobs match.
    pub fn matched_in_part<'a>(&self, catalog: &'a Catalog) -> Vec<&'a Lesson> {
        let is_split = |lesson: &&Lesson| {
            let matching = lesson.jobs().filter(|job| self.matches(job)).count();
            0 < matching && matching < lesson.jobs().count()
        };
        self.among(catalog).filter(is_split).collect()
    }

    fn among<'a>(&self, catalog: &'a Catalog) -> impl Iterator<Item = &'a Lesson> {
        catalog.lessons.values().map(AsRef::as_ref).filter(|lesson: &&Lesson| {
            self.lesson.is_none_or(|id| lesson.id == id)
                && self.event.as_ref().is_none_or(|event| lesson.has_event(event))
                && self
                    .family
                    .is_none_or(|id| catalog.resolve(id) == catalog.resolve(lesson.family))
                && self.medium.as_ref().is_none_or(|medium| lesson.has_medium(medium))
                && self.shape.is_none_or(|shape| lesson.shape() == Some(shape))
        })
    }

    /// Whether a job has the id, printer and time that are given.
    pub fn matches(&self, Example { origin, .. }: &Example) -> bool {
        let is_same = |wanted: &Option<String>, own| wanted.is_none() || wanted == own;
        let time = origin.time();
        is_same(&self.job, &origin.id)
            && is_same(&self.printer, &origin.printer)
            && self.since.is_none_or(|since| time.is_some_and(|time| time >= since))
            && self.until.is_none_or(|until| time.is_some_and(|time| time <= until))
    }
}
