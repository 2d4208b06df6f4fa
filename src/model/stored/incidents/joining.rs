//! Which incident takes some jobs, and when they begin a new one.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::{
    Cause, Incident, IncidentId, IncidentKind, Incidents, KnownFault, Precedent, Sighting, Synopsis,
};
use crate::model::stored::{Lesson, LessonId, Origin, Proof, ScopeId, Timestamp, Why};

/// A storm takes no more jobs after this long without one, so that the next trouble pages again.
const LULL: Duration = Duration::from_secs(300);
/// A printer may have this many open incidents of a kind about a medium, and as many about the rest.
const MOST_OF_A_SORT: usize = 10;

/// Where some jobs went.
pub struct Joined {
    pub incident: Arc<Incident>,
    pub begins: bool,
    /// The cases that these jobs have begun.
    pub new_cases: Range<usize>,
    pub jobs: Vec<Arc<Origin>>,
    /// The suspects that it has taken over, and the incidents that have made room for it.
    pub ended: Vec<Arc<Incident>>,
}

/// The kind, printer, cause and time of the incident that some jobs should join.
struct Wanted<'a> {
    kind: Option<IncidentKind>,
    printer: Option<&'a str>,
    cause: Cause,
    /// The time of the jobs, where the format goes by it.
    time: Option<Timestamp>,
    precedent: Option<Precedent>,
}

impl Wanted<'_> {
    fn fits(&self, incident: &Incident, at: Timestamp) -> bool {
        !incident.has_run_out(at) && self.time.is_none_or(|time| incident.is_near(time))
    }

    fn is_of_kind(&self, other: &Synopsis) -> bool {
        other.kind() == self.kind.unwrap_or(IncidentKind::Lasting)
    }
}

impl Incidents {
    /// Adds jobs to the incident of their printer and cause, which they may begin. `lesson` is that of
    /// a novel job, or else the fault that they repeat. Format 3 has no `kind`.
    pub(in crate::model) fn join(
        &mut self,
        seen: Sighting,
        lesson: Option<&Lesson>,
        (kind, precedent): (Option<IncidentKind>, Option<Precedent>),
        at: Timestamp,
    ) -> Joined {
        let (first, printer) = (&seen.job.origin, seen.printer());
        let time = kind.map(|_| at.at_most(first.produced));
        let wanted = Wanted { kind, printer, cause: Cause::of(&seen), time, precedent };
        // While a cause is open, a job that fits it is no suspect of its own.
        let going = self.lasting().filter(|_| kind.is_some()).rfind(|own| {
            own.synopsis.printer.as_deref() == printer
                && !own.synopsis.cause.is_storm()
                && (!own.is_disproved || kind == Some(IncidentKind::Lasting))
                && (own.synopsis.cause.is_same(&wanted.cause) || own.has_shape(seen.shape))
                && wanted.fits(own, at)
        });
        let going = going.map(|own| own.synopsis.id);
        let (room, (place, begins, ended)) =
            (self.make_room(seen.later.len() + 1), self.place(going, wanted, at));
        let incident = Arc::make_mut(&mut self.open[place]);
        let (fault, own) = if seen.why == Why::Fault { (lesson, None) } else { (None, lesson) };
        incident.add_lessons(own.map(|lesson| lesson.id));
        let mut named = Vec::from_iter(seen.named().cloned());
        let mut jobs = Vec::new();
        if kind.is_some() {
            // The list must say that it lacks a job of which nothing is known.
            named.retain(|job| job.name().is_some());
            incident.count(seen.jobs.saturating_sub(named.len() as u64), [].into_iter(), at);
            jobs = incident.add_jobs(named, room, at);
        } else {
            if begins {
                incident.synopsis.since = at.at_most(first.produced);
            }
            incident.count(seen.jobs, named.into_iter(), at);
        }
        let earlier_cases = incident.cases.len();
        incident.add_case(seen, fault.map(KnownFault::of), at);
        let new_cases = earlier_cases..incident.cases.len();
        Joined { incident: self.open[place].clone(), begins, new_cases, jobs, ended }
    }

