use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::support::flags::ClusterFlags;
use super::support::sites::SiteFlag;
use super::support::{files, show};
use crate::model::{Model, Suspect, Trust, Why};
use crate::util::text::{clip, counted, grouped, printable};

const PRINTERS_SHOWN: usize = 8;

/// List what the model has learned that looks like a fault, the likeliest first
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  jobkin review --config jobkin.toml\n  jobkin review --model model.json"
)]
pub struct Args {
    /// Review this model file, and not the daemon's model
    #[arg(long, value_name = "MODEL", conflicts_with = "brokers")]
    model: Option<PathBuf>,
    /// Print one line of JSON for each shape
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cluster: ClusterFlags,
    #[command(flatten)]
    site: SiteFlag,
}

#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    suspect: &'a Suspect,
    command: &'a str,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let (model, reach) = match &args.model {
        Some(path) => {
            let quoted = shlex::try_quote(&path.to_string_lossy())?.into_owned();
            (Model::from(args.site.read(path)?), format!(" --model {quoted} --out {quoted}"))
        }
        None => {
            let (settings, _, loaded) = args.cluster.load()?;
            let site = loaded
                .fleet
                .site(&args.site.in_journal(&loaded.fleet)?)
                .expect("it has just been found");
            (site.model.clone(), settings.flags_to_reach(args.cluster.config.as_deref()))
        }
    };
    let (catalog, norms) = (model.catalog(), model.norms());
    let suspects =
        Suspect::rank(catalog.habits.shapes.keys().filter_map(|&shape| norms.suspect(shape)));
    for suspect in &suspects {
        let command = format!("jobkin fault --shape {}{reach}{}", suspect.shape, args.site.again());
        if args.json {
            out.write_all(&files::json_line(&Line { suspect, command: &command }))?;
        } else {
            write_text(out, suspect, &command)?;
        }
    }
    out.flush()?;
    let shapes = counted(catalog.habits.shapes.len(), "shape", "shapes");
    match suspects.len() {
        _ if catalog.habits.shapes.is_empty() => {
            note!(
                "this model has no habits yet: it is from `cluster` or an earlier release, or has had no jobs"
            )
        }
        0 => note!("of {shapes}, none looks like a fault"),
        found => note!(
            "of {shapes}, {} may be faulty. For one that is fine, run its command with `sound` for `fault`",
            grouped(found)
        ),
    }
    if catalog.trust(Why::Rare) == Trust::Muted {
        note!("rare shapes are common on this stream, so expect many of these to be sound");
    }
    Ok(())
}

fn write_text(out: &mut impl Write, suspect: &Suspect, command: &str) -> std::io::Result<()> {
    let Suspect { jobs, meant_jobs, printers, job, repair, .. } = suspect;
    writeln!(out, "{}", printable(&repair.diagnosis.to_string()))?;
    show::line(out, "pattern", &clip(&job.pattern, 100))?;
    show::line(
        out,
        "jobs",
        &format!("{}, against {} without that fault", grouped(*jobs), grouped(*meant_jobs)),
    )?;
    if !printers.is_empty() {
        let more = if printers.len() > PRINTERS_SHOWN { ", …" } else { "" };
        show::line(
            out,
            "printers",
            &(printers[..printers.len().min(PRINTERS_SHOWN)].join(", ") + more),
        )?;
    }
    let (origin, time) = (&job.origin, job.origin.time().map(|time| time.to_string()));
    let first = Vec::from_iter([&origin.id, &time, &origin.source].into_iter().flatten().cloned());
    if !first.is_empty() {
        show::line(out, "first", &first.join(", "))?;
    }
    show::line(out, "rule", command)?;
    writeln!(out)
}
