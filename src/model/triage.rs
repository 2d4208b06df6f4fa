//! Whether a novel job is news, or a suspect that goes to an incident.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{
    Aliases, Announced, Arrival, ChangeKind, FamilyId, Finding, Fit, Grade, Layout, LessonId,
    Medium, Member, Mishap, Model, Moment, NewsKind, NewsLog, Origin, Places, RulingKind, Severity,
    ShapeId, Sheets, Sighting, Sign, Taught, Timestamp, Urgency, Visit, Why,
};

/// What a novel job means for the news.
#[derive(Clone, Debug)]
pub struct Triage {
    /// Whether the job is news or belongs to recent news. It then joins no incident.
    pub is_news: bool,
    arrival: Option<Arrival>,
    job: Origin,
    lesson: LessonId,
    new_media: Vec<Medium>,
    /// Each family that the job has merged away, and its survivor.
    merges: Vec<(FamilyId, FamilyId)>,
}

impl Triage {
    /// Enters the job in `log`. This is a step of its own so that `replay` can enter one job in
    /// several logs.
    pub fn enter(&self, log: &mut NewsLog, now: Moment) -> Option<Announced> {
        log.note_media(&self.new_media, self.lesson, &self.job, now.at);
        self.merges.iter().for_each(|&(gone, survivor)| log.note_merge(gone, survivor));
        log.admit(self.arrival.clone()?, &self.job, now)
    }
}

impl Model {
    /// Judges a job that has just been learned after warm-up, and marks its lesson if it is news.
    /// `None` if the job has a known fault, or the model's format has no news.
    pub fn triage(
        &mut self,
        sheets: &Sheets,
        taught: &Taught,
        (grade, fit): (&Grade, &Fit),
        now: Timestamp,
    ) -> Option<Triage> {
        let lesson = taught.lesson.as_ref().filter(|lesson| !lesson.is_fault());
        let lesson = lesson.filter(|_| self.catalog.format.announces_news())?;
        let (shape, new_media) = (ShapeId::of(sheets), &taught.finding.new_media);
        let founds = taught.changes.iter().any(|change| change.kind == ChangeKind::FamilyCreated);
        let kind = if founds { NewsKind::NewFamily } else { NewsKind::NewVariant };
        let member = Member { family: taught.family, lesson: lesson.id, kind };

        let is_only_copies = grade.sign == Some(Sign::Copies);
        let time = now.at_most(taught.job.origin.produced);
        let is_in_grace_period =
            !new_media.is_empty() || self.is_in_grace_period(sheets, shape, taught.family, time);
        // A job that is only a notice would raise no alert as a suspect. It counts as news instead,
        // so that no new family goes unannounced.
        let may_be_suspect =
            !is_in_grace_period && (grade.urgency == Urgency::Page || is_only_copies);
        let printer = taught.job.origin.printer.as_deref().unwrap_or_default();
        let is_suspect = match fit {
            Fit::Spoiled => new_media.is_empty(),
            Fit::Suspect(_) => !is_in_grace_period,
            Fit::Plain | Fit::Reprint => {
                let repair = grade.repair.as_deref();
                may_be_suspect
                    && (grade.why.unusual().is_some()
                        || self.norms().is_fault_of_busy_product(sheets, printer, repair))
            }
        };

        let arrival = (founds || grade.sign.is_some_and(Sign::always_pages)).then(|| {
            let is_gathering = |name: &&str| self.catalog.news.is_gathering(name, now);
            let recent = sheets.runs().map(|run| run.0).find(is_gathering).map(Medium::from);
            let medium = recent.or_else(|| new_media.first().cloned());
            let stands_for =
                medium.as_ref().and_then(|new| self.old_name(sheets, new, grade, &taught.finding));
            let pattern = Layout::of(&taught.job, &Places::default()).to_string().into();
            let is_minor =
                is_only_copies || medium.is_none() && self.has_paged_for_media_of(sheets, time);
            Arrival { member, shape, pattern, medium, stands_for, is_minor, is_suspect }
        });
        let is_news = !is_suspect && (arrival.is_some() || is_in_grace_period);
        if let Some(lesson) = self.catalog.lessons.get_mut(&lesson.id).filter(|_| is_news) {
            Arc::make_mut(lesson).news = true;
        }
        let merges = taught.changes.iter().filter_map(|own| Some((own.merged?, taught.family)));
        Some(Triage {
            is_news,
            arrival,
            job: taught.job.origin.clone(),
            lesson: member.lesson,
            new_media: new_media.clone(),
            merges: merges.collect(),
        })
    }

