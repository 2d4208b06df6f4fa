//! One line about each site, for the list of them.

use std::cmp::Reverse;

use serde::Serialize;

use crate::job::SiteName;
use crate::journal::{Fleet, State};
use crate::model::{Severity, Status, Timestamp};
use crate::util::text::counted;

#[derive(Serialize)]
pub struct SiteSummary {
    pub site: SiteName,
    pub status: Status,
    pub families: usize,
    pub jobs: u64,
    pub printers: usize,
    pub last_job: Option<Timestamp>,
    pub needs: Needs,
}

/// What waits for a person, the most urgent first.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Needs {
    /// The lasting incidents that are open.
    pub incidents: usize,
    /// The critical news, and the lasting incidents that have ended, without a ruling.
    pub critical_news: usize,
    pub unruled_incidents: usize,
    /// The limits that are reached.
    pub full: Vec<&'static str>,
    pub suspects: usize,
    /// The other news without a ruling.
    pub news: usize,
}

impl SiteSummary {
    /// The sites that need somebody first, and then by name. The unnamed one is left out while it is empty.
    pub fn all(fleet: &Fleet) -> Vec<Self> {
        let is_listed =
            |site: &Self| !site.site.is_unnamed() || site.families > 0 || !fleet.has_sites();
        let mut all = Vec::from_iter(fleet.sites().map(Self::of).filter(is_listed));
        all.sort_by_cached_key(|site| Reverse(site.needs.clone()));
        all
    }

    fn of(State { model, ledger }: &State) -> Self {
        let catalog = model.catalog();
        let (incidents, printers) = (&catalog.incidents, catalog.habits.printers.by_traffic());
        let news = || catalog.news.iter().filter(|news| news.is_waiting());
        let critical_news =
            news().filter(|own| own.bulletin.severity == Severity::Critical).count();
        let waiting = incidents.waiting().map(|incident| &incident.synopsis);
        let limits = std::iter::zip(model.size().by_name(), ledger.capacity.by_name());
        let limits = limits.map(|((name, used), (_, most))| (name, used >= most)).chain([
            ("habits", catalog.habits.is_full()),
            ("printers", catalog.is_out_of_printers()),
        ]);
        Self {
            site: ledger.site_name(),
            status: catalog.status(ledger.warm_up),
            families: catalog.families.len(),
            jobs: catalog.jobs,
            printers: printers.iter().filter(|(name, _)| !name.is_empty()).count(),
            last_job: printers.iter().filter_map(|(_, printer)| printer.latest).max(),
            needs: Needs {
                incidents: incidents.lasting().count(),
                critical_news,
                unruled_incidents: waiting
                    .filter(|own| !own.is_suspect() && own.ended.is_some())
                    .count(),
                full: limits.filter_map(|(name, is_full)| is_full.then_some(name)).collect(),
                suspects: incidents.open().len() - incidents.lasting().count(),
                news: news().count() - critical_news,
            },
        }
    }
}

impl Needs {
    /// Whether somebody has been paged, or a limit is reached. Warnings can wait.
    pub fn is_urgent(&self) -> bool {
        self.incidents + self.critical_news + self.unruled_incidents + self.full.len() > 0
    }

    pub fn in_words(&self) -> Vec<String> {
        let count = |count, one, many| (count > 0).then(|| counted(count, one, many));
        let words = [
            count(self.incidents, "open incident", "open incidents"),
            count(self.critical_news, "new family that paged", "new families that paged"),
            count(self.unruled_incidents, "past incident to rule on", "past incidents to rule on"),
            (!self.full.is_empty()).then(|| format!("too many {}", self.full.join(" and "))),
            count(self.suspects, "suspect", "suspects"),
            count(self.news, "piece of other news", "pieces of other news"),
        ];
        words.into_iter().flatten().collect()
    }
}
