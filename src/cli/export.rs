use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use super::support::files;
use super::support::sites::SiteFlag;
use crate::ktss::automaton::Automaton;
use crate::ktss::regex::regex;
use crate::model::{Catalog, Family, FamilyId, spell};
use crate::observe::pages;
use crate::util::text::printable;

/// Write a model as an HTML report, or a family as Graphviz DOT or a regular expression
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  jobkin export --model model.json --out report.html\n  \
    jobkin export --model model.json --family 7 --format dot | dot -Tsvg > family.svg\n  \
    jobkin export --model model.json --family 7 --format regex")]
pub struct Args {
    /// A model from learn, cluster or snapshot
    #[arg(long)]
    model: PathBuf,
    /// What to write
    #[arg(long, default_value = "html")]
    format: Format,
    /// The family, for dot and regex
    #[arg(long, value_name = "ID", required_if_eq_any = [("format", "dot"), ("format", "regex")])]
    family: Option<u32>,
    /// What stands between sheets in a regular expression [default: nothing for letters, a space for words]
    #[arg(long, value_name = "TEXT")]
    separator: Option<String>,
    /// Write to this file, not stdout
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    site: SiteFlag,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// All of the model, as one file with the daemon's pages
    Html,
    /// A family's automaton
    Dot,
    /// An expression for exactly a family's jobs
    Regex,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    files::check_apart(std::slice::from_ref(&args.model), args.out.as_deref())?;
    let catalog = args.site.read(&args.model)?;
    let family = args.family.map(|id| catalog.find_family(FamilyId(id))).transpose()?;
    let text = match (args.format, family) {
        (Format::Dot, Some(family)) => dot(family),
        (Format::Regex, Some(family)) => expression(&catalog, family, args.separator.as_deref())?,
        (Format::Html, Some(_)) => bail!(
            "a report covers the whole model; with --family, pass --format dot or --format regex"
        ),
        (_, None) => pages::report(&catalog),
    };
    files::write(args.out.as_deref(), (text + "\n").as_bytes(), out)
}

fn expression(catalog: &Catalog, family: &Family, separator: Option<&str>) -> Result<String> {
    let separator = separator.unwrap_or(if catalog.is_in_letters() { "" } else { " " });
    let blurs = |medium: &str| {
        if separator.is_empty() {
            medium.chars().count() > 1
        } else {
            medium.contains(|c| separator.contains(c))
        }
    };
    if let Some(medium) =
        family.vector.features().flat_map(|feature| feature.media()).find(|medium| blurs(medium))
    {
        bail!(
            "with {separator:?} between sheets, the medium {} would read as several; pass another --separator",
            spell(&[medium])
        );
    }
    regex(&Automaton::of(&family.vector), separator)
        .with_context(|| format!("family {} is better drawn, with --format dot", family.id))
}

fn dot(family: &Family) -> String {
    // Graphviz reads entities and backslashes even within quotes.
    let quoted = |text: &str| {
        format!(
            "\"{}\"",
            printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
        )
    };
    let name = family.name().map(|name| format!(" ({name})")).unwrap_or_default();
    let mut lines = vec![
        format!("digraph family_{} {{", family.id),
        format!(
            "  label={}; labelloc=t; rankdir=LR;",
            quoted(&format!("family {}{name}: {}", family.id, family.pattern))
        ),
        "  node [shape=box, style=rounded];".to_owned(),
        "  start [shape=point];".to_owned(),
        "  start -> 0;".to_owned(),
    ];
    for (from, state) in Automaton::of(&family.vector).states.iter().enumerate() {
        lines.push(format!(
            "  {from} [label={}, peripheries={}];",
            quoted(&spell(&state.context)),
            1 + u8::from(state.accepting)
        ));
        lines.extend(
            state
                .next
                .iter()
                .map(|(medium, to)| format!("  {from} -> {to} [label={}];", quoted(medium))),
        );
    }
    lines.join("\n") + "\n}"
}
