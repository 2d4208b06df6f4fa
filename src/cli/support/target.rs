//! The model that a command changes: the daemon's, through its journal, or one in a file.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::flags::{JournalFlags, connect, load_journal};
use super::sites::{Catalogs, SiteFlag};
use super::{files, runtime};
use crate::job::SiteName;
use crate::journal::{Ledger, Models, Part, Record, SiteModel};
use crate::kafka::{Cluster, Delivery, Topic, Writer};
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

pub struct Target {
    store: Store,
    /// The site that the command is about.
    pub site: SiteName,
}

enum Store {
    /// The models as they were read, and that of the site as the command changes it.
    File(Box<(Models, Model)>),
    Journal(Box<(Cluster, Loaded)>),
}

impl TargetFlags {
    /// The target is the unnamed site, until another is [selected](Target::select).
    pub fn open(&self, settings: &Settings) -> Result<Target> {
        let store = match &self.model {
            Some(path) => {
                let models: Models = files::read_models(path)?;
                let model = models.unnamed.catalog.clone().into();
                Store::File((models, model).into())
            }
            None => {
                let cluster = connect(settings)?;
                load_journal(&cluster).map(|loaded| Store::Journal((cluster, loaded).into()))?
            }
        };
        Ok(Target { store, site: SiteName::default() })
    }

    pub fn open_site(&self, settings: &Settings, site: &SiteFlag) -> Result<Target> {
        let mut target = self.open(settings)?;
        target.select(site).map(|()| target)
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
        let since = target.ledger().map(|ledger| ledger.since);
        let (cluster, loaded) = match &mut target.store {
            _ if self.dry_run => return Ok(()),
            Store::Journal(journal) => &mut **journal,
            Store::File(_) if self.out.is_some() => return Ok(()),
            Store::File(_) => bail!("with --model, pass --out for the new model, or --dry-run"),
        };
        append(cluster, loaded, record.at_site(&target.site))?;
        let is_same = loaded.fleet.site(&target.site).map(|site| site.ledger.since) == since;
        ensure!(is_same, "{} was removed or replaced meanwhile", target.site.in_words());
        Ok(())
    }

    /// Writes a model that came from a file, after a change with these `effects`, and then `report`.
    pub fn finish(
        &self,
        target: &Target,
        effects: &[Effect],
        report: &[u8],
        out: &mut impl Write,
    ) -> Result<()> {
        if let (Store::File(file), false) = (&target.store, self.dry_run) {
            // A backup stays one, so that `restore` still knows where reading stopped.
            let ledger =
                target.ledger().cloned().map(|ledger| ledger.after_ruling_on_file(effects));
            let mut models = file.0.clone();
            models.insert(
                target.site.clone(),
                SiteModel { catalog: file.1.catalog().clone(), ledger },
            );
            files::write(self.out.as_deref(), &files::json_line(&models), out)?;
            if self.out.as_deref().is_some_and(files::is_standard) {
                return Ok(std::io::stderr().write_all(report)?);
            }
        }
        Ok(out.write_all(report)?)
    }
}

/// Appends a record, and folds all that has come before its last part.
pub fn append(cluster: &Cluster, loaded: &mut Loaded, record: Record) -> Result<()> {
    let (journal, parts) = (cluster.name(Topic::Journal), record.into_parts(Part::MAX_BYTES));
    let (mut writer, mut last) = (Writer::new(&cluster.connection)?, 0);
    for part in parts {
        let part = journal_record(loaded.fleet.ledger(), part);
        let [Delivery::Stored { offset }] = writer.write_once(&[part])?[..] else {
            bail!("that is too much for one record of {journal}; take fewer at a time");
        };
        last = offset;
    }
    loaded
        .catch_up(last, &runtime::on_progress())
        .with_context(|| format!("it is stored in {journal}, but what it did there cannot be told"))
}

impl Target {
    const EXISTS: &str = "only a site that exists is selected";

    pub fn select(&mut self, flag: &SiteFlag) -> Result<()> {
        match &mut self.store {
            Store::File(file) => {
                self.site = flag.in_file(&file.0)?;
                if let Some(named) = file.0.named.get(&self.site) {
                    file.1 = named.catalog.clone().into();
                }
            }
            Store::Journal(journal) => self.site = flag.in_journal(&journal.1.fleet)?,
        }
        Ok(())
    }

    /// The models of all sites, as they were before the command.
    pub fn catalogs(&self) -> Catalogs {
        match &self.store {
            Store::File(file) => file.0.without_ledgers(),
            Store::Journal(journal) => Models::from(journal.1.fleet.view()).without_ledgers(),
        }
    }

    pub fn model(&self) -> &Model {
        match &self.store {
            Store::File(file) => &file.1,
            Store::Journal(journal) => &journal.1.fleet.site(&self.site).expect(Self::EXISTS).model,
        }
    }

    pub fn model_mut(&mut self) -> &mut Model {
        match &mut self.store {
            Store::File(file) => &mut file.1,
            Store::Journal(journal) => {
                &mut journal.1.fleet.site_mut(&self.site).expect(Self::EXISTS).model
            }
        }
    }

    pub fn ledger(&self) -> Option<&Ledger> {
        match &self.store {
            Store::File(file) => file.0.get(&self.site)?.ledger.as_ref(),
            Store::Journal(journal) => Some(&journal.1.fleet.site(&self.site)?.ledger),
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
