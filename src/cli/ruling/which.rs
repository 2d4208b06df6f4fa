//! The flags that say which lessons a ruling is on.

use std::time::Duration;

use anyhow::{Result, anyhow, ensure};

use crate::cli::support::target::Target;
use crate::cli::support::time::parse_time;
use crate::model::choice::{self, Choice};
use crate::model::{
    Catalog, FamilyId, FormatVersion, IncidentId, Lesson, LessonId, NewsId, RulingKind, Selection,
    ShapeId, Timestamp,
};
use crate::settings::Settings;
use crate::store::now;
use crate::util::text::counted;

const OF_LESSONS: [&str; 9] =
    ["event", "job", "family", "medium", "printer", "since", "until", "unused_for", "lesson"];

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
    /// For `forget`: those of the families that have had no job for this long before the model's
    /// latest job, as in 90d
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    unused_for: Option<Duration>,
    /// The one with this number, as --dry-run shows it
    #[arg(long, value_name = "NUMBER")]
    lesson: Option<u64>,
}

impl Which {
    /// At least one subject, or why there is none.
    pub fn select(
        &self,
        target: &Target,
        kind: RulingKind,
        overrules: bool,
        settings: &Settings,
    ) -> Result<Choice> {
        let (model, catalog) = (target.model(), target.model().catalog());
        let event = target.ledger().zip(self.event.as_deref());
        let told = event.and_then(|(ledger, id)| ledger.recent_event(id)?.incident.as_ref());
        if let Some(id) = self.incident.map(IncidentId).or(told.map(|incident| incident.id)) {
            target.require(FormatVersion::keeps_incidents, "incidents")?;
            return choice::of_incident(catalog, id, self.case, kind, overrules);
        }
        if let Some(id) = self.news.map(NewsId) {
            return choice::of_news(catalog, id, overrules);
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
        if let Some(shape) = self.shape {
            return choice::of_shape(model.norms(), shape, kind).map(Choice::from);
        }
        let mut lessons = selection.lessons(catalog);
        if let Some(span) = self.unused_for {
            ensure!(kind == RulingKind::Forget, "--unused-for goes only with `jobkin forget`");
            keep_unused(catalog, &mut lessons, span);
        }
        if lessons.is_empty() {
            let known =
                choice::of_known_job(catalog, &selection).filter(|_| kind == RulingKind::Sound);
            let missing =
                || anyhow!("no lesson matches, so nothing has changed{}", self.hint(catalog));
            return known.ok_or_else(missing)?.map(Choice::from);
        }
        let names_one = self.lesson.is_some() || self.event.is_some() || self.job.is_some();
        let is_bulk = !names_one && family.is_none_or(|family| family.fault.is_none());
        // A product that was accepted can be retired like any other.
        let is_retired = |lesson: &Lesson| self.unused_for.is_some() && !lesson.is_fault();
        let choice = choice::unruled(lessons, |lesson| overrules || !is_bulk || is_retired(lesson));
        Ok(Choice { is_bulk, ..choice })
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

/// Keeps the lessons of the families that have not run for `span`. That goes by the shop's latest
/// job, so that a holiday or an old backup retires nothing.
fn keep_unused(catalog: &Catalog, lessons: &mut Vec<&Lesson>, span: Duration) {
    let families = || catalog.families.values();
    let latest = families().filter_map(|family| family.last_seen).max().map(|own| own.min(now()));
    let undated = families().filter(|family| family.last_seen.is_none()).count();
    if undated > 0 {
        note!(
            "left alone: {} no time for its last job",
            counted(undated, "family that has", "families, each of which has")
        );
    }
    lessons.retain(|lesson| {
        latest
            .zip(catalog.family_of(lesson).last_seen)
            .is_some_and(|(latest, own)| latest.since(own) >= span)
    });
}
