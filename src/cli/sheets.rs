use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::support::file_report::JobInFile;
use super::support::files;
use super::support::flags::ParameterFlags;
use super::support::input::InputFlags;
use crate::job::Job;
use crate::model::{Catalog, Run, Timestamp, spell};
use crate::util::text::{clip, counted, grouped, printable};

/// Print jobs as they are read, to check them before learning
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin sheets export.xlsx")]
pub struct Args {
    /// Files or folders of jobs; - is stdin
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one job a line, in the JSON that jobkin reads
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    parameters: ParameterFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let (settings, mut jobs) = (args.input.settings(args.parameters.overrides(None))?, 0_u64);
    args.input.read(&args.files, &settings, &Catalog::new(settings.parameters()), |entry| {
        jobs += 1;
        Ok(if args.json { out.write_all(&json_line(entry.job)) } else { write_text(out, &entry) }?)
    })?;
    out.flush()?;
    note!("{}", counted(jobs, "job", "jobs"));
    Ok(())
}

pub fn json_line(job: &Job) -> Vec<u8> {
    #[derive(Serialize)]
    struct Line<'a> {
        #[serde(skip_serializing_if = "str::is_empty")]
        id: &'a str,
        #[serde(skip_serializing_if = "str::is_empty")]
        printer: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        time: Option<Timestamp>,
        copies: u64,
        media: Vec<Run>,
    }
    let media = job.sheets.runs().map(|(name, count)| Run::new(name, count)).collect();
    files::json_line(&Line {
        id: &job.id,
        printer: &job.printer,
        time: job.time,
        copies: job.sheets.copies(),
        media,
    })
}

fn write_text(
    out: &mut impl Write,
    JobInFile { job, file, line }: &JobInFile<'_>,
) -> std::io::Result<()> {
    let run = |(name, count)| match count {
        1 => spell(&[name]),
        _ => format!("{}×{}", spell(&[name]), grouped(count)),
    };
    let printer = if job.printer.is_empty() {
        String::new()
    } else {
        format!(" on {}", clip(&job.printer, 40))
    };
    let copies = if job.sheets.copies() > 1 {
        format!("  ({} copies)", grouped(job.sheets.copies()))
    } else {
        String::new()
    };
    let label = format!("{file}:{line:<4} {}{printer}", clip(&job.id, 40));
    writeln!(
        out,
        "{}  {}{copies}",
        printable(&label),
        Vec::from_iter(job.sheets.runs().map(run)).join(" ")
    )
}
