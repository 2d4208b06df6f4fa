//! What a replay would have paged, by day and by reason.

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, Write};

use jiff::civil::Date;
use jiff::tz::TimeZone;
use strum::IntoEnumIterator;

use crate::cli::support::file_report::JobInFile;
use crate::cli::support::{show, table};
use crate::model::{Catalog, Grade, Unusual, Urgency, Verdict};
use crate::util::text::{clip, counted, grouped, percent, word_for};

const LATEST_SHOWN: usize = 10;
const HEADER: [&str; 8] =
    ["day", ">jobs", ">page", ">novel", ">rare", ">length", ">fault", ">notice"];

/// The numbers of one day, in the order of [`HEADER`].
#[derive(Clone, Copy, Default)]
struct Day {
    jobs: u64,
    pages_by_reason: [u64; 4],
    notices: u64,
}

impl Day {
    fn count(&mut self, grade: Option<&Grade>) {
        self.jobs += 1;
        let Some(grade) = grade else { return };
        *match (grade.urgency, grade.unusual, grade.fault) {
            (Urgency::Notice, ..) => &mut self.notices,
            (_, None, false) => &mut self.pages_by_reason[0],
            (_, Some(Unusual::Rare), _) => &mut self.pages_by_reason[1],
            (_, Some(Unusual::Length), _) => &mut self.pages_by_reason[2],
            (_, None, true) => &mut self.pages_by_reason[3],
        } += 1;
    }

    fn pages(self) -> u64 {
        self.pages_by_reason.iter().sum()
    }

    fn row(self, label: String) -> [String; 8] {
        let [novel, rare, length, fault] = self.pages_by_reason.map(grouped);
        [
            label,
            grouped(self.jobs),
            grouped(self.pages()),
            novel,
            rare,
            length,
            fault,
            grouped(self.notices),
        ]
    }
}

pub struct Summary {
    zone: TimeZone,
    /// Jobs without a time stand under `None`.
    days: BTreeMap<Option<Date>, Day>,
    all: Day,
    warm_up_jobs: u64,
    latest_day: Option<Date>,
    /// The jobs that are more than a day older than one before them.
    disordered: u64,
    latest_pages: VecDeque<[String; 5]>,
}

impl Summary {
    pub fn new(zone: TimeZone) -> Self {
        let (days, all, latest_pages) = Default::default();
        Self { zone, days, all, warm_up_jobs: 0, latest_day: None, disordered: 0, latest_pages }
    }

    pub fn add(&mut self, entry: &JobInFile<'_>, verdict: &Verdict, warm_up: bool) {
        let time = entry.job.time.map(|time| self.zone.to_datetime(time.into()));
        let (day, grade) =
            (time.map(|time| time.date()), verdict.grade.as_ref().filter(|_| !warm_up));
        self.days.entry(day).or_default().count(grade);
        self.all.count(grade);
        self.warm_up_jobs += u64::from(warm_up);
        let next_day = day.and_then(|day| day.tomorrow().ok());
        self.disordered += u64::from(next_day.is_some() && next_day < self.latest_day);
        self.latest_day = self.latest_day.max(day);

        let Some(grade) = grade.filter(|grade| grade.urgency == Urgency::Page) else { return };
        let place = || format!("{}:{}", entry.file, entry.line);
        let reason = grade
            .unusual
            .map_or_else(|| if grade.fault { "fault" } else { "novel" }.to_owned(), word_for);
        self.latest_pages.push_back([
            time.map_or_else(place, |time| time.strftime("%F %R").to_string()),
            clip(&entry.job.printer, 30).into_owned(),
            clip(&entry.job.id, 30).into_owned(),
            reason,
            grade.repair.as_ref().map_or_else(
                || clip(&verdict.pattern, 100).into_owned(),
                |repair| repair.diagnosis.to_string(),
            ),
        ]);
        self.latest_pages.drain(..self.latest_pages.len().saturating_sub(LATEST_SHOWN));
    }

    pub fn headline(&self) -> String {
        let (pages, judged) = (self.all.pages(), self.all.jobs - self.warm_up_jobs);
        let warm_up = match self.warm_up_jobs {
            0 => String::new(),
            jobs => format!(", after a warm-up of {} (model.warmup_jobs)", grouped(jobs)),
        };
        format!(
            "{} of {} would have paged ({}){warm_up}.",
            grouped(pages),
            counted(judged, "job", "jobs"),
            percent(pages, judged)
        )
    }

    pub fn write(&self, out: &mut impl Write, catalog: &Catalog) -> io::Result<()> {
        let label = |day: &Option<Date>| day.map_or("no time".to_owned(), |day| day.to_string());
        let days = self.days.iter().map(|(day, counts)| counts.row(label(day)));
        table::write(out, HEADER, days.chain([self.all.row("all".to_owned())]))?;
        if !self.latest_pages.is_empty() {
            writeln!(out, "\nThe latest that would have paged:\n")?;
            table::write(
                out,
                ["when", "printer", "job", "reason", "what"],
                self.latest_pages.iter().cloned(),
            )?;
        }
        writeln!(out, "\n{}", self.headline())?;
        for caveat in Unusual::iter().filter_map(|reason| show::distrust(catalog, reason)) {
            writeln!(out, "{caveat}")?;
        }
        if let Some(day) = self.days.get(&None) {
            let jobs = counted(day.jobs, "job has", "jobs have");
            writeln!(
                out,
                "{jobs} no time that can be read. --time names its field, and then says what is wrong with it."
            )?;
        }
        if self.disordered > 0 {
            let jobs = counted(self.disordered, "job comes", "jobs come");
            writeln!(
                out,
                "{jobs} after jobs of a later day. Jobs are replayed in the order given, so sort them by time."
            )?;
        }
        Ok(())
    }
}
