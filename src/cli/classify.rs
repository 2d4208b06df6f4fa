use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use hashbrown::HashMap;
use serde::Serialize;

use super::AskedToFail;
use super::support::file_report::JobInFile;
use super::support::flags::model_under;
use super::support::input::InputFlags;
use super::support::{files, show};
use crate::model::{FamilyId, Urgency, Verdict};
use crate::util::text::{clip, counted, grouped, printable};

/// Say of each job which family it is in, or what is new about it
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
    let [mut jobs, mut novel, mut recurrences, mut pages] = [0_u64; 4];
    let (mut written, mut json) = (Ok(()), JsonLines::default());
    args.input.read(&args.files, &settings, model.catalog(), |entry| {
        let verdict = model.judge(&entry.job.sheets, settings.limits.job_features)?;
        jobs += 1;
        if let Some(grade) = &verdict.grade {
            *(if grade.fault { &mut recurrences } else { &mut novel }) += 1;
            pages += u64::from(grade.urgency == Urgency::Page);
        }
        if written.is_ok() {
            written = if args.json {
                json.write(out, &entry, &verdict)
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
    if novel + recurrences > 0 {
        summary += &format!("; {} would page", grouped(pages));
    }
    if args.fail_on_novel && novel + recurrences > 0 {
        return Err(AskedToFail(summary).into());
    }
    written?;
    note!("{summary}");
    Ok(())
}

/// Writes a job's place and its verdict as one object on a line.
#[derive(Default)]
struct JsonLines {
    line: Vec<u8>,
    /// All sound jobs of a family have the same verdict.
    of_family: HashMap<FamilyId, Vec<u8>>,
}

impl JsonLines {
    fn write(
        &mut self,
        out: &mut impl Write,
        entry: &JobInFile<'_>,
        verdict: &Verdict,
    ) -> std::io::Result<()> {
        let [id, printer] = entry.job.labels();
        self.line.clear();
        self.member(r#"{"file":"#, entry.file)?;
        self.member(r#","line":"#, entry.line)?;
        self.member(r#","id":"#, id)?;
        self.member(r#","printer":"#, printer)?;
        let json = || files::json_line(verdict);
        let verdict = match verdict.family.filter(|_| verdict.grade.is_none()) {
            Some(family) => self.of_family.entry(family).or_insert_with(json),
            None => &json(),
        };
        // The verdict's members follow, so its `{` gives way to a comma.
        self.line.push(b',');
        self.line.extend_from_slice(&verdict[1..]);
        out.write_all(&self.line)
    }

    fn member(&mut self, key: &str, value: impl Serialize) -> serde_json::Result<()> {
        self.line.extend_from_slice(key.as_bytes());
        serde_json::to_writer(&mut self.line, &value)
    }
}

fn write_text(
    out: &mut impl Write,
    entry: &JobInFile<'_>,
    verdict: &Verdict,
) -> std::io::Result<()> {
    let place = format!("{}:{:<4} {}", entry.file, entry.line, clip(&entry.job.id, 40));
    let family = match verdict.family {
        Some(family) if verdict.grade.is_some() => format!("FAULT {family}"),
        Some(family) => format!("family {family}"),
        None => "NOVEL".to_owned(),
    };
    let name = verdict.name.as_ref().map(|name| format!("{name}: ")).unwrap_or_default();
    writeln!(
        out,
        "{}",
        printable(&format!("{place}  {family:<11} {name}{}", clip(&verdict.pattern, 100)))
    )?;
    verdict.grade.iter().try_for_each(|grade| show::grade(out, grade, verdict.ruling.as_ref()))?;
    verdict.finding.iter().try_for_each(|finding| show::finding(out, finding))
}
