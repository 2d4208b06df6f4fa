//! Bringing what was stored in an older format to a newer one.

use std::sync::Arc;

use super::format1;
use crate::model::{Catalog, FormatVersion, Habits, Lesson, Run, ShapeId};

/// The catalog in the format `target`, which must not be older than its own.
pub fn upgraded(mut catalog: Catalog, target: FormatVersion) -> Catalog {
    assert!(catalog.format <= target, "format {} cannot go back to {target}", catalog.format);
    if !catalog.format.keeps_lessons() && target.keeps_lessons() {
        format1::inherit_lessons(&mut catalog);
    }
    if target.bounds_forgotten() {
        catalog.forgotten.bound();
    }
    if !catalog.format.keeps_weeks() && target.keeps_weeks() {
        catalog.work().iter().for_each(|used| catalog.mix.add(used, None));
    }
    if !catalog.format.weighs_evidence() && target.weighs_evidence() {
        catalog.routine.borrow_habits(&catalog.habits);
    }
    if !catalog.format.dates_by_job_time() && target.dates_by_job_time() {
        date_families(&mut catalog);
    }
    if !catalog.format.keeps_lesson_shapes() && target.keeps_lesson_shapes() {
        for lesson in catalog.lessons.values_mut() {
            if let Some(shape) = shape_of_one_copy(lesson, &catalog.habits) {
                Arc::make_mut(lesson).shape = Some(shape);
            }
        }
    }
    Catalog { format: target, ..catalog }
}

/// A family that was learned from files had no times. Its examples have the only ones that are left.
fn date_families(catalog: &mut Catalog) {
    for family in catalog.families.values_mut().filter(|family| family.first_seen.is_none()) {
        let times = Vec::from_iter(family.examples.iter().filter_map(|job| job.origin.produced));
        times.into_iter().for_each(|time| family.date(time));
    }
}

/// The evidence of a long job in several copies has the step from one copy to the next. One copy has
/// that step too if its first runs show it, or if only the shape with that step has a habit.
fn shape_of_one_copy(lesson: &Lesson, habits: &Habits) -> Option<ShapeId> {
    let evidence = lesson.evidence.as_ref().filter(|_| lesson.job.copies > 1)?;
    let (with_step, ([last, first], without)) = (evidence.shape(), evidence.without_next_copy()?);
    let runs = Vec::from_iter(lesson.job.media.iter().map(Run::parts));
    let is_shown = runs.windows(2).any(|pair| [pair[0].0, pair[1].0] == [last, first])
        || runs.iter().any(|&(medium, count)| count > 1 && medium == last && medium == first);
    let is_habit = habits.get(with_step).is_some() && habits.get(without).is_none();
    Some(if is_shown || is_habit { with_step } else { without })
}