    /// Adds the jobs of a streak to the lasting incident of its cause, which they may begin. `scopes`
    /// are those of the streaks that go on in it, and `lessons` those of its novel jobs.
    pub(in crate::model) fn join_proof(
        &mut self,
        proof: Proof,
        (scopes, lessons): (Vec<ScopeId>, Vec<LessonId>),
        precedent: Option<Precedent>,
        at: Timestamp,
    ) -> Joined {
        let (printer, kind) = (proof.printer.as_deref(), Some(IncidentKind::Lasting));
        let time = Some(at.at_most(proof.cases[0].job.origin.produced));
        let wanted = Wanted { kind, printer, cause: proof.told_cause(), time, precedent };
        let going = self.incident_for_proof(&proof, &scopes, &wanted, at);
        let (room, (place, begins, mut ended)) =
            (self.make_room(proof.jobs.len()), self.place(going, wanted, at));
        let incident = Arc::make_mut(&mut self.open[place]);
        let (id, earlier_cases) = (incident.synopsis.id, incident.cases.len());
        if !incident.synopsis.cause.is_storm() {
            incident.scopes.extend(scopes);
        }
        incident.add_lessons(lessons);
        incident.count(proof.unlisted, [].into_iter(), at);
        let is_own =
            |job: &Arc<Origin>| !begins || !proof.of_printer || job.printer == proof.printer;
        let has_sibling =
            self.lasting().any(|own| own.synopsis.id != id && own.synopsis.cause == proof.cause);
        let jobs = proof.jobs.iter().filter(|job| !has_sibling || is_own(job));
        let incident = Arc::make_mut(&mut self.open[place]);
        let jobs = incident.add_jobs(jobs.map(|job| Origin::clone(job)).collect(), room, at);
        proof.cases.into_iter().for_each(|seen| incident.add_case(seen, None, at));
        let new_cases = earlier_cases..incident.cases.len();
        if begins || !proof.earlier.is_empty() {
            ended.extend(self.take_over(id, &jobs, at));
        }
        let incident = self.get(id).expect("it has just been joined").clone();
        Joined { begins, new_cases, incident, jobs, ended }
    }

    /// The open incident that a proof joins. Two printers may each have an empty tray, so each gets
    /// its own incident once its own evidence suffices. A third printer with the same cause joins
    /// one of those, since a faulty template is then likelier.
    fn incident_for_proof(
        &self,
        proof: &Proof,
        scopes: &[ScopeId],
        wanted: &Wanted<'_>,
        at: Timestamp,
    ) -> Option<IncidentId> {
        let live = self.lasting().filter(|own| wanted.fits(own, at));
        let has_scope =
            |own: &&Arc<Incident>| scopes.iter().any(|scope| own.scopes.contains(scope));
        if let Some(own) = live.clone().rfind(has_scope).filter(|_| proof.cause.is_order()) {
            return Some(own.synopsis.id);
        }
        let live = live.map(|own| &own.synopsis);
        let own = live
            .clone()
            .rfind(|own| own.printer == proof.printer && own.cause.is_akin(&wanted.cause));
        let others = Vec::from_iter(live.filter(|other| other.cause == proof.cause));
        let is_template = proof.of_product && (!proof.of_printer || others.len() > 1);
        own.or(others.last().copied().filter(|_| is_template)).map(|own| own.id)
    }

    /// Moves `jobs` from other open incidents to the lasting incident `id`. A suspect whose jobs
    /// have all moved ends, and is returned.
    fn take_over(
        &mut self,
        id: IncidentId,
        jobs: &[Arc<Origin>],
        at: Timestamp,
    ) -> Vec<Arc<Incident>> {
        let Some(place) = self.open.iter().position(|own| own.synopsis.id == id) else {
            return Vec::new();
        };
        let mut lasting = Incident::clone(&self.open[place]);
        let is_taken = |job: &Origin| jobs.iter().any(|own| own.is_same_job(job));
        for other in self.open.iter_mut().filter(|other| other.synopsis.id != id) {
            let Synopsis { printer, cause, .. } = &lasting.synopsis;
            if other.synopsis.is_suspect() && other.jobs().all(is_taken) {
                let other = Arc::make_mut(other);
                other.synopsis.became = Some(id);
                lasting.add_lessons(other.lessons.iter().copied());
                for seen in other.cases.iter().map(|case| case.seen.clone()) {
                    // A suspect's repair may have blamed another paper.
                    let seen = match Cause::of(&seen).is_akin(&lasting.synopsis.cause) {
                        true => seen,
                        false => Sighting { repair: None, guess: None, why: Why::Fits, ..seen },
                    };
                    lasting.add_case(seen, None, at);
                }
            } else if other.synopsis.cause == *cause && other.synopsis.printer != *printer {
                Arc::make_mut(other).release(|job| job.printer == *printer && is_taken(job));
            }
        }
        self.open[place] = lasting.into();
        self.end(at, |incident| incident.synopsis.became.is_some())
    }

