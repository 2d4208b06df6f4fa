//! The part of the fold that adds flagged jobs to incidents, and gives the events of both.

use std::sync::Arc;

use super::alerts::ALERT_LIFE;
use super::{Event, State, Tally};
use crate::model::{
    Case, Change, ChangeKind, FamilyId, Grade, Incident, Joined, Lesson, Origin, Report, ShapeId,
    Sighting, Timestamp, Why,
};

impl State {
    /// Adds jobs to their incident. Does nothing during warm-up, or in a format without incidents.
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
        let joined = self.model.flag(seen, lesson, at);
        self.announce_joining(&joined, at);
        Some(joined)
    }

    fn announce_joining(&mut self, joined: &Joined, at: Timestamp) {
        if joined.begins {
            self.announce_incident(ChangeKind::IncidentBegan, &joined.incident, at);
        }
        self.announce_ends(&joined.ended, at);
    }

    pub(super) fn add_report(&mut self, report: &Report, at: Timestamp) {
        for joined in self.model.add_report(report, at, !self.ledger.warm_up) {
            self.announce_joining(&joined, at);
            let was_told =
                |case: &Case| joined.ended.iter().any(|suspect| suspect.has_shape(case.seen.shape));
            if !joined.incident.cases[joined.new_cases.clone()].iter().all(was_told) {
                self.announce_unusual(&joined, at);
            }
        }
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
        self.ledger.announce(Event { incident, ..Event::of_known(first.job.clone(), change, at) });
    }

    /// Adds unusual jobs to their incident, unless a ruling has cleared them since they were read.
    pub(super) fn note_unusual(&mut self, seen: &Sighting, at: Timestamp) {
        let is_due = seen.why.unusual().is_some()
            && self.model.catalog().family(seen.family).is_some()
            && !self.model.norms().is_cleared(seen)
            && !self.model.is_rare_as_news(seen, at);
        if let Some(joined) = is_due.then(|| self.join(seen.clone(), None, at)).flatten() {
            self.announce_unusual(&joined, at);
        }
    }

    /// Tells of the first known job of each case that has begun.
    fn announce_unusual(&mut self, Joined { incident, new_cases, .. }: &Joined, at: Timestamp) {
        for Case { seen, .. } in &incident.cases[new_cases.clone()] {
            let catalog = self.model.catalog();
            let mut lessons = incident.lessons.iter().filter_map(|id| catalog.lessons.get(id));
            let is_novel =
                !incident.scopes.is_empty() && lessons.any(|own| own.shape() == Some(seen.shape));
            let Some((reason, family)) =
                seen.why.unusual().zip(catalog.family(seen.family)).filter(|_| !is_novel)
            else {
                continue;
            };
            self.ledger.announce(Event {
                grade: Some(Grade::flagged(reason, seen.repair.clone())),
                shape: Some(seen.shape),
                ..Event::of_known(seen.job.clone(), Change::of(ChangeKind::JobUnusual, family), at)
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
            if self.ledger.legacy.count_recurrences(&fault, jobs, at) {
                self.announce_recurrence(&fault, last.unwrap_or_default(), at);
            }
            return;
        }
        let told =
            tally.paging.iter().filter(|seen| seen.why == Why::Fault && seen.family == family);
        let untold = told.clone().fold(jobs, |jobs, seen| jobs.saturating_sub(seen.jobs));
        // The tally's last recurrence represents those that it has no details of. If that job is
        // listed in detail too, its id is removed here, or the incident would take the two for one
        // job.
        let is_told = |job: &Origin| {
            let mut named = told.clone().flat_map(Sighting::named);
            self.ledger.version.weighs_evidence() && named.any(|own| own.is_same_job(job))
        };
        let nameless = |job: Origin| Origin { id: None, position: None, source: None, ..job };
        let last = last.map(|job| if is_told(&job) { nameless(job) } else { job });
        let rest =
            (untold > 0).then(|| self.sighting_of_untold(&fault, untold, last.unwrap_or_default()));
        let mut may_be_news = was_quiet;
        for seen in told.cloned().chain(rest) {
            let (origin, is_back_already) = (seen.job.origin.clone(), self.is_back(&fault, &seen));
            let is_kept = self
                .join(seen, Some(&fault), at)
                .is_some_and(|joined| !joined.new_cases.is_empty());
            // Where no incident keeps track, the time since the family's last recurrence decides.
            if !is_back_already && (is_kept || may_be_news) {
                self.announce_recurrence(&fault, origin, at);
                may_be_news = false;
            }
        }
    }

    /// A sighting for the recurrences that a tally only counted, because it was full or of an older
    /// format.
    fn sighting_of_untold(&self, fault: &Lesson, jobs: u64, origin: Origin) -> Sighting {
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
        Grade::flagged(Why::Fault, self.model.norms().repair_of(fault).map(Into::into))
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
