//! Raises news and incidents as the fold does, with the jobs' own times for its clock.

use crate::cli::support::file_report::JobInFile;
use crate::model::{
    Announced, Grade, Incidents, Joined, Model, Moment, NewsLog, ShapeId, Sighting, Taken,
    Timestamp, Urgency, Visit,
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

    /// Moves the clock to a job's time. Without times, a thousand jobs stand for an hour.
    pub fn advance(&mut self, model: &mut Model, entry: &JobInFile<'_>) {
        self.now = entry.job.time.unwrap_or_else(|| self.now.after(Incidents::PAUSE / 1000));
        model.incidents_mut().expire(self.now);
    }

    pub fn moment(&self, model: &Model) -> Moment {
        model.catalog().moment(self.now, false)
    }

    /// Takes a job after warm-up that `model` has just `taken`. `before` is the moment of its coming,
    /// if it was novel.
    pub fn take(
        &mut self,
        model: &mut Model,
        entry: &JobInFile<'_>,
        (taken, grade): (&Taken, Option<&Grade>),
        before: Option<Moment>,
    ) -> Outcome {
        let (sheets, mut outcome) = (&entry.job.sheets, Outcome::default());
        let novel = taken.taught.as_deref().zip(grade);
        let triage =
            novel.and_then(|(taught, grade)| model.triage(sheets, taught, grade, self.now));
        if let Some((triage, before)) = triage.as_ref().zip(before) {
            outcome.announced.extend(triage.enter(model.news_mut(), before));
            self.choices.iter_mut().for_each(|log| drop(triage.enter(log, before)));
        }
        let is_news = triage.is_some_and(|triage| triage.is_news);
        if let Some(grade) = grade.filter(|grade| grade.urgency == Urgency::Page && !is_news) {
            outcome.joined = self.join(model, entry, taken, grade);
        }
        outcome.announced.extend(self.visit(model, entry, taken));
        outcome
    }

    fn join(
        &self,
        model: &mut Model,
        entry: &JobInFile<'_>,
        taken: &Taken,
        grade: &Grade,
    ) -> Option<Joined> {
        let sheets = &entry.job.sheets;
        let job = model.norms().example(sheets, entry.origin());
        let seen = Sighting::new(ShapeId::of(sheets), taken.family, job.into(), grade);
        let lesson = match &taken.taught {
            Some(taught) => taught.lesson.clone(),
            None if model.is_rare_as_news(&seen, self.now) => return None,
            None => model.fault(taken.family).map(|(_, fault)| fault.clone()),
        };
        Some(model.incidents_mut().join(seen, lesson.as_deref(), self.now))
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