    /// The place of the incident that takes some jobs, whether it is new, and those that made room.
    fn place(
        &mut self,
        going: Option<IncidentId>,
        wanted: Wanted<'_>,
        at: Timestamp,
    ) -> (usize, bool, Vec<Arc<Incident>>) {
        if let Some(place) = self.open.iter().position(|own| Some(own.synopsis.id) == going) {
            return (place, false, Vec::new());
        }
        let (mut home, mut ended) = (self.home(&wanted, at), Vec::new());
        let is_stormy = match &home {
            Ok(place) => self.open[*place].synopsis.cause.is_storm(),
            Err(cause) => cause.is_storm(),
        };
        // In a backlog, incidents whose jobs are long past would use up the limit on open ones.
        if let Some(time) = wanted.time.filter(|_| is_stormy) {
            ended = self.end(at, |own| {
                wanted.is_of_kind(&own.synopsis) && own.synopsis.since < time && !own.is_near(time)
            });
            home = self.home(&wanted, at);
        }
        let cause = match home {
            Ok(place) => return (place, false, ended),
            Err(cause) => cause,
        };
        self.total += 1;
        let mut incident =
            Incident::new((IncidentId(self.total), wanted.kind), wanted.printer, cause, at);
        incident.synopsis.precedent = wanted.precedent;
        self.open.push(incident.into());
        assert!(self.open.len() <= 2 * Self::MOST_OPEN, "the overflow takes all jobs without room");
        (self.open.len() - 1, true, ended)
    }

    /// The place of the open incident that takes these jobs, or else the cause of a new one.
    fn home(&self, wanted: &Wanted<'_>, at: Timestamp) -> Result<usize, Cause> {
        let all = || {
            let all = self.open.iter().map(|incident| &incident.synopsis).enumerate();
            all.filter(|(_, other)| wanted.is_of_kind(other))
        };
        let (cause, open) = (&wanted.cause, all().count());
        let own = || all().filter(|(_, other)| other.printer.as_deref() == wanted.printer);
        let fits = |place: usize| wanted.fits(&self.open[place], at);
        let same = own().find(|&(place, other)| other.cause.is_same(cause) && fits(place));
        let storm = own().find(|&(place, other)| {
            other.cause == Cause::Storm && at.since(other.latest) < LULL && fits(place)
        });
        let overflow = all().find(|(_, other)| other.cause == Cause::Overflow);

        let is_tray = cause.medium().is_some();
        let of_its_sort = own().filter(|(_, other)| {
            !other.cause.is_storm() && other.cause.medium().is_some() == is_tray
        });
        let is_full = open >= Self::MOST_OPEN - usize::from(overflow.is_none());
        let is_crowded = is_full
            || of_its_sort.count() >= MOST_OF_A_SORT
            || storm.is_some() && !is_tray
            || 2 * open >= Self::MOST_OPEN && own().next().is_some();
        match (same, storm) {
            (Some((place, _)), _) => Ok(place),
            _ if !is_crowded => Err(cause.clone()),
            (_, Some((place, _))) => Ok(place),
            _ if !is_full => Err(Cause::Storm),
            _ => overflow.map(|(place, _)| place).ok_or(Cause::Overflow),
        }
    }

    /// Shortens the lists of ended incidents until so many `jobs` fit, if it can. Returns how many
    /// fit.
    fn make_room(&mut self, jobs: usize) -> usize {
        let listed: usize = self.iter().map(|incident| incident.listed.len()).sum();
        let mut room = Self::MAX_LISTED.saturating_sub(listed);
        for ended in self.ended.iter_mut().filter(|ended| !ended.listed.is_empty()) {
            if room >= jobs.min(Incident::MAX_LISTED) {
                break;
            }
            room += std::mem::take(&mut Arc::make_mut(ended).listed).len();
        }
        room
    }
}
