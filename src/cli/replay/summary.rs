//! The alerts of a replay, by day and by reason.

use std::collections::BTreeMap;
use std::io::{self, Write};

use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::news;
use super::on_call::Outcome;
use crate::cli::support::file_report::JobInFile;
use crate::cli::support::{show, table};
use crate::job::SiteName;
use crate::model::{
    Catalog, Grade, Incident, IncidentKind, NewsKind, NewsLog, Origin, Timestamp, Urgency, Verdict,
    Why,
};
use crate::util::text::{counted, grouped, percent};

const LATEST_SHOWN: usize = 10;
const HEADER: [&str; 12] = [
    "day",
    ">jobs",
    ">flagged",
    ">novel",
    ">rare",
    ">length",
    ">fault",
    ">notice",
    ">suspects",
    ">incidents",
    ">new families",
    ">variants",
];

/// The numbers of one day, in the order of [`HEADER`].
#[derive(Clone, Copy, Default)]
struct Day {
    jobs: u64,
    pages_by_reason: [u64; 4],
    notices: u64,
    suspects: u64,
    incidents: u64,
    news_by_kind: [u64; 2],
}

impl Day {
    /// A job that is news counts as that, and neither as flagged nor as a notice. One that only the routine
    /// has flagged counts as rare.
    fn count(&mut self, grade: Option<&Grade>, Outcome { joined, announced }: &Outcome) {
        self.jobs += 1;
        for news in announced.iter().filter(|news| news.begins) {
            self.news_by_kind[usize::from(news.bulletin.kind == NewsKind::NewVariant)] += 1;
        }
        match (grade, joined) {
            (_, Some(joined)) => {
                self.pages_by_reason[grade.map_or(Why::Rare, |grade| grade.why) as usize] += 1;
                let is_suspect = joined.incident.synopsis.is_suspect();
                self.suspects += u64::from(joined.begins && is_suspect);
                self.incidents += u64::from(joined.begins && !is_suspect);
            }
            (Some(grade), None) => {
                self.notices += u64::from(grade.urgency == Urgency::Notice && announced.is_empty());
            }
            (None, None) => {}
        }
    }

    fn pages(self) -> u64 {
        self.pages_by_reason.iter().sum()
    }

    fn row(self, label: String) -> [String; 12] {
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
            grouped(self.suspects),
            grouped(self.incidents),
            grouped(self.news_by_kind[0]),
            grouped(self.news_by_kind[1]),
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
    /// How much news the model had at the start.
    earlier_news: u64,
    /// The earliest and the latest time after warm-up.
    span: Option<(Timestamp, Timestamp)>,
}

impl Summary {
    pub fn new(zone: TimeZone, start: &Catalog) -> Self {
        let (days, all) = Default::default();
        Self {
            zone,
            days,
            all,
            warm_up_jobs: 0,
            latest_day: None,
            disordered: 0,
            earlier_news: start.news.total,
            span: None,
        }
    }

    pub fn add(
        &mut self,
        entry: &JobInFile<'_>,
        verdict: &Verdict,
        outcome: &Outcome,
        warm_up: bool,
    ) {
        let time = entry.job.time.map(|time| self.zone.to_datetime(time.into()));
        let (day, grade) =
            (time.map(|time| time.date()), verdict.grade.as_ref().filter(|_| !warm_up));
        self.days.entry(day).or_default().count(grade, outcome);
        self.all.count(grade, outcome);
        if let Some(time) = entry.job.time.filter(|_| !warm_up) {
            let (first, last) = self.span.unwrap_or((time, time));
            self.span = Some((first.min(time), last.max(time)));
        }
        self.warm_up_jobs += u64::from(warm_up);
        let next_day = day.and_then(|day| day.tomorrow().ok());
        self.disordered += u64::from(next_day.is_some() && next_day < self.latest_day);
        self.latest_day = self.latest_day.max(day);
    }

    pub fn headline(&self, catalog: &Catalog) -> String {
        let (pages, judged) = (self.all.pages(), self.all.jobs - self.warm_up_jobs);
        let warm_up = match self.warm_up_jobs {
            0 => String::new(),
            jobs => format!(", after a warm-up of {} (model.warmup_jobs)", grouped(jobs)),
        };
        format!(
            "{}\n{} would have paged, and {} would have been a warning.\n{} of {} would have been flagged ({}){warm_up}.",
            news::headline(&catalog.news, self.earlier_news),
            counted(self.all.incidents, "lasting incident", "lasting incidents"),
            counted(self.all.suspects, "suspect", "suspects"),
            grouped(pages),
            counted(judged, "job", "jobs"),
            percent(pages, judged)
        )
    }

