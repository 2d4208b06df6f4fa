//! Who prints what: jobs and sheets by printer, family and week.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::RangeBounds;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Catalog, FamilyId, Stint, Timestamp, Use};

/// A part of some printer's or family's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share<Of> {
    pub of: Of,
    pub jobs: u64,
    pub sheets: u64,
}

impl<Of: Ord> Share<Of> {
    /// Sums up uses by a key, the most jobs first.
    pub fn by<'a>(uses: impl IntoIterator<Item = (Of, &'a Use)>) -> Vec<Self> {
        let mut sums = BTreeMap::<Of, (u64, u64)>::new();
        for (of, used) in uses {
            let sum = sums.entry(of).or_default();
            *sum = (sum.0.saturating_add(used.jobs), sum.1.saturating_add(used.sheets));
        }
        let mut shares =
            Vec::from_iter(sums.into_iter().map(|(of, (jobs, sheets))| Self { of, jobs, sheets }));
        shares.sort_by_key(|share| Reverse(share.jobs));
        shares
    }

    pub fn total(shares: &[Self]) -> Share<()> {
        let sum = |value: fn(&Self) -> u64| shares.iter().map(value).fold(0, u64::saturating_add);
        Share { of: (), jobs: sum(|own| own.jobs), sheets: sum(|own| own.sheets) }
    }
}

impl<'a> Share<&'a str> {
    pub fn by_printer(uses: impl IntoIterator<Item = &'a Use>) -> Vec<Self> {
        Self::by(uses.into_iter().map(|used| (&*used.printer, used)))
    }
}

/// For each printer and family, the jobs and the sheets of some stretch of time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(from = "Rows")]
struct Period {
    rows: Rows,
    row_count: usize,
}

type Rows = BTreeMap<Arc<str>, BTreeMap<FamilyId, (u64, u64)>>;

impl From<Rows> for Period {
    fn from(rows: Rows) -> Self {
        Self { row_count: rows.values().map(BTreeMap::len).sum(), rows }
    }
}

impl Serialize for Period {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        self.rows.serialize(out)
    }
}

impl Period {
    fn add(&mut self, used: &Use) {
        let families = self.rows.entry(used.printer.clone()).or_default();
        let has_room = self.row_count < Mix::MAX_ROWS || families.contains_key(&used.family);
        let family = if has_room { used.family } else { Mix::OTHER_FAMILIES };
        let row = families.entry(family).or_insert_with(|| {
            self.row_count += 1;
            (0, 0)
        });
        *row = (row.0.saturating_add(used.jobs), row.1.saturating_add(used.sheets));
    }

    fn rows(&self) -> impl Iterator<Item = Use> {
        self.rows.iter().flat_map(|(printer, families)| {
            families.iter().map(|(&family, &(jobs, sheets))| Use {
                printer: printer.clone(),
                family,
                jobs,
                sheets,
            })
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mix {
    /// The latest [`Self::WEEKS_KEPT`] weeks that had jobs, by their start. Counting only such weeks
    /// keeps one job with a wrong date from pushing all others out.
    weeks: BTreeMap<Timestamp, Arc<Period>>,
    /// All other jobs: those of earlier weeks, and those without a time.
    rest: Arc<Period>,
}

impl Mix {
    /// A quarter, and the week that is under way.
    pub const WEEKS_KEPT: usize = 14;
    /// How many pairs of printer and family one week tells apart.
    pub const MAX_ROWS: usize = 20_000;
    /// Stands for a printer's families that found no room in [`Self::MAX_ROWS`]. No family has this id.
    pub const OTHER_FAMILIES: FamilyId = FamilyId(0);

    /// The start of each week that is kept, oldest first.
    pub fn weeks(&self) -> impl DoubleEndedIterator<Item = Timestamp> {
        self.weeks.keys().copied()
    }

    /// How many jobs are in none of the weeks.
    pub fn jobs_in_no_week(&self) -> u64 {
        self.rest.rows().fold(0, |jobs, row| jobs.saturating_add(row.jobs))
    }

    /// Whether a week has reached [`Self::MAX_ROWS`].
    pub fn is_full(&self) -> bool {
        let mut printers =
            self.weeks.values().chain([&self.rest]).flat_map(|own| own.rows.values());
        printers.any(|families| families.contains_key(&Self::OTHER_FAMILIES))
    }

    pub fn add(&mut self, used: &Use, time: Option<Timestamp>) {
        let period = match time {
            Some(time) => self.weeks.entry(time.start_of_week()).or_default(),
            None => &mut self.rest,
        };
        Arc::make_mut(period).add(used);
        while self.weeks.len() > Self::WEEKS_KEPT {
            let oldest = self.weeks.pop_first().unwrap_or_default().1;
            oldest.rows().for_each(|row| Arc::make_mut(&mut self.rest).add(&row));
        }
    }
}

impl Catalog {
    /// Adds jobs to the mix, and to the times of their family. They are taken to be no later than `now`.
    pub(in crate::model) fn add_stint(&mut self, stint: &Stint, now: Option<Timestamp>) {
        let span = stint.span.map(|span| span.map(|time| time.at_most(now)));
        let mut used = stint.counts.clone();
        if self.habits.printers.get(&used.printer).is_none() {
            used.printer = "".into();
        }
        self.mix.add(&used, span.map(|[first, _]| first));
        if let Some(family) = self.families.get_mut(&self.resolve(used.family)) {
            span.into_iter().flatten().for_each(|time| family.date(time));
        }
    }

    /// All the work since the mix began, under the ids that its families have now. Before format 4
    /// only the habits know of it.
    pub fn work(&self) -> Vec<Use> {
        if !self.format.keeps_weeks() {
            return self.uses().map(|(family, _, used)| Use { family, ..used.clone() }).collect();
        }
        self.resolved(self.mix.weeks.values().chain([&self.mix.rest]))
    }

    /// As [`Self::work`], for the weeks that start within `starts`.
    pub fn work_in(&self, starts: impl RangeBounds<Timestamp>) -> Vec<Use> {
        let weeks = self.mix.weeks.iter().filter(|(start, _)| starts.contains(start));
        self.resolved(weeks.map(|(_, period)| period))
    }

    fn resolved<'a>(&self, periods: impl Iterator<Item = &'a Arc<Period>>) -> Vec<Use> {
        let rows = periods.flat_map(|period| period.rows());
        rows.map(|row| Use { family: self.resolve(row.family), ..row }).collect()
    }
}

/// The families in one printer's part of `work`, the most jobs first.
pub fn families_on(printer: &str, work: &[Use]) -> Vec<Share<FamilyId>> {
    Share::by(work.iter().filter(|used| *used.printer == *printer).map(|used| (used.family, used)))
}
