//! The flags that say which lessons a ruling is on.

use anyhow::{Result, anyhow, ensure};

use super::cases;
use crate::cli::support::target::Target;
use crate::cli::support::time::parse_time;
use crate::model::{
    Catalog, FamilyId, FormatVersion, IncidentId, Lesson, LessonId, Model, NewsId, RulingKind,
    Selection, ShapeId, Subjects, Timestamp, Why,
};
use crate::settings::Settings;
use crate::util::text::counted;

const OF_LESSONS: [&str; 8] =
    ["event", "job", "family", "medium", "printer", "since", "until", "lesson"];

#[derive(clap::Args)]
#[group(required = true, multiple = true)]
#[command(next_help_heading = "Which lessons (at least one; a lesson must match all)")]
pub struct Which {
    /// This incident, as its alert names it, with its lessons and shapes
    #[arg(long, value_name = "ID", conflicts_with_all = OF_LESSONS, conflicts_with = "shape")]
    incident: Option<u64>,
    /// Only this case of the incident, as its page numbers them
    #[arg(long, value_name = "NUMBER", requires = "incident")]
    case: Option<usize>,
    /// Those of this news, as its page names it
    #[arg(long, value_name = "ID", conflicts_with_all = OF_LESSONS, conflicts_with_all = ["shape", "incident"])]
    news: Option<u64>,
    /// The one behind this event, as an alert names it
    #[arg(long, value_name = "ID")]
    event: Option<String>,
    /// Those of the job with this id
    #[arg(long, value_name = "ID")]
    job: Option<String>,
    /// This shape, as an alert or `jobkin review` names it, with its lessons
    #[arg(long, value_name = "ID", conflicts_with_all = OF_LESSONS)]
    shape: Option<ShapeId>,
    /// Those of this family
    #[arg(long, value_name = "ID")]
    family: Option<u32>,
    /// Those with this medium
    #[arg(long, value_name = "NAME")]
    medium: Option<String>,
    /// Those from this printer
    #[arg(long, value_name = "NAME")]
    printer: Option<String>,
    /// Those from this time on: 2026-03-01T22:00:00+01:00, or how long ago, as in 2h
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<Timestamp>,
    /// Those up to this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<Timestamp>,
    /// The one with this number, as --dry-run shows it
    #[arg(long, value_name = "NUMBER")]
    lesson: Option<u64>,
}

impl Which {
    /// At least one subject, or why there is none, and whether the subjects were taken in bulk.
    pub fn select(
        &self,
        target: &Target,
        kind: RulingKind,
        overrules: bool,
        settings: &Settings,
    ) -> Result<(Subjects, bool)> {
        let (model, catalog) = (target.model(), target.model().catalog());
        let event = target.ledger().zip(self.event.as_deref());
        let told = event.and_then(|(ledger, id)| ledger.recent_event(id)?.incident.as_ref());
        if let Some(id) = self.incident.map(IncidentId).or(told.map(|incident| incident.id)) {
            target.require(FormatVersion::keeps_incidents, "incidents")?;
            return cases::of_incident(catalog, id, self.case, kind, overrules);
        }
        if let Some(id) = self.news.map(NewsId) {
            return of_news(catalog, id, overrules).map(|subjects| (subjects, false));
        }
        let family = self.family.map(|id| catalog.find_family(FamilyId(id))).transpose()?;
        let of_event =
            event.and_then(|(ledger, id)| ledger.lesson_of(id)).filter(|_| self.lesson.is_none());
        let selection = Selection {
            lesson: self.lesson.map(LessonId).or(of_event),
            event: self.event.clone().filter(|_| of_event.is_none()),
            job: self.job.clone(),
            family: family.map(|family| family.id),
            shape: self.shape,
            medium: self
                .medium
                .as_deref()
                .map(|name| settings.decoder(catalog.parameters).medium(name)),
            printer: self.printer.clone(),
            since: self.since,
            until: self.until,
        };
        for lesson in selection.matched_in_part(catalog) {
            note!(
                "lesson {0} is left out: it stands for all that family {1} learned before it had \
                 lessons, and only part of that matches. --lesson {0} rules on the whole",
                lesson.id,
                catalog.resolve(lesson.family)
            );
        }
        let lessons = selection.lessons(catalog);
        if let Some(shape) = self.shape {
            return Ok((of_shape(model, shape, lessons, kind)?, false));
        }
        if lessons.is_empty() {
            let known =
                cases::of_known_job(catalog, &selection).filter(|_| kind == RulingKind::Sound);
            let missing =
                || anyhow!("no lesson matches, so nothing has changed{}", self.hint(catalog));
            return Ok((known.ok_or_else(missing)??, false));
        }
        let names_one = self.lesson.is_some() || self.event.is_some() || self.job.is_some();
        let is_bulk = !names_one && family.is_none_or(|family| family.fault.is_none());
        let lessons = cases::unruled(lessons, |_| overrules || !is_bulk);
        ensure!(!lessons.is_empty(), "no other lesson matches, so nothing has changed");
        Ok((Subjects { lessons, ..Subjects::default() }, is_bulk))
    }

    fn hint(&self, catalog: &Catalog) -> &'static str {
        let has_times = catalog.lessons.values().any(|lesson| lesson.job.origin.time().is_some());
        if self.since.or(self.until).is_some() && !has_times {
            ". This model was learned from files, and its lessons have no times"
        } else if self.job.is_some() {
            ". Only a novel job leaves a lesson; `jobkin classify` gives a known job's family, and \
             one that paged is ruled on with --incident"
        } else if self.event.is_some() {
            ". If the event has a `lesson`, `shape` or `incident`, rule on that with the flag of that name"
        } else {
            ""
        }
    }
}

fn of_news(catalog: &Catalog, id: NewsId, overrules: bool) -> Result<Subjects> {
    let news = catalog.news.get(id).ok_or_else(|| anyhow!("there is no news {id}"))?;
    let lessons = news.members.iter().filter_map(|member| catalog.lessons.get(&member.lesson));
    // A person may change their mind about the news.
    let may_go = |lesson: &Lesson| overrules || lesson.ruling == news.ruling;
    let lessons = cases::unruled(lessons.map(AsRef::as_ref).collect(), may_go);
    ensure!(!lessons.is_empty(), "news {id} has no lesson left to rule on, so nothing has changed");
    Ok(Subjects { lessons, ..Subjects::default() })
}

/// A shape and its `lessons`. An alert about a length names the shape of a sound product. Such a
/// shape must not become a fault, and calling it sound must not take back the faults of other lengths.
fn of_shape(
    model: &Model,
    shape: ShapeId,
    mut lessons: Vec<&Lesson>,
    kind: RulingKind,
) -> Result<Subjects> {
    let catalog = model.catalog();
    let habit = catalog.habits.get(shape).ok_or_else(|| anyhow!("there is no shape {shape}"))?;
    let seen = catalog.incidents.unusual(shape);
    let odd_length = seen.filter(|seen| seen.why == Why::Length);
    let is_rare = seen.is_some() && odd_length.is_none() || model.norms().suspect(shape).is_some();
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
        jobs: Vec::from_iter(
            odd_length.filter(|_| clears).and_then(|seen| cases::sound_job(seen).ok()),
        ),
        ..Subjects::default()
    })
}
