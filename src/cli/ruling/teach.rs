//! `teach`: a ruling of `sound` on jobs that have yet to come.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use hashbrown::HashSet;

use super::{Author, carry_out};
use crate::cli::support::input::{InputFlags, check_same_site};
use crate::cli::support::sites::SiteFlag;
use crate::cli::support::target::TargetFlags;
use crate::job::SiteName;
use crate::journal::to_json;
use crate::model::{FormatVersion, RulingKind, SoundJob, Subjects, check_words, choice};
use crate::util::text::counted;

/// Teach sample jobs as sound, so that a new product pages nobody. They count as no traffic
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin teach samples.csv --name \"spring catalogue\"")]
pub struct Args {
    /// Files or folders of jobs, as `learn` reads them; - is stdin
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The name of the families that the samples found, in up to 80 characters
    #[arg(long, value_name = "TEXT")]
    name: Option<String>,
    /// Go on though a sample has a known fault, and so take that ruling back
    #[arg(long)]
    overrule: bool,
    #[command(flatten)]
    author: Author,
    #[command(flatten)]
    target: TargetFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let name = args.name.as_deref().map(str::trim).filter(|name| !name.is_empty());
    check_words("name", name.unwrap_or_default(), 80).map_err(anyhow::Error::msg)?;
    let (ruling, settings) = (
        args.author.ruling(RulingKind::Sound, name)?,
        args.input.settings(args.target.journal.overrides())?,
    );
    let mut target = args.target.open(&settings)?;
    target.require(FormatVersion::has_samples_and_aliases, "samples")?;

    // The samples are learned on a copy first, which applies the limits that the fold does not.
    let (mut site, mut copy, models) = (None, None, target.catalogs());
    let models = if args.input.has_sites(&settings) { models.under_own_name() } else { models };
    let (mut jobs, mut distinct) = (Vec::new(), HashSet::new());
    args.input.read(&args.files, &settings, &models, |entry| {
        check_same_site(&mut site, &entry)?;
        if copy.is_none() {
            let site = Some(entry.job.site.parse::<SiteName>()?).filter(|site| !site.is_unnamed());
            target.select(&SiteFlag { site })?;
        }
        let copy = copy.get_or_insert_with(|| target.model().clone());
        let capacity = target.ledger().map_or(settings.limits.capacity(), |ledger| ledger.capacity);
        let (sheets, origin) = (entry.job.sheets.clone(), entry.origin());
        if distinct.insert(to_json(&(&sheets, &origin.printer))) {
            copy.take(&sheets, || origin.clone(), settings.limits.job_features, capacity)?;
            jobs.push(SoundJob { sheets, origin });
        }
        Ok(())
    })?;
    ensure!(!jobs.is_empty(), "there are no jobs to teach");

    let subjects = choice::with_faults(
        target.model().catalog(),
        Subjects { jobs, name: name.map(Into::into), ..Subjects::default() },
    );
    if let Some(first) = subjects.lessons.first().filter(|_| !args.overrule) {
        anyhow::bail!(
            "the samples have {}, as that of lesson {first}, which would never alert again. \
             `jobkin classify` shows in which; --overrule takes the rulings back",
            counted(subjects.lessons.len(), "known fault", "known faults")
        );
    }
    carry_out(&args.target, target, subjects, &ruling, out)
}
