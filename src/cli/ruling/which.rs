//! The flags that say which lessons a ruling is on.

use anyhow::{Result, anyhow, bail, ensure};
use jiff::tz::TimeZone;

use crate::model::{
    Catalog, FamilyId, LessonId, Model, RulingKind, Selection, ShapeId, Subjects, Timestamp,
    Unusual,
};
use crate::settings::Settings;
use crate::util::text::counted;

#[derive(clap::Args)]
#[group(required = true, multiple = true)]
#[command(next_help_heading = "Which lessons (at least one; a lesson must match all)")]
pub struct Which {
    /// The one behind this event, as an alert names it
    #[arg(long, value_name = "ID")]
    event: Option<String>,
    /// Those of the job with this id
    #[arg(long, value_name = "ID")]
    job: Option<String>,
    /// This shape, as an alert or `jobkin review` names it, with its lessons
    #[arg(long, value_name = "ID", conflicts_with_all = ["event", "job", "family", "medium", "printer", "since", "until", "lesson"])]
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
    /// At least one lesson or shape, or why there is none.
    pub fn select(&self, model: &Model, kind: RulingKind, settings: &Settings) -> Result<Subjects> {
        let catalog = model.catalog();
        let is_product = self.shape.map_or(Ok(false), |shape| check_shape(model, shape, kind))?;
        let family = self.family.map(|id| catalog.find_family(FamilyId(id))).transpose()?;
        let decoder = settings.decoder(catalog.parameters);
        let selection = Selection {
            lesson: self.lesson.map(LessonId),
            event: self.event.clone(),
            job: self.job.clone(),
            family: family.map(|family| family.id),
            shape: self.shape,
            medium: self.medium.as_deref().map(|name| decoder.medium(name)),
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
        let mut lessons = selection.lessons(catalog);
        // Calling one length of a product sound must not take back the faults of its other lengths.
        lessons.retain(|lesson| !(is_product && kind == RulingKind::Sound && lesson.is_fault()));
        let lessons = Vec::from_iter(lessons.iter().map(|lesson| lesson.id));
        ensure!(
            !lessons.is_empty() || self.shape.is_some(),
            "no lesson matches, so nothing has changed{}",
            self.hint(catalog)
        );
        Ok(Subjects { lessons, shapes: Vec::from_iter(self.shape) })
    }

    fn hint(&self, catalog: &Catalog) -> &'static str {
        let has_times = catalog.lessons.values().any(|lesson| lesson.job.origin.time().is_some());
        if self.since.or(self.until).is_some() && !has_times {
            ". This model was learned from files, and its lessons have no times"
        } else if self.job.is_some() {
            ". Only a novel job leaves a lesson; `jobkin classify` gives a known job's family, and \
             an unusual one is ruled on with --shape"
        } else if self.event.is_some() {
            ". An event about an unusual job has no lesson; rule on its shape with --shape"
        } else {
            ""
        }
    }
}

/// Whether the shape is that of a sound product, as one is that an alert about a length names. Such
/// a shape must not become a fault.
fn check_shape(model: &Model, shape: ShapeId, kind: RulingKind) -> Result<bool> {
    let habit =
        model.catalog().habits.get(shape).ok_or_else(|| anyhow!("there is no shape {shape}"))?;
    let reason = habit.sighting.as_ref().map(|seen| seen.unusual);
    let is_rare = reason == Some(Unusual::Rare) || model.norms().suspect(shape).is_some();
    let is_product = !is_rare && (reason == Some(Unusual::Length) || habit.ruling.is_none());
    ensure!(
        kind != RulingKind::Fault || !is_product,
        "shape {shape} has {} and is not rare, so this would make all jobs like them page. A job of \
         an unusual length pages without a ruling",
        counted(habit.jobs, "job", "jobs")
    );
    Ok(is_product)
}

fn parse_time(text: &str) -> Result<Timestamp> {
    let text = text.trim();
    if let Ok(ago) = humantime::parse_duration(text.trim_end_matches(" ago")) {
        return Ok(jiff::Timestamp::now().checked_sub(ago).unwrap_or_default().into());
    }
    // The pages write times with "UTC" after them.
    let time = match text.replace(" UTC", "Z").parse::<jiff::Timestamp>() {
        Ok(time) => time,
        Err(_) => {
            let local: jiff::civil::DateTime = text.parse().map_err(|_| {
                anyhow!("expected a time such as 2026-03-01T22:00:00Z, or how long ago, such as 2h")
            })?;
            let time = TimeZone::UTC.to_timestamp(local)?;
            if TimeZone::system().to_timestamp(local)? != time {
                bail!("this could be local time or UTC; give its zone, as in {time}");
            }
            time
        }
    };
    Ok(time.into())
}
