//! `accept`: a ruling of `sound` on a new family, which also names it.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::{Author, carry_out};
use crate::cli::support::flags::warned;
use crate::cli::support::sites::SiteFlag;
use crate::cli::support::target::TargetFlags;
use crate::model::{FamilyId, FormatVersion, RulingKind, check_words, choice};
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
    author: Author,
    #[command(flatten)]
    target: TargetFlags,
    #[command(flatten)]
    site: SiteFlag,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let name = args.name.as_deref().map(str::trim).filter(|name| !name.is_empty());
    check_words("name", name.unwrap_or_default(), 80).map_err(anyhow::Error::msg)?;
    let ruling = args.author.ruling(RulingKind::Sound, args.note.as_deref())?;
    let settings =
        warned(Settings::load(args.config.as_deref(), &args.target.journal.overrides())?);
    let target = args.target.open_site(&settings, &args.site)?;
    target.require(FormatVersion::names_by_ruling, "news to accept")?;
    let subjects = choice::of_family(target.model().catalog(), FamilyId(args.family), name)?;
    carry_out(&args.target, target, subjects, &ruling, out)
}
