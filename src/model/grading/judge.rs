use std::sync::Arc;

use hashbrown::HashSet;

use super::Verdict;
use crate::ktss::Feature;
use crate::ktss::graph::Symbol;
use crate::ktss::pool::Neighbour;
use crate::model::index::{Fault, Index, Probe};
use crate::model::stored::{
    Catalog, Evidence, Family, FamilyId, Finding, Grade, History, Lesson, Medium, Nearest, Novelty,
    OverLimit, Sheets, Sign, Urgency, Why,
};
use crate::model::usual::{Anomaly, Norms};

/// Reads a model, and cannot change it.
#[derive(Clone, Copy)]
pub struct Judge<'a> {
    catalog: &'a Catalog,
    index: &'a Index,
}

impl<'a> Judge<'a> {
    pub fn new(catalog: &'a Catalog, index: &'a Index) -> Self {
        Self { catalog, index }
    }

    /// A fault family and its one lesson.
    pub fn fault(self, id: FamilyId) -> Option<(&'a Family, &'a Arc<Lesson>)> {
        let family = self.catalog.families.get(&id)?;
        Some((family, self.index.faults.lesson(family)?))
    }

    /// Classifies a job and, unless it is known, sound and usual, says what its event would say.
    pub fn verdict(
        self,
        sheets: &Sheets,
        printer: &str,
        job_features: usize,
    ) -> Result<Verdict, OverLimit> {
        let norms = Norms::new(self.catalog, self.index);
        if let Some(family) = self.index.classify(sheets).and_then(|id| self.catalog.family(id)) {
            let grade = norms
                .anomaly(sheets, printer)
                .map(|Anomaly { reason, repair }| Grade::flagged(reason, repair.map(Arc::new)));
            return Ok(Verdict::known(family).graded(grade));
        }
        let probe = self.index.vectors.probe(sheets);
        if let Some((family, lesson)) = self.index.recurrence(sheets).and_then(|id| self.fault(id))
        {
            let grade =
                Grade::flagged(Why::Fault, norms.repair(sheets, &probe, printer).map(Arc::new));
            return Ok(Verdict { ruling: lesson.ruling.clone(), ..Verdict::known(family) }
                .graded(Some(grade)));
        }
        let windows = probe.windows_within(job_features)?;
        let (fault, ordinal) =
            (self.repeated_fault(&probe, &windows), self.catalog.jobs.saturating_add(1));
        let grade = self.grade(sheets, &probe.evidence(), &windows, fault, ordinal);
        let pattern = self.index.vectors.own_pattern(&probe, &windows).into();
        let finding = self.finding(&probe, &windows, self.home(&windows));
        Ok(Verdict::novel(pattern, finding)
            .graded(Some(self.explained(grade, sheets, &probe, printer, false))))
    }

    /// The sound family that can absorb a novel job.
    pub fn home(self, windows: &[&[Symbol]]) -> Option<Neighbour<FamilyId>> {
        self.index.vectors.pool.nearest_compatible(windows, self.catalog.parameters.merge)
    }

