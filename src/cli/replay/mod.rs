mod incidents;
mod summary;

use std::io::Write;

use anyhow::{Result, ensure};
use jiff::tz::TimeZone;

use super::support::files;
use super::support::input::InputFlags;
use super::support::learning::LearningFlags;
use super::support::verdicts::JsonLines;
use incidents::Clock;
use summary::Summary;

/// Show what a history of jobs would have paged, had a daemon read them one by one
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin replay january.csv --out model.json")]
pub struct Args {
    #[command(flatten)]
    learning: LearningFlags,
    /// Print one line of JSON for each job, and not the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    ensure!(
        !args.learning.out.as_deref().is_some_and(files::is_standard),
        "replay prints its results to stdout, so --out must name a file"
    );
    let (settings, start, mut learning) = args.learning.begin(&args.input)?;
    let zone = settings.input.time_zone.clone().unwrap_or(TimeZone::UTC);
    let (mut summary, mut json) = (Summary::new(zone), JsonLines::new(true));
    let mut clock = Clock::default();
    args.input.read(&args.learning.files, &settings, &start, |entry| {
        let (job, model) = (entry.job, &learning.model);
        let warm_up = model.catalog().jobs < settings.model.warmup_jobs;
        let mut verdict =
            model.judge(&job.sheets, &job.printer_label(), settings.limits.job_features)?;
        verdict.grade = verdict.grade.take().map(|grade| grade.during(warm_up));
        learning.take(&entry)?;
        learning.update_habits();
        let joined = clock.take(&mut learning.model, &entry, &verdict);
        summary.add(&entry, &verdict, joined.as_ref(), warm_up);
        if args.json {
            json.write(
                out,
                &entry,
                &verdict,
                joined.as_ref().map(|joined| &joined.incident.synopsis),
            )?;
        }
        Ok(())
    })?;
    let model = learning.finish(&start)?;
    args.learning.save(model.catalog(), out)?;
    if args.json {
        out.flush()?;
        note!("{}", summary.headline());
        return Ok(());
    }
    Ok(summary.write(out, model.catalog())?)
}
