//! A model for each site, from one journal. This only routes each record to its site, whose own fold
//! knows nothing of the others.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Entry, FoldError, Learned, Ledger, Record, SiteModel, SiteTally, State, Tally, View};
use crate::job::{Limits, SiteName};
use crate::model::{Catalog, Timestamp};

/// The fold of a journal, with or without sites.
#[derive(Clone, Debug)]
pub struct Fleet {
    /// Has all that the sites share: the topics' offsets, the pending events and the settings.
    /// Until sites are turned on it also has the only model. After that its model is empty, and is
    /// used for jobs of a site that does not exist yet.
    pub head: State,
    /// Empty until sites are turned on. From then on it has the unnamed site too.
    sites: BTreeMap<SiteName, Arc<State>>,
}

/// A copy of the fleet without its indexes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FleetView {
    pub head: View,
    pub sites: BTreeMap<SiteName, View>,
}

impl From<State> for Fleet {
    fn from(head: State) -> Self {
        Self { head, sites: BTreeMap::new() }
    }
}

impl From<FleetView> for Fleet {
    fn from(FleetView { head, sites }: FleetView) -> Self {
        let sites = sites.into_iter().map(|(name, view)| (name, State::from(view).into()));
        Self { head: head.into(), sites: sites.collect() }
    }
}

impl Fleet {
    pub fn ledger(&self) -> &Ledger {
        &self.head.ledger
    }

    #[inline]
    pub fn has_sites(&self) -> bool {
        !self.sites.is_empty()
    }

    #[inline]
    pub fn site(&self, name: &str) -> Option<&State> {
        match self.has_sites() {
            true => self.sites.get(name).map(Arc::as_ref),
            false => name.is_empty().then_some(&self.head),
        }
    }

    /// For a command that tries a change on its own copy.
    pub fn site_mut(&mut self, name: &str) -> Option<&mut State> {
        match self.has_sites() {
            true => self.sites.get_mut(name).map(Arc::make_mut),
            false => name.is_empty().then_some(&mut self.head),
        }
    }

    pub fn unnamed(&self) -> &State {
        self.site("").expect("the unnamed site always exists")
    }

    /// All sites in the order of their names, and so the unnamed one first.
    pub fn sites(&self) -> impl Iterator<Item = &State> {
        let only = (!self.has_sites()).then_some(&self.head);
        only.into_iter().chain(self.sites.values().map(Arc::as_ref))
    }

    pub fn named_sites(&self) -> usize {
        self.sites.len().saturating_sub(1)
    }

    pub fn has_room_for_site(&self) -> bool {
        self.named_sites() < self.ledger().max_sites
    }

    pub fn view(&self) -> FleetView {
        let sites = self.sites.iter().map(|(name, site)| (name.clone(), site.view()));
        FleetView { head: self.head.view(), sites: sites.collect() }
    }

    /// The unnamed site as it would be without any other: with the ledger of the whole journal.
    pub fn unnamed_view(&self) -> View {
        let State { model, ledger } = self.unnamed();
        View {
            catalog: model.catalog().clone(),
            ledger: self.ledger().clone().joined_with_unnamed(ledger),
        }
    }

    /// What must be written for a snapshot, but for the sites that are saved already. The head
    /// comes last, since it lists the others.
    pub fn snapshot_views(&self, is_saved: impl Fn(&State) -> bool) -> Vec<View> {
        let changed = self.sites.values().filter(|site| !is_saved(site));
        changed.map(|site| site.view()).chain([self.head.view()]).collect()
    }

    /// Does the slow parts of folding the next record that need no write lock: joining its parts, and
    /// the search for a novel job's repair. The fold has the same result without it.
    pub fn prepare(&self, offset: i64, entry: Entry) -> Result<Entry, FoldError> {
        let mut entry = self.join_parts(offset, entry)?;
        let (site, record) = match &mut entry.record {
            Record::AtSite { site, record } => (self.site(site), &mut **record),
            record => (self.site(""), record),
        };
        if let (Some(site), Record::Novel { sheets, origin, untallied, grade, .. }) = (site, record)
        {
            *grade = site.grade(sheets, origin, *untallied).map(Box::new);
        }
        Ok(entry)
    }

