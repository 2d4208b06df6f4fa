use std::sync::Arc;

use hashbrown::HashSet;

use super::Verdict;
use crate::ktss::Feature;
use crate::ktss::graph::Symbol;
use crate::ktss::pool::Neighbour;
use crate::model::index::{Fault, Index, Probe};
use crate::model::repair;
use crate::model::stored::{
    Catalog, Evidence, Family, FamilyId, Finding, Grade, History, Lesson, Medium, Nearest, Novelty,
    OverLimit, Sheets, Sign, Urgency,
};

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

    /// Classifies a job and, unless it is sound and known, says what its event would say.
    pub fn verdict(self, sheets: &Sheets, job_features: usize) -> Result<Verdict, OverLimit> {
        if let Some(family) = self.index.classify(sheets).and_then(|id| self.catalog.family(id)) {
            return Ok(Verdict::known(family));
        }
        let probe = self.index.vectors.probe(sheets);
        let repair = || Some(Arc::new(repair::find(self.catalog, self.index, &probe)?.worded()));
        if let Some((family, lesson)) = self.index.recurrence(sheets).and_then(|id| self.fault(id))
        {
            return Ok(Verdict {
                grade: Some(Grade::recurrence(repair())),
                ruling: lesson.ruling.clone(),
                ..Verdict::known(family)
            });
        }
        let windows = probe.windows_within(job_features)?;
        let (fault, ordinal) =
            (self.repeated_fault(&probe, &windows), self.catalog.jobs.saturating_add(1));
        Ok(Verdict {
            known: false,
            family: None,
            name: None,
            pattern: self.index.vectors.own_pattern(&probe, &windows).into(),
            finding: Some(self.finding(&probe, &windows, self.home(&windows))),
            grade: Some(Grade {
                repair: repair(),
                ..self.grade(&probe.evidence(), &windows, fault, ordinal)
            }),
            ruling: None,
        })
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

    /// The grade of novel job number `ordinal`, still without its repair.
    pub fn grade(
        self,
        evidence: &Evidence<Symbol>,
        windows: &[&[Symbol]],
        repeats: Option<&Fault>,
        ordinal: u64,
    ) -> Grade {
        let sign = self.index.shown.sign(evidence).unwrap_or_else(|| {
            let are_known = windows.iter().all(|window| self.index.vectors.pool.is_held(window));
            if are_known { Sign::Combination } else { Sign::Window }
        });
        let pages = sign.always_pages() || repeats.is_some() || self.is_rare(sign, ordinal);
        Grade {
            urgency: if pages { Urgency::Page } else { Urgency::Notice },
            sign: Some(sign),
            fault: false,
            repair: None,
            repeats: repeats.map(|fault| fault.family),
        }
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
        // From the windows, as a vector must be able to show a mark. At k = 1 there are none.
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
        let novelty = if !probe.new_media.is_empty() {
            Novelty::Media
        } else if windows.iter().any(|window| pool.graph().find(window).is_none()) {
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
            new_media: probe.new_media.iter().take(Finding::MOST_LISTED).cloned().collect(),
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
