//! A model file with sites: the unnamed site as any model is written, and the others under `sites`.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::value::RawValue;

use super::{Fleet, FleetView, Ledger, State, View, upgraded};
use crate::job::SiteName;
use crate::model::file::{self, ModelFile, ReadError};
use crate::model::{Catalog, FormatVersion};

/// One site's model. A backup has a ledger too.
#[derive(Clone, Debug)]
pub struct SiteModel<Journal = Ledger> {
    pub catalog: Catalog,
    pub ledger: Option<Journal>,
}

impl<Journal> From<Catalog> for SiteModel<Journal> {
    fn from(catalog: Catalog) -> Self {
        Self { catalog, ledger: None }
    }
}

impl From<View> for SiteModel {
    fn from(View { catalog, ledger }: View) -> Self {
        Self { catalog, ledger: Some(ledger) }
    }
}

impl<Journal: DeserializeOwned> SiteModel<Journal> {
    /// Reads a model, and brings it to the present format.
    pub fn read(json: &[u8]) -> Result<Self, ReadError> {
        let (catalog, ledger) = file::read(|| json, None)?;
        Ok(Self { catalog: upgraded(catalog, FormatVersion::NEWEST), ledger })
    }
}

impl<Journal> SiteModel<Journal> {
    fn without_ledger<Other>(&self) -> SiteModel<Other> {
        self.catalog.clone().into()
    }
}

impl<Journal: Serialize> Serialize for SiteModel<Journal> {
    fn serialize<S: Serializer>(&self, json: S) -> Result<S::Ok, S::Error> {
        ModelFile::new(&self.catalog, self.ledger.as_ref()).serialize(json)
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Models<Journal = Ledger> {
    #[serde(flatten)]
    pub unnamed: SiteModel<Journal>,
    #[serde(rename = "sites", skip_serializing_if = "BTreeMap::is_empty")]
    pub named: BTreeMap<SiteName, SiteModel<Journal>>,
    /// The snapshot of one site stands at the top of its file, as any model does. This is that site.
    #[serde(skip)]
    pub saved_from: SiteName,
}

impl<Journal> From<Catalog> for Models<Journal> {
    fn from(catalog: Catalog) -> Self {
        SiteModel::from(catalog).into()
    }
}

impl<Journal> From<SiteModel<Journal>> for Models<Journal> {
    fn from(unnamed: SiteModel<Journal>) -> Self {
        Self { unnamed, named: BTreeMap::new(), saved_from: SiteName::default() }
    }
}

impl From<FleetView> for Models {
    fn from(FleetView { head, mut sites }: FleetView) -> Self {
        let unnamed = match sites.remove("") {
            Some(View { catalog, ledger }) => {
                View { catalog, ledger: head.ledger.joined_with_unnamed(&ledger) }
            }
            None => head,
        };
        let named = sites.into_iter().map(|(name, view)| (name, view.into()));
        Self { named: named.collect(), ..SiteModel::from(unnamed).into() }
    }
}

impl Models {
    /// The state of a journal that begins with these models. `ledger` is that of the whole.
    pub fn into_fleet(self, ledger: Ledger, max_sites: usize) -> Fleet {
        let mut fleet = Fleet::from(State::from(View { catalog: self.unnamed.catalog, ledger }));
        if !self.named.is_empty() {
            fleet.set_site_limit(max_sites.max(self.named.len()));
        }
        self.named.into_iter().for_each(|(name, model)| fleet.restore_site(&name, model));
        fleet
    }
}

impl<Journal: DeserializeOwned> Models<Journal> {
    pub fn read(json: &[u8]) -> Result<Self, ReadError> {
        #[derive(Deserialize)]
        struct Sites<'a> {
            #[serde(default, borrow)]
            sites: BTreeMap<SiteName, &'a RawValue>,
            #[serde(borrow)]
            journal: Option<&'a RawValue>,
        }
        #[derive(Deserialize)]
        struct Origin {
            site: SiteName,
        }
        let mut models = Self::from(SiteModel::read(json)?);
        // Most files have no sites, and this spares them a second pass.
        if memchr::memmem::find(json, b"\"site").is_none() {
            return Ok(models);
        }
        let invalid = |why| ReadError::Invalid(format!("sites: {why}"));
        let Sites { sites, journal } =
            serde_json::from_slice(json).map_err(|why| invalid(why.to_string()))?;
        let origin = journal.and_then(|json| serde_json::from_str::<Origin>(json.get()).ok());
        models.saved_from = origin.map(|own| own.site).unwrap_or_default();
        for (name, json) in sites {
            let site = SiteModel::read(json.get().as_bytes())
                .map_err(|why| invalid(format!("{name}: {why}")))?;
            if name.is_unnamed() {
                return Err(invalid("one has no name".to_owned()));
            }
            if let Some(rule) =
                site.catalog.parameters.conflict_with(models.unnamed.catalog.parameters)
            {
                return Err(invalid(format!("unlike the others, {name} was learned with {rule}")));
            }
            models.named.insert(name, site);
        }
        Ok(models)
    }
}

impl<Journal> Models<Journal> {
    #[inline]
    pub fn get(&self, site: &str) -> Option<&SiteModel<Journal>> {
        if site.is_empty() { Some(&self.unnamed) } else { self.named.get(site) }
    }

    pub fn without_ledgers<Other>(&self) -> Models<Other> {
        let named = self.named.iter().map(|(name, own)| (name.clone(), own.without_ledger()));
        let saved_from = self.saved_from.clone();
        Models { unnamed: self.unnamed.without_ledger(), named: named.collect(), saved_from }
    }

    pub fn all_mut(&mut self) -> impl Iterator<Item = &mut SiteModel<Journal>> {
        [&mut self.unnamed].into_iter().chain(self.named.values_mut())
    }

    pub fn insert(&mut self, site: SiteName, model: SiteModel<Journal>) {
        if site.is_unnamed() { self.unnamed = model } else { drop(self.named.insert(site, model)) }
    }

    /// Puts the snapshot of one site under its name, for jobs that name their sites.
    #[must_use]
    pub fn under_own_name(mut self) -> Self {
        if !self.saved_from.is_unnamed() {
            let blank = self.unnamed.catalog.blank().into();
            let own = std::mem::replace(&mut self.unnamed, blank);
            self.named.insert(std::mem::take(&mut self.saved_from), own);
        }
        self
    }

    /// The sites by name. Beside named ones, the unnamed site counts only if it has learned something.
    pub fn catalogs(&self) -> impl Iterator<Item = (SiteName, &Catalog)> {
        let unnamed = Some(&self.unnamed.catalog)
            .filter(|own| self.named.is_empty() || !own.families.is_empty())
            .map(|catalog| (SiteName::default(), catalog));
        unnamed.into_iter().chain(self.named.iter().map(|(name, own)| (name.clone(), &own.catalog)))
    }
}
