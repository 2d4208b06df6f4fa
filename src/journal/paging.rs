//! The part of the fold that takes the jobs that page to their incidents, and tells of both.

use std::sync::Arc;

use super::alerts::ALERT_LIFE;
use super::{Event, State, Tally};
use crate::model::{
    Case, Change, ChangeKind, FamilyId, Grade, Incident, Joined, Lesson, Origin, ShapeId, Sighting,
    Timestamp, Why,
};

impl State {
    /// `None` while nobody is paged.
    pub(super) fn join(
        &mut self,
        mut seen: Sighting,
        lesson: Option<&Lesson>,
        at: Timestamp,
    ) -> Option<Joined> {
        if self.ledger.warm_up || !self.ledger.version.keeps_incidents() {
            return None;
        }
        Arc::make_mut(&mut seen.job).origin.seen = Some(at);
        seen.later.iter_mut().for_each(|origin| origin.seen = Some(at));
        let joined = self.model.incidents_mut().join(seen, lesson, at);
        if joined.begins {
            self.announce_incident(ChangeKind::IncidentBegan, &joined.incident, at);
        }
        Some(joined)
    }

    /// Like every event it has a job and a family, which here are those that the incident began with.
    pub(super) fn announce_incident(
        &mut self,
        kind: ChangeKind,
        incident: &Incident,
        at: Timestamp,
    ) {
        let first = &incident.first().seen;
        let change = match self.model.catalog().family(first.family) {
            Some(family) => Change::of(kind, family),
            None => Change::of_forgotten(kind, first.family, &first.job.pattern),
        };
        let incident = Some(incident.synopsis.clone().into());
        self.ledger.announce(Event { incident, ..Event::sighted(first, change, at) });
    }

    /// A ruling may have come between unusual jobs and their tally.
    pub(super) fn note_unusual(&mut self, seen: &Sighting, at: Timestamp) {
        let family = self.model.catalog().family(seen.family);
        let Some((reason, family)) = seen.why.unusual().zip(family) else { return };
        let change = Change::of(ChangeKind::JobUnusual, family);
        if self.model.norms().is_cleared(seen) || self.model.is_rare_as_news(seen, at) {
            return;
        }
        let joined = self.join(seen.clone(), None, at).filter(|joined| joined.is_new_case);
        if let Some(Case { seen, .. }) =
            joined.as_ref().and_then(|joined| joined.incident.cases.last())
        {
            self.ledger.announce(Event {
                grade: Some(Grade::unusual(reason, seen.repair.clone())),
                shape: Some(seen.shape),
                ..Event::sighted(seen, change, at)
            });
        }
    }

    /// The family may have been ruled sound, or forgotten, since the jobs were classified.
    pub(super) fn count_recurrences(
        &mut self,
        tally: &Tally,
        family: FamilyId,
        jobs: u64,
        at: Timestamp,
    ) {
        let earlier = self
            .model
            .fault(family)
            .and_then(|(family, _)| family.fault.as_ref()?.latest.as_ref()?.seen);
        let was_quiet = earlier.is_none_or(|earlier| at.since(earlier) >= ALERT_LIFE);
        let last =
            tally.last_recurrences.iter().find(|last| last.0 == family).map(|last| last.1.clone());
        self.model.count_recurrences(family, jobs, last.clone(), Some(at));
        let Some(fault) = self.model.fault(family).map(|(_, lesson)| lesson.clone()) else {
            return;
        };
        if !self.ledger.version.keeps_incidents() {
            if self.ledger.recurring.add(&fault, jobs, at) {
                self.announce_recurrence(&fault, last.unwrap_or_default(), at);
            }
            return;
        }
        let told =
            tally.paging.iter().filter(|seen| seen.why == Why::Fault && seen.family == family);
        let untold = told.clone().fold(jobs, |jobs, seen| jobs.saturating_sub(seen.jobs));
        let rest = (untold > 0).then(|| self.like(&fault, untold, last.unwrap_or_default()));
        let mut may_be_news = was_quiet;
        for seen in told.cloned().chain(rest) {
            let (origin, is_back_already) = (seen.job.origin.clone(), self.is_back(&fault, &seen));
            let is_kept =
                self.join(seen, Some(&fault), at).is_some_and(|joined| joined.is_new_case);
            // Where no incident keeps track, the time since the family's last recurrence decides.
            if !is_back_already && (is_kept || may_be_news) {
                self.announce_recurrence(&fault, origin, at);
                may_be_news = false;
            }
        }
    }

    /// Stands for recurrences that their tally had no room for, or that were read before an upgrade.
    fn like(&self, fault: &Lesson, jobs: u64, origin: Origin) -> Sighting {
        let (shape, mut job) = (ShapeId::of(&fault.job.to_sheets()), fault.job.clone());
        Arc::make_mut(&mut job).origin = origin;
        Sighting { jobs, ..Sighting::new(shape, fault.family, job, &self.grade_of(fault)) }
    }

    /// Whether an open incident of this printer has a recurrence under the same ruling.
    fn is_back(&self, fault: &Lesson, seen: &Sighting) -> bool {
        let mut cases = self.model.catalog().incidents.open().iter().flat_map(|open| &open.cases);
        cases.any(|case| {
            let ruling = case.fault.as_ref().map(|fault| &fault.ruling);
            !case.ruled && ruling == fault.ruling.as_ref() && case.seen.printer() == seen.printer()
        })
    }

    fn grade_of(&self, fault: &Lesson) -> Grade {
        Grade::recurrence(self.model.norms().repair_of(fault).map(Into::into))
    }

    fn announce_recurrence(&mut self, fault: &Lesson, job: Origin, at: Timestamp) {
        let change = Change::of(ChangeKind::FaultRecurred, self.model.catalog().family_of(fault));
        let is_silent = self.ledger.warm_up && self.ledger.version.keeps_incidents();
        self.ledger.announce(Event {
            grade: Some(self.grade_of(fault).during(is_silent)),
            recurrence: Some(Origin { seen: Some(at), ..job }.into()),
            ..Event::about(fault, change, at)
        });
    }
}
