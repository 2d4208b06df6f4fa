//! Takes flagged jobs and proven causes to their incidents.

use std::sync::Arc;

use super::index::Products;
use super::{
    Case, Cause, Fit, Grade, Incident, IncidentId, IncidentKind, Joined, Lesson, Model, Precedent,
    Product, Proof, Report, RulingKind, ShapeId, Sighting, Timestamp, Urgency, Why,
};

impl Fit {
    /// The grade under which a job joins an incident by itself, or `None` if it joins none. `grade`
    /// is the job's own, and the job must be no recurrence.
    pub fn flag(&self, grade: Option<&Grade>) -> Option<Grade> {
        let pages = grade.filter(|grade| grade.urgency == Urgency::Page);
        match self {
            Self::Plain => pages.cloned(),
            // A novel job with a known fault pages whatever the routine says.
            Self::Reprint | Self::Spoiled => pages.filter(|grade| grade.repeats.is_some()).cloned(),
            Self::Suspect(cause) => grade.cloned().or_else(|| {
                let reason = if **cause == Cause::Doubled { Why::Length } else { Why::Rare };
                Some(Grade::flagged(reason, None))
            }),
        }
    }

    pub fn guess(&self) -> Option<Cause> {
        if let Self::Suspect(cause) = self { Some(Cause::clone(cause)) } else { None }
    }
}

impl Model {
    /// Adds flagged jobs to an incident. `lesson` is that of a novel job, or else the fault that they repeat.
    pub fn flag(&mut self, seen: Sighting, lesson: Option<&Lesson>, at: Timestamp) -> Joined {
        let mut standing = (None, None);
        if self.catalog.format.weighs_evidence() {
            let ruled = self.ruled_fault(&seen, lesson);
            let kind = if ruled.is_some() { IncidentKind::Lasting } else { IncidentKind::Suspect };
            standing =
                (Some(kind), ruled.or_else(|| self.precedent(&Cause::of(&seen), seen.printer())));
        }
        self.catalog.incidents.join(seen, lesson, standing, at)
    }

    /// The earlier `fault` ruling that covers these jobs. It may be on their lesson, on their
    /// shape, or on an incident whose jobs had about their length.
    fn ruled_fault(&self, seen: &Sighting, lesson: Option<&Lesson>) -> Option<Precedent> {
        let habit = self.catalog.habits.get(seen.shape);
        let is_fault = self.norms().ruling(seen.shape) == Some(RulingKind::Fault);
        let of_shape = habit.filter(|_| is_fault).and_then(|habit| habit.ruling.as_ref());
        let own =
            lesson.filter(|lesson| lesson.is_fault()).and_then(|lesson| lesson.ruling.as_ref());
        if let Some(ruling) = own.or(of_shape) {
            let made_on = self
                .catalog
                .incidents
                .iter()
                .find(|own| own.synopsis.ruling.as_ref() == Some(ruling));
            return Some(Precedent {
                incident: made_on.map(|own| own.synopsis.id),
                ruling: ruling.clone(),
            });
        }
        let length = |seen: &Sighting| seen.job.sheets / seen.job.copies.max(1);
        let is_alike = |case: &Case| {
            let (old, new) = (length(&case.seen), length(seen));
            (case.seen.shape, case.seen.why, seen.why) == (seen.shape, Why::Length, Why::Length)
                && case.overruled.is_none()
                && old.abs_diff(new) <= old.min(new) / 3
        };
        self.latest_fault(|incident| incident.cases.iter().any(is_alike))
    }

    /// The latest ruling on an incident of this printer and cause, if that ruling was `fault`.
    fn precedent(&self, cause: &Cause, printer: Option<&str>) -> Option<Precedent> {
        self.latest_fault(|Incident { synopsis, .. }| {
            synopsis.printer.as_deref() == printer && synopsis.cause.is_same(cause)
        })
    }

    fn latest_fault(&self, is_alike: impl Fn(&Incident) -> bool) -> Option<Precedent> {
        let alike = self.catalog.incidents.iter().filter(|incident| is_alike(incident));
        let ruled = alike.filter_map(|own| Some((own.synopsis.id, own.synopsis.ruling.as_ref()?)));
        let (id, ruling) = ruled.max_by_key(|(_, ruling)| ruling.at)?;
        (ruling.kind == RulingKind::Fault)
            .then(|| Precedent { incident: Some(id), ruling: ruling.clone() })
    }