    /// The fault that would stop alerting if this novel job were taken for sound.
    pub fn repeated_fault(self, probe: &Probe, windows: &[&[Symbol]]) -> Option<&'a Fault> {
        if self.index.faults.is_empty() {
            return None;
        }
        let vector = self.index.vectors.name_windows(windows, &probe.new_media);
        let is_unsound = |shared| !self.index.vectors.is_within_a_member(&shared);
        self.index
            .faults
            .near(&vector)
            .find(|fault| fault.shared_with(&vector).is_some_and(is_unsound))
    }

    /// The grade of novel job number `ordinal` by its sign alone.
    pub fn grade(
        self,
        sheets: &Sheets,
        evidence: &Evidence<Symbol>,
        windows: &[&[Symbol]],
        repeats: Option<&Fault>,
        ordinal: u64,
    ) -> Grade {
        let sign = self.copies_alone(sheets).or_else(|| self.index.shown.sign(evidence));
        let sign = sign.unwrap_or_else(|| {
            if self.are_all_held(windows) { Sign::Combination } else { Sign::Window }
        });
        let pages = sign.always_pages()
            || repeats.is_some()
            || sign != Sign::Copies && self.is_rare(sign, ordinal);
        Grade {
            urgency: if pages { Urgency::Page } else { Urgency::Notice },
            sign: Some(sign),
            why: Why::Novel,
            repair: None,
            repeats: repeats.map(|fault| fault.family),
        }
    }

    /// Adds what the habits say of a novel job: its repair, and whether a notice is flagged after
    /// all. During warm-up the habits are skipped, since nobody is paged then and a backlog may
    /// have thousands of novel jobs.
    pub fn explained(
        self,
        grade: Grade,
        sheets: &Sheets,
        probe: &Probe,
        printer: &str,
        warm_up: bool,
    ) -> Grade {
        let norms = Norms::new(self.catalog, self.index);
        let may_be_unusual = grade.urgency == Urgency::Notice && !warm_up;
        let repair = match may_be_unusual.then(|| norms.anomaly(sheets, printer)).flatten() {
            Some(Anomaly { reason, repair }) => {
                return Grade { sign: grade.sign, ..Grade::flagged(reason, repair.map(Arc::new)) };
            }
            None if grade.sign == Some(Sign::Copies) => None,
            None if warm_up => norms.by_family(probe, printer),
            None => norms.repair(sheets, probe, printer),
        };
        Grade { repair: repair.map(Arc::new), ..grade }
    }

    fn copies_alone(self, sheets: &Sheets) -> Option<Sign> {
        let applies = sheets.copies() > 1 && self.catalog.format.grades_by_sound_families();
        let mut one = applies.then(|| sheets.clone())?;
        one.set_copies(1);
        self.index.classify(&one).and(Some(Sign::Copies))
    }

    /// Whether each window is in some sound family.
    fn are_all_held(self, windows: &[&[Symbol]]) -> bool {
        windows.iter().all(|window| self.index.vectors.pool.is_held(window))
    }

    /// The job's new media, and whether it has a new feature. Before format 3, a medium or feature
    /// that only a fault family had did not count as new.
    fn news(self, probe: &Probe, windows: &[&[Symbol]]) -> (Vec<Medium>, bool) {
        let (vectors, most) = (&self.index.vectors, Finding::MOST_LISTED);
        if !self.catalog.format.grades_by_sound_families() {
            let has_new = windows.iter().any(|window| vectors.pool.graph().find(window).is_none());
            return (probe.new_media.iter().take(most).cloned().collect(), has_new);
        }
        let mut seen = HashSet::new();
        let media = probe.runs.iter().map(|run| run.0);
        let new =
            media.filter(|&medium| !self.index.shown.has_medium(medium) && seen.insert(medium));
        let named = new.filter_map(|medium| vectors.medium(medium, &probe.new_media).cloned());
        (named.take(most).collect(), !self.are_all_held(windows))
    }

    /// Whether few of the jobs before number `ordinal` had `sign` or a stronger one.
    fn is_rare(self, sign: Sign, ordinal: u64) -> bool {
        let (history, budget) = (&self.catalog.history, self.catalog.budget.jobs());
        let first = history.not_before_latest(ordinal).saturating_sub(History::RECENT_JOBS).max(1);
        let recent = self.catalog.lessons.values().rev().take(History::RECENT_JOBS as usize);
        let as_strong = recent
            .take_while(|lesson| lesson.ordinal >= first)
            .filter(|lesson| !lesson.is_fault())
            .filter(|lesson| {
                lesson.grade.as_ref().and_then(|grade| grade.sign).is_some_and(|own| own <= sign)
            });
        as_strong.take(budget).count() + history.ungraded_since(first) < budget
    }

    /// What makes a job novel, as narrowly as it can be said: its new steps, or else its new
    /// features, or else those that its nearest family lacks.
    pub fn marks(
        self,
        probe: &Probe,
        windows: &[&[Symbol]],
        finding: &Finding,
    ) -> Vec<Feature<Medium>> {
        // Steps are taken from the windows, since a recurrence is recognised by its vector. At k =
        // 1 the windows have no steps.
        let mut seen = HashSet::new();
        let steps = windows.iter().flat_map(|window| window.windows(2));
        let new_steps = steps.filter(|step| !self.index.shown.has_step([step[0], step[1]]));
        let mut marks: Vec<_> = new_steps.filter(|&step| seen.insert(step)).collect();
        if marks.is_empty() {
            marks.extend(windows.iter().filter(|window| !self.index.vectors.pool.is_held(window)));
        }
        if marks.is_empty() {
            return finding.missing.clone();
        }
        let named = marks.iter().map(|mark| self.index.vectors.name_window(mark, &probe.new_media));
        named.take(Finding::MOST_LISTED).collect()
    }

    pub fn finding(
        self,
        probe: &Probe,
        windows: &[&[Symbol]],
        home: Option<Neighbour<FamilyId>>,
    ) -> Finding {
        let pool = &self.index.vectors.pool;
        let (new_media, has_new_feature) = self.news(probe, windows);
        let novelty = if !new_media.is_empty() {
            Novelty::Media
        } else if has_new_feature {
            Novelty::Transition
        } else {
            Novelty::Combination
        };
        let nearest = home.or_else(|| pool.nearest(windows));
        let missing: Vec<_> = windows
            .iter()
            .filter(|window| nearest.is_none_or(|nearest| !pool.holds(nearest.id, window)))
            .collect();
        Finding {
            novelty,
            new_media,
            nearest: nearest.map(|Neighbour { distance, id }| {
                let family = &self.catalog.families[&id];
                Nearest {
                    family: id,
                    name: family.name().cloned(),
                    pattern: family.pattern.clone(),
                    distance,
                }
            }),
            missing: missing
                .iter()
                .take(Finding::MOST_LISTED)
                .map(|window| self.index.vectors.name_window(window, &probe.new_media))
                .collect(),
            missing_count: missing.len(),
        }
    }
}
