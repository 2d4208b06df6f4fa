mod alerts;
mod news;
mod on_call;
mod summary;

use std::io::Write;

use anyhow::{Result, ensure};
use jiff::tz::TimeZone;

use super::support::files;
use super::support::input::InputFlags;
use super::support::learning::LearningFlags;
use super::support::verdicts::JsonLines;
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
    let (settings, start, mut learning) = args.learning.begin(&args.input)?;
    learning.model.news_mut().announce_after =
        args.announce_after.unwrap_or(settings.model.announce_after_jobs);
    let zone = settings.input.time_zone.clone().unwrap_or(TimeZone::UTC);
    let (mut summary, mut json) = (Summary::new(zone, &start), JsonLines::new(true));
    let (mut on_call, mut alerts) = (OnCall::new(&start.news), Alerts::default());
    args.input.read(&args.learning.files, &settings, &start, |entry| {
        let (job, model) = (entry.job, &learning.model);
        let warm_up = model.catalog().jobs < settings.model.warmup_jobs;
        let mut verdict =
            model.judge(&job.sheets, &job.printer_label(), settings.limits.job_features)?;
        verdict.grade = verdict.grade.take().map(|grade| grade.during(warm_up));
        let (taken, outcome) =
            on_call.take(&mut learning, &entry, verdict.grade.as_ref(), warm_up)?;
        summary.add(&entry, &verdict, &outcome, warm_up);
        if args.alerts {
            alerts.add(
                &entry,
                taken.family,
                &outcome,
                (&learning.model.catalog().news, on_call.now),
            );
        } else if args.json {
            let incident = outcome.joined.as_ref().map(|joined| &joined.incident.synopsis);
            let news = outcome.announced.first().map(|news| &news.bulletin);
            json.write(out, &entry, &verdict, incident, news)?;
        }
        Ok(())
    })?;
    let model = learning.finish(&start)?;
    args.learning.save(model.catalog(), out)?;
    if args.json || args.alerts {
        alerts.write(out)?;
        out.flush()?;
        note!("{}", summary.headline(model.catalog()));
        return Ok(());
    }
    Ok(summary.write(out, model.catalog(), &on_call.choices)?)
}
