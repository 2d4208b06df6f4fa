mod topic;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::support::file_report::JobInFile;

use super::support::flags::{ParameterFlags, given};
use super::support::input::InputFlags;
use super::support::show;

use crate::model::{Catalog, spell};
use crate::util::text::{clip, counted, grouped, printable};

/// Print jobs as they are read, to check them before learning
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  jobkin sheets export.xlsx\n  jobkin sheets --topic --config jobkin.toml"
)]
pub struct Args {
    /// Files or folders of jobs; - is stdin
    #[arg(required_unless_present = "topic", value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Read the latest records of topics.jobs as the daemon would, and learn nothing
    #[arg(long, conflicts_with = "files")]
    topic: bool,
    /// How many records of each partition
    #[arg(long, value_name = "N", default_value = "200", requires = "topic")]
    records: u32,
    /// Kafka brokers, in place of kafka.brokers
    #[arg(long, value_name = "HOST:PORT,…", requires = "topic")]
    brokers: Option<String>,
    /// Print one job a line, in the JSON that jobkin reads
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    parameters: ParameterFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let overrides =
        [args.parameters.overrides(None), given([("kafka.brokers", args.brokers.clone())])];
    let (settings, mut jobs) = (args.input.settings(overrides.concat())?, 0_u64);
    let mut show = |entry: JobInFile<'_>| {
        jobs += 1;
        let json = || [entry.job.to_json(), b"\n".into()].concat();
        Ok(if args.json { out.write_all(&json()) } else { write_text(out, &entry) }?)
    };
    let empty = Catalog::new(settings.parameters()).into();
    if args.topic {
        let decoder = args.input.decoder(&settings, &empty)?;
        topic::sample(&settings, decoder, args.records.into(), &mut show)?;
    } else {
        args.input.read(&args.files, &settings, &empty, show)?;
    }
    out.flush()?;
    note!("{}", counted(jobs, "job", "jobs"));
    Ok(())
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
    let label =
        format!("{file}:{line:<4} {}{printer}{}", clip(&job.id, 40), show::at_site(&job.site));
    writeln!(
        out,
        "{}  {}{copies}",
        printable(&label),
        Vec::from_iter(job.sheets.runs().map(run)).join(" ")
    )
}
