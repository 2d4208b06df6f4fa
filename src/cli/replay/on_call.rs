//! Raises news and incidents as the fold does, with the jobs' own times for its clock.

use crate::cli::support::file_report::JobInFile;
use crate::cli::support::learning::Learning;
use crate::model::{
    Announced, Fit, Grade, Joined, Model, Moment, NewsLog, OverLimit, ShapeId, Sighting, Streak,
    Taken, Timestamp, Visit, Watched,
};

/// The values of `model.announce_after_jobs` that are tried beside the one that is set.
const CHOICES: [u64; 6] = [1, 2, 3, 5, 10, 20];

/// What one job has led to.
#[derive(Default)]
pub struct Outcome {
    pub joined: Option<Joined>,
    pub announced: Vec<Announced>,
}

pub struct OnCall {
    pub now: Timestamp,
    /// The news as each choice would have had it.
    pub choices: Vec<NewsLog>,
}

impl OnCall {
    pub fn new(log: &NewsLog) -> Self {
        let choice = |jobs| {
            let mut log = log.clone().emptied();
            log.announce_after = jobs;
            log
        };
        Self { now: Timestamp::default(), choices: CHOICES.map(choice).into() }
    }

    fn moment(&self, model: &Model) -> Moment {
        model.catalog().moment(self.now, false)
    }

    /// Learns a job, and takes it as a tally of its own would. `grade` is the job's as the model is now.
    pub fn take(
        &mut self,
        learning: &mut Learning,
        entry: &JobInFile<'_>,
        grade: Option<&Grade>,
        warm_up: bool,
    ) -> Result<(Taken, Outcome), OverLimit> {
        let (sheets, mut outcome) = (&entry.job.sheets, Outcome::default());
        let is_novel = grade.is_some_and(|grade| grade.sign.is_some());
        let has_converged = is_novel && self.moment(&learning.model).has_converged;
        let taken = learning.learn(entry)?;
        learning.observe(entry, &taken);
        let fit = learning.see(entry, &taken);
        let earlier = std::mem::replace(&mut self.now, learning.clock.now);
        // A history that jumps back in time begins anew.
        let ends = if self.now < earlier { earlier.after(Streak::PAUSE) } else { self.now };
        learning.model.incidents_mut().expire(ends);
        if !warm_up && (grade.is_some() || !fit.is_plain()) {
            let job = Watched {
                sheets,
                profile: learning.tracer.latest().profile,
                printer: &entry.job.printer_label(),
                time: self.now.at_most(entry.job.time),
            };
            let fit = learning.watch.unless_reprint(learning.model.norms(), job, fit);
            let (model, before) = (&mut learning.model, Moment { at: self.now, has_converged });
            let novel = taken.taught.as_deref().zip(grade);
            let triage = novel
                .and_then(|(taught, grade)| model.triage(sheets, taught, (grade, &fit), self.now));
            if let Some(triage) = &triage {
                outcome.announced.extend(triage.enter(model.news_mut(), before));
                self.choices.iter_mut().for_each(|log| drop(triage.enter(log, before)));
            }
            if !triage.is_some_and(|triage| triage.is_news) {
                outcome.joined = self.flag(model, entry, &taken, (grade, &fit));
            }
        }
        learning.update_habits();
        outcome.joined = learning.update_routine(!warm_up).pop().or(outcome.joined);
        if !warm_up {
            outcome.announced.extend(self.visit(&mut learning.model, entry, &taken));
        }
        Ok((taken, outcome))
    }

    fn flag(
        &self,
        model: &mut Model,
        entry: &JobInFile<'_>,
        taken: &Taken,
        (grade, fit): (Option<&Grade>, &Fit),
    ) -> Option<Joined> {
        let (sheets, norms) = (&entry.job.sheets, model.norms());
        let grade =
            grade.filter(|grade| grade.is_recurrence()).cloned().or_else(|| fit.flag(grade))?;
        let (seen, lesson) = match &taken.taught {
            Some(taught) => {
                let seen =
                    Sighting::new(ShapeId::of(sheets), taken.family, taught.job.clone(), &grade);
                (Sighting { guess: fit.guess(), ..seen }, taught.lesson.clone())
            }
            None => {
                let seen =
                    norms.sighting(sheets, entry.origin(), taken.family, (&grade, fit.guess()));
                let fault = model.fault(taken.family).map(|(_, fault)| fault.clone());
                (Some(seen).filter(|seen| !model.is_rare_as_news(seen, self.now))?, fault)
            }
        };
        Some(model.flag(seen, lesson.as_deref(), self.now))
    }

    fn visit(&mut self, model: &mut Model, entry: &JobInFile<'_>, taken: &Taken) -> Vec<Announced> {
        let (family, shape) = (taken.family, ShapeId::of(&entry.job.sheets));
        let waits = |log: &NewsLog| log.waits_for(family, shape);
        if !waits(&model.catalog().news) && !self.choices.iter().any(waits) {
            return Vec::new();
        }
        let visit = Visit { family, shape, jobs: 1, job: entry.origin() };
        let (is_spoiled, now) = (model.is_spoiled(&visit), self.moment(model));
        self.choices.iter_mut().for_each(|log| drop(log.visit(&visit, is_spoiled, now)));
        model.news_mut().visit(&visit, is_spoiled, now)
    }
}
