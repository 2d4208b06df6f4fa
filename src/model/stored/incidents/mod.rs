//! Incidents: the flagged jobs, grouped by printer and cause, so that one cause is one alert.

mod cause;
mod incident;
mod joining;
mod sighting;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use cause::Cause;
pub use incident::{Case, Incident, IncidentId, IncidentKind, KnownFault, Precedent, Synopsis};
pub use joining::Joined;
pub use sighting::Sighting;

use super::{ShapeId, Streaks, Timestamp};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Incidents {
    /// How many there have ever been.
    pub total: u64,
    /// Oldest first. There are at most [`Self::MOST_OPEN`] of each kind.
    open: Vec<Arc<Incident>>,
    /// In the order in which they ended. There are at most twice [`Self::ENDED_KEPT`].
    ended: VecDeque<Arc<Incident>>,
}

impl Incidents {
    /// An incident that has no streak ends after this long without a job.
    pub const PAUSE: Duration = Duration::from_secs(3600);
    /// The second half of the room is kept for printers that have no incident yet.
    pub const MOST_OPEN: usize = 100;
    pub const ENDED_KEPT: usize = 200;
    /// The room for the lists of all incidents. Those that ended longest ago give theirs up first.
    pub const MAX_LISTED: usize = 200_000;

    pub fn is_empty(&self) -> bool {
        self.total == 0
    }

    pub fn open(&self) -> &[Arc<Incident>] {
        &self.open
    }

    /// The open incidents, newest first, and then those that have ended, the latest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Arc<Incident>> + Clone {
        self.open.iter().rev().chain(self.ended.iter().rev())
    }

    pub fn get(&self, id: IncidentId) -> Option<&Arc<Incident>> {
        self.iter().find(|incident| incident.synopsis.id == id)
    }

    /// The latest jobs of a shape that were unusual.
    pub fn unusual(&self, shape: ShapeId) -> Option<&Sighting> {
        let mut seen = self.iter().flat_map(|incident| &incident.cases).map(|case| &case.seen);
        seen.find(|seen| seen.shape == shape && seen.why.unusual().is_some())
    }

    /// The open incidents that wake somebody, oldest first.
    pub fn lasting(&self) -> impl DoubleEndedIterator<Item = &Arc<Incident>> + Clone {
        self.open.iter().filter(|incident| !incident.synopsis.is_suspect())
    }

    /// The incidents without a ruling that are open or have paged, in the order of [`Self::iter`].
    /// A suspect that has ended waits for nobody.
    pub fn waiting(&self) -> impl Iterator<Item = &Incident> + Clone {
        let waiting = self.iter().map(Arc::as_ref).filter(|own| own.is_waiting());
        waiting.filter(|own| own.synopsis.ended.is_none() || !own.synopsis.is_suspect())
    }

    /// Whether [`Self::expire`] would end an incident.
    pub fn is_any_over(&self, now: Timestamp) -> bool {
        self.open.iter().any(|incident| incident.has_run_out(now))
    }

    /// Ends the incidents that have had no job for too long, and returns them.
    pub fn expire(&mut self, now: Timestamp) -> Vec<Arc<Incident>> {
        self.end(now, |incident| incident.has_run_out(now))
    }

    /// Notes which incidents have no streak left.
    pub(in crate::model) fn follow(&mut self, streaks: &Streaks) {
        for incident in self.open.iter_mut().filter(|incident| !incident.scopes.is_empty()) {
            let is_disproved = !streaks.feed(incident.synopsis.id, &incident.scopes);
            if incident.is_disproved != is_disproved {
                Arc::make_mut(incident).is_disproved = is_disproved;
            }
        }
    }

    /// Lets a ruling amend each incident. Those that are then ruled on end, and are returned.
    pub(in crate::model) fn rule(
        &mut self,
        at: Timestamp,
        mut amend: impl FnMut(&mut Incident),
    ) -> Vec<Arc<Incident>> {
        self.open.iter_mut().chain(&mut self.ended).for_each(|own| amend(Arc::make_mut(own)));
        self.end(at, |incident| !incident.is_waiting())
    }

    fn end(&mut self, at: Timestamp, is_over: impl Fn(&Incident) -> bool) -> Vec<Arc<Incident>> {
        let mut over = Vec::from_iter(self.open.extract_if(.., |incident| is_over(incident)));
        over.iter_mut().for_each(|incident| Arc::make_mut(incident).synopsis.ended = Some(at));
        self.ended.extend(over.iter().cloned());
        // Suspects that nobody has ruled on are many, and must not push out what paged.
        let is_minor = |own: &Incident| own.synopsis.is_suspect() && own.synopsis.ruling.is_none();
        for minor in [false, true].into_iter().filter(|_| !over.is_empty()) {
            let all = self.ended.iter().filter(|own| is_minor(own) == minor).count();
            let mut excess = all.saturating_sub(Self::ENDED_KEPT);
            self.ended.retain(|own| {
                let goes = excess > 0 && is_minor(own) == minor;
                excess -= usize::from(goes);
                !goes
            });
        }
        over
    }

    /// The same table without its incidents, for a history that nobody was paged for.
    #[must_use]
    pub fn emptied(&self) -> Self {
        Self { total: self.total, ..Self::default() }
    }

    /// Says why a stored table cannot be one that jobkin made.
    pub(in crate::model) fn check(&self) -> Result<(), &'static str> {
        let is_overfull = |kind| {
            let own = self.open.iter().map(|own| &own.synopsis).filter(|own| own.kind() == kind);
            let has_overflow = own.clone().any(|own| own.cause == Cause::Overflow);
            own.count() - usize::from(has_overflow) >= Self::MOST_OPEN
        };
        if [IncidentKind::Lasting, IncidentKind::Suspect].into_iter().any(is_overfull)
            || self.total > u64::MAX / 2
        {
            Err("there are too many")
        } else if self.iter().any(|own| own.cases.is_empty() || own.synopsis.id.0 > self.total) {
            Err("one has no cases, or an id above their total")
        } else {
            Ok(())
        }
    }
}
