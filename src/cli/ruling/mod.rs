//! `fault`, `sound`, `forget`, `accept` and `teach`.

pub mod accept;
mod cases;
mod report;
pub mod teach;
mod which;

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::support::flags::warned;
use super::support::target::{Target, TargetFlags};
use crate::journal::Record;
use crate::model::{FormatVersion, Ruling, RulingKind, Subjects, check_words};
use crate::settings::Settings;
use crate::store::now;
pub use cases::of_incident;
use report::Report;
use which::Which;

#[derive(clap::Args)]
pub struct Args {
    /// Why, in up to 300 characters. A fault's alert repeats it
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
    /// In a ruling on many lessons, also take those that have a ruling already
    #[arg(long)]
    overrule: bool,
    /// Do not ask before making the jobs of busy products page
    #[arg(long)]
    yes: bool,
    /// Settings in TOML; config/jobkin.toml in the source shows them all
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    target: TargetFlags,
    #[command(flatten)]
    which: Which,
}

pub fn run(kind: RulingKind, args: &Args, out: &mut impl Write) -> Result<()> {
    let ruling = ruling(kind, args.note.as_deref())?;
    let settings =
        warned(Settings::load(args.config.as_deref(), &args.target.journal.overrides())?);
    let target = args.target.open(&settings)?;
    target.require(FormatVersion::keeps_lessons, "lessons")?;
    let (subjects, is_bulk) = args.which.select(&target, kind, args.overrule, &settings)?;
    if is_bulk && kind == RulingKind::Fault && !args.yes && !args.target.dry_run {
        confirm(&Report::of(&mut target.model().clone(), &subjects, &ruling))?;
    }
    carry_out(&args.target, target, subjects, &ruling, out)
}

fn ruling(kind: RulingKind, note: Option<&str>) -> Result<Ruling> {
    let note = note.map(str::trim).filter(|note| !note.is_empty());
    check_words("note", note.unwrap_or_default(), 300).map_err(anyhow::Error::msg)?;
    Ok(Ruling { kind, note: note.map(Arc::from), at: now() })
}

fn confirm(preview: &Report) -> Result<()> {
    let Some(harm) = preview.harm() else { return Ok(()) };
    note!("{harm}");
    ensure!(
        std::io::stdin().is_terminal(),
        "nothing has changed. Narrow the ruling, as with --since or --incident, or pass --yes"
    );
    note!("Rule them faults all the same? [y/N]");
    let answer = std::io::stdin().lines().next().transpose()?.unwrap_or_default();
    ensure!(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()), "nothing has changed");
    Ok(())
}

fn carry_out(
    flags: &TargetFlags,
    mut target: Target,
    mut subjects: Subjects,
    ruling: &Ruling,
    out: &mut impl Write,
) -> Result<()> {
    subjects.seen = Some(subjects.standing(target.model().catalog()));
    let record =
        Record::Ruling { kind: ruling.kind, note: ruling.note.clone(), subjects: subjects.clone() };
    flags.append(&mut target, record)?;
    let catalog = target.model().catalog();
    if subjects.are_overtaken(catalog) {
        let outcome = match catalog.format.rules_with_care() {
            true => "so yours has changed nothing",
            false => "and yours has then been applied to what that left",
        };
        bail!(
            "somebody else's ruling on the same came first, {outcome}. --dry-run shows how things stand now"
        );
    }
    let (report, mut text) = (Report::of(target.model_mut(), &subjects, ruling), Vec::new());
    report.write(&mut text, target.model(), flags.dry_run)?;
    flags.finish(&target, &report.effects, &text, out)
}
