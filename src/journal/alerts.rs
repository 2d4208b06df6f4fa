//! What on-call should hear about, kept in the folded state so that all instances export the
//! same alerts, before and after any restart.

use std::collections::VecDeque;
use std::ops::Not;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Event;
use crate::model::{
    ChangeKind, Diagnosis, FamilyId, LessonId, Medium, Novelty, Sign, Timestamp, Urgency,
};

/// How long the Prometheus rules keep an alert. A pause as long as this ends an episode.
pub const ALERT_LIFE: Duration = Duration::from_secs(15 * 60);

/// A novel job that alerts. Its fields become the alert's labels, and changed labels would be a
/// second alert, so only `ruled` ever changes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Alert {
    pub at: Timestamp,
    pub family: FamilyId,
    pub novelty: Novelty,
    pub pattern: Arc<str>,
    pub printer: Option<String>,
    /// A medium never seen, if the family is not new.
    pub absorbed: Option<Medium>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub graded: Option<Graded>,
    /// Whether a ruling has ended its alert.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub ruled: bool,
}

/// What an alert has of its lesson.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Graded {
    pub lesson: LessonId,
    pub event: String,
    pub founds: bool,
    pub sign: Option<Sign>,
    pub repair: Option<Diagnosis>,
}

impl Alert {
    pub(super) fn of(event: &Event) -> Option<Self> {
        let absorbed = match event.change.kind {
            _ if event.warm_up => return None,
            ChangeKind::FamilyCreated => None,
            ChangeKind::FamilyGrown => event.finding.new_media.first().cloned(),
            _ => return None,
        };
        Some(Self {
            at: event.at,
            family: event.change.family,
            novelty: event.finding.novelty,
            pattern: event.job.pattern.as_str().into(),
            printer: event.job.origin.printer.clone(),
            absorbed,
            graded: None,
            ruled: false,
        })
    }

    pub fn founds(&self) -> bool {
        self.graded.as_ref().map_or(self.absorbed.is_none(), |graded| graded.founds)
    }
}

/// Too many alerts of novel jobs to tell one by one. The released metrics call it a storm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flood {
    pub latest: Timestamp,
    #[serde(rename = "notices")]
    pub alerts: u64,
}

/// The alerts of one urgency.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Track {
    /// The newest alerts since the last flood, oldest first.
    #[serde(rename = "notices")]
    pub alerts: VecDeque<Alert>,
    #[serde(rename = "storm")]
    pub flood: Option<Flood>,
    /// When the latest alerts came, flood or not.
    times: VecDeque<Timestamp>,
}

impl Track {
    /// More alerts than this within [`Self::FLOOD_SPAN`] are a flood.
    pub(super) const CALM_RATE: usize = 5;
    pub(super) const FLOOD_SPAN: Duration = Duration::from_secs(5 * 60);
    /// How many alerts are kept: more than can come within an alert's 15 minutes without a flood.
    const KEPT: usize = 20;

    /// When the last alert came, flood or not.
    pub fn latest(&self) -> Option<Timestamp> {
        self.times.back().copied()
    }

    pub(super) fn add(&mut self, alert: Alert) {
        let is_near = |earlier: Timestamp| alert.at.since(earlier) < Self::FLOOD_SPAN;
        self.times.push_back(alert.at);
        let displaced =
            (self.times.len() > Self::CALM_RATE).then(|| self.times.pop_front()).flatten();
        if displaced.is_some_and(is_near) {
            let ongoing =
                self.flood.filter(|flood| is_near(flood.latest)).map_or(0, |flood| flood.alerts);
            let swept = self.alerts.drain(..).filter(|earlier| is_near(earlier.at)).count() as u64;
            self.flood =
                Some(Flood { latest: alert.at, alerts: ongoing.saturating_add(swept + 1) });
        } else {
            self.alerts.push_back(alert);
            self.alerts.drain(..self.alerts.len().saturating_sub(Self::KEPT));
        }
    }
}

/// Two tracks, so that a flood of mere notices cannot hide what should page.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Alerts {
    pub page: Track,
    pub notice: Track,
}

impl Alerts {
    pub fn tracks(&self) -> [(Urgency, &Track); 2] {
        [(Urgency::Page, &self.page), (Urgency::Notice, &self.notice)]
    }

    pub(super) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub(super) fn observe(&mut self, event: &Event) {
        let (Some(alert), Some(lesson), Some(grade)) =
            (Alert::of(event), event.lesson, &event.grade)
        else {
            return;
        };
        let repair = grade.repair.as_ref().map(|repair| repair.diagnosis.clone());
        let graded = Graded {
            lesson,
            event: event.id.clone(),
            founds: event.founds(),
            sign: grade.sign,
            repair,
        };
        let track = if grade.urgency == Urgency::Page { &mut self.page } else { &mut self.notice };
        track.add(Alert { graded: Some(graded), ..alert });
    }

    pub(super) fn end(&mut self, lesson: LessonId) {
        for alert in self.page.alerts.iter_mut().chain(&mut self.notice.alerts) {
            alert.ruled |= alert.graded.as_ref().is_some_and(|graded| graded.lesson == lesson);
        }
    }
}
