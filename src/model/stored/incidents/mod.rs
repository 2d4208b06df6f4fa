//! People mend causes, not jobs. So the jobs that page are grouped by their printer and cause.

mod cause;
mod incident;
mod sighting;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use cause::Cause;
pub use incident::{Case, Incident, IncidentId, KnownFault, Synopsis};
pub use sighting::{Sighting, Why};

use super::{Lesson, ShapeId, Timestamp};

/// Where some jobs went.
pub struct Joined {
    pub incident: Arc<Incident>,
    pub begins: bool,
    /// Whether the incident has kept them as a case that it did not have.
    pub is_new_case: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Incidents {
    /// How many there have ever been.
    pub total: u64,
    /// Oldest first. There are at most [`Self::MOST_OPEN`].
    open: Vec<Arc<Incident>>,
    /// In the order in which they ended. There are at most [`Self::ENDED_KEPT`].
    ended: VecDeque<Arc<Incident>>,
}

impl Incidents {
    /// An incident ends after this long without a job.
    pub const PAUSE: Duration = Duration::from_secs(3600);
    /// A storm takes no more jobs after this long without one, so that the next trouble pages again.
    const LULL: Duration = Duration::from_secs(300);
    /// A printer may have this many open incidents about a medium, and as many about a shape.
    const MOST_OF_A_KIND: usize = 10;
    /// The second half of the room is kept for printers that have no incident yet.
    pub const MOST_OPEN: usize = 100;
    const ENDED_KEPT: usize = 200;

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

    /// Adds jobs to the incident of their printer and cause, which they may begin. `lesson` is that of
    /// a novel job, or else the fault that they repeat.
    pub fn join(&mut self, seen: Sighting, lesson: Option<&Lesson>, at: Timestamp) -> Joined {
        let (place, begins) = match self.home(&seen, at) {
            Ok(place) => (place, false),
            Err(cause) => {
                self.total += 1;
                self.open
                    .push(Incident::new(IncidentId(self.total), seen.printer(), cause, at).into());
                (self.open.len() - 1, true)
            }
        };
        assert!(self.open.len() <= Self::MOST_OPEN, "the overflow takes all jobs without room");
        let incident = Arc::make_mut(&mut self.open[place]);
        let (fault, own) = if seen.why == Why::Fault { (lesson, None) } else { (None, lesson) };
        incident.lessons.extend(own.map(|lesson| lesson.id));
        let is_new_case = incident.add(seen, fault.map(KnownFault::of), at);
        Joined { incident: self.open[place].clone(), begins, is_new_case }
    }

    /// The place of the open incident that takes these jobs, or else the cause of a new one.
    fn home(&self, seen: &Sighting, at: Timestamp) -> Result<usize, Cause> {
        let (cause, open) = (Cause::of(seen), self.open.len());
        let all = || self.open.iter().map(|incident| &incident.synopsis).enumerate();
        let own = || all().filter(|(_, other)| other.printer.as_deref() == seen.printer());
        let is_recent = |other: &Synopsis, span| at.since(other.latest) < span;
        let same =
            own().find(|(_, other)| other.cause.is_same(&cause) && is_recent(other, Self::PAUSE));
        let storm =
            own().find(|(_, other)| other.cause == Cause::Storm && is_recent(other, Self::LULL));
        let overflow = all().find(|(_, other)| other.cause == Cause::Overflow);

        let is_tray = cause.medium().is_some();
        let of_its_kind = own().filter(|(_, other)| {
            !other.cause.is_storm() && other.cause.medium().is_some() == is_tray
        });
        let is_full = open >= Self::MOST_OPEN - usize::from(overflow.is_none());
        let is_crowded = is_full
            || of_its_kind.count() >= Self::MOST_OF_A_KIND
            || storm.is_some() && !is_tray
            || 2 * open >= Self::MOST_OPEN && own().next().is_some();
        match (same, storm) {
            (Some((place, _)), _) => Ok(place),
            _ if !is_crowded => Err(cause),
            (_, Some((place, _))) => Ok(place),
            _ if !is_full => Err(Cause::Storm),
            _ => overflow.map(|(place, _)| place).ok_or(Cause::Overflow),
        }
    }

    /// Whether [`Self::expire`] would end an incident.
    pub fn is_any_over(&self, now: Timestamp) -> bool {
        self.open.iter().any(|incident| now.since(incident.synopsis.latest) >= Self::PAUSE)
    }

    /// Ends the incidents that have had no job for too long, and returns them.
    pub fn expire(&mut self, now: Timestamp) -> Vec<Arc<Incident>> {
        self.end(now, |incident| now.since(incident.synopsis.latest) >= Self::PAUSE)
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
        self.ended.drain(..self.ended.len().saturating_sub(Self::ENDED_KEPT));
        over
    }

    /// The same table without its incidents, for a history that nobody was paged for.
    #[must_use]
    pub fn emptied(&self) -> Self {
        Self { total: self.total, ..Self::default() }
    }

    /// Says why a stored table cannot be one that jobkin made.
    pub(in crate::model) fn check(&self) -> Result<(), &'static str> {
        let is_overflow = |incident: &Arc<Incident>| incident.synopsis.cause == Cause::Overflow;
        let others = self.open.len() - usize::from(self.open.iter().any(is_overflow));
        if others >= Self::MOST_OPEN || self.total > u64::MAX / 2 {
            Err("there are too many")
        } else if self.iter().any(|own| own.cases.is_empty() || own.synopsis.id.0 > self.total) {
            Err("one has no cases, or an id above their total")
        } else {
            Ok(())
        }
    }
}
