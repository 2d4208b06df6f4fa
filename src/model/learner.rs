//! The online learner. Vectors are only ever joined after the compatibility test, which is what
//! keeps the language exact.

use std::sync::Arc;

use super::index::Probe;
use super::{
    Capacity, Change, ChangeKind, Example, Family, FamilyId, Finding, Grade, Lesson, LessonId,
    Medium, Model, Origin, OverLimit, Sheets, Urgency,
};
use crate::ktss::Vector;
use crate::ktss::graph::{FeatureId, Symbol};

/// How a novel job came.
#[derive(Default)]
pub struct Occasion {
    pub origin: Origin,
    /// Its number among all jobs.
    pub ordinal: u64,
    /// The id that its first event will have. With none, nobody is told, so no repair is sought.
    pub event: Option<Arc<str>>,
    pub warm_up: bool,
}

/// What a novel job taught.
pub struct Taught {
    /// The family that has the job once all is merged.
    pub family: FamilyId,
    pub job: Arc<Example>,
    pub finding: Arc<Finding>,
    pub changes: Vec<Change>,
    /// Neither is there in a model of format 1.
    pub lesson: Option<Arc<Lesson>>,
    pub grade: Option<Grade>,
}

impl Model {
    /// Learns a job if it is novel, and counts it: all that happens to a job from a file.
    #[inline]
    pub fn take(
        &mut self,
        sheets: &Sheets,
        origin: impl FnOnce() -> Origin,
        job_features: usize,
        capacity: Capacity,
    ) -> Result<(), OverLimit> {
        if let Some(family) = self.classify(sheets) {
            self.count(family, 1, None);
        } else if let Some(fault) = self.recurrence(sheets) {
            self.count_recurrences(fault, 1, Some(origin()), None);
        } else {
            let ordinal = self.catalog.jobs.saturating_add(1);
            let occasion = Occasion { origin: origin(), ordinal, ..Occasion::default() };
            let family = self.learn(sheets, occasion, job_features, capacity)?.family;
            self.count(family, 1, None);
        }
        Ok(())
    }

    /// The vector of a novel job, if the model could learn it now.
    pub fn admit(
        &self,
        sheets: &Sheets,
        job_features: usize,
        capacity: Capacity,
    ) -> Result<Vector<Medium>, OverLimit> {
        let probe = self.index.probe(sheets);
        let windows = probe.windows_within(job_features)?;
        self.check_room(&probe, &windows, capacity)?;
        Ok(self.index.name_windows(&windows, &probe.new_media))
    }

    /// Learns a novel job. Counting it is left to [`Self::count`]. A refused job leaves no trace.
    pub fn learn(
        &mut self,
        sheets: &Sheets,
        occasion: Occasion,
        job_features: usize,
        capacity: Capacity,
    ) -> Result<Taught, OverLimit> {
        let Occasion { origin, ordinal, event, warm_up } = occasion;
        let probe = self.index.probe(sheets);
        let windows = probe.windows_within(job_features)?;
        self.check_room(&probe, &windows, capacity)?;
        let (home, fault) = (self.home(&windows), self.repeated_fault(&probe, &windows).cloned());
        let finding = Arc::new(self.finding(&probe, &windows, home));
        let job = Arc::new(Example::new(sheets, origin, self.index.own_pattern(&probe, &windows)));
        let id =
            home.filter(|_| fault.is_none()).map_or_else(|| self.catalog.next_id(), |home| home.id);

        let (mut lesson, mut grade) = (None, None);
        if self.catalog.keeps_lessons() {
            let evidence = probe.evidence();
            let mut graded = self.grade(&evidence, &windows, fault.as_ref(), ordinal);
            graded.repair = event.as_ref().and_then(|_| self.repair(&probe)).map(Arc::new);
            if warm_up {
                graded.urgency = Urgency::Notice;
            }
            let repair = graded.repair.as_ref().map(|repair| repair.excerpt().into());
            self.catalog.last_lesson += 1;
            let number = LessonId(self.catalog.last_lesson);
            let mut new = Lesson {
                ordinal: self.catalog.history.not_before_latest(ordinal),
                event,
                warm_up,
                marks: self.marks(&probe, &windows, &finding),
                finding: Some(finding.clone()),
                grade: Some(Grade { repair, ..graded }),
                ..Lesson::of_job(number, id, job.clone(), sheets, self.catalog.parameters.k)
            };
            match &fault {
                Some(fault) => fault.pass_on(&mut new),
                None => self.shown.add(&evidence),
            }
            (lesson, grade) = (Some(Arc::new(new)), Some(graded));
            self.catalog.lessons.extend(lesson.clone().map(|lesson| (number, lesson)));
        }

        let features = self.index.intern_job(&probe, &windows);
        let mut taught = Taught { family: id, job, finding, changes: Vec::new(), lesson, grade };
        if self.catalog.families.contains_key(&id) {
            self.grow(&features, &mut taught);
        } else {
            self.found(&features, &mut taught);
        }
        self.catalog.history.record(ordinal, self.catalog.families.len(), taught.job.origin.seen);
        Ok(taught)
    }

