use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::support::flags::{ParameterFlags, parse_k};
use super::support::input::InputFlags;
use super::support::{files, table};
use crate::ktss::K;
use crate::model::{Model, Origin, OverLimit, Parameters, Sheets, Urgency};
use crate::settings::Settings;
use crate::util::text::{grouped, percent};

/// Compare values of k on the same jobs
#[derive(clap::Args)]
#[command(
    after_help = "A larger k tells more jobs apart, and takes longer to converge. Choose the largest that\n\
    still knows nearly all of the later jobs, and pages on few.\n\nExample:\n  jobkin choose-k jobs.txt --k 2,3,4"
)]
pub struct Args {
    /// Files or folders of jobs, in the order they were printed; - is stdin
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The values to compare
    #[arg(long, short, value_parser = parse_k, value_delimiter = ',', default_value = "1,2,3,4,5,6")]
    k: Vec<K>,
    #[command(flatten)]
    parameters: ParameterFlags,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputFlags,
}

#[derive(Serialize)]
struct Trial {
    k: K,
    families: usize,
    features: usize,
    novel_jobs: u64,
    /// The second half of the jobs, and how many of them a model of the first half knows.
    later_jobs: u64,
    later_known: u64,
    /// How many of them would page, were none of them learned.
    later_paging: u64,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let settings = args.input.settings(args.parameters.overrides(None))?;
    let mut jobs = Vec::new();
    args.input.read_one_site(&args.files, &settings, |entry| {
        jobs.push(entry.job.sheets.clone());
        Ok(())
    })?;
    ensure!(jobs.len() >= 2, "comparing needs at least 2 jobs");
    let mut trials = Vec::new();
    let bar = indicatif::ProgressBar::new(args.k.len() as u64)
        .with_finish(indicatif::ProgressFinish::AndClear);
    for &k in bar.wrap_iter(args.k.iter()) {
        match try_parameters(&jobs, Parameters { k, ..settings.parameters() }, &settings) {
            Ok(trial) => trials.push(trial),
            Err(over) => bar.suspend(|| note!("k = {k} is left out: {over}")),
        }
    }
    ensure!(!trials.is_empty(), "no value of k stays within the limits");
    if args.json {
        return Ok(out.write_all(&files::json_line(&trials))?);
    }
    let row = |trial: &Trial| {
        let known = format!("{} of {}", grouped(trial.later_known), grouped(trial.later_jobs));
        let share = percent(trial.later_known, trial.later_jobs);
        [
            trial.k.to_string(),
            grouped(trial.families),
            grouped(trial.features),
            grouped(trial.novel_jobs),
            known,
            share,
            grouped(trial.later_paging),
            percent(trial.later_paging, trial.later_jobs),
        ]
    };
    Ok(table::write(
        out,
        [
            ">k",
            ">families",
            ">features",
            ">novel jobs",
            ">later half known",
            ">",
            ">would page",
            ">",
        ],
        trials.iter().map(row),
    )?)
}

fn try_parameters(
    jobs: &[Sheets],
    parameters: Parameters,
    settings: &Settings,
) -> Result<Trial, OverLimit> {
    let limits = settings.limits;
    let learn = |model: &mut Model, jobs: &[Sheets]| {
        jobs.iter().try_for_each(|job| {
            model.take(job, Origin::default, limits.job_features, limits.capacity()).map(drop)
        })
    };
    let (earlier, later) = jobs.split_at(jobs.len() / 2);
    let mut model = Model::new(parameters);
    model.set_budget(settings.model.page_budget.unwrap_or_default());
    learn(&mut model, earlier)?;
    let (mut later_known, mut later_paging) = (0, 0);
    for job in later {
        let verdict = model.judge(job, "", limits.job_features)?;
        later_known += u64::from(verdict.known);
        later_paging +=
            u64::from(verdict.grade.is_some_and(|grade| grade.urgency == Urgency::Page));
    }
    learn(&mut model, later)?;
    let (size, novel_jobs) = (model.size(), model.catalog().history.novel_jobs);
    Ok(Trial {
        k: parameters.k,
        families: size.families,
        features: size.features,
        novel_jobs,
        later_jobs: later.len() as u64,
        later_known,
        later_paging,
    })
}
