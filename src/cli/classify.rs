use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::AskedToFail;
use super::support::files;
use super::support::flags::model_under;
use super::support::input::InputFlags;
use super::support::verdicts::{JsonLines, write_text};
use crate::model::Urgency;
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
    let model = model_under(&settings, files::read_model(&args.model)?)?;
    let [mut jobs, mut novel, mut recurrences, mut unusual, mut pages] = [0_u64; 5];
    let (mut written, mut json) = (Ok(()), JsonLines::new(false));
    args.input.read(&args.files, &settings, model.catalog(), |entry| {
        let verdict = model.judge(
            &entry.job.sheets,
            &entry.job.printer_label(),
            settings.limits.job_features,
        )?;
        jobs += 1;
        if let Some(grade) = &verdict.grade {
            match (verdict.known, grade.fault) {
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
