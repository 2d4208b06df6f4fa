use std::cell::LazyCell;
use std::collections::{BTreeSet, HashMap};
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::support::flags::{ModelFlags, model_under};
use super::support::input::InputFlags;
use super::support::{files, show};
use crate::model::file::ModelFile;
use crate::model::{Catalog, spell};
use crate::util::text::counted;

/// Learn families from files of jobs, as the daemon would
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin learn monday.csv tuesday.jsonl.gz --out model.json")]
pub struct Args {
    /// Files or folders of text, JSON, CSV or spreadsheets, packed or not; - is stdin
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    model: ModelFlags,
    /// Go on from this model
    #[arg(long, value_name = "MODEL")]
    from: Option<PathBuf>,
    /// Write the model to this file
    #[arg(long, value_name = "MODEL")]
    out: Option<PathBuf>,
    /// Print the model as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    files::check_apart(&args.files, args.out.as_deref())?;
    let settings = args.input.settings(args.model.overrides())?;
    let start = args
        .from
        .as_deref()
        .map_or_else(|| Ok(Catalog::new(settings.parameters())), files::read_model)?;
    let mut model = model_under(&settings, start.clone())?;
    args.input.read(&args.files, &settings, &start, |entry| {
        Ok(model.take(
            &entry.job.sheets,
            || entry.origin(),
            settings.limits.job_features,
            settings.limits.capacity(),
        )?)
    })?;

    let catalog = model.catalog();
    // An empty model is more likely a wrong path or an empty export than a wish.
    ensure!(!catalog.families.is_empty(), "there are no jobs to learn from");
    note_case_twins(catalog);
    let json = LazyCell::new(|| files::json_line(&ModelFile::from(catalog)));
    let to_stdout = args.out.as_deref().is_some_and(files::is_standard);
    if args.out.is_some() && !to_stdout {
        files::write(args.out.as_deref(), &json, out)?;
    }
    let (jobs, novel) =
        (catalog.jobs - start.jobs, catalog.history.novel_jobs - start.history.novel_jobs);
    note!("read {}, {} novel", counted(jobs, "job", "jobs"), crate::util::text::grouped(novel));
    if catalog.recurrences > start.recurrences {
        note!(
            "{} repeated a fault",
            counted(catalog.recurrences - start.recurrences, "job", "jobs")
        );
    }
    Ok(if args.json || to_stdout { out.write_all(&json) } else { show::families(out, catalog) }?)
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
