//! All that is stored of a model.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use super::{
    Aliases, BLOCK, Blocks, Budget, Family, FamilyId, ForgottenFamilies, FormatVersion, Habits,
    History, Incidents, Lesson, LessonId, Medium, Mix, News, NewsKind, NewsLog, Origin, Parameters,
    PastRuling, Printers, Recurrences, Routine, Timestamp, Trust, Why,
};
use crate::util::text::{counted, grouped};

/// Why an id names no family.
#[derive(Debug, thiserror::Error)]
pub enum NoFamily {
    #[error("there is no family {0}")]
    Unknown(FamilyId),
    #[error("family {0} was forgotten at {1}")]
    Forgotten(FamilyId, Timestamp),
    #[error("family {0} was forgotten no later than {1}")]
    LongForgotten(FamilyId, Timestamp),
}

/// All that has been learned, as plain data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Catalog {
    pub format: FormatVersion,
    pub parameters: Parameters,
    pub budget: Budget,
    pub jobs: u64,
    /// Each is the join of its lessons, and accepts only what one of them does. Together they
    /// accept exactly K_i, the union of γ(α({w})) over every job w learned and not forgotten.
    pub families: BTreeMap<FamilyId, Family>,
    /// Each id that has merged away, and the living family that it is part of.
    pub merged: BTreeMap<FamilyId, FamilyId>,
    pub forgotten: ForgottenFamilies,
    pub lessons: BTreeMap<LessonId, Arc<Lesson>>,
    /// How many lessons, rulings and recurrences there have ever been.
    pub last_lesson: u64,
    pub rulings: u64,
    pub recurrences: u64,
    pub history: History,
    pub habits: Habits,
    pub incidents: Incidents,
    pub aliases: Aliases,
    pub news: NewsLog,
    pub mix: Mix,
    pub routine: Routine,
    /// The latest [`PastRuling::KEPT`], oldest first.
    pub past_rulings: VecDeque<Arc<PastRuling>>,
}

impl Catalog {
    pub fn new(parameters: Parameters) -> Self {
        Self {
            format: FormatVersion::NEWEST,
            parameters,
            budget: Budget::default(),
            jobs: 0,
            families: BTreeMap::new(),
            merged: BTreeMap::new(),
            forgotten: ForgottenFamilies::default(),
            lessons: BTreeMap::new(),
            last_lesson: 0,
            rulings: 0,
            recurrences: 0,
            history: History::default(),
            habits: Habits::default(),
            incidents: Incidents::default(),
            aliases: Aliases::default(),
            news: NewsLog::default(),
            mix: Mix::default(),
            routine: Routine::default(),
            past_rulings: VecDeque::new(),
        }
    }

