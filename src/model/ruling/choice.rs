//! From what a person points at, in a command or on a page, to the subjects of a ruling.

use anyhow::{Context, Result, anyhow, ensure};

use super::{Selection, SoundJob, Subjects};
use crate::model::stored::{
    Case, Catalog, FamilyId, IncidentId, Lesson, LessonId, NewsId, RulingKind, ShapeId, Sighting,
    Why,
};
use crate::model::usual::Norms;
use crate::util::text::counted;

#[derive(Default)]
pub struct Choice {
    pub subjects: Subjects,
    /// Whether the ruling may cover more than the person expects, so that the command must ask
    /// first.
    pub is_bulk: bool,
    /// The lessons that are left out because they have a ruling already.
    pub left_alone: Vec<LessonId>,
}

impl From<Subjects> for Choice {
    fn from(subjects: Subjects) -> Self {
        Self { subjects, ..Self::default() }
    }
}

/// An incident, or its case with this `number`.
pub fn of_incident(
    catalog: &Catalog,
    id: IncidentId,
    number: Option<usize>,
    kind: RulingKind,
    overrules: bool,
) -> Result<Choice> {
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
    let (mut rare, novel) = (shapes_of(Why::Rare), shapes_of(Why::Novel));
    if number.is_some() && kind == RulingKind::Sound {
        rare.extend(shapes_of(Why::Fits));
    }
    let is_covered = |lesson: &&Lesson| {
        let has_shape_in = |shapes: &[_]| {
            !shapes.is_empty() && lesson.shape().is_some_and(|own| shapes.contains(&own))
        };
        let is_own = incident.lessons.binary_search(&lesson.id).is_ok();
        is_own && (number.is_none() || has_shape_in(&novel)) || has_shape_in(&rare)
    };
    let lessons = catalog.lessons.values().map(AsRef::as_ref).filter(is_covered).collect();
    // A person may change their mind about the incident.
    let mut choice =
        unruled(lessons, |lesson| overrules || lesson.ruling == incident.synopsis.ruling);
    let subjects = &mut choice.subjects;
    (subjects.shapes, subjects.incident) = (rare, number.is_none().then_some(id));
    if kind == RulingKind::Sound {
        clear(catalog, cases, subjects)?;
    }
    ensure!(*subjects != Subjects::default(), "that case has no lesson or shape to rule on");
    subjects.part_of = number.filter(|_| catalog.format.tracks_rulings()).map(|_| id);
    Ok(Choice { is_bulk: number.is_none() && incident.synopsis.cause.is_storm(), ..choice })
}

/// The subjects that clear a known job alone, if an incident has it as the first of a case.
pub fn of_known_job(catalog: &Catalog, selection: &Selection) -> Option<Result<Subjects>> {
    let mut cases = catalog.incidents.iter().flat_map(|incident| &incident.cases);
    let case = cases.find(|case| selection.job.is_some() && selection.matches(&case.seen.job))?;
    let job = |job| Subjects { jobs: vec![job], ..Subjects::default() };
    Some(sound_job(&case.seen).map(job).map(|subjects| with_faults(catalog, subjects)))
}

/// Adds to the subjects those jobs that a ruling on lessons or shapes would not make sound.
fn clear(catalog: &Catalog, cases: &[Case], subjects: &mut Subjects) -> Result<()> {
    for case in cases.iter().filter(|case| matches!(case.seen.why, Why::Length | Why::Fault)) {
        subjects.jobs.push(sound_job(&case.seen)?);
    }
    *subjects = with_faults(catalog, std::mem::take(subjects));
    Ok(())
}

fn sound_job(Sighting { job, .. }: &Sighting) -> Result<SoundJob> {
    ensure!(
        !job.truncated,
        "one of the jobs is too long to have been kept; give it to `jobkin teach`"
    );
    Ok(SoundJob { sheets: job.to_sheets(), origin: job.origin.clone() })
}

