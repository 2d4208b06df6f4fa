//! The online learner. Vectors are only ever joined after the compatibility test, which is what
//! keeps the language exact.

use std::sync::Arc;

use super::room::check_room;
use crate::ktss::graph::FeatureId;
use crate::model::grading::Judge;
use crate::model::index::Index;
use crate::model::stored::{
    Capacity, Catalog, Change, ChangeKind, Example, Family, FamilyId, Finding, Grade, Lesson,
    LessonId, Origin, OverLimit, Ruling, Sheets,
};

const POOLED: &str = "each vector of the index is that of a living family";

/// The circumstances in which a novel job is learned.
#[derive(Default)]
pub struct Occasion {
    pub origin: Origin,
    /// The job's number among all jobs.
    pub ordinal: u64,
    /// The id that the job's first event will have. `None` if no event is published, which skips
    /// the habits and the search for a repair.
    pub event: Option<Arc<str>>,
    pub warm_up: bool,
    /// The ruling by which a person vouches for the job. Such a job is learned as sound even if it
    /// looks like a known fault. It gets no grade, and does not count in the history.
    pub vouched: Option<Ruling>,
    /// The job's grade with its repair, if that has been worked out on this very model.
    pub grade: Option<Grade>,
}

/// What a novel job taught.
#[derive(Debug)]
pub struct Taught {
    /// The family that has the job once all is merged.
    pub family: FamilyId,
    pub job: Arc<Example>,
    pub finding: Arc<Finding>,
    pub changes: Vec<Change>,
    /// A model of format 1 has neither a lesson nor a grade.
    pub lesson: Option<Arc<Lesson>>,
    pub grade: Option<Grade>,
}

/// Adds to a catalog and to its index, and keeps the two in step.
pub struct Learner<'a> {
    catalog: &'a mut Catalog,
    index: &'a mut Index,
}

impl<'a> Learner<'a> {
    pub fn new(catalog: &'a mut Catalog, index: &'a mut Index) -> Self {
        Self { catalog, index }
    }

    /// Learns a novel job. Counting it is left to [`Catalog::count`]. A refused job leaves no trace.
    pub fn learn(
        &mut self,
        sheets: &Sheets,
        occasion: Occasion,
        job_features: usize,
        capacity: Capacity,
    ) -> Result<Taught, OverLimit> {
        let Occasion { origin, ordinal, event, warm_up, vouched, grade: graded } = occasion;
        let probe = self.index.vectors.probe(sheets);
        let windows = probe.windows_within(job_features)?;
        check_room(self.catalog, self.index, &probe, &windows, capacity)?;
        let judge = Judge::new(self.catalog, self.index);
        let (home, is_traffic) = (judge.home(&windows), vouched.is_none());
        let fault = judge.repeated_fault(&probe, &windows).filter(|_| is_traffic).cloned();
        let finding = Arc::new(judge.finding(&probe, &windows, home));
        let job = Arc::new(Example::new(
            sheets,
            origin,
            self.index.vectors.own_pattern(&probe, &windows),
        ));
        let id =
            home.filter(|_| fault.is_none()).map_or_else(|| self.catalog.next_id(), |home| home.id);

        let (mut lesson, mut grade) = (None, None);
        if self.catalog.format.keeps_lessons() {
            let evidence = probe.evidence();
            let graded = graded.unwrap_or_else(|| {
                let grade = judge.grade(sheets, &evidence, &windows, fault.as_ref(), ordinal);
                let printer = job.origin.printer.as_deref().unwrap_or_default();
                if event.is_some() {
                    judge.explained(grade, sheets, &probe, printer, warm_up)
                } else {
                    grade
                }
            });
            let graded = graded.during(warm_up);
            let repair = graded.repair.as_ref().map(|repair| repair.excerpt().into());
            let marks = judge.marks(&probe, &windows, &finding);
            self.catalog.last_lesson += 1;
            let number = LessonId(self.catalog.last_lesson);
            let mut new = Lesson {
                ordinal: self.catalog.history.not_before_latest(ordinal),
                event,
                warm_up,
                marks,
                finding: Some(finding.clone()),
                grade: is_traffic.then(|| Grade { repair, ..graded.clone() }),
                ruling: vouched,
                ..Lesson::of_job(number, id, job.clone(), sheets, self.catalog)
            };
            match &fault {
                Some(fault) => fault.pass_on(&mut new),
                None => self.index.shown.add(&evidence),
            }
            (lesson, grade) = (Some(Arc::new(new)), Some(graded));
            self.catalog.lessons.extend(lesson.clone().map(|lesson| (number, lesson)));
        }

        let features = self.index.vectors.intern_job(&probe, &windows);
        let mut taught = Taught { family: id, job, finding, changes: Vec::new(), lesson, grade };
        if self.catalog.families.contains_key(&id) {
            self.grow(&features, &mut taught);
        } else {
            self.found(&features, &mut taught);
        }
        if is_traffic {
            self.catalog.history.record(
                ordinal,
                self.catalog.families.len(),
                taught.job.origin.seen,
            );
        }
        Ok(taught)
    }

