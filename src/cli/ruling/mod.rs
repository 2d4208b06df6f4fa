//! `fault`, `sound` and `forget`.

mod report;
mod which;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::support::flags::{ClusterFlags, warned};
use super::support::{files, runtime};
use crate::journal::{Ledger, Record};
use crate::kafka::{Delivery, Writer};
use crate::model::file::ModelFile;
use crate::model::{Model, Ruling, RulingKind, check_words};
use crate::store::{journal_record, now};
use report::Report;
use which::Which;

#[derive(clap::Args)]
pub struct Args {
    /// Why, in up to 300 characters. A fault's alert repeats it
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
    /// Show what would happen, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Rule on this model file, and not through the journal
    #[arg(long, value_name = "MODEL", conflicts_with = "brokers")]
    model: Option<PathBuf>,
    /// Write the model to this file
    #[arg(long, value_name = "MODEL", requires = "model")]
    out: Option<PathBuf>,
    #[command(flatten)]
    cluster: ClusterFlags,
    #[command(flatten)]
    which: Which,
}

pub fn run(kind: RulingKind, args: &Args, out: &mut impl Write) -> Result<()> {
    let note = args.note.as_deref().map(str::trim).filter(|note| !note.is_empty());
    check_words("note", note.unwrap_or_default(), 300).map_err(anyhow::Error::msg)?;
    let ruling = Ruling { kind, note: note.map(Arc::from), at: now() };
    let report = match &args.model {
        Some(path) => on_file(path, &ruling, args, out)?,
        None => through_journal(&ruling, args)?,
    };
    if args.out.as_deref().is_some_and(files::is_standard) && !args.dry_run {
        return Ok(report.write(&mut std::io::stderr(), args.dry_run)?);
    }
    Ok(report.write(out, args.dry_run)?)
}

fn on_file(path: &Path, ruling: &Ruling, args: &Args, out: &mut impl Write) -> Result<Report> {
    ensure!(
        args.out.is_some() || args.dry_run,
        "with --model, pass --out for the new model, or --dry-run"
    );
    let (catalog, ledger) = files::read_model_with::<Ledger>(path)?;
    let (model, settings) = (Model::from(catalog), warned(args.cluster.settings(Vec::new())?));
    let subjects = args.which.select(&model, ruling.kind, &settings)?;
    let report = Report::of(model, &subjects, ruling);
    if !args.dry_run {
        // A backup stays one, so that `restore` still knows where reading stopped.
        let ledger =
            ledger.map(|ledger| ledger.after_ruling_on_file(&report.effects, &subjects.shapes));
        let json = files::json_line(&ModelFile::new(report.model.catalog(), ledger));
        files::write(args.out.as_deref(), &json, out)?;
    }
    Ok(report)
}

fn through_journal(ruling: &Ruling, args: &Args) -> Result<Report> {
    let (settings, cluster, mut loaded) = args.cluster.load()?;
    let journal = &settings.topics.journal;
    ensure!(
        loaded.state.ledger.version.keeps_lessons(),
        "{journal} is still of format 1, which has no lessons. It upgrades itself once every \
         instance runs this release"
    );
    let subjects = args.which.select(&loaded.state.model, ruling.kind, &settings)?;
    if !args.dry_run {
        let record = Record::Ruling {
            kind: ruling.kind,
            note: ruling.note.clone(),
            subjects: subjects.clone(),
        };
        let record = journal_record(&loaded.state.ledger, record);
        let [Delivery::Stored { offset }] =
            Writer::new(&cluster.connection)?.write_once(&[record])?[..]
        else {
            bail!(
                "{} lessons are too many for one record of {journal}; rule on fewer at a time",
                subjects.lessons.len()
            );
        };
        // What came in between decides the ids that the ruling gives out.
        if let Err(error) = loaded.catch_up(offset, &runtime::on_progress()) {
            note!("the ruling is stored, but new families may have other ids than these: {error}");
        }
    }
    Ok(Report::of(loaded.state.model, &subjects, ruling))
}
