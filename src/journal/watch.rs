//! What on-call should hear about, kept in the folded state so that all instances export the
//! same alerts, before and after any restart.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Event;
use crate::model::{ChangeKind, FamilyId, Medium, Novelty, Timestamp};

/// A new family, or a new medium that an old family absorbed. It never changes: what it holds
/// become an alert's labels, and other labels would be another alert.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Notice {
    pub at: Timestamp,
    pub family: FamilyId,
    pub novelty: Novelty,
    pub pattern: Arc<str>,
    pub printer: Option<String>,
    /// The medium, if the family is not new.
    pub absorbed: Option<Medium>,
}

/// Too many notices to tell one by one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Storm {
    pub latest: Timestamp,
    pub notices: u64,
}

/// The notices of one urgency.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Track {
    /// The newest since the last storm, oldest first.
    pub notices: VecDeque<Notice>,
    pub storm: Option<Storm>,
    /// When the latest notices came, storm or not.
    times: VecDeque<Timestamp>,
}

impl Track {
    /// More than this many within [`Self::STORM_SPAN`] are a storm.
    const CALM_RATE: usize = 5;
    const STORM_SPAN: Duration = Duration::from_secs(5 * 60);
    /// At the calm rate, more than can be due within an alert's 15 minutes.
    const KEPT: usize = 20;

    fn add(&mut self, notice: Notice) {
        let is_near = |earlier: Timestamp| notice.at.since(earlier) < Self::STORM_SPAN;
        self.times.push_back(notice.at);
        let displaced =
            (self.times.len() > Self::CALM_RATE).then(|| self.times.pop_front()).flatten();
        if displaced.is_some_and(is_near) {
            let ongoing =
                self.storm.filter(|storm| is_near(storm.latest)).map_or(0, |storm| storm.notices);
            let swept = self.notices.drain(..).filter(|earlier| is_near(earlier.at)).count() as u64;
            self.storm =
                Some(Storm { latest: notice.at, notices: ongoing.saturating_add(swept + 1) });
        } else {
            self.notices.push_back(notice);
            self.notices.drain(..self.notices.len().saturating_sub(Self::KEPT));
        }
    }
}

/// Two tracks, so that a flood of mere combinations cannot hide what should page.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Watch {
    pub page: Track,
    pub notice: Track,
}

impl Watch {
    pub(super) fn observe(&mut self, event: &Event) {
        let novelty = event.finding.novelty;
        let absorbed = match event.change.kind {
            _ if event.warm_up => return,
            ChangeKind::FamilyCreated => None,
            ChangeKind::FamilyGrown if novelty == Novelty::Media => {
                event.finding.new_media.first().cloned()
            }
            ChangeKind::FamilyGrown | ChangeKind::FamiliesMerged => return,
        };
        let track = if novelty == Novelty::Combination { &mut self.notice } else { &mut self.page };
        let (pattern, printer) =
            (event.job.pattern.as_str().into(), event.job.origin.printer.clone());
        track.add(Notice {
            at: event.at,
            family: event.change.family,
            novelty,
            pattern,
            printer,
            absorbed,
        });
    }
}
