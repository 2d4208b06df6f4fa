use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::AskedToFail;
use super::support::flags::{catalog_under, check_parameters};
use super::support::input::InputFlags;
use super::support::sites::{BySite, Catalogs};
use super::support::verdicts::{JsonLines, write_text};
use crate::job::SiteName;
use crate::model::{Model, Urgency};
use crate::util::text::{counted, grouped};

/// Say of each job which family it is in, and what is new or unusual about it
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  jobkin classify --model model.json tonight.txt --fail-on-novel"
)]
pub struct Args {
    /// A model from learn, cluster or snapshot
    #[arg(long)]
    model: PathBuf,
    /// Files or folders of jobs; - is stdin
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one line of JSON for each job
    #[arg(long)]
    json: bool,
    /// Exit with status 3 if any job is novel, or repeats a fault
    #[arg(long)]
    fail_on_novel: bool,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let settings = args.input.settings(Vec::new())?;
    let models = args.input.read_models(&args.model, &settings)?;
    check_parameters(&settings, &models.unnamed.catalog)?;
    let mut sites = BySite::new(&models, usize::MAX);
    let [mut jobs, mut novel, mut recurrences, mut unusual, mut pages] = [0_u64; 5];
    let mut written = Ok(());
    args.input.read(&args.files, &settings, &models, |entry| {
        let (model, json) = sites.of(&entry.job.site, &models, |catalog| {
            (Model::from(catalog_under(&settings, catalog)), JsonLines::new(false))
        })?;
        let verdict = model.judge(
            &entry.job.sheets,
            &entry.job.printer_label(),
            settings.limits.job_features,
        )?;
        jobs += 1;
        if let Some(grade) = &verdict.grade {
            match (verdict.known, grade.is_recurrence()) {
                (false, _) => novel += 1,
                (true, true) => recurrences += 1,
                (true, false) => unusual += 1,
            }
            pages += u64::from(grade.urgency == Urgency::Page);
        }
        if written.is_ok() {
            written = if args.json {
                json.write(out, &entry, &verdict, None, None)
            } else {
                write_text(out, &entry, &verdict)
            };
        }
        // A closed pipe must not hide a novel job from the exit status.
        if args.fail_on_novel { Ok(()) } else { Ok(std::mem::replace(&mut written, Ok(()))?) }
    })?;
    let written = written.and_then(|()| out.flush());
    warn_of_unknown_sites(&models, sites.into_sorted().into_keys());
    let mut summary = format!(
        "{}: {} known, {} novel",
        counted(jobs, "job", "jobs"),
        grouped(jobs - novel),
        grouped(novel)
    );
    if recurrences > 0 {
        summary += &format!("; {} of the known repeat a fault", grouped(recurrences));
    }
    if unusual > 0 {
        summary += &format!(
            "; {} of the known {} unusual",
            grouped(unusual),
            if unusual == 1 { "is" } else { "are" }
        );
    }
    if novel + recurrences + unusual > 0 {
        summary += &format!("; {} would page", grouped(pages));
    }
    if args.fail_on_novel && novel + recurrences > 0 {
        return Err(AskedToFail(summary).into());
    }
    written?;
    note!("{summary}");
    Ok(())
}

fn warn_of_unknown_sites(models: &Catalogs, sites: impl Iterator<Item = SiteName>) {
    let unknown = Vec::from_iter(sites.filter(|site| models.catalogs().all(|own| own.0 != *site)));
    match &unknown[..] {
        [] => {}
        [only] if only.is_unnamed() => note!(
            "warning: the model has only named sites, so the jobs that name none are all novel; \
             --site says where their site is, and --site-name gives them one"
        ),
        [only] => note!("warning: the model lacks {}, so its jobs are all novel", only.in_words()),
        [.., last] => note!(
            "warning: the model lacks {} sites, such as {last}, so their jobs are all novel",
            grouped(unknown.len())
        ),
    }
}
