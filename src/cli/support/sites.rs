//! Choosing one site of a model, and keeping something for each site of a file of jobs.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use serde::de::IgnoredAny;

use super::files;
use crate::job::SiteName;
use crate::journal::{Fleet, Models};
use crate::model::{Catalog, OverLimit};
use crate::util::text::counted;

/// The models of a file, without what a backup has of its journal.
pub type Catalogs = Models<()>;

pub fn read_catalogs(path: &Path) -> Result<Catalogs> {
    Ok(files::read_models::<IgnoredAny>(path)?.without_ledgers())
}

const NAMES_SHOWN: usize = 5;

#[derive(clap::Args)]
pub struct SiteFlag {
    /// The site, in a model that has several; "" is the unnamed one
    #[arg(long, value_name = "NAME")]
    pub site: Option<SiteName>,
}

impl SiteFlag {
    pub fn in_file<Journal>(&self, models: &Models<Journal>) -> Result<SiteName> {
        if self.site.as_ref() == Some(&models.saved_from) {
            return Ok(SiteName::default());
        }
        self.choose(&models.unnamed.catalog, &Vec::from_iter(models.named.keys().cloned()))
    }

    pub fn in_journal(&self, fleet: &Fleet) -> Result<SiteName> {
        let named = Vec::from_iter(fleet.sites().skip(1).map(|site| site.ledger.site_name()));
        self.choose(fleet.unnamed().model.catalog(), &named)
    }

    /// The flag as it was given, after a space, for a command to paste.
    pub fn again(&self) -> String {
        self.site.as_ref().map(SiteName::flag).unwrap_or_default()
    }

    /// The chosen site's model in a file.
    pub fn read(&self, path: &Path) -> Result<Catalog> {
        self.take(read_catalogs(path)?)
    }

    pub fn take(&self, mut models: Catalogs) -> Result<Catalog> {
        let site = self.in_file(&models)?;
        Ok(models.named.remove(&site).unwrap_or(models.unnamed).catalog)
    }

    fn choose(&self, unnamed: &Catalog, named: &[SiteName]) -> Result<SiteName> {
        let shown = Vec::from_iter(named.iter().take(NAMES_SHOWN).map(|name| &**name)).join(", ");
        let more = if named.len() > NAMES_SHOWN { ", …; `jobkin sites` lists all" } else { "" };
        let has =
            format!("the model has {} ({shown}{more})", counted(named.len(), "site", "sites"));
        match &self.site {
            Some(site) if site.is_unnamed() || named.contains(site) => return Ok(site.clone()),
            Some(site) if named.is_empty() => {
                bail!("there is no site {site}: the model has no sites")
            }
            Some(site) => bail!("there is no site {site}: {has}"),
            None if named.is_empty() => {}
            // Scripts from before sites were turned on still reach their model.
            None => {
                ensure!(!unnamed.families.is_empty(), "{has}; say which with --site");
                note!("warning: {has}; without --site, this is about the unnamed one");
            }
        }
        Ok(SiteName::default())
    }
}

/// Something for each site that has had a job.
pub struct BySite<T> {
    all: Vec<(SiteName, T)>,
    numbers: hashbrown::HashMap<SiteName, usize>,
    /// The number of the last job's site, which most often is the next one's too.
    last: usize,
    /// How many named sites there are, with those of the model, and how many there may be.
    named: usize,
    max_sites: usize,
}

impl<T> BySite<T> {
    pub fn new(start: &Catalogs, max_sites: usize) -> Self {
        let (all, numbers) = Default::default();
        Self { all, numbers, last: 0, named: start.named.len(), max_sites }
    }

    /// The entry of the site `name`. For its first job, `begin` makes it from the site's model in `start`.
    #[inline]
    pub fn of(
        &mut self,
        name: &str,
        start: &Catalogs,
        begin: impl FnOnce(Catalog) -> T,
    ) -> Result<&mut T> {
        if self.all.get(self.last).is_none_or(|(last, _)| !last.is(name)) {
            self.last = match self.numbers.get(name) {
                Some(&number) => number,
                None => self.add(name.parse()?, start, begin)?,
            };
        }
        Ok(&mut self.all[self.last].1)
    }

    #[cold]
    fn add(
        &mut self,
        name: SiteName,
        start: &Catalogs,
        begin: impl FnOnce(Catalog) -> T,
    ) -> Result<usize> {
        let known = start.get(&name).map(|own| own.catalog.clone());
        if known.is_none() {
            OverLimit::check("sites", self.max_sites, "the sites would number", self.named + 1)?;
            self.named += 1;
        }
        let entry = begin(known.unwrap_or_else(|| start.unnamed.catalog.blank()));
        self.numbers.insert(name.clone(), self.all.len());
        self.all.push((name, entry));
        Ok(self.all.len() - 1)
    }

    pub fn into_sorted(self) -> BTreeMap<SiteName, T> {
        self.all.into_iter().collect()
    }
}