    /// Whether a job with exactly the same media has raised critical news within
    /// [`NewsLog::GRACE`]. A new product with optional parts founds several families, and should
    /// wake somebody only once.
    fn has_paged_for_media_of(&self, sheets: &Sheets, time: Timestamp) -> bool {
        const MAX_COMPARED: usize = 200;
        let media = BTreeSet::from_iter(sheets.runs().map(|run| run.0));
        let paged = self.catalog.news.iter().take(MAX_COMPARED).filter(|news| {
            news.bulletin.severity == Severity::Critical
                && news.bulletin.job_time().distance(time) < NewsLog::GRACE
        });
        let mut lessons =
            paged.filter_map(|news| self.catalog.lessons.get(&news.members.first()?.lesson));
        lessons.any(|own| {
            BTreeSet::from_iter(own.job.media.iter().map(|run| &**run.parts().0)) == media
        })
    }

    /// Whether known jobs are rare only because they are new. They then join no incident.
    pub fn is_rare_as_news(&self, seen: &Sighting, now: Timestamp) -> bool {
        let (ruling, time) =
            (self.norms().ruling(seen.shape), now.at_most(seen.job.origin.produced));
        seen.why == Why::Rare
            && ruling != Some(RulingKind::Fault)
            && self.is_in_grace_period(&seen.job.to_sheets(), seen.shape, seen.family, time)
    }

    /// Whether the job's medium, family or shape was news within [`NewsLog::GRACE`] before `time`.
    fn is_in_grace_period(
        &self,
        sheets: &Sheets,
        shape: ShapeId,
        family: FamilyId,
        time: Timestamp,
    ) -> bool {
        let (log, is_recent) = (&self.catalog.news, |since| time.since(since) < NewsLog::GRACE);
        // The same shape in more copies, or with shorter runs, may have founded another family.
        let uses = self.catalog.habits.get(shape).into_iter().flat_map(|habit| &habit.uses);
        let founders = uses.filter_map(|used| log.founder(used.family));
        let own = founders.chain(log.founder(self.catalog.resolve(family)));
        let mut own =
            own.chain(log.newcomers(family, shape)).filter(|own| own.arrival.shape == shape);
        sheets.runs().any(|(name, _)| log.first_printed(name).is_some_and(is_recent))
            || own.any(|own| own.told.map_or(!own.is_suspect(), |(_, at)| is_recent(at)))
    }

    /// The old medium that `new` may be another name for, which is one with which the job would be
    /// known. A job of one medium gives `None`, since nearly any medium would make it known.
    fn old_name(
        &self,
        sheets: &Sheets,
        new: &Medium,
        grade: &Grade,
        finding: &Finding,
    ) -> Option<Medium> {
        const MAX_TRIED: usize = 16;
        sheets.runs().find(|run| run.0 != &**new)?;
        let repaired = match grade.repair.as_ref().and_then(|repair| repair.diagnosis.mishap()) {
            Some(Mishap::Replaced { right, .. } | Mishap::TrayWrong { right, .. }) => Some(right),
            _ => None,
        };
        let nearest = finding.nearest.as_ref().and_then(|own| self.catalog.family(own.family));
        let runs =
            nearest.into_iter().flat_map(|family| &family.examples).flat_map(|job| &job.media);
        let mut candidates =
            repaired.into_iter().chain(runs.map(|run| run.parts().0)).take(MAX_TRIED);
        let is_known_as = |old: &&Medium| {
            let mut alias = Aliases::default();
            let is_other = sheets.runs().all(|run| run.0 != &***old) && alias.set(new, Some(old));
            let mut renamed = alias.renamed(sheets).filter(|_| is_other);
            renamed.iter_mut().for_each(|job| job.set_copies(1));
            renamed.is_some_and(|job| self.classify(&job).is_some())
        };
        candidates.find(is_known_as).cloned()
    }

    /// Whether the jobs of a visit are part of a lasting incident.
    pub fn is_spoiled(&self, visit: &Visit) -> bool {
        self.catalog.incidents.lasting().any(|open| {
            !open.synopsis.cause.is_storm()
                && open.has_shape(visit.shape)
                && visit.job.produced.is_none_or(|time| open.is_near(time))
        })
    }
}
