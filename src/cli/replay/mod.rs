mod alerts;
mod news;
mod on_call;
mod summary;

use std::io::Write;

use anyhow::{Result, ensure};
use jiff::tz::TimeZone;

use super::support::file_report::JobInFile;
use super::support::files;
use super::support::input::InputFlags;
use super::support::learning::{self, Learning, LearningFlags};
use super::support::sites::BySite;
use super::support::verdicts::JsonLines;
use crate::job::SiteName;
use crate::model::Catalog;
use crate::settings::Settings;
use alerts::Alerts;
use on_call::OnCall;
use summary::Summary;

/// Show which alerts a history of jobs would have raised, had a daemon read them one by one
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  jobkin replay january.csv --out model.json\n  \
    jobkin replay january.csv --alerts --announce-after 3")]
pub struct Args {
    #[command(flatten)]
    learning: LearningFlags,
    /// Print one line of JSON for each job, and not the summary
    #[arg(long)]
    json: bool,
    /// Print one line of JSON for each alert, and not the summary
    #[arg(long, conflicts_with = "json")]
    alerts: bool,
    /// Announce a family once it has had so many jobs, in place of model.announce_after_jobs
    #[arg(long, value_name = "JOBS", value_parser = clap::value_parser!(u64).range(1..))]
    announce_after: Option<u64>,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    ensure!(
        !args.learning.out.as_deref().is_some_and(files::is_standard),
        "replay prints its results to stdout, so --out must name a file"
    );
    let (settings, start) = args.learning.begin(&args.input)?;
    let begin = |catalog| Replay::new(args, &settings, catalog);
    let (mut sites, mut jobs) = (BySite::new(&start, settings.limits.sites), 0);
    args.input.read(&args.learning.files, &settings, &start, |entry| {
        jobs += 1;
        sites.of(&entry.job.site, &start, begin)?.take(args, &settings, (jobs, &entry), out)
    })?;
    if jobs == 0 {
        sites.of("", &start, begin)?;
    }
    let (mut learned, mut results, mut alerts) = (Vec::new(), Vec::new(), Vec::new());
    for (site, Replay { learning, summary, on_call, alerts: own, .. }) in sites.into_sorted() {
        learned.push((site.clone(), learning));
        results.push((site, summary, on_call.choices));
        alerts.push(own);
    }
    let models = learning::finish(&settings, &start, learned)?;
    args.learning.save(&models, out)?;
    let catalog = |site: &SiteName| &models.get(site).expect("it has just been learned").catalog;
    if args.json || args.alerts {
        Alerts::write(alerts, out)?;
        out.flush()?;
    }
    let all = || results.iter().map(|(site, summary, _)| (site, summary));
    match (&results[..], args.json || args.alerts) {
        ([(site, summary, _)], true) => note!("{}", summary.headline(catalog(site))),
        ([(site, summary, choices)], false) => summary.write(out, catalog(site), choices)?,
        (_, true) => note!("{}", summary::headline_of_sites(all())),
        (_, false) => summary::write_sites(out, all())?,
    }
    Ok(())
}

/// The replay of one site, which knows nothing of the others.
struct Replay {
    learning: Learning,
    on_call: OnCall,
    summary: Summary,
    alerts: Alerts,
    json: JsonLines,
}

impl Replay {
    fn new(args: &Args, settings: &Settings, start: Catalog) -> Self {
        let zone = settings.input.time_zone.clone().unwrap_or(TimeZone::UTC);
        let (summary, on_call) = (Summary::new(zone, &start), OnCall::new(&start.news));
        let mut learning = Learning::new(settings, start);
        learning.model.news_mut().announce_after =
            args.announce_after.unwrap_or(settings.model.announce_after_jobs);
        Self { learning, on_call, summary, alerts: Alerts::default(), json: JsonLines::new(true) }
    }

    /// `number` is that of the job among those of all sites.
    fn take(
        &mut self,
        args: &Args,
        settings: &Settings,
        (number, entry): (u64, &JobInFile<'_>),
        out: &mut impl Write,
    ) -> Result<()> {
        let Self { learning, on_call, summary, alerts, json } = self;
        let (job, model) = (entry.job, &learning.model);
        let warm_up = model.catalog().jobs < settings.model.warmup_jobs;
        let mut verdict =
            model.judge(&job.sheets, &job.printer_label(), settings.limits.job_features)?;
        verdict.grade = verdict.grade.take().map(|grade| grade.during(warm_up));
        let (taken, outcome) = on_call.take(learning, entry, verdict.grade.as_ref(), warm_up)?;
        summary.add(entry, &verdict, &outcome, warm_up);
        if args.alerts {
            let news = (&learning.model.catalog().news, on_call.now);
            alerts.add((number, entry), taken.family, &outcome, news);
        } else if args.json {
            let incident = outcome.joined.as_ref().map(|joined| &joined.incident.synopsis);
            let news = outcome.announced.first().map(|news| &news.bulletin);
            json.write(out, entry, &verdict, incident, news)?;
        }
        Ok(())
    }
}
