//! What a ruling does to the incidents.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Effect, Subjects};
use crate::model::stored::{Case, Catalog, ChangeKind, Incident, Ruling, RulingKind, ShapeId, Why};

/// Applies the ruling to the incident that it names. If it names none, it applies to each incident
/// whose jobs it covers in full. Returns the incidents that it ends.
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

    let covers = |case: &Case| {
        let fault = case.fault.as_ref().map(|fault| fault.lesson);
        fault.is_some_and(|fault| ruled_lessons.contains(&fault))
            || shapes.contains(&case.seen.shape)
    };
    let Catalog { incidents, lessons, routine, format, .. } = catalog;
    let target = subjects.incident.or(subjects.part_of);
    let covered = incidents.open().iter().filter(|open| open.cases.iter().any(covers));
    let is_on_one_printer =
        BTreeSet::from_iter(covered.map(|open| &open.synopsis.printer)).len() <= 1;
    // A `fault` means that somebody has mended the cause, but only on one printer. So it must not
    // end the open incident of another printer, which nobody may have visited.
    let reaches = |incident: &Incident| match target {
        _ if !format.tracks_rulings() => true,
        Some(id) => id == incident.synopsis.id,
        None => {
            ruling.kind != RulingKind::Fault
                || incident.synopsis.ended.is_some()
                || incident.lessons.iter().any(|id| ruled_lessons.contains(id))
                || is_on_one_printer && !subjects.shapes.is_empty()
                || incident
                    .cases
                    .iter()
                    .filter_map(|case| case.fault.as_ref())
                    .any(|own| is_on_one_printer && ruled_lessons.contains(&own.lesson))
        }
    };
    let ended = incidents.rule(ruling.at, |incident| {
        let (is_named, is_reached) =
            (subjects.incident == Some(incident.synopsis.id), reaches(incident));
        incident.lessons.retain(|id| lessons.contains_key(id));
        for case in incident.cases.iter_mut().filter(|_| is_reached) {
            case.ruled |= is_named || covers(case);
        }
        let is_settled = incident.cases.iter().all(|case| case.ruled)
            && incident.lessons.iter().all(|id| lessons[id].own_ruling().is_some());
        let is_decided = is_named || is_reached && is_settled && incident.is_waiting();
        if is_decided || format.tracks_rulings() && take_back(incident, ruling, covers) {
            incident.synopsis.ruling = Some(ruling.clone());
            incident.cases.iter_mut().for_each(|case| case.overruled = None);
            routine.streaks.rule(incident, ruling.kind);
        }
    });
    incidents.follow(&routine.streaks);
    ended
}

/// Notes on an incident's cases that this ruling contradicts the incident's own. Returns whether it
/// does so for every case, and so replaces the incident's ruling.
fn take_back(incident: &mut Incident, ruling: &Ruling, covers: impl Fn(&Case) -> bool) -> bool {
    let Some(own) = &incident.synopsis.ruling else { return false };
    let contradiction = (own.kind != ruling.kind).then_some(ruling);
    // Jobs that only fit the cause were never ruled on by their shape.
    for case in incident.cases.iter_mut().filter(|case| covers(case) && case.seen.why != Why::Fits)
    {
        case.overruled = contradiction.cloned();
    }
    contradiction.is_some() && incident.cases.iter().all(|case| case.overruled.is_some())
}
