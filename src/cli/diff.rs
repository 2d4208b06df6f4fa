use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use serde::Serialize;

use super::AskedToFail;
use super::support::files;
use super::support::sites::{Catalogs, SiteFlag, read_catalogs};
use crate::ktss::automaton::Automaton;
use crate::ktss::difference::words_outside;
use crate::model::{Catalog, FamilyId, Medium, spell};
use crate::util::text::{counted, printable};

const EXAMPLES: usize = 3;

/// Say which jobs one model accepts and another does not
#[derive(clap::Args)]
#[command(after_help = "The models are compared by language, so their ids and even their k may \
                        differ.\n\nExample:\n  jobkin diff last-week.json today.json")]
pub struct Args {
    /// A model from learn, cluster or snapshot
    first: PathBuf,
    /// The model to compare it with
    second: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Exit with status 3 if the models differ
    #[arg(long)]
    fail_on_difference: bool,
    #[command(flatten)]
    site: SiteFlag,
}

/// A family with jobs that the other model does not accept.
#[derive(Serialize)]
struct Surplus {
    family: FamilyId,
    name: Option<Arc<str>>,
    pattern: Arc<str>,
    examples: Vec<Vec<Medium>>,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let [first, second] = [read_catalogs(&args.first)?, read_catalogs(&args.second)?];
    // One site of a fleet can be held against any single model.
    let has_sites = !first.named.is_empty() || !second.named.is_empty();
    let chosen = |own: Catalogs| match has_sites && own.named.is_empty() {
        true => Ok(own.unnamed.catalog),
        false => args.site.take(own),
    };
    let (first, second) = (chosen(first)?, chosen(second)?);
    if (first.parameters.symbols, first.parameters.fold_case)
        != (second.parameters.symbols, second.parameters.fold_case)
    {
        bail!(
            "the models name their media differently (symbols or fold_case), so their jobs cannot \
             be compared"
        );
    }
    let (only_first, only_second) = (surplus(&first, &second)?, surplus(&second, &first)?);
    let is_same = only_first.is_empty() && only_second.is_empty();
    if args.json {
        let json = serde_json::json!({
            "same": is_same,
            "only_first": only_first,
            "only_second": only_second,
        });
        out.write_all(&files::json_line(&json))?;
    } else if is_same {
        writeln!(out, "The two models accept exactly the same jobs.")?;
    } else {
        let [first, second] = [&args.first, &args.second].map(|path| files::name_of(path));
        write_side(out, &first, &second, &only_first)?;
        write_side(out, &second, &first, &only_second)?;
    }
    if args.fail_on_difference && !is_same {
        Err(AskedToFail("the models differ".to_owned()).into())
    } else {
        Ok(())
    }
}

fn surplus(own: &Catalog, other: &Catalog) -> Result<Vec<Surplus>> {
    let automata: Vec<_> =
        other.families.values().map(|family| Automaton::of(&family.vector)).collect();
    let bar = indicatif::ProgressBar::new(own.families.len() as u64)
        .with_finish(indicatif::ProgressFinish::AndClear);
    let mut surplus = Vec::new();
    for family in bar.wrap_iter(own.families.values()) {
        // Most families of a model are still there, under the same id, in a later one.
        if own.parameters.k == other.parameters.k
            && other.family(family.id).is_some_and(|heir| family.vector.is_within(&heir.vector))
        {
            continue;
        }
        let mut examples = words_outside(&Automaton::of(&family.vector), &automata, EXAMPLES + 1)
            .with_context(|| format!("cannot compare family {}", family.id))?;
        // No job is empty.
        examples.retain(|word| !word.is_empty());
        examples.truncate(EXAMPLES);
        if !examples.is_empty() {
            surplus.push(Surplus {
                family: family.id,
                name: family.name().cloned(),
                pattern: family.pattern.clone(),
                examples,
            });
        }
    }
    Ok(surplus)
}

fn write_side(
    out: &mut impl Write,
    own: &str,
    other: &str,
    surplus: &[Surplus],
) -> std::io::Result<()> {
    if surplus.is_empty() {
        return writeln!(out, "{own} accepts no job that {other} does not.");
    }
    writeln!(
        out,
        "{own} accepts jobs that {other} does not, in {}:",
        counted(surplus.len(), "family", "families")
    )?;
    for Surplus { family, name, pattern, examples } in surplus {
        let name = name.as_ref().map(|name| format!(" ({name})")).unwrap_or_default();
        writeln!(out, "  {}", printable(&format!("family {family}{name}: {pattern}")))?;
        examples.iter().try_for_each(|job| writeln!(out, "    such as {}", spell(job)))?;
    }
    Ok(())
}
