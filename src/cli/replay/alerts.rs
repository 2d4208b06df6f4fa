//! A line for each alert of a replay. They are written at the end, when each has all its jobs.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::{self, Write};

use serde::Serialize;

use super::on_call::Outcome;
use crate::cli::support::file_report::JobInFile;
use crate::cli::support::files;
use crate::model::{
    Announced, FamilyId, IncidentId, Joined, LessonId, Medium, NewsId, NewsLog, Severity, ShapeId,
    Timestamp,
};
use crate::util::text::word_for;

/// What a ruling calls the alert.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
enum Subject {
    News(NewsId),
    Incident(IncidentId),
}

#[derive(Serialize)]
struct Line {
    /// Each site numbers its own.
    id: usize,
    #[serde(skip_serializing_if = "String::is_empty")]
    site: String,
    kind: String,
    severity: Severity,
    printer: Option<String>,
    medium: Option<Medium>,
    family: FamilyId,
    families: BTreeSet<FamilyId>,
    time: Option<Timestamp>,
    summary: String,
    #[serde(flatten)]
    subject: Subject,
    raised_by: String,
    jobs: Vec<String>,
    #[serde(skip)]
    lessons: Vec<LessonId>,
    /// The number of the job that raised it.
    #[serde(skip)]
    number: u64,
}

#[derive(Default)]
pub struct Alerts {
    lines: BTreeMap<Subject, Line>,
    /// For the lesson of each new family or variant: its jobs until its alert has ended, each with
    /// its number among all jobs.
    newcomers: HashMap<LessonId, Vec<(u64, String)>>,
}

impl Alerts {
    pub fn add(
        &mut self,
        (number, entry): (u64, &JobInFile<'_>),
        family: FamilyId,
        outcome: &Outcome,
        (log, now): (&NewsLog, Timestamp),
    ) {
        let name = || match entry.job.id.as_str() {
            "" => entry.origin().source.unwrap_or_default(),
            id => id.to_owned(),
        };
        for newcomer in log.newcomers(family, ShapeId::of(&entry.job.sheets)) {
            if newcomer.told.is_none_or(|(_, at)| now.since(at) < NewsLog::ALERT_LIFE) {
                let jobs = self.newcomers.entry(newcomer.arrival.member.lesson).or_default();
                jobs.push((number, name()));
            }
        }
        let line = |id, subject, kind, severity, medium: Option<&Medium>, summary| Line {
            id,
            site: entry.job.site.clone(),
            number,
            kind,
            severity,
            printer: entry.origin().printer,
            medium: medium.cloned(),
            family,
            families: BTreeSet::new(),
            time: entry.job.time,
            summary,
            subject,
            raised_by: name(),
            jobs: Vec::new(),
            lessons: Vec::new(),
        };
        if let Some(Joined { incident, jobs, .. }) = &outcome.joined {
            let (own, id) = (&incident.synopsis, self.lines.len() + 1);
            let line = self.lines.entry(Subject::Incident(own.id)).or_insert_with_key(|&subject| {
                let severity =
                    if own.is_suspect() { Severity::Warning } else { Severity::Critical };
                line(
                    id,
                    subject,
                    word_for(own.kind()),
                    severity,
                    own.cause.medium(),
                    own.headline(),
                )
            });
            line.families.insert(family);
            line.jobs.extend(jobs.iter().map(|job| job.name().unwrap_or_default()));
        }
        for Announced { bulletin: own, member, .. } in &outcome.announced {
            let id = self.lines.len() + 1;
            let line = self.lines.entry(Subject::News(own.id)).or_insert_with_key(|&subject| {
                let kind = word_for(own.kind);
                line(id, subject, kind, own.severity, own.medium.as_ref(), own.to_string())
            });
            line.families.insert(member.family);
            line.lessons.push(member.lesson);
        }
    }

    /// Writes the alerts of all sites in the order in which they were raised.
    pub fn write(sites: Vec<Self>, out: &mut impl Write) -> io::Result<()> {
        let mut lines = Vec::from_iter(sites.into_iter().flat_map(Self::into_lines));
        lines.sort_by_key(|line| (line.number, line.id));
        lines.iter().try_for_each(|line| out.write_all(&files::json_line(line)))
    }

    fn into_lines(self) -> impl Iterator<Item = Line> {
        self.lines.into_values().map(move |mut line| {
            let jobs = line.lessons.iter().filter_map(|lesson| self.newcomers.get(lesson));
            line.jobs.extend(BTreeMap::from_iter(jobs.flatten().cloned()).into_values());
            line
        })
    }
}
