//! What the jobs that were read since the last tally add to each site's model.

use std::hash::BuildHasher;

use hashbrown::HashMap;

use crate::job::SiteName;
use crate::journal::{Fleet, SiteTally, State, Tally};
use crate::model::{FamilyId, Observer, Origin, Sightings, Timestamp, Trace, Tracer, Watch};

#[derive(Default)]
pub struct Accounts(HashMap<SiteName, Account>);

/// One site's jobs.
#[derive(Default)]
pub struct Account {
    pub site: SiteName,
    /// The `since` of the site's ledger, or `None` while the site has yet to begin.
    since: Option<i64>,
    pub untallied: u64,
    pub tracer: Tracer,
    partitions: Vec<(i32, Counts)>,
}

/// One site's jobs in one partition.
#[derive(Default)]
pub struct Counts {
    jobs: HashMap<FamilyId, u64>,
    /// For each fault family, the number of its recurrences and the last of them.
    recurrences: HashMap<FamilyId, (u64, Origin)>,
    pub observer: Observer,
    pub sightings: Sightings,
    pub watch: Watch,
}

impl Accounts {
    /// The account of the site `name`, which has this `state` if it has begun.
    #[inline]
    pub fn of(&mut self, name: &str, state: Option<&State>) -> &mut Account {
        let since = state.map(|state| state.ledger.since);
        let new = || {
            let site: SiteName = name.parse().expect("the decoder has checked the name");
            (site.clone(), Account { site, ..Account::default() })
        };
        let hash = self.0.hasher().hash_one(name);
        let account = self.0.raw_entry_mut().from_hash(hash, |own| own.is(name));
        let account = account.or_insert_with(new).1;
        // If the site was removed and has begun again, the old counts name families that it no
        // longer has.
        if account.since.is_some() && account.since != since {
            account.partitions.clear();
        }
        account.since = since;
        account
    }

    /// About the size of all their tallies.
    pub fn detail_bytes(&self) -> usize {
        let all = self.0.values().flat_map(|account| &account.partitions);
        all.map(|(_, counts)| counts.detail_bytes()).sum()
    }

    /// Drops the accounts of the sites that do not exist, and counts jobs from nothing again.
    pub fn begin_tally(&mut self, fleet: &Fleet) {
        self.0.retain(|name, account| {
            account.untallied = 0;
            fleet.site(name).is_some()
        });
    }

    /// The sites that have jobs in a partition, in the order of their names.
    pub fn tallies(&self, partition: i32) -> Vec<SiteTally> {
        let tally = |account: &Account| {
            let (_, counts) = account.partitions.iter().find(|own| own.0 == partition)?;
            let counts = Some(counts.tally()).filter(Tally::has_jobs)?;
            Some(SiteTally { site: account.site.clone(), since: account.since?, counts })
        };
        let mut tallies = Vec::from_iter(self.0.values().filter_map(tally));
        tallies.sort_unstable_by(|a, b| a.site.cmp(&b.site));
        tallies
    }

    pub fn has_proofs(&self) -> bool {
        let mut all = self.0.values().flat_map(|account| &account.partitions);
        all.any(|(_, counts)| counts.watch.has_proofs())
    }

    /// Goes on in a partition, once all that has been read of it is in a tally. If jobs are to be read
    /// before that is folded, `unfolded` has the models and the time.
    pub fn after_tally(&mut self, partition: i32, unfolded: Option<(&Fleet, Timestamp)>) {
        for Account { site, partitions, .. } in self.0.values_mut() {
            for (_, counts) in partitions.iter_mut().filter(|own| own.0 == partition) {
                let watch = std::mem::take(counts).watch;
                counts.watch =
                    match unfolded.and_then(|(fleet, now)| Some((fleet.site(site)?, now))) {
                        Some((state, now)) => watch.next_before_fold(state.model.norms(), now),
                        None => watch.next(),
                    };
            }
        }
    }

    /// Notes that the model has the last tally of a partition.
    pub fn catch_up(&mut self, partition: i32) {
        let all = self.0.values_mut().flat_map(|account| &mut account.partitions);
        all.filter(|own| own.0 == partition).for_each(|(_, counts)| counts.watch.catch_up());
    }

    /// Drops all that was read of a partition.
    pub fn forget(&mut self, partition: i32) {
        self.0.values_mut().for_each(|account| account.partitions.retain(|own| own.0 != partition));
    }
}

impl Account {
    /// The counts of a partition, and the trace of the site's latest job.
    #[inline]
    pub fn counts(&mut self, partition: i32) -> (&mut Counts, Trace<'_>) {
        let at = self.partitions.iter().position(|own| own.0 == partition).unwrap_or_else(|| {
            self.partitions.push((partition, Counts::default()));
            self.partitions.len() - 1
        });
        (&mut self.partitions[at].1, self.tracer.latest())
    }

    /// Whether the site's jobs have come in more than one partition.
    #[inline]
    pub fn is_spread(&self) -> bool {
        self.partitions.len() > 1
    }
}

impl Counts {
    /// These two limits bound the size of a tally.
    const MOST_FAMILIES: usize = 2048;
    const MOST_LAST_RECURRENCES: usize = 8;

    #[inline]
    pub fn count(&mut self, family: FamilyId) {
        *self.jobs.entry(family).or_default() += 1;
    }

    pub fn count_recurrence(&mut self, family: FamilyId, origin: Origin) {
        let (jobs, latest) = self.recurrences.entry(family).or_default();
        (*jobs, *latest) = (*jobs + 1, origin);
    }

    /// About the size of what its tally says of the habits and of the jobs that page.
    #[inline]
    pub fn detail_bytes(&self) -> usize {
        self.observer.bytes() + self.sightings.bytes() + self.watch.bytes()
    }

    #[inline]
    pub fn has_many_families(&self) -> bool {
        self.jobs.len() + self.recurrences.len() >= Self::MOST_FAMILIES
    }

    /// A tally without offsets.
    fn tally(&self) -> Tally {
        let mut jobs: Vec<_> = self.jobs.iter().map(|(&family, &jobs)| (family, jobs)).collect();
        let mut recurrences: Vec<_> = self.recurrences.iter().collect();
        jobs.sort_unstable();
        recurrences.sort_unstable_by_key(|&(family, _)| family);
        let last = recurrences.iter().map(|&(&family, (_, latest))| (family, latest.clone()));
        Tally {
            jobs,
            last_recurrences: last.take(Self::MOST_LAST_RECURRENCES).collect(),
            paging: self.sightings.to_vec(),
            recurrences: recurrences.iter().map(|&(&family, &(jobs, _))| (family, jobs)).collect(),
            habits: self.observer.sums(),
            watched: self.watch.report(),
            ..Tally::default()
        }
    }
}
