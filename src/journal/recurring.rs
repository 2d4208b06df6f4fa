//! The faults that have come back lately: one alert for each ruling, however many jobs.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::alerts::ALERT_LIFE;
use crate::model::{Diagnosis, FamilyId, Lesson, LessonId, Ruling, Timestamp};

/// Recurrences under one ruling, with no long pause between them. All but the last three fields
/// stay as they began, since they become an alert's labels.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Episode {
    pub ruling: Ruling,
    /// The first of the ruling's lessons to come back.
    pub lesson: LessonId,
    pub family: FamilyId,
    pub event: Option<Arc<str>>,
    pub pattern: Arc<str>,
    pub repair: Option<Diagnosis>,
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

    pub fn episodes(&self) -> impl DoubleEndedIterator<Item = &Episode> {
        self.0.iter()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Counts recurrences of `fault`, and returns whether they begin a new episode.
    pub(super) fn add(&mut self, fault: &Lesson, jobs: u64, at: Timestamp) -> bool {
        let ruling = fault.ruling.as_ref().expect("a lesson is a fault only by its ruling");
        let is_same = |episode: &Episode| episode.ruling == *ruling || episode.lesson == fault.id;
        let ongoing = self.0.iter().find(|episode| is_same(episode) && !episode.ruled);
        let ongoing = ongoing.filter(|episode| at.since(episode.latest) < ALERT_LIFE).cloned();
        let begins = ongoing.is_none();
        let mut episode = ongoing.unwrap_or_else(|| Episode {
            ruling: ruling.clone(),
            lesson: fault.id,
            family: fault.family,
            event: fault.event.clone(),
            pattern: fault.job.pattern.as_str().into(),
            repair: fault.repair().map(|repair| repair.diagnosis.clone()),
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
        self.0.iter_mut().for_each(|episode| episode.ruled |= episode.lesson == lesson);
    }
}