    /// Adds a watch's report to the routine and the streaks. If `pages` is true, the causes that
    /// the report proves join incidents.
    pub fn add_report(&mut self, report: &Report, now: Timestamp, pages: bool) -> Vec<Joined> {
        let (mut joined, mut incidents) = (Vec::new(), Vec::new());
        for (number, proof) in report.proofs.iter().enumerate() {
            let own = pages.then(|| self.join_proof(report, number, proof.clone(), now)).flatten();
            incidents.push(own.as_ref().map(|own| own.incident.synopsis.id));
            joined.extend(own);
        }
        let Self { catalog, index } = self;
        let routine = &mut catalog.routine;
        for change in &report.streaks {
            let incident: Option<IncidentId> =
                change.proof.and_then(|number| *incidents.get(number)?);
            // A proof that joined no incident was overtaken by a ruling, which has ended its
            // streak.
            if incident.is_some() || change.proof.is_none() || !pages {
                routine.streaks.apply(change, incident, now);
            }
        }
        if report.streaks.iter().any(|change| change.since.is_some()) {
            routine.streaks.bound(now);
        }
        if report.is_cut_short {
            routine.streaks.overflowed = Some(now);
        }
        if routine.add(report, now, catalog.habits.limit) {
            index.products = Products::of(routine);
        }
        for sample in report.printers.iter().flat_map(|own| &own.samples) {
            let product = routine.products.get(&sample.product);
            let is_earliest = |own: &&Arc<Product>| own.since >= sample.at.min(now);
            product
                .filter(is_earliest)
                .into_iter()
                .for_each(|own| index.products.update(sample.product, own));
        }
        catalog.incidents.follow(&routine.streaks);
        if pages {
            self.prepare_to_page();
        }
        joined
    }

    /// See [`Routine::borrow_habits`](super::Routine::borrow_habits).
    pub fn prepare_to_page(&mut self) {
        let Self { catalog, index } = self;
        if catalog.format.weighs_evidence() && catalog.routine.borrow_habits(&catalog.habits) {
            index.products = Products::of(&catalog.routine);
        }
    }

    fn join_proof(
        &mut self,
        report: &Report,
        number: usize,
        mut proof: Proof,
        now: Timestamp,
    ) -> Option<Joined> {
        /// The lessons of a proof's novel jobs are among the latest.
        const LATEST_LESSONS: usize = 1024;
        let ruling =
            proof.incident.and_then(|id| self.catalog.incidents.get(id)?.synopsis.ruling.as_ref());
        if proof.cases.is_empty() || ruling.is_some_and(|ruling| ruling.kind != RulingKind::Fault) {
            return None;
        }
        let precedent = self.precedent(&proof.told_cause(), proof.printer.as_deref());
        let catalog = &mut self.catalog;
        for &scope in &proof.earlier {
            let (jobs, unlisted) = catalog.routine.streaks.take_jobs(scope, &proof.cause);
            proof.jobs.splice(..0, jobs);
            proof.unlisted = proof.unlisted.max(unlisted);
        }
        for case in &mut proof.cases {
            // A novel job is watched before it is learned, so the worker could not know its family.
            let counted = catalog.habits.get(case.shape).and_then(|habit| habit.uses.first());
            let known =
                (!case.job.truncated).then(|| self.index.classify(&case.job.to_sheets())).flatten();
            case.family = known.or(counted.map(|used| used.family)).unwrap_or(case.family);
            Arc::make_mut(&mut case.job).origin.seen = Some(now);
        }
        let is_own = |lesson: &&Arc<Lesson>| {
            let is_of_shape = |shape: ShapeId| proof.cases.iter().any(|case| case.shape == shape);
            lesson.ruling.is_none()
                && !lesson.news
                && proof.jobs.iter().any(|job| job.is_same_job(&lesson.job.origin))
                && lesson.shape().is_some_and(is_of_shape)
        };
        let lessons = catalog.lessons.values().rev().take(LATEST_LESSONS).filter(is_own);
        let lessons = lessons.map(|lesson| lesson.id).collect();
        let own = report.streaks.iter().filter(|change| change.proof == Some(number));
        let scopes = own.map(|change| change.scope).collect();
        Some(catalog.incidents.join_proof(proof, (scopes, lessons), precedent, now))
    }
}
