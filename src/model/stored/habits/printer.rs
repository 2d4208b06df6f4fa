//! How much each printer has run, and when.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::stored::{NovelJobs, Timestamp};

const WEEK: u32 = 7 * 24;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Printer {
    pub jobs: u64,
    pub sheets: u64,
    /// The time of its latest job.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub latest: Option<Timestamp>,
    /// The jobs in each of its latest busy hours, which are counted from 1970.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    hours: Vec<(u32, u64)>,
    #[serde(default, skip_serializing_if = "NovelJobs::is_empty")]
    pub novel: NovelJobs,
}

impl Printer {
    /// Two weeks and a day, for a printer that never rests.
    const HOURS_KEPT: usize = 15 * 24;

    /// Returns whether the job is the first of its hour.
    #[inline]
    pub fn count(&mut self, sheets: u64, time: Option<Timestamp>) -> bool {
        (self.jobs, self.sheets) = (self.jobs + 1, self.sheets.saturating_add(sheets));
        self.latest = self.latest.max(time);
        time.is_some_and(|time| self.count_in(time.hour(), 1))
    }

    #[inline]
    fn count_in(&mut self, hour: u32, jobs: u64) -> bool {
        let (before, found) = match self.hours.last() {
            Some(&(last, _)) if last == hour => (self.hours.len(), Ok(self.hours.len() - 1)),
            _ => (self.hours.len(), self.hours.binary_search_by_key(&hour, |own| own.0)),
        };
        match found {
            Ok(at) => self.hours[at].1 = self.hours[at].1.saturating_add(jobs),
            Err(at) => {
                self.hours.insert(at, (hour, jobs));
                self.hours.drain(..self.hours.len().saturating_sub(Self::HOURS_KEPT));
            }
        }
        self.hours.len() > before
    }

    /// A job is taken to be no later than `now`, or one wrong clock would make all others look silent.
    pub(super) fn add(&mut self, later: &Self, now: Option<Timestamp>) {
        self.jobs = self.jobs.saturating_add(later.jobs);
        self.sheets = self.sheets.saturating_add(later.sheets);
        self.latest = self.latest.max(later.latest.map(|time| time.at_most(now)));
        self.novel.add(&later.novel);
        for &(hour, jobs) in &later.hours {
            self.count_in(now.map_or(hour, |now| hour.min(now.hour())), jobs);
        }
    }

    /// How many jobs it runs at this hour of the week: the fewer of the last two weeks.
    fn expected_in(&self, hour: u32) -> u64 {
        let jobs_in = |hour| {
            self.hours.binary_search_by_key(&hour, |own| own.0).map_or(0, |at| self.hours[at].1)
        };
        let first = self.hours.first().map_or(u32::MAX, |first| first.0);
        let weeks = [WEEK, 2 * WEEK].into_iter().filter_map(|ago| hour.checked_sub(ago));
        weeks.filter(|&then| then >= first).map(jobs_in).min().unwrap_or(0)
    }
}

/// The printers by name. The empty name stands for jobs that name none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Printers(BTreeMap<Arc<str>, Printer>);

impl Printers {
    /// The jobs of further printers count as those of no named printer.
    pub const MOST: usize = 1000;
    /// A printer is silent once it has missed this many of its busy hours, with so many jobs.
    const SILENT_HOURS: usize = 3;
    const SILENT_JOBS: u64 = 20;

    pub fn get(&self, name: &str) -> Option<&Printer> {
        self.0.get(name)
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= Self::MOST
    }

    /// The printers, busiest first.
    pub fn by_traffic(&self) -> Vec<(&str, &Printer)> {
        let mut all = Vec::from_iter(self.0.iter().map(|(name, printer)| (&**name, printer)));
        all.sort_by_key(|(_, printer)| std::cmp::Reverse(printer.jobs));
        all
    }

    pub(super) fn entry(&mut self, name: &Arc<str>) -> &mut Printer {
        let has_room = !self.is_full() || self.0.contains_key(name);
        self.0.entry(if has_room { name.clone() } else { "".into() }).or_default()
    }

    /// The printers that have run nothing for hours in which they are busy week after week, and in
    /// which others have printed. Each comes with the time of its last job.
    pub fn silent(&self) -> Vec<(&str, Timestamp)> {
        let hours = self.0.values().flat_map(|printer| &printer.hours).map(|own| own.0);
        let mut worked = BTreeSet::from_iter(hours);
        // The latest hour has not ended.
        worked.pop_last();
        let is_silent = |printer: &Printer, latest: Timestamp| {
            let expected = worked.range(latest.hour() + 1..).map(|&hour| printer.expected_in(hour));
            let missed = Vec::from_iter(expected.filter(|&jobs| jobs > 0));
            missed.len() >= Self::SILENT_HOURS
                && missed.into_iter().fold(0, u64::saturating_add) >= Self::SILENT_JOBS
        };
        let named = self.0.iter().filter(|(name, _)| !name.is_empty());
        let silent = named.filter_map(|(name, printer)| {
            Some((&**name, printer.latest.filter(|&latest| is_silent(printer, latest))?))
        });
        silent.collect()
    }
}