    /// Puts the whole record in the place of its last part.
    pub fn join_parts(&self, offset: i64, entry: Entry) -> Result<Entry, FoldError> {
        let Record::Part(part) = &entry.record else { return Ok(entry) };
        match self.ledger().unjoined.join(part) {
            Some(Ok(record)) => Ok(Entry { record, ..entry }),
            Some(Err(cause)) => Err(FoldError::Unreadable { offset, cause }),
            None => Ok(entry),
        }
    }

    /// Folds one record. Any record of an instance may come late or twice, and then does no harm.
    pub fn fold(&mut self, offset: i64, entry: Entry) -> Result<Option<Learned>, FoldError> {
        let entry = self.join_parts(offset, entry)?;
        self.head.advance(offset, &entry)?;
        self.head.ledger.unjoined.expire(entry.at);
        self.route(&SiteName::default(), entry.record, entry.at)
    }

    fn route(
        &mut self,
        site: &SiteName,
        record: Record,
        at: Timestamp,
    ) -> Result<Option<Learned>, FoldError> {
        match record {
            Record::AtSite { site, record } => return self.route(&site, *record, at),
            Record::Joined { id, record } => {
                self.head.ledger.unjoined.remove(id);
                return self.route(site, *record, at);
            }
            Record::Part(part) => self.head.ledger.unjoined.add(part, at),
            Record::SiteLimit(limit) => self.set_site_limit(limit),
            Record::Tally(tally) => self.count(&tally, [(site, 0, &tally)], at)?,
            Record::SiteTallies { offsets, sites } => {
                let shares =
                    sites.iter().map(|SiteTally { site, since, counts }| (site, *since, counts));
                self.count(&offsets, shares, at)?;
            }
            Record::RestoreSite { site, replaces, model } => {
                let offset = self.ledger().offset - 1;
                let model = SiteModel::read(model.as_bytes())
                    .map_err(|error| FoldError::Unreadable { offset, cause: error.to_string() })?;
                if self.site(&site).map(|old| old.ledger.since) == replaces {
                    self.restore_site(&site, model);
                }
            }
            Record::RemoveSite { site, since } => self.remove_site(&site, since),
            Record::Novel { .. }
            | Record::WarmUpEnded
            | Record::Ruling { .. }
            | Record::Alias { .. }
            | Record::Tick
            | Record::Name { .. } => {
                if matches!(record, Record::Novel { .. }) && self.site(site).is_none() {
                    self.begin_site(site, self.head.model.catalog().clone().into());
                }
                return Ok(self.change_site(site, |state| state.apply(record, at)).flatten());
            }
            Record::Capacity(_)
            | Record::Budget(_)
            | Record::HabitLimit(_)
            | Record::AnnounceAfter(_)
            | Record::UpgradeTo(_)
            | Record::UpgradeToFormat2 => self.set_for_all(&record, at),
            Record::Genesis(_)
            | Record::Published { .. }
            | Record::JobsTopic { .. }
            | Record::JournalTopic { .. }
            | Record::BeginTopic { .. }
            | Record::Snapshot(_) => drop(self.head.apply(record, at)),
        }
        Ok(None)
    }

    /// Lets the record being folded change a site, if that exists.
    fn change_site<T>(
        &mut self,
        name: &SiteName,
        change: impl FnOnce(&mut State) -> T,
    ) -> Option<T> {
        if !self.has_sites() {
            return name.is_unnamed().then(|| change(&mut self.head));
        }
        let (site, head) = (Arc::make_mut(self.sites.get_mut(name)?), &mut self.head.ledger);
        // The site borrows the one queue of events, so that all sites' events have distinct ids.
        (site.ledger.offset, site.ledger.pending) =
            (head.offset, std::mem::take(&mut head.pending));
        let result = change(site);
        head.pending = std::mem::take(&mut site.ledger.pending);
        head.sites.insert(name.clone(), head.offset);
        head.revision += 1;
        Some(result)
    }

