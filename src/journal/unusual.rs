//! The unusual jobs of late: one alert for each shape, printer and reason, however many jobs.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::alerts::{ALERT_LIFE, Storm, Track};
use crate::model::{Diagnosis, FamilyId, ShapeId, Sighting, Timestamp, Unusual};

/// Unusual jobs with no long pause between them. All but the last three fields stay as they began,
/// since they become an alert's labels.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct UnusualEpisode {
    pub shape: ShapeId,
    pub printer: Option<String>,
    pub unusual: Unusual,
    pub family: FamilyId,
    pub pattern: Arc<str>,
    pub repair: Option<Diagnosis>,
    began: Timestamp,
    /// Whether it began amid too many others to have an alert of its own.
    pub in_storm: bool,
    pub latest: Timestamp,
    pub jobs: u64,
    /// Whether a ruling has ended its alert.
    pub ruled: bool,
}

/// The latest episodes, the one that has been quiet for longest first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct UnusualJobs(VecDeque<UnusualEpisode>);

impl UnusualJobs {
    const KEPT: usize = 100;

    pub fn episodes(&self) -> impl DoubleEndedIterator<Item = &UnusualEpisode> {
        self.0.iter()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The episodes of the latest storm that nobody has ruled on, counted by their jobs.
    pub fn storm(&self) -> Option<Storm> {
        let open = || self.0.iter().filter(|episode| episode.in_storm && !episode.ruled);
        let latest = open().map(|episode| episode.latest).max()?;
        let recent = open().filter(|episode| latest.since(episode.latest) < ALERT_LIFE);
        Some(Storm {
            latest,
            alerts: recent.map(|episode| episode.jobs).fold(0, u64::saturating_add),
        })
    }

    /// Counts the jobs of a sighting, and returns whether they begin a new episode.
    pub(super) fn add(&mut self, shape: ShapeId, sighting: &Sighting, at: Timestamp) -> bool {
        let Sighting { unusual, jobs, family, ref job, ref repair } = *sighting;
        let is_same = |own: &UnusualEpisode| {
            (own.shape, own.unusual, &own.printer) == (shape, unusual, &job.origin.printer)
        };
        let earlier = self.0.iter().position(is_same).and_then(|at| self.0.remove(at));
        let ongoing = earlier.filter(|own| !own.ruled && at.since(own.latest) < ALERT_LIFE);
        let begins = ongoing.is_none();
        let others = self.0.iter().filter(|other| at.since(other.began) < Track::STORM_SPAN);
        let mut episode = ongoing.unwrap_or_else(|| UnusualEpisode {
            shape,
            printer: job.origin.printer.clone(),
            unusual,
            family,
            pattern: job.pattern.as_str().into(),
            repair: repair.as_ref().map(|repair| repair.diagnosis.clone()),
            began: at,
            in_storm: others.count() >= Track::CALM_RATE,
            latest: at,
            jobs: 0,
            ruled: false,
        });
        (episode.latest, episode.jobs) =
            (episode.latest.max(at), episode.jobs.saturating_add(jobs));
        self.0.push_back(episode);
        self.0.drain(..self.0.len().saturating_sub(Self::KEPT));
        begins
    }

    pub(super) fn end(&mut self, shape: ShapeId) {
        self.0.iter_mut().for_each(|episode| episode.ruled |= episode.shape == shape);
    }
}
