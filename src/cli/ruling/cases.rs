//! What a ruling on an incident, or on some of its jobs, is on.

use anyhow::{Context, Result, ensure};

use crate::model::{
    Case, Catalog, IncidentId, Lesson, LessonId, RulingKind, Selection, Sighting, SoundJob,
    Subjects, Why,
};
use crate::util::text::counted;

/// The subjects of an incident, or of its case with this `number`, and whether it is a storm.
pub fn of_incident(
    catalog: &Catalog,
    id: IncidentId,
    number: Option<usize>,
    kind: RulingKind,
    overrules: bool,
) -> Result<(Subjects, bool)> {
    let incident = catalog.incidents.get(id).with_context(|| {
        match (1..=catalog.incidents.total).contains(&id.0) {
            true => format!(
                "incident {id} ended too long ago to be kept; rule with --printer and --since"
            ),
            false => format!("there is no incident {id}"),
        }
    })?;
    let cases = match number {
        None => &incident.cases[..],
        Some(number) => {
            (incident.cases.get(number.wrapping_sub(1)..number)).with_context(|| {
                format!("incident {id} has {}", counted(incident.cases.len(), "case", "cases"))
            })?
        }
    };
    let shapes_of = |why| {
        Vec::from_iter(cases.iter().filter(|case| case.seen.why == why).map(|case| case.seen.shape))
    };
    // The shape of a job with an odd length, or of a recurrence, may be that of a sound product.
    let (rare, novel) = (shapes_of(Why::Rare), shapes_of(Why::Novel));
    let is_covered = |lesson: &&Lesson| {
        let has_shape_in = |shapes: &[_]| {
            !shapes.is_empty() && lesson.shape().is_some_and(|own| shapes.contains(&own))
        };
        let is_own = incident.lessons.binary_search(&lesson.id).is_ok();
        is_own && (number.is_none() || has_shape_in(&novel)) || has_shape_in(&rare)
    };
    let lessons = catalog.lessons.values().map(AsRef::as_ref).filter(is_covered).collect();
    // A person may change their mind about the incident.
    let lessons = unruled(lessons, |lesson| overrules || lesson.ruling == incident.synopsis.ruling);
    let mut subjects = Subjects {
        lessons,
        shapes: rare,
        incident: number.is_none().then_some(id),
        ..Subjects::default()
    };
    if kind == RulingKind::Sound {
        clear(catalog, cases, &mut subjects)?;
    }
    ensure!(subjects != Subjects::default(), "that case has no lesson or shape to rule on");
    Ok((subjects, number.is_none() && incident.synopsis.cause.is_storm()))
}

/// The subjects that clear a known job alone, if an incident has it as the first of a case.
pub fn of_known_job(catalog: &Catalog, selection: &Selection) -> Option<Result<Subjects>> {
    let mut cases = catalog.incidents.iter().flat_map(|incident| &incident.cases);
    let case = cases.find(|case| selection.job.is_some() && selection.matches(&case.seen.job))?;
    let job = |job| Subjects { jobs: vec![job], ..Subjects::default() };
    Some(sound_job(&case.seen).map(job).map(|subjects| with_faults(catalog, subjects)))
}

/// Vouches for the jobs that neither a lesson nor a shape would clear.
fn clear(catalog: &Catalog, cases: &[Case], subjects: &mut Subjects) -> Result<()> {
    for case in cases.iter().filter(|case| matches!(case.seen.why, Why::Length | Why::Fault)) {
        subjects.jobs.push(sound_job(&case.seen)?);
    }
    *subjects = with_faults(catalog, std::mem::take(subjects));
    Ok(())
}

pub fn sound_job(Sighting { job, .. }: &Sighting) -> Result<SoundJob> {
    ensure!(
        !job.truncated,
        "one of the jobs is too long to have been kept; give it to `jobkin teach`"
    );
    Ok(SoundJob { sheets: job.to_sheets(), origin: job.origin.clone() })
}

/// Adds the faults that one of the sound jobs accepts whole, since they could never alert again.
pub fn with_faults(catalog: &Catalog, mut subjects: Subjects) -> Subjects {
    let vectors =
        Vec::from_iter(subjects.jobs.iter().map(|job| job.sheets.vector(catalog.parameters.k)));
    let faults = catalog.lessons.values().filter(|lesson| lesson.is_fault());
    let accepted = faults
        .filter(|fault| vectors.iter().any(|job| catalog.family_of(fault).vector.is_within(job)));
    subjects.lessons.extend(accepted.map(|fault| fault.id));
    subjects
}

/// The lessons that have no ruling of their own, or one that `may_go`. Says which are left alone.
pub fn unruled(lessons: Vec<&Lesson>, may_go: impl Fn(&Lesson) -> bool) -> Vec<LessonId> {
    const MOST_NAMED: usize = 10;
    let (taken, left): (Vec<_>, Vec<_>) =
        lessons.into_iter().partition(|lesson| lesson.own_ruling().is_none() || may_go(lesson));
    if !left.is_empty() {
        let faults =
            counted(left.iter().filter(|lesson| lesson.is_fault()).count(), "fault", "faults");
        let ids = Vec::from_iter(left.iter().take(MOST_NAMED).map(|lesson| lesson.id.to_string()));
        let more = if left.len() > MOST_NAMED { ", …" } else { "" };
        note!(
            "left alone: {} an earlier ruling, {faults} among them ({}{more}). --overrule takes them too",
            counted(left.len(), "lesson that has", "lessons that have"),
            ids.join(", ")
        );
    }
    taken.iter().map(|lesson| lesson.id).collect()
}
