//! What a ruling did, or would do.

use std::collections::HashSet;
use std::io::{self, Write};

use crate::cli::support::{show, table};
use crate::model::{
    Bulletin, Catalog, ChangeKind, Effect, Lesson, Model, Ruled, Ruling, RulingKind, Subjects,
};
use crate::util::text::{clip, counted, grouped, printable, word_for};

/// How many rows the report of a ruling shows. A dry run shows all.
const MOST_ROWS: usize = 20;

pub struct Report {
    kind: RulingKind,
    /// All that was ruled on but the lessons, in words.
    subjects: Vec<String>,
    pub effects: Vec<Effect>,
    /// What the ruling did to names, earlier rulings, news and incidents, in sentences.
    remarks: Vec<String>,
    /// The busy products whose jobs now page: the jobs and the pattern of each, busiest first.
    harmed: Vec<(u64, String)>,
}

impl Report {
    /// Applies a ruling to `model`.
    pub fn of(model: &mut Model, subjects: &Subjects, ruling: &Ruling) -> Self {
        let (catalog, norms) = (model.catalog(), model.norms());
        let shapes = catalog.habits.shapes.iter();
        let everyday = shapes
            .filter(|&(&shape, _)| ruling.kind != RulingKind::Sound && norms.is_everyday(shape));
        let mut everyday = Vec::from_iter(everyday.map(|(&shape, habit)| (shape, habit.clone())));
        let (words, mut remarks) =
            (in_words(catalog, subjects), taken_back(catalog, subjects, ruling.kind));

        let waiting = catalog.news.iter().filter(|news| news.is_waiting());
        let waiting = Vec::from_iter(waiting.map(|news| news.bulletin.clone()));

        let Ruled { effects, ended } = model.rule(subjects, ruling);
        if let Some(name) = subjects.name.as_ref().filter(|_| subjects.jobs.is_empty()) {
            let named = effects.first().map(|effect| effect.change.family);
            remarks.extend(named.map(|family| format!("Family {family} is named \"{name}\".")));
        }
        let has_ended = |own: &&Bulletin| {
            model.catalog().news.get(own.id).is_none_or(|news| !news.is_waiting())
        };
        let settled = waiting.iter().filter(has_ended);
        remarks.extend(settled.map(|own| format!("News {} is settled: {own}", own.id)));
        remarks.extend(ended.iter().map(|incident| {
            format!("Incident {} ends: {}", incident.synopsis.id, incident.synopsis)
        }));
        everyday.retain(|&(shape, _)| !model.norms().is_everyday(shape));
        everyday.sort_by_key(|(_, habit)| std::cmp::Reverse(habit.jobs));
        let harmed = everyday.iter().map(|(_, habit)| (habit.jobs, habit.first.pattern.clone()));
        Self { kind: ruling.kind, subjects: words, effects, remarks, harmed: harmed.collect() }
    }

    /// Says which busy, usual jobs page from now on, if any do.
    fn harm(&self) -> Option<String> {
        let (_, busiest) = self.harmed.first()?;
        let jobs = self.harmed.iter().map(|harmed| harmed.0).fold(0, u64::saturating_add);
        let how = if self.kind == RulingKind::Fault { "faults, which page" } else { "novel again" };
        Some(format!(
            "This makes the jobs of {} {how}. There have been {}, most of them like {}.",
            counted(self.harmed.len(), "busy, usual product", "busy, usual products"),
            grouped(jobs),
            printable(&clip(busiest, 100))
        ))
    }

    /// Says what would be hard to get back, if anything: busy products, or whole families of `before`.
    pub fn loss(&self, before: &Catalog) -> Option<String> {
        let gone = self.effects.iter().filter(|effect| effect.change.forgotten);
        let gone = HashSet::<_>::from_iter(gone.map(|effect| effect.change.family)).len();
        let all = counted(before.families.len(), "family", "families");
        let families = (gone > 0).then(|| format!("This removes {} of {all}.", grouped(gone)));
        Some(Vec::from_iter(families.into_iter().chain(self.harm())).join(" "))
            .filter(|text| !text.is_empty())
    }

