//! `accept`: a ruling of `sound` on a new family, which also names it.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::{carry_out, ruling};
use crate::cli::support::flags::warned;
use crate::cli::support::target::TargetFlags;
use crate::model::{Catalog, FamilyId, FormatVersion, RulingKind, Subjects, check_words};
use crate::settings::Settings;

/// Accept a new family as a product, and name it. This ends its alert
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin accept 9 \"wedding invitation\"")]
pub struct Args {
    /// The family's id, as its alert names it
    family: u32,
    /// Its name, in up to 80 characters
    name: Option<String>,
    /// Why, in up to 300 characters
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
    /// Settings in TOML; config/jobkin.toml in the source shows them all
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    target: TargetFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let name = args.name.as_deref().map(str::trim).filter(|name| !name.is_empty());
    check_words("name", name.unwrap_or_default(), 80).map_err(anyhow::Error::msg)?;
    let ruling = ruling(RulingKind::Sound, args.note.as_deref())?;
    let settings =
        warned(Settings::load(args.config.as_deref(), &args.target.journal.overrides())?);
    let target = args.target.open(&settings)?;
    target.require(FormatVersion::names_by_ruling, "news to accept")?;
    let subjects = of_family(target.model().catalog(), FamilyId(args.family), name)?;
    carry_out(&args.target, target, subjects, &ruling, out)
}

/// The family's lessons that have no ruling. If all have one, its first carries the name.
pub fn of_family(catalog: &Catalog, id: FamilyId, name: Option<&str>) -> Result<Subjects> {
    let family = catalog.find_family(id)?;
    ensure!(
        family.fault.is_none(),
        "family {0} was ruled a fault; `jobkin sound --family {0}` takes that back",
        family.id
    );
    let unruled = catalog.lessons_of(family.id).filter(|lesson| lesson.ruling.is_none());
    let mut lessons = Vec::from_iter(unruled.map(|lesson| lesson.id));
    if lessons.is_empty() {
        lessons.extend(catalog.lessons_of(family.id).next().map(|lesson| lesson.id));
    }
    Ok(Subjects { lessons, name: name.map(Into::into), ..Subjects::default() })
}
