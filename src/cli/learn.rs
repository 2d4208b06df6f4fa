use std::collections::{BTreeSet, HashMap};
use std::io::Write;
use std::mem::ManuallyDrop;

use anyhow::Result;

use super::support::input::InputFlags;
use super::support::learning::LearningFlags;
use super::support::{files, show};
use crate::model::file::ModelFile;
use crate::model::{Catalog, spell};
use crate::util::text::counted;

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
    let (settings, start, mut learning) = args.learning.begin(&args.input)?;
    args.input.read(&args.learning.files, &settings, &start, |entry| {
        Ok(learning.take(&entry).map(drop)?)
    })?;
    // The process ends next, and freeing a large model piece by piece would take a tenth of its time.
    let model = ManuallyDrop::new(learning.finish(&start)?);

    let catalog = model.catalog();
    note_case_twins(catalog);
    args.learning.save(catalog, out)?;
    let (jobs, novel) =
        (catalog.jobs - start.jobs, catalog.history.novel_jobs - start.history.novel_jobs);
    note!("read {}, {} novel", counted(jobs, "job", "jobs"), crate::util::text::grouped(novel));
    if catalog.recurrences > start.recurrences {
        note!(
            "{} repeated a fault",
            counted(catalog.recurrences - start.recurrences, "job", "jobs")
        );
    }
    if args.json || args.learning.out.as_deref().is_some_and(files::is_standard) {
        return Ok(out.write_all(&files::json_line(&ModelFile::from(catalog)))?);
    }
    Ok(show::families(out, catalog)?)
}

/// Letters aside, names that differ only in case are more likely a slip than two media.
fn note_case_twins(catalog: &Catalog) {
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
    }
}