    /// `model` is as the ruling has left it.
    pub fn write(&self, out: &mut impl Write, model: &Model, is_dry_run: bool) -> io::Result<()> {
        let most = if is_dry_run { usize::MAX } else { MOST_ROWS };
        let is_ruled = |effect: &&Effect| effect.change.kind == ChangeKind::LessonRuled;
        let ruled: Vec<_> = self.effects.iter().filter(is_ruled).collect();
        let lessons = (!ruled.is_empty()).then(|| counted(ruled.len(), "lesson", "lessons"));
        let subjects = Vec::from_iter(self.subjects.iter().cloned().chain(lessons)).join(" and ");
        let headline = match (self.kind, is_dry_run) {
            (RulingKind::Fault, false) => "Ruled a fault:",
            (RulingKind::Sound, false) => "Ruled sound:",
            (RulingKind::Forget, false) => "Forgot",
            (RulingKind::Fault, true) => "Would rule a fault:",
            (RulingKind::Sound, true) => "Would rule sound:",
            (RulingKind::Forget, true) => "Would forget",
        };
        writeln!(out, "{headline} {subjects}\n")?;
        let rows = ruled.iter().map(|Effect { change, lesson }| {
            row(lesson, change.from.unwrap_or(change.family).to_string())
        });
        if !ruled.is_empty() {
            table::write(out, HEADER, rows.take(most))?;
            write_rest(out, ruled.len(), most)?;
            writeln!(out)?;
        }
        let mut consequences = Vec::from_iter(self.effects.iter().filter_map(consequence));
        let mut seen = HashSet::new();
        consequences.retain(|line| seen.insert(line.clone()));
        for lines in [&consequences, &self.remarks] {
            lines.iter().take(most).try_for_each(|line| writeln!(out, "{}", printable(line)))?;
            write_rest(out, lines.len(), most)?;
        }
        self.harm().iter().try_for_each(|harm| writeln!(out, "{harm}"))?;
        self.write_hidden_faults(out, model)?;
        let headline = show::headline(model.catalog());
        if is_dry_run {
            writeln!(out, "That would leave {headline}. Nothing has changed.")
        } else {
            writeln!(out, "That leaves {headline}.")
        }
    }

    /// Names the sound lessons that keep a fault from alerting, where this ruling has a part in it.
    fn write_hidden_faults(&self, out: &mut impl Write, model: &Model) -> io::Result<()> {
        let catalog = model.catalog();
        let ruled: HashSet<_> = self.effects.iter().map(|effect| effect.lesson.id).collect();
        for (fault, sound) in model.hidden_faults() {
            let is_ruled = model.fault(fault).is_some_and(|(_, lesson)| ruled.contains(&lesson.id));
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

fn consequence(Effect { change, lesson }: &Effect) -> Option<String> {
    let (family, pattern) = (change.family, clip(&change.pattern, 100));
    Some(match (change.kind, change.from, change.merged) {
        (ChangeKind::FamilySplit, Some(from), _) => {
            format!("Family {family} splits from family {from}: {pattern}")
        }
        (ChangeKind::FamilyCreated, ..) => {
            let name = change.name.as_ref().map(|name| format!(" ({name})")).unwrap_or_default();
            format!("Family {family}{name} is new: {pattern}")
        }
        (ChangeKind::FamilyGrown, ..) => format!("Family {family} grows: {pattern}"),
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

fn in_words(catalog: &Catalog, subjects: &Subjects) -> Vec<String> {
    let habits = Vec::from_iter(
        subjects.shapes.iter().filter_map(|&shape| Some((shape, catalog.habits.get(shape)?))),
    );
    let shapes = match habits[..] {
        [] => None,
        [(shape, habit)] => {
            let (jobs, pattern) =
                (counted(habit.jobs, "job", "jobs"), clip(&habit.first.pattern, 100));
            Some(format!("shape {shape} ({jobs}: {})", printable(&pattern)))
        }
        _ => Some(counted(habits.len(), "shape", "shapes")),
    };
    let jobs = (!subjects.jobs.is_empty()).then(|| counted(subjects.jobs.len(), "job", "jobs"));
    [subjects.incident.map(|id| format!("incident {id}")), shapes, jobs]
        .into_iter()
        .flatten()
        .collect()
}

/// A sentence for each earlier ruling of another kind.
fn taken_back(catalog: &Catalog, subjects: &Subjects, kind: RulingKind) -> Vec<String> {
    let lessons = subjects
        .lessons
        .iter()
        .filter_map(|id| Some((format!("lesson {id}"), catalog.lessons.get(id)?.own_ruling()?)));
    let shapes = subjects
        .shapes
        .iter()
        .filter_map(|&id| Some((format!("shape {id}"), catalog.habits.get(id)?.ruling.as_ref()?)));
    let sentence = |(subject, Ruling { kind, note, at, by }): (String, &Ruling)| {
        let by = by.as_ref().map(|by| format!(" by {by}")).unwrap_or_default();
        let note = note.as_ref().map(|note| format!(" ({note})")).unwrap_or_default();
        format!("This takes back the ruling on {subject}: {}{note}, at {at}{by}.", word_for(kind))
    };
    lessons.chain(shapes).filter(|(_, earlier)| earlier.kind != kind).map(sentence).collect()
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