/// Adds to the subjects each fault whose whole vector one of the sound jobs has. Such a fault could
/// never alert again, so its ruling is taken back.
pub fn with_faults(catalog: &Catalog, mut subjects: Subjects) -> Subjects {
    let vectors =
        Vec::from_iter(subjects.jobs.iter().map(|job| job.sheets.vector(catalog.parameters.k)));
    let faults = catalog.lessons.values().filter(|lesson| lesson.is_fault());
    let accepted = faults
        .filter(|fault| vectors.iter().any(|job| catalog.family_of(fault).vector.is_within(job)));
    subjects.lessons.extend(accepted.map(|fault| fault.id));
    subjects
}

/// The lessons that have no ruling of their own, and those whose ruling `may_go` allows to be
/// replaced.
pub fn unruled(lessons: Vec<&Lesson>, may_go: impl Fn(&Lesson) -> bool) -> Choice {
    let (taken, left): (Vec<_>, Vec<_>) =
        lessons.into_iter().partition(|lesson| lesson.own_ruling().is_none() || may_go(lesson));
    let [lessons, left_alone] =
        [taken, left].map(|all| all.iter().map(|lesson| lesson.id).collect());
    Choice { left_alone, ..Subjects { lessons, ..Subjects::default() }.into() }
}

pub fn of_news(catalog: &Catalog, id: NewsId, overrules: bool) -> Result<Choice> {
    let news = catalog.news.get(id).ok_or_else(|| anyhow!("there is no news {id}"))?;
    let lessons = news.members.iter().filter_map(|member| catalog.lessons.get(&member.lesson));
    // A person may change their mind about the news.
    let may_go = |lesson: &Lesson| overrules || lesson.ruling == news.ruling;
    let choice = unruled(lessons.map(AsRef::as_ref).collect(), may_go);
    ensure!(
        !choice.subjects.lessons.is_empty(),
        "news {id} has no lesson left without a ruling of its own, so nothing has changed"
    );
    Ok(choice)
}

/// A shape and its lessons. An alert about a length names the shape of a sound product. Such a
/// shape must not become a fault, and calling it sound must not take back the faults of other lengths.
pub fn of_shape(norms: Norms<'_>, shape: ShapeId, kind: RulingKind) -> Result<Subjects> {
    let catalog = norms.catalog;
    let mut lessons = Selection { shape: Some(shape), ..Selection::default() }.lessons(catalog);
    let habit = catalog.habits.get(shape).ok_or_else(|| anyhow!("there is no shape {shape}"))?;
    let seen = catalog.incidents.unusual(shape);
    let odd_length = seen.filter(|seen| seen.why == Why::Length);
    let is_rare = seen.is_some() && odd_length.is_none() || norms.suspect(shape).is_some();
    let is_product = !is_rare && (odd_length.is_some() || habit.ruling.is_none());
    ensure!(
        kind != RulingKind::Fault || !is_product,
        "shape {shape} has {} and is not rare, so this would make all jobs like them page. A job of \
         an unusual length pages without a ruling",
        counted(habit.jobs, "job", "jobs")
    );
    let clears = kind == RulingKind::Sound;
    lessons.retain(|lesson| !(is_product && clears && lesson.is_fault()));
    Ok(Subjects {
        lessons: lessons.iter().map(|lesson| lesson.id).collect(),
        shapes: vec![shape],
        jobs: Vec::from_iter(odd_length.filter(|_| clears).and_then(|seen| sound_job(seen).ok())),
        ..Subjects::default()
    })
}

/// The family's lessons that have no ruling. If all have one, the first is taken, so that the
/// ruling has a lesson through which to name the family.
pub fn of_family(catalog: &Catalog, id: FamilyId, name: Option<&str>) -> Result<Subjects> {
    let family = catalog.find_family(id)?;
    ensure!(
        family.fault.is_none(),
        "family {0} was ruled a fault; `jobkin sound --family {0}` takes that back",
        family.id
    );
    let unruled = catalog.lessons_of(family.id).filter(|lesson| lesson.ruling.is_none());
    let mut lessons = Vec::from_iter(unruled.map(|lesson| lesson.id));
    if lessons.is_empty() {
        lessons.extend(catalog.lessons_of(family.id).next().map(|lesson| lesson.id));
    }
    Ok(Subjects { lessons, name: name.map(Into::into), ..Subjects::default() })
}