    /// "7 families from 120 jobs", and for the models of several sites how many of them have any.
    pub fn headline<'a>(sites: impl Iterator<Item = &'a Self>) -> String {
        let (mut all, mut used, mut families, mut jobs) = (0, 0, 0, 0_u64);
        for site in sites {
            (all, used) = (all + 1, used + usize::from(!site.families.is_empty()));
            (families, jobs) = (families + site.families.len(), jobs.saturating_add(site.jobs));
        }
        let sites = (all > 1).then(|| format!(" in {}", counted(used, "site", "sites")));
        let (families, jobs) =
            (counted(families, "family", "families"), counted(jobs, "job", "jobs"));
        format!("{families} from {jobs}{}", sites.unwrap_or_default())
    }

    /// An empty model with the same settings.
    #[must_use]
    pub fn blank(&self) -> Self {
        Self { format: self.format, ..Self::new(self.parameters) }.with_settings_of(self)
    }

    /// This model with the budget, the limit of habits and the threshold for news that `other` has.
    #[must_use]
    pub fn with_settings_of(mut self, other: &Self) -> Self {
        (self.budget, self.habits.limit) = (other.budget, other.habits.limit);
        self.news.announce_after = other.news.announce_after;
        self
    }

    /// The same families, names, rulings and aliases for another shop, which has yet to print a job.
    #[must_use]
    pub fn without_traffic(&self) -> Self {
        let family = |(&id, family): (&FamilyId, &Family)| {
            let fault = family.fault.as_ref().map(|_| Recurrences::default());
            (id, Family { jobs: 0, first_seen: None, last_seen: None, fault, ..family.clone() })
        };
        let lesson = |(&id, lesson): (&LessonId, &Arc<Lesson>)| {
            (id, Lesson { ordinal: 0, event: None, warm_up: true, ..(**lesson).clone() }.into())
        };
        Self {
            families: self.families.iter().map(family).collect(),
            lessons: self.lessons.iter().map(lesson).collect(),
            merged: self.merged.clone(),
            forgotten: self.forgotten.without_jobs(),
            last_lesson: self.last_lesson,
            aliases: self.aliases.clone(),
            ..self.blank()
        }
    }

    /// Whether the jobs of a further printer would be booked to none, or go unwatched.
    pub fn is_out_of_printers(&self) -> bool {
        self.habits.printers.is_full()
            || self.habits.is_out_of_uses()
            || self.routine.is_out_of_printers()
    }

    /// A sentence for each limit that is reached, past which jobs are learned but not watched.
    pub fn blind_spots(&self) -> impl Iterator<Item = String> {
        let habits = self.habits.is_full().then(|| {
            format!(
                "limits.habits = {} is reached. Jobs are learned as before, but those of a new shape \
                 cannot be called unusual",
                self.habits.limit
            )
        });
        habits.into_iter().chain(self.is_out_of_printers().then(Self::too_many_printers))
    }

    pub fn too_many_printers() -> String {
        format!(
            "a model tells {} printers apart, so the jobs of further ones are booked to no printer, \
             and their faults may go unnoticed. input.site gives each shop a model of its own",
            grouped(Printers::MOST)
        )
    }

    /// The id that `id` goes by now.
    #[inline]
    pub fn resolve(&self, id: FamilyId) -> FamilyId {
        self.merged.get(&id).copied().unwrap_or(id)
    }

    pub(in crate::model) fn note_merge(&mut self, gone: FamilyId, survivor: FamilyId) {
        let followers = self.merged.values_mut().filter(|into| **into == gone);
        followers.for_each(|into| *into = survivor);
        assert!(survivor < gone, "the lower id survives, and {survivor} is not below {gone}");
        self.merged.insert(gone, survivor);
    }

    pub fn family(&self, id: FamilyId) -> Option<&Family> {
        self.families.get(&self.resolve(id))
    }

    /// As [`Self::family`], for an id that a person gave.
    pub fn find_family(&self, id: FamilyId) -> Result<&Family, NoFamily> {
        self.family(id).ok_or_else(|| match self.forgotten.get(id) {
            Some(sum) if sum.families.is_some() => NoFamily::LongForgotten(id, sum.at),
            Some(forgotten) => NoFamily::Forgotten(id, forgotten.at),
            None => NoFamily::Unknown(id),
        })
    }

    /// The family of a lesson that the catalog has.
    pub fn family_of(&self, lesson: &Lesson) -> &Family {
        self.family(lesson.family).expect("a family lives for as long as one of its lessons")
    }

    /// Whether `id` has been given out, whatever has become of its family.
    pub fn has_had(&self, id: FamilyId) -> bool {
        !matches!(self.find_family(id), Err(NoFamily::Unknown(_)))
    }

    /// A family's lessons, oldest first.
    pub fn lessons_of(&self, family: FamilyId) -> impl DoubleEndedIterator<Item = &Arc<Lesson>> {
        self.lessons.values().filter(move |lesson| self.resolve(lesson.family) == family)
    }

    /// The lessons that have alerted and have no ruling: pages first, then the newest.
    pub fn waiting(&self) -> Vec<&Lesson> {
        let lessons = self.lessons.values().rev().map(AsRef::as_ref);
        let mut waiting: Vec<_> =
            lessons.filter(|lesson: &&Lesson| lesson.waiting().is_some()).collect();
        waiting.sort_by_key(|lesson| lesson.waiting());
        waiting
    }

    /// The sound families that were announced as new, each with its news. The latest come first, by
    /// the time of the job that raised the news.
    pub fn new_families(&self) -> Vec<(&Family, &News)> {
        let members =
            self.news.iter().flat_map(|news| news.members.iter().rev().map(move |own| (own, news)));
        let founders = members.filter(|(member, _)| member.kind == NewsKind::NewFamily);
        let living =
            founders.filter_map(|(member, news)| Some((self.families.get(&member.family)?, news)));
        let mut sound = Vec::from_iter(living.filter(|(family, _)| family.fault.is_none()));
        sound.sort_by_key(|(_, news)| Reverse(news.bulletin.job_time()));
        sound
    }

    /// The old family to show beside a lesson's job. That is the one that the repair leads to, or
    /// else the nearest by features. If the nearest lacks most of the job's features, the family
    /// that shares most media with the job is taken.
    pub fn most_alike(&self, lesson: &Lesson) -> Option<&Family> {
        if let Some(family) = lesson.repair().and_then(|repair| self.family(repair.family)) {
            return Some(family);
        }
        let (job, finding, own) =
            (&lesson.job, lesson.finding.as_ref()?, self.resolve(lesson.family));
        let nearest = self.family(finding.nearest.as_ref()?.family);
        if 2 * finding.missing_count <= job.to_sheets().vector(self.parameters.k).len() {
            return nearest;
        }
        let media = BTreeSet::from_iter(job.media.iter().map(|run| run.parts().0));
        let older = self.families.range(..own).map(|(_, family)| family);
        let ranked = older.filter(|family| family.fault.is_none()).filter_map(|family| {
            let shared =
                BTreeSet::from_iter(family.media().filter(|own| media.contains(own))).len();
            let is_nearest = nearest.is_some_and(|own| own.id == family.id);
            (shared > 0).then_some(((shared, is_nearest, family.jobs, Reverse(family.id)), family))
        });
        ranked.max_by_key(|&(rank, _)| rank).map(|(_, family)| family).or(nearest)
    }

    /// The families, busiest first.
    pub fn by_traffic(&self) -> Vec<&Family> {
        let mut families: Vec<_> = self.families.values().collect();
        families.sort_by_key(|family| Reverse(family.jobs));
        families
    }

    /// Whether a reason for calling jobs unusual is in use. Habits that begin late, as after an
    /// upgrade, wait longer, since until they have caught up every quiet product looks rare.
    pub fn trust(&self, reason: Why) -> Trust {
        let missed_blocks = self.jobs.saturating_sub(self.habits.counts.jobs) / BLOCK;
        let least = missed_blocks.clamp(Blocks::LEAST as u64, Blocks::DECIDING as u64);
        self.habits.blocks.trust(reason, self.budget, least as usize)
    }

    /// How many of the last one or two thousand jobs were unusual, and how many jobs those are.
    pub fn recent_unusual(&self) -> (u64, u64) {
        let reasons =
            Why::UNUSUAL.into_iter().filter(|&reason| self.trust(reason) == Trust::Trusted);
        let recent = || self.habits.blocks.iter().rev().take(2);
        let unusual = reasons.flat_map(|reason| recent().map(move |block| block.of(reason)));
        let sum = u64::saturating_add;
        (unusual.fold(0, sum), recent().map(|block| block.jobs).fold(0, sum))
    }

    /// Every medium, as often as it occurs in a feature.
    pub fn media(&self) -> impl Iterator<Item = &Medium> {
        self.families.values().flat_map(Family::media)
    }

    /// The oldest family that has `medium`.
    pub fn first_family_on(&self, medium: &str) -> Option<&Family> {
        self.families.values().find(|family| family.media().any(|own| **own == *medium))
    }

    /// Whether every medium is one character, so that jobs can be written without spaces.
    pub fn is_in_letters(&self) -> bool {
        self.media().all(|medium| medium.chars().count() == 1)
    }

    /// Counts jobs toward a family, whatever has become of it since they were classified. The id
    /// must be one that the catalog [has had](Self::has_had). `at` is when they were read.
    #[inline]
    pub fn count(&mut self, family: FamilyId, jobs: u64, at: Option<Timestamp>) {
        self.jobs = self.jobs.saturating_add(jobs);
        let at = at.filter(|_| !self.format.dates_by_job_time());
        // Nearly every id is current, which one look-up settles.
        if let Some(family) = self.families.get_mut(&family) {
            family.count(jobs, at);
        } else if let Some(survivor) = self.families.get_mut(&self.resolve(family)) {
            survivor.count(jobs, at);
        } else {
            let forgotten = self.forgotten.get_mut(family);
            let forgotten =
                forgotten.unwrap_or_else(|| panic!("there never was a family {family}"));
            forgotten.jobs = forgotten.jobs.saturating_add(jobs);
        }
    }

    /// As [`Self::count`], for jobs that were classified as recurrences.
    pub fn count_recurrences(
        &mut self,
        family: FamilyId,
        jobs: u64,
        latest: Option<Origin>,
        at: Option<Timestamp>,
    ) {
        self.count(family, jobs, at);
        self.recurrences = self.recurrences.saturating_add(jobs);
        if let Some(fault) = self.families.get_mut(&family).and_then(|family| family.fault.as_mut())
        {
            fault.recurrences = fault.recurrences.saturating_add(jobs);
            fault.latest = Some(Origin { seen: at, ..latest.unwrap_or_default() }.into());
        }
    }

    /// Gives a family another name, and keeps those of the families that merged into it. An empty
    /// `name` takes all away.
    pub fn rename(&mut self, family: FamilyId, name: &str) {
        let keeps_others = self.format.names_by_ruling() && !name.is_empty();
        if let Some(family) = self.families.get_mut(&self.resolve(family)) {
            let others = family.names.iter().skip(1).filter(|own| keeps_others && ***own != *name);
            let own = (!name.is_empty()).then(|| name.into());
            family.names = own.into_iter().chain(others.cloned()).collect();
        }
    }

    pub(in crate::model) fn next_id(&self) -> FamilyId {
        let last = self.families.keys().next_back().max(self.merged.keys().next_back());
        let last = last.max(self.forgotten.entries().next_back().map(|(id, _)| id));
        FamilyId(last.map_or(0, |last| last.0) + 1)
    }
}