    fn row(&self, incident: &Incident) -> [String; 4] {
        let (synopsis, first) = (&incident.synopsis, &incident.first().seen.job.origin);
        let since = when(incident.jobs().next().unwrap_or(first), &self.zone);
        [synopsis.id.to_string(), since, grouped(synopsis.jobs), synopsis.headline()]
    }

    pub fn write(
        &self,
        out: &mut impl Write,
        catalog: &Catalog,
        choices: &[NewsLog],
    ) -> io::Result<()> {
        let label = |day: &Option<Date>| day.map_or("no time".to_owned(), |day| day.to_string());
        let days = self.days.iter().map(|(day, counts)| counts.row(label(day)));
        table::write(out, HEADER, days.chain([self.all.row("all".to_owned())]))?;
        news::write_latest(out, &catalog.news, self.earlier_news, &self.zone)?;
        let days = self.span.map(|(first, last)| last.since(first).as_secs_f64() / 86_400.0);
        let weeks = days.filter(|&days| days >= 1.0).map(|days| days / 7.0);
        news::write_choices(out, choices, self.earlier_news, weeks)?;
        let earlier = catalog.incidents.total - self.all.incidents - self.all.suspects;
        for (kind, title) in
            [(IncidentKind::Suspect, "suspects"), (IncidentKind::Lasting, "lasting incidents")]
        {
            let own = catalog.incidents.iter().filter(|own| own.synopsis.id.0 > earlier);
            let mut latest = Vec::from_iter(own.filter(|own| own.synopsis.kind() == kind));
            latest.sort_by_key(|incident| incident.synopsis.id);
            let shown = &latest[latest.len().saturating_sub(LATEST_SHOWN)..];
            if !shown.is_empty() {
                writeln!(out, "\nThe latest {title}, each of which would have been one alert:\n")?;
                table::write(
                    out,
                    [">incident", "since", ">jobs", "what"],
                    shown.iter().map(|own| self.row(own)),
                )?;
            }
        }
        writeln!(out, "\n{}", self.headline(catalog))?;
        for caveat in Why::UNUSUAL.into_iter().filter_map(|reason| show::distrust(catalog, reason))
        {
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

/// A line for each site, in place of a line for each day.
pub fn write_sites<'a>(
    out: &mut impl Write,
    sites: impl Iterator<Item = (&'a SiteName, &'a Summary)> + Clone,
) -> io::Result<()> {
    let mut header = HEADER;
    header[0] = "site";
    table::write(out, header, sites.clone().map(|(name, own)| own.all.row(show::site(name))))?;
    writeln!(out, "\n{}", headline_of_sites(sites))?;
    writeln!(out, "For the days and the alerts of one site, choose it as in --keep /site=NAME.")
}

pub fn headline_of_sites<'a>(
    sites: impl Iterator<Item = (&'a SiteName, &'a Summary)> + Clone,
) -> String {
    let sum = |count: fn(&Summary) -> u64| sites.clone().map(|(_, own)| count(own)).sum::<u64>();
    let headline = format!(
        "At {}, {} would have gone out for a new family, and {} would have paged.",
        counted(sites.clone().count(), "site", "sites"),
        counted(sum(|own| own.all.news_by_kind[0]), "alert", "alerts"),
        counted(sum(|own| own.all.incidents), "lasting incident", "lasting incidents"),
    );
    let remarks = [
        (
            sum(|own| (own.warm_up_jobs == own.all.jobs).into()),
            "site has",
            "sites have",
            "too few jobs to end warm-up (model.warmup_jobs)",
        ),
        (
            sum(|own| own.days.get(&None).map_or(0, |day| day.jobs)),
            "job has",
            "jobs have",
            "no time that can be read (--time)",
        ),
        (
            sum(|own| own.disordered),
            "job comes",
            "jobs come",
            "after jobs of a later day at the same site",
        ),
    ];
    let remarks = remarks.into_iter().filter(|remark| remark.0 > 0);
    remarks.fold(headline, |text, (count, one, many, rest)| {
        format!("{text}\n{} {rest}.", counted(count, one, many))
    })
}

/// A job's time, or else its place in its file.
pub fn when(job: &Origin, zone: &TimeZone) -> String {
    let time = job.produced.map(|time| zone.to_datetime(time.into()).strftime("%F %R").to_string());
    time.or(job.source.clone()).unwrap_or_default()
}
