//! What the journal does only for earlier formats, and for the Prometheus rules that came with them.
//!
//! Today's path can be read without this folder. Where the fold itself differs by format, it asks a
//! method of [`FormatVersion`](crate::model::FormatVersion), and today every such method says yes.

mod format1;
mod format2;
mod upgrade;

use serde::{Deserialize, Serialize};

pub use format1::{capacity_of_format_1, origin_of_format_1};
pub use format2::Episode;
pub use upgrade::upgraded;

use super::alerts::Alerts;
use super::event::Event;
use crate::model::{Incidents, Lesson, LessonId, Timestamp};

/// The part of a ledger that only the rule files of formats 1 and 2 ask about.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LegacyAlerts {
    #[serde(rename = "watch")]
    by_novelty: format1::NoveltyAlerts,
    #[serde(default, skip_serializing_if = "format2::Recurring::is_empty")]
    recurring: format2::Recurring,
}

impl LegacyAlerts {
    /// Format 1's alerts, for new families and new media.
    pub fn by_novelty(&self) -> &Alerts {
        &self.by_novelty.0
    }

    /// Format 2's alerts, for the recurrences under each ruling.
    pub fn episodes(&self, incidents: &Incidents) -> Vec<Episode> {
        self.recurring.with(incidents)
    }

    pub(super) fn observe(&mut self, event: &Event) {
        self.by_novelty.observe(event);
    }

    /// Counts recurrences in a journal of format 2, and returns whether they begin a new episode.
    pub(super) fn count_recurrences(&mut self, fault: &Lesson, jobs: u64, at: Timestamp) -> bool {
        self.recurring.add(fault, jobs, at)
    }

    pub(super) fn end(&mut self, lesson: LessonId) {
        self.recurring.end(lesson);
    }
}
