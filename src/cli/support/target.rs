//! The model that a command changes: the daemon's, through its journal, or one in a file.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::flags::{JournalFlags, connect, load_journal};
use super::{files, runtime};
use crate::journal::{Ledger, Record};
use crate::kafka::{Cluster, Delivery, Topic, Writer};
use crate::model::file::ModelFile;
use crate::model::{Effect, FormatVersion, Model};
use crate::settings::Settings;
use crate::store::{Loaded, journal_record};

#[derive(clap::Args)]
pub struct TargetFlags {
    /// Show what would happen, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Change this model file, and not the daemon's model
    #[arg(long, value_name = "MODEL", conflicts_with = "brokers")]
    model: Option<PathBuf>,
    /// Write the model to this file
    #[arg(long, value_name = "MODEL", requires = "model")]
    out: Option<PathBuf>,
    #[command(flatten)]
    pub journal: JournalFlags,
}

pub enum Target {
    /// A backup has a ledger.
    File(Box<(Model, Option<Ledger>)>),
    Journal(Box<(Cluster, Loaded)>),
}

impl TargetFlags {
    pub fn open(&self, settings: &Settings) -> Result<Target> {
        let Some(path) = &self.model else {
            let cluster = connect(settings)?;
            return load_journal(&cluster).map(|loaded| Target::Journal((cluster, loaded).into()));
        };
        let (catalog, ledger) = files::read_model_with(path)?;
        Ok(Target::File((catalog.into(), ledger).into()))
    }

    /// The file that the model came from, if the change is written elsewhere.
    pub fn untouched_model(&self) -> Option<&Path> {
        let real = |path: &Path| std::fs::canonicalize(path).ok();
        let model = self.model.as_deref().filter(|path| !files::is_standard(path))?;
        (self.out.as_deref().and_then(real) != real(model)).then_some(model)
    }

    /// Appends `record` to a journal, and folds all that has come before it. The caller then does
    /// to the model what the record does, since only that tells what it did.
    pub fn append(&self, target: &mut Target, record: Record) -> Result<()> {
        let (cluster, loaded) = match target {
            _ if self.dry_run => return Ok(()),
            Target::Journal(journal) => &mut **journal,
            Target::File(_) if self.out.is_some() => return Ok(()),
            Target::File(_) => bail!("with --model, pass --out for the new model, or --dry-run"),
        };
        let (journal, record) =
            (cluster.name(Topic::Journal), journal_record(&loaded.state.ledger, record));
        let [Delivery::Stored { offset }] =
            Writer::new(&cluster.connection)?.write_once(&[record])?[..]
        else {
            bail!("that is too much for one record of {journal}; take fewer at a time");
        };
        loaded.catch_up(offset, &runtime::on_progress()).with_context(|| {
            format!("it is stored in {journal}, but what it did there cannot be told")
        })
    }

    /// Writes a model that came from a file, after a change with these `effects`, and then `report`.
    pub fn finish(
        &self,
        target: &Target,
        effects: &[Effect],
        report: &[u8],
        out: &mut impl Write,
    ) -> Result<()> {
        if let (Target::File(file), false) = (target, self.dry_run) {
            // A backup stays one, so that `restore` still knows where reading stopped.
            let ledger = file.1.clone().map(|ledger| ledger.after_ruling_on_file(effects));
            let json = files::json_line(&ModelFile::new(file.0.catalog(), ledger));
            files::write(self.out.as_deref(), &json, out)?;
            if self.out.as_deref().is_some_and(files::is_standard) {
                return Ok(std::io::stderr().write_all(report)?);
            }
        }
        Ok(out.write_all(report)?)
    }
}

impl Target {
    pub fn model(&self) -> &Model {
        match self {
            Self::File(file) => &file.0,
            Self::Journal(journal) => &journal.1.state.model,
        }
    }

    pub fn model_mut(&mut self) -> &mut Model {
        match self {
            Self::File(file) => &mut file.0,
            Self::Journal(journal) => &mut journal.1.state.model,
        }
    }

    pub fn ledger(&self) -> Option<&Ledger> {
        match self {
            Self::File(file) => file.1.as_ref(),
            Self::Journal(journal) => Some(&journal.1.state.ledger),
        }
    }

    /// Refuses a journal whose format lacks `what`. A file has been upgraded as it was read.
    pub fn require(&self, has: fn(FormatVersion) -> bool, what: &str) -> Result<()> {
        let format = self.model().catalog().format;
        ensure!(
            has(format),
            "the journal is still of format {format}, which has no {what}. It upgrades itself once \
             every instance runs this release"
        );
        Ok(())
    }
}
