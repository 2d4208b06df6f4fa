use std::collections::{BTreeSet, HashMap};
use std::io::Write;
use std::mem::ManuallyDrop;

use anyhow::Result;

use super::support::input::InputFlags;
use super::support::learning::{self, Learning, LearningFlags};
use super::support::sites::{BySite, Catalogs};
use super::support::{files, show};
use crate::model::{Catalog, spell};
use crate::util::text::{counted, grouped};

/// Learn families from files of jobs, as the daemon would
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin learn monday.csv tuesday.jsonl.gz --out model.json")]
pub struct Args {
    #[command(flatten)]
    learning: LearningFlags,
    /// Print the model as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let (settings, start) = args.learning.begin(&args.input)?;
    let mut sites = BySite::new(&start, settings.limits.sites);
    args.input.read(&args.learning.files, &settings, &start, |entry| {
        let learning = sites.of(&entry.job.site, &start, |own| Learning::new(&settings, own))?;
        Ok(learning.take(&entry).map(drop)?)
    })?;
    let models = ManuallyDrop::new(learning::finish(&settings, &start, sites.into_sorted())?);

    models.catalogs().any(|(_, catalog)| note_case_twins(catalog));
    args.learning.save(&models, out)?;
    let gain = |count: fn(&Catalog) -> u64| {
        let sum =
            |all: &Catalogs| all.catalogs().map(|(_, own)| count(own)).fold(0, u64::saturating_add);
        sum(&models).saturating_sub(sum(&start))
    };
    let (jobs, novel) = (gain(|own| own.jobs), gain(|own| own.history.novel_jobs));
    note!("read {}, {} novel", counted(jobs, "job", "jobs"), grouped(novel));
    if let recurrences @ 1.. = gain(|own| own.recurrences) {
        note!("{} repeated a fault", counted(recurrences, "job", "jobs"));
    }
    if args.json || args.learning.out.as_deref().is_some_and(files::is_standard) {
        return Ok(out.write_all(&files::json_line(&*models))?);
    }
    Ok(show::models(out, &models)?)
}

/// Letters aside, names that differ only in case are more likely a slip than two media. Returns
/// whether there are any.
fn note_case_twins(catalog: &Catalog) -> bool {
    let words: BTreeSet<_> = catalog
        .media()
        .filter(|medium| medium.len() > 1 && medium.contains(char::is_alphabetic))
        .collect();
    let mut by_folded = HashMap::new();
    if let Some((a, b)) = words
        .into_iter()
        .find_map(|word| Some((by_folded.insert(word.to_lowercase(), word)?, word)))
    {
        note!("{} and {} are two media; --fold-case would make them one", spell(&[a]), spell(&[b]));
        return true;
    }
    false
}