    /// Counts each site's share of a tally. A share has the site's name, its [`Ledger::since`] and
    /// its jobs.
    fn count<'a>(
        &mut self,
        offsets: &Tally,
        shares: impl IntoIterator<Item = (&'a SiteName, i64, &'a Tally)>,
        at: Timestamp,
    ) -> Result<(), FoldError> {
        let is_taken = self.head.take_offsets(offsets, at);
        self.head.ledger.revision = self.head.ledger.revision.saturating_add(is_taken.into());
        for (name, since, counts) in shares {
            let Some(site) = self.site(name).filter(|site| site.ledger.since == since) else {
                continue;
            };
            site.check_families(counts, self.ledger().offset - 1)?;
            if is_taken && (counts.has_jobs() || !self.has_sites()) {
                self.change_site(name, |site| site.count(counts, at));
            }
        }
        Ok(())
    }

    /// Every site has the settings of the head, so a record that leaves those alone changes no site.
    fn set_for_all(&mut self, record: &Record, at: Timestamp) {
        let revision = self.ledger().revision;
        self.head.apply(record.clone(), at);
        if self.ledger().revision != revision {
            for name in Vec::from_iter(self.sites.keys().cloned()) {
                self.change_site(&name, |site| site.apply(record.clone(), at));
            }
        }
    }

    /// The first time, the one model moves out of the head and becomes the unnamed site.
    pub fn set_site_limit(&mut self, limit: usize) {
        if !self.ledger().version.keeps_sites() {
            return;
        }
        if !self.has_sites() {
            let blank = self.head.model.catalog().blank().into();
            let model = std::mem::replace(&mut self.head.model, blank);
            let fresh = self.site_ledger(&SiteName::default());
            let ledger = Ledger { since: 0, ..fresh.clone().with_model_of(self.ledger()) };
            self.head.ledger = self.ledger().clone().with_model_of(&fresh);
            self.insert(State { model, ledger });
        }
        if std::mem::replace(&mut self.head.ledger.max_sites, limit) != limit {
            self.head.ledger.revision += 1;
        }
    }

    /// Begins a site from a model, in place of any of that name. Does nothing if there is no room.
    pub fn restore_site(&mut self, name: &SiteName, model: SiteModel) {
        if !self.has_sites() {
            self.set_site_limit(Limits::DEFAULT_SITES);
        }
        let catalog = model.catalog.with_settings_of(self.head.model.catalog());
        self.begin_site(name, SiteModel { catalog, ..model });
    }

    fn begin_site(&mut self, name: &SiteName, SiteModel { catalog, ledger: backup }: SiteModel) {
        if self.sites.contains_key(name) || self.has_room_for_site() {
            let fresh = self.site_ledger(name);
            let ledger = backup.iter().fold(fresh, Ledger::with_model_of);
            self.insert(View { catalog, ledger }.into());
        }
    }

    /// The unnamed site is emptied instead.
    fn remove_site(&mut self, name: &SiteName, since: i64) {
        if self.sites.get(name).is_none_or(|site| site.ledger.since != since) {
            return;
        }
        if name.is_unnamed() {
            return self.begin_site(name, Catalog::clone(self.head.model.catalog()).into());
        }
        self.sites.remove(name);
        self.head.ledger.sites.remove(name);
        self.head.ledger.revision += 1;
    }

    /// The ledger of a site that begins with the record being folded.
    fn site_ledger(&self, name: &SiteName) -> Ledger {
        let Ledger { ref id, version, offset, capacity, .. } = *self.ledger();
        let (site, since) = (Some(name.clone()), offset - 1);
        Ledger { version, offset, capacity, site, since, ..Ledger::new(id, "") }
    }

    fn insert(&mut self, site: State) {
        let (name, head) = (site.ledger.site_name(), &mut self.head.ledger);
        head.sites.insert(name.clone(), site.ledger.offset);
        head.revision += 1;
        self.sites.insert(name, site.into());
    }
}
