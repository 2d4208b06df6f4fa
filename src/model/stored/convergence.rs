//! Whether a model has converged, and the chance that the next job is novel.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Catalog, History, Moment, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    WarmingUp,
    Learning,
    /// At most 1% of a full window of recent jobs were novel, as few were unusual, and no printer is
    /// [still learning](Catalog::learning_printers).
    Converged,
}

impl Status {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::WarmingUp => "warming up",
            Self::Learning => "learning",
            Self::Converged => "converged",
        }
    }
}

/// The share of some recent jobs that were novel, and its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct NovelChance {
    pub novel: u64,
    pub jobs: u64,
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
}

impl NovelChance {
    /// The chance by the later half of `jobs`, or by the latest thousand if those are fewer. Early
    /// jobs are left out because most of them are novel. `ordinals` has the numbers of the latest
    /// novel jobs, and lacks none after job number `complete_after`.
    fn among(jobs: u64, ordinals: impl Iterator<Item = u64>, complete_after: u64) -> Self {
        let before = (jobs / 2).max(jobs.saturating_sub(History::RECENT_JOBS)).max(complete_after);
        let novel = ordinals.filter(|&ordinal| ordinal > before).count() as u64;
        Self::wilson(novel, jobs.saturating_sub(before).max(novel))
    }

    /// Wilson's score interval, which stays meaningful when no job was novel. It needs only a square
    /// root, so the fold gets the same result on every machine.
    fn wilson(novel: u64, jobs: u64) -> Self {
        const Z: f64 = 1.96;
        if jobs == 0 {
            return Self { novel, jobs, estimate: 1.0, low: 0.0, high: 1.0 };
        }
        let (hits, all) = (novel as f64, jobs as f64);
        let (middle, spread) =
            (hits + Z * Z / 2.0, Z * (hits * (all - hits) / all + Z * Z / 4.0).sqrt());
        let [low, high] = [middle - spread, middle + spread].map(|end| end / (all + Z * Z));
        let estimate = hits / all;
        Self {
            novel,
            jobs,
            estimate,
            low: low.clamp(0.0, estimate),
            high: high.clamp(estimate, 1.0),
        }
    }
}

/// Which of one printer's latest jobs were novel.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct NovelJobs {
    jobs: u64,
    /// Ascending, and counted from 1. There are at most [`Self::KEPT`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    ordinals: Vec<u64>,
}

impl NovelJobs {
    const KEPT: usize = 50;

    pub fn is_empty(&self) -> bool {
        self.jobs == 0
    }

    #[inline]
    pub fn count(&mut self, is_novel: bool) {
        self.jobs += 1;
        if is_novel {
            self.ordinals.push(self.jobs);
            self.trim();
        }
    }

    pub(super) fn add(&mut self, later: &Self) {
        let earlier = self.jobs;
        self.ordinals.extend(later.ordinals.iter().map(|&own| earlier.saturating_add(own)));
        self.jobs = earlier.saturating_add(later.jobs);
        self.trim();
    }

    fn trim(&mut self) {
        self.ordinals.drain(..self.ordinals.len().saturating_sub(Self::KEPT));
    }

    pub fn chance(&self) -> NovelChance {
        let oldest = self.ordinals.first().filter(|_| self.ordinals.len() >= Self::KEPT);
        NovelChance::among(self.jobs, self.ordinals.iter().copied(), oldest.copied().unwrap_or(0))
    }
}

impl Catalog {
    /// A model has not converged while a cause is spoiling its jobs, however well it knows those.
    pub fn status(&self, warm_up: bool) -> Status {
        match self.status_of_learning(warm_up) {
            Status::Converged if self.is_spoiling() => Status::Learning,
            status => status,
        }
    }

    pub fn is_spoiling(&self) -> bool {
        self.format.weighs_evidence() && self.incidents.lasting().any(|open| !open.is_disproved)
    }

    fn status_of_learning(&self, warm_up: bool) -> Status {
        let ((novel, recent), (unusual, judged)) =
            (self.history.recent_novel(self.jobs), self.recent_unusual());
        let is_steady = recent == History::RECENT_JOBS
            && novel * 100 <= recent
            && unusual.saturating_mul(100) <= judged
            && self.history.novel_jobs > 0;
        match warm_up {
            true => Status::WarmingUp,
            false if is_steady && self.learning_printers().is_empty() => Status::Converged,
            false => Status::Learning,
        }
    }

    pub fn moment(&self, at: Timestamp, warm_up: bool) -> Moment {
        Moment { at, has_converged: self.status_of_learning(warm_up) == Status::Converged }
    }

    pub fn novel_chance(&self) -> NovelChance {
        NovelChance::among(self.jobs, self.history.recent_ordinals(), 0)
    }

    /// The printers whose chance of a novel job is surely above 5%, the busiest first. Each printer
    /// is judged alone, since a quiet one's novel jobs would vanish among those of the whole shop.
    pub fn learning_printers(&self) -> Vec<(&str, NovelChance)> {
        const THRESHOLD: f64 = 0.05;
        const MIN_JOBS: u64 = 10;
        /// A printer that has rested for so long, while others printed, may be gone.
        const RETIRED_AFTER: Duration = Duration::from_secs(7 * 86_400);
        let printers = self.habits.printers.by_traffic();
        let latest = printers.iter().filter_map(|(_, printer)| printer.latest).max();
        let in_use = printers.into_iter().filter(|(name, printer)| {
            let rest = latest.zip(printer.latest).map(|(latest, own)| latest.since(own));
            !name.is_empty() && rest.is_none_or(|rest| rest < RETIRED_AFTER)
        });
        let chances = in_use.map(|(name, printer)| (name, printer.novel.chance()));
        chances.filter(|(_, chance)| chance.jobs >= MIN_JOBS && chance.low > THRESHOLD).collect()
    }
}
