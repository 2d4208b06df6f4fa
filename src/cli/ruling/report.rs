//! What a ruling did, or would do.

use std::io::{self, Write};

use crate::cli::support::{show, table};
use crate::model::{ChangeKind, Effect, Lesson, Model, Ruling, RulingKind, Subjects};
use crate::util::text::{clip, counted, grouped, printable};

/// How many rows the report of a ruling shows. A dry run shows all.
const MOST_ROWS: usize = 20;

pub struct Report {
    kind: RulingKind,
    /// Each shape that was ruled on, in words.
    shapes: Vec<String>,
    pub effects: Vec<Effect>,
    /// The model as the ruling has left it.
    pub model: Model,
}

impl Report {
    /// Applies a ruling to `model`.
    pub fn of(mut model: Model, subjects: &Subjects, ruling: &Ruling) -> Self {
        let shapes = subjects.shapes.iter().filter_map(|&shape| {
            let habit = model.catalog().habits.get(shape)?;
            let (jobs, pattern) =
                (counted(habit.jobs, "job", "jobs"), clip(&habit.first.pattern, 100));
            Some(format!("shape {shape} ({jobs}: {})", printable(&pattern)))
        });
        Self {
            kind: ruling.kind,
            shapes: shapes.collect(),
            effects: model.rule(subjects, ruling),
            model,
        }
    }

    pub fn write(&self, out: &mut impl Write, is_dry_run: bool) -> io::Result<()> {
        let most = if is_dry_run { usize::MAX } else { MOST_ROWS };
        let is_ruled = |effect: &&Effect| effect.change.kind == ChangeKind::LessonRuled;
        let ruled: Vec<_> = self.effects.iter().filter(is_ruled).collect();
        let lessons = (!ruled.is_empty() || self.shapes.is_empty())
            .then(|| counted(ruled.len(), "lesson", "lessons"));
        let lessons = Vec::from_iter(self.shapes.iter().cloned().chain(lessons)).join(" and ");
        let headline = match (self.kind, is_dry_run) {
            (RulingKind::Fault, false) => format!("Ruled a fault: {lessons}"),
            (RulingKind::Sound, false) => format!("Ruled sound: {lessons}"),
            (RulingKind::Forget, false) => format!("Forgot {lessons}"),
            (RulingKind::Fault, true) => format!("Would rule a fault: {lessons}"),
            (RulingKind::Sound, true) => format!("Would rule sound: {lessons}"),
            (RulingKind::Forget, true) => format!("Would forget {lessons}"),
        };
        writeln!(out, "{headline}\n")?;
        let rows = ruled.iter().map(|Effect { change, lesson }| {
            row(lesson, change.from.unwrap_or(change.family).to_string())
        });
        if !ruled.is_empty() {
            table::write(out, HEADER, rows.take(most))?;
        }
        write_rest(out, ruled.len(), most)?;

        let mut consequences: Vec<_> =
            self.effects.iter().filter_map(|effect| self.consequence(effect)).collect();
        let mut seen = std::collections::HashSet::new();
        consequences.retain(|line| seen.insert(line.clone()));
        writeln!(out)?;
        consequences.iter().take(most).try_for_each(|line| writeln!(out, "{}", printable(line)))?;
        write_rest(out, consequences.len(), most)?;
        self.write_hidden_faults(out)?;
        let headline = show::headline(self.model.catalog());
        if is_dry_run {
            writeln!(out, "That would leave {headline}. Nothing has changed.")
        } else {
            writeln!(out, "That leaves {headline}.")
        }
    }

    fn consequence(&self, Effect { change, lesson }: &Effect) -> Option<String> {
        let (family, pattern) = (change.family, clip(&change.pattern, 100));
        Some(match (change.kind, change.from, change.merged) {
            (ChangeKind::FamilySplit, Some(from), _) => {
                format!("Family {family} splits from family {from}: {pattern}")
            }
            (_, _, Some(merged)) => format!("Family {merged} merges into family {family}."),
            _ if change.forgotten => format!("Family {family} goes: {pattern}"),
            (_, Some(from), _) if lesson.is_fault() => {
                format!("Lesson {} leaves family {from} for the fault family {family}.", lesson.id)
            }
            _ if lesson.is_fault() => format!("Family {family} is a fault family."),
            _ if lesson.ruling.is_none() => {
                format!(
                    "Lesson {} was a fault only for repeating one of these, and is none now.",
                    lesson.id
                )
            }
            _ => return None,
        })
    }

    /// Names the sound lessons that keep a fault from alerting, where this ruling has a part in it.
    fn write_hidden_faults(&self, out: &mut impl Write) -> io::Result<()> {
        let catalog = self.model.catalog();
        let ruled: std::collections::HashSet<_> =
            self.effects.iter().map(|effect| effect.lesson.id).collect();
        for (fault, sound) in self.model.hidden_faults() {
            let is_ruled =
                self.model.fault(fault).is_some_and(|(_, lesson)| ruled.contains(&lesson.id));
            if !is_ruled && !sound.iter().any(|lesson| ruled.contains(lesson)) {
                continue;
            }
            writeln!(
                out,
                "\nThe fault of family {fault} will not alert where these sound lessons accept it. \
                 Rule on them too, with --lesson:\n"
            )?;
            let lessons = sound.iter().map(|id| &catalog.lessons[id]).take(MOST_ROWS);
            table::write(
                out,
                HEADER,
                lessons.map(|lesson| row(lesson, catalog.resolve(lesson.family).to_string())),
            )?;
            write_rest(out, sound.len(), MOST_ROWS)?;
            writeln!(out)?;
        }
        Ok(())
    }
}

const HEADER: [&str; 6] = [">lesson", ">family", "job", "printer", "when", "pattern"];

fn row(lesson: &Lesson, family: String) -> [String; 6] {
    let origin = &lesson.job.origin;
    let job = match &lesson.inherited {
        Some(_) => "(a whole inherited family)",
        None => origin.id.as_deref().or(lesson.event.as_deref()).unwrap_or_default(),
    };
    [
        lesson.id.to_string(),
        family,
        clip(job, 40).into_owned(),
        clip(origin.printer.as_deref().unwrap_or_default(), 40).into_owned(),
        origin.time().map(|time| time.to_string()).or(origin.source.clone()).unwrap_or_default(),
        clip(&lesson.job.pattern, 100).into_owned(),
    ]
}

fn write_rest(out: &mut impl Write, all: usize, shown: usize) -> io::Result<()> {
    if all > shown { writeln!(out, "and {} more", grouped(all - shown)) } else { Ok(()) }
}
