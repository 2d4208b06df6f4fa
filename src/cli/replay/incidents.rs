//! Groups the jobs that page as the fold does, with the jobs' own times for its clock.

use crate::cli::support::file_report::JobInFile;
use crate::model::{Incidents, Joined, Model, ShapeId, Sighting, Timestamp, Urgency, Verdict};

#[derive(Default)]
pub struct Clock(Timestamp);

impl Clock {
    /// Takes a job that `model` has just learned, and that had this `verdict` before.
    pub fn take(
        &mut self,
        model: &mut Model,
        entry: &JobInFile<'_>,
        verdict: &Verdict,
    ) -> Option<Joined> {
        // Without times, a thousand jobs stand for the pause that ends an incident.
        self.0 = entry.job.time.unwrap_or_else(|| self.0.after(Incidents::PAUSE / 1000));
        model.incidents_mut().expire(self.0);
        let grade = verdict.grade.as_ref().filter(|grade| grade.urgency == Urgency::Page)?;
        let lesson = match verdict.family {
            Some(family) => model.fault(family).map(|(_, fault)| fault.clone()),
            None => model.catalog().lessons.values().next_back().cloned(),
        };
        let family = verdict.family.or(lesson.as_ref().map(|lesson| lesson.family))?;
        let sheets = &entry.job.sheets;
        let job = model.norms().example(sheets, entry.origin());
        let seen = Sighting::new(ShapeId::of(sheets), family, job.into(), grade);
        Some(model.incidents_mut().join(seen, lesson.as_deref(), self.0))
    }
}
