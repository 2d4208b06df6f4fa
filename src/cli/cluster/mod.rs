mod drawing;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use super::support::flags::ModelFlags;
use super::support::input::InputFlags;
use super::support::{files, show};
use crate::model::cluster::Sample;
use crate::model::file::ModelFile;

/// Cluster jobs as the paper does: merge the closest compatible pair until there is none
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jobkin cluster jobs.txt --families 40 --svg dendrogram.svg")]
pub struct Args {
    /// Files or folders of jobs; - is stdin
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    model: ModelFlags,
    /// Stop merging at this many families
    #[arg(long, value_name = "N")]
    families: Option<usize>,
    /// Write the dendrogram to this file as SVG
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Write the model to this file
    #[arg(long, value_name = "MODEL")]
    out: Option<PathBuf>,
    /// Print the model and its linkage as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputFlags,
}

#[derive(Serialize)]
struct Clustering {
    #[serde(flatten)]
    model: ModelFile<()>,
    linkage: Vec<[usize; 4]>,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    [&args.out, &args.svg]
        .into_iter()
        .try_for_each(|out| files::check_apart(&args.files, out.as_deref()))?;
    let settings = args.input.settings(args.model.overrides())?;
    let mut sample = Sample::new(settings.parameters());
    args.input.read_one_site(&args.files, &settings, |entry| {
        Ok(sample.add(&entry.job.sheets, || entry.origin(), settings.limits.job_features)?)
    })?;
    let bar = show::progress_bar(sample.steps())?.with_message("merging");
    let mut dendrogram = sample.cluster(move || bar.inc(1));

    let leaves = dendrogram.leaves().len();
    ensure!(leaves > 0, "there are no jobs to cluster");
    if let Some(families) = args.families {
        dendrogram.cut(families).context("--families")?;
        if families > leaves {
            note!(
                "the jobs have only {leaves} distinct vectors, so there are no more families than \
                 that"
            );
        }
    }
    let catalog = dendrogram.catalog();
    if args.out.is_some() {
        files::write(args.out.as_deref(), &files::json_line(&ModelFile::from(&catalog)), out)?;
    }
    if args.svg.is_some() {
        files::write(args.svg.as_deref(), drawing::svg(&dendrogram).as_bytes(), out)?;
    }
    if args.json {
        out.write_all(&files::json_line(&Clustering {
            model: (&catalog).into(),
            linkage: dendrogram.rows(),
        }))?;
    } else if ![&args.out, &args.svg].into_iter().flatten().any(|path| files::is_standard(path)) {
        drawing::text(out, &dendrogram, &catalog)?;
        writeln!(out, "{}", show::headline(&catalog))?;
    }
    Ok(())
}
