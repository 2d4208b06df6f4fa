//! What a ruling does to the incidents.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Effect, Subjects};
use crate::model::stored::{Catalog, ChangeKind, Incident, Ruling, ShapeId};

/// Gives the ruling to its own incident, and to each other that now has nothing left to rule on.
/// Returns those that it ends.
pub fn apply(
    catalog: &mut Catalog,
    subjects: &Subjects,
    effects: &[Effect],
    ruling: &Ruling,
) -> Vec<Arc<Incident>> {
    let ruled = effects.iter().filter(|effect| effect.change.kind == ChangeKind::LessonRuled);
    let ruled_lessons = BTreeSet::from_iter(ruled.clone().map(|effect| effect.lesson.id));
    let mut shapes = BTreeSet::from_iter(ruled.filter_map(|effect| effect.lesson.shape()));
    shapes.extend(&subjects.shapes);
    shapes.extend(subjects.jobs.iter().map(|job| ShapeId::of(&job.sheets)));

    let Catalog { incidents, lessons, .. } = catalog;
    incidents.rule(ruling.at, |incident| {
        let is_named = subjects.incident == Some(incident.synopsis.id);
        for case in &mut incident.cases {
            let is_fault_ruled =
                case.fault.as_ref().is_some_and(|fault| ruled_lessons.contains(&fault.lesson));
            case.ruled |= is_named || is_fault_ruled || shapes.contains(&case.seen.shape);
        }
        incident.lessons.retain(|id| lessons.contains_key(id));
        let is_settled = incident.cases.iter().all(|case| case.ruled)
            && incident.lessons.iter().all(|id| lessons[id].own_ruling().is_some());
        if is_named || is_settled && incident.is_waiting() {
            incident.synopsis.ruling = Some(ruling.clone());
        }
    })
}