    fn found(&mut self, features: &[FeatureId], taught: &mut Taught) {
        let mut family =
            Family::new(taught.family, self.index.vector(features), taught.job.clone());
        family.founding = Some(taught.finding.clone());
        if let Some(fault) = taught.lesson.as_ref().filter(|lesson| lesson.is_fault()) {
            family.fault = Some(Default::default());
            self.faults.add(&family, fault);
        } else {
            self.index.pool.extend(family.id, features);
        }
        taught.changes.push(Change::of(ChangeKind::FamilyCreated, &family));
        self.catalog.families.insert(family.id, family);
    }

    fn grow(&mut self, features: &[FeatureId], taught: &mut Taught) {
        let id = taught.family;
        let gained = self.index.pool.extend(id, features);
        if let Some(family) = self.catalog.families.get_mut(&id) {
            Arc::make_mut(&mut family.vector).extend(self.index.features(&gained));
            family.remember(taught.job.clone());
        }
        self.refold_pattern(id);
        taught.changes.push(Change::of(ChangeKind::FamilyGrown, &self.catalog.families[&id]));
        let gained = (!self.unsettled.contains(&id)).then_some(gained);
        taught.family = self.merge_all(id, gained, &mut taught.changes);
    }

    /// Merges a family with its nearest compatible family until there is none. `gained` is all
    /// that has changed since it had no such partner, if that is known.
    pub(super) fn merge_all(
        &mut self,
        mut id: FamilyId,
        mut gained: Option<Vec<FeatureId>>,
        changes: &mut Vec<Change>,
    ) -> FamilyId {
        let merge = self.catalog.parameters.merge;
        while let Some((survivor, gone)) =
            self.index.pool.merge_with_partner(id, merge, &mut gained)
        {
            id = survivor;
            self.unsettled.remove(&gone);
            self.catalog.note_merge(gone, id);
            let families = &mut self.catalog.families;
            if let (Some(absorbed), Some(survivor)) =
                (families.remove(&gone), families.get_mut(&id))
            {
                survivor.absorb(absorbed);
            }
            self.refold_pattern(id);
            let change = Change::of(ChangeKind::FamiliesMerged, &self.catalog.families[&id]);
            changes.push(Change { merged: Some(gone), ..change });
        }
        self.unsettled.remove(&id);
        id
    }

    /// Folds a sound family's founding job as far as its features now allow.
    pub(super) fn refold_pattern(&mut self, id: FamilyId) {
        let family = self.catalog.families.get_mut(&id).filter(|family| family.fault.is_none());
        let Some(family) = family else { return };
        if let Some(founder) = family.examples.first().filter(|founder| !founder.truncated) {
            let probe = self.index.probe(&founder.to_sheets());
            family.pattern =
                self.index.pattern(&probe, |segment| self.index.pool.holds(id, segment)).into();
        }
    }

    /// A limit that was lowered below the model's size stops only what would add to it.
    fn check_room(
        &self,
        probe: &Probe,
        windows: &[&[Symbol]],
        capacity: Capacity,
    ) -> Result<(), OverLimit> {
        let size = self.size();
        let unseen =
            windows.iter().filter(|window| self.index.pool.graph().find(window).is_none()).count();
        let founds_one_too_many = size.families >= capacity.families
            && (self.home(windows).is_none() || self.repeated_fault(probe, windows).is_some());
        let added = Capacity {
            media: probe.new_media.len(),
            features: unseen,
            families: founds_one_too_many.into(),
            lessons: self.catalog.keeps_lessons().into(),
        };
        capacity.check(size, added)
    }
}
