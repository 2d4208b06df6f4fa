//! All that the fold does only for format 2, which has no incidents: one alert for the recurrences
//! under each ruling. The Prometheus rules that came with it still ask for those.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::journal::ALERT_LIFE;
use crate::model::{Incidents, KnownFault, Lesson, LessonId, Timestamp};

/// Recurrences under one ruling, with no long pause between them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Episode {
    /// The first of the ruling's lessons to come back.
    #[serde(flatten)]
    pub fault: KnownFault,
    pub latest: Timestamp,
    pub jobs: u64,
    /// Whether a later ruling has ended its alert.
    pub ruled: bool,
}

/// The latest episodes, oldest first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Recurring(VecDeque<Episode>);

impl Recurring {
    const KEPT: usize = 20;

    /// Its own episodes, and those that the latest `incidents` amount to.
    pub fn with(&self, incidents: &Incidents) -> Vec<Episode> {
        let mut episodes = Vec::from(self.0.clone());
        for case in incidents.iter().rev().flat_map(|incident| &incident.cases) {
            let Some(fault) = case.fault.clone() else { continue };
            let new =
                Episode { fault, latest: case.latest, jobs: case.seen.jobs, ruled: case.ruled };
            match episodes.iter_mut().find(|old| old.fault.ruling == new.fault.ruling) {
                Some(old) if new.ruled && !old.ruled => {}
                Some(old) if old.ruled => *old = Episode { fault: old.fault.clone(), ..new },
                Some(old) => old.latest = old.latest.max(new.latest),
                None => episodes.push(new),
            }
        }
        episodes.sort_by_key(|episode| episode.latest);
        episodes.split_off(episodes.len().saturating_sub(Self::KEPT))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Counts recurrences of `fault`, and returns whether they begin a new episode.
    pub(super) fn add(&mut self, fault: &Lesson, jobs: u64, at: Timestamp) -> bool {
        let fault = KnownFault::of(fault);
        let is_same =
            |own: &Episode| own.fault.ruling == fault.ruling || own.fault.lesson == fault.lesson;
        let ongoing = self.0.iter().find(|episode| is_same(episode) && !episode.ruled);
        let ongoing = ongoing.filter(|episode| at.since(episode.latest) < ALERT_LIFE).cloned();
        let begins = ongoing.is_none();
        let mut episode = ongoing.unwrap_or_else(|| Episode {
            fault: fault.clone(),
            latest: at,
            jobs: 0,
            ruled: false,
        });
        (episode.latest, episode.jobs) =
            (episode.latest.max(at), episode.jobs.saturating_add(jobs));
        self.0.retain(|episode| !is_same(episode));
        self.0.push_back(episode);
        self.0.drain(..self.0.len().saturating_sub(Self::KEPT));
        begins
    }

    pub(super) fn end(&mut self, lesson: LessonId) {
        self.0.iter_mut().for_each(|episode| episode.ruled |= episode.fault.lesson == lesson);
    }
}