    fn found(&mut self, features: &[FeatureId], taught: &mut Taught) {
        let vector = self.index.vectors.vector(features);
        let mut family =
            Family::new(taught.family, vector, taught.job.clone(), self.catalog.format);
        family.founding = Some(taught.finding.clone());
        if let Some(fault) = taught.lesson.as_ref().filter(|lesson| lesson.is_fault()) {
            family.fault = Some(Default::default());
            self.index.faults.add(&family, fault);
        } else {
            self.index.vectors.pool.extend(family.id, features);
        }
        taught.changes.push(Change::of(ChangeKind::FamilyCreated, &family));
        assert!(!self.catalog.has_had(family.id), "the id {} would be used twice", family.id);
        self.catalog.families.insert(family.id, family);
    }

    fn grow(&mut self, features: &[FeatureId], taught: &mut Taught) {
        let id = taught.family;
        let gained = self.index.vectors.pool.extend(id, features);
        let family = self.catalog.families.get_mut(&id).expect(POOLED);
        Arc::make_mut(&mut family.vector).extend(self.index.vectors.features(&gained));
        family.remember(taught.job.clone(), self.catalog.format);
        self.refold_pattern(id);
        taught.changes.push(Change::of(ChangeKind::FamilyGrown, &self.catalog.families[&id]));
        let gained = (!self.index.unsettled.contains(&id)).then_some(gained);
        taught.family = self.merge_all(id, gained, &mut taught.changes);
    }

    /// Merges a family with its nearest compatible family until there is none. If the family had no
    /// compatible partner before, `gained` has the features that it has gained since, which narrows
    /// the search.
    pub fn merge_all(
        &mut self,
        mut id: FamilyId,
        mut gained: Option<Vec<FeatureId>>,
        changes: &mut Vec<Change>,
    ) -> FamilyId {
        let merge = self.catalog.parameters.merge;
        while let Some((survivor, gone)) =
            self.index.vectors.pool.merge_with_partner(id, merge, &mut gained)
        {
            id = survivor;
            self.index.unsettled.remove(&gone);
            self.catalog.note_merge(gone, id);
            let absorbed = self.catalog.families.remove(&gone).expect(POOLED);
            self.catalog.families.get_mut(&id).expect(POOLED).absorb(absorbed, self.catalog.format);
            self.refold_pattern(id);
            let change = Change::of(ChangeKind::FamiliesMerged, &self.catalog.families[&id]);
            changes.push(Change { merged: Some(gone), ..change });
        }
        self.index.unsettled.remove(&id);
        id
    }

    /// Folds a sound family's founding job as far as its features now allow.
    pub fn refold_pattern(&mut self, id: FamilyId) {
        let family = self.catalog.families.get_mut(&id).filter(|family| family.fault.is_none());
        let Some(family) = family else { return };
        if let Some(founder) = family.examples.first().filter(|founder| !founder.truncated) {
            let probe = self.index.vectors.probe(&founder.to_sheets());
            family.pattern = self
                .index
                .vectors
                .pattern(&probe, |segment| self.index.vectors.pool.holds(id, segment))
                .into();
        }
    }
}
