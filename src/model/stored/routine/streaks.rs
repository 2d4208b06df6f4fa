//! The evidence for each cause, from the job that begins a streak to the job that disproves it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Not;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::product::ID_BITS;
use super::{ProductId, StreakChange};
use crate::model::stored::{Cause, Incident, IncidentId, Origin, RulingKind, Timestamp};

/// Where a cause lies, which is also what disproves it.
#[derive(Clone, Copy)]
pub enum Scope<'a> {
    /// Until this printer prints this medium.
    Tray { printer: &'a str, medium: &'a str },
    /// Until this product comes.
    Product(ProductId),
    /// Until this product comes in its usual order.
    Order(ProductId),
    /// Until this printer runs a job with more media than `most`.
    MediaCount { printer: &'a str, most: u8 },
    /// No single job disproves it. Those of a usual length count against it.
    Lengths { printer: &'a str },
}

/// Journals store it, so the way it is made must never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ScopeId(u64);

impl Scope<'_> {
    pub fn id(self) -> ScopeId {
        let hash = |text: &str, seed| xxh3_64_with_seed(text.as_bytes(), seed);
        let id = match self {
            Self::Tray { printer, medium } => hash(medium, hash(printer, 0)),
            Self::Product(product) => hash("product", product.0),
            Self::Order(product) => hash("order", product.0),
            Self::MediaCount { printer, most } => hash(printer, 1 + u64::from(most)),
            Self::Lengths { printer } => hash(printer, 1),
        };
        ScopeId(id & ID_BITS)
    }
}

/// Evidence is the natural logarithm of odds, in hundredths.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Streak {
    pub evidence: i32,
    pub peak: i32,
    /// The time of its latest job.
    pub latest: Timestamp,
    /// When that was read.
    pub read: Timestamp,
    /// Its jobs that no incident has yet, oldest first, and how many more found no room.
    pub jobs: Vec<Arc<Origin>>,
    pub unlisted: u64,
    /// Whether the last job in its scope was sound. One sound job does not end the proven streak of
    /// a product, since it may be a reprint, or another product on the same media.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub is_doubted: bool,
    /// The incident that it has led to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incident: Option<IncidentId>,
}

impl Streak {
    /// A cause pages above this much evidence, unless routine work has come as close.
    pub const THRESHOLD: i32 = 1200;
    /// A streak ends after this long without a job.
    pub const PAUSE: Duration = Duration::from_secs(86_400);

    pub fn list(&mut self, job: Arc<Origin>) -> bool {
        let has_room = self.jobs.len() < Incident::MAX_LISTED;
        self.jobs.extend(has_room.then_some(job));
        self.unlisted = self.unlisted.saturating_add(u64::from(!has_room));
        has_room
    }
}

/// The two highest peaks of a cause's earlier streaks, and the ruling on that cause.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Peaks {
    highest: [i32; 2],
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ruled: Option<RulingKind>,
}

impl Peaks {
    /// A lower peak could not raise the threshold.
    pub const MIN: i32 = Streak::THRESHOLD / 2;
    /// Earlier streaks raise the threshold no further, or two long faults would mute their cause.
    const MAX_RAISED: i32 = 10 * Streak::THRESHOLD;

    pub fn add(&mut self, peak: i32) {
        if peak > Self::MIN && self.ruled != Some(RulingKind::Fault) {
            let [first, second] = self.highest;
            self.highest = [first.max(peak), second.max(first.min(peak))];
        }
    }

    /// The evidence at which the cause pages. Campaigns of routine work make long streaks too, so
    /// once a cause has had two, routine jobs need twice the lower peak. Other jobs keep the plain
    /// threshold, unless a person has ruled such a streak sound.
    pub fn threshold(self, is_routine: bool) -> i32 {
        let raised = match (self.ruled, self.highest) {
            (Some(RulingKind::Sound), [first, _]) => first.saturating_mul(2),
            (_, [_, second]) if is_routine => second.saturating_mul(2).min(Self::MAX_RAISED),
            _ => 0,
        };
        raised.max(Streak::THRESHOLD)
    }

    fn fade(&mut self) {
        let faded = |peak: i32| if peak > Self::MIN { peak - peak / 128 } else { 0 };
        self.highest = self.highest.map(faded);
        self.ruled.take_if(|ruled| *ruled == RulingKind::Sound && self.highest[0] == 0);
    }
}

/// All that is known of one cause in one scope.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trial {
    pub cause: Cause,
    /// `None` if the scope is a product on any printer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub printer: Option<Arc<str>>,
    pub peaks: Peaks,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub streak: Option<Streak>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Streaks {
    trials: BTreeMap<ScopeId, Vec<Arc<Trial>>>,
    /// When evidence was last dropped for lack of room.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overflowed: Option<Timestamp>,
}

impl Streaks {
    /// The room for all trials and the jobs of their streaks together.
    pub const MAX_ENTRIES: usize = 100_000;

    pub fn in_scope(&self, scope: ScopeId) -> &[Arc<Trial>] {
        self.trials.get(&scope).map_or(&[], Vec::as_slice)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Trial> {
        self.trials.values().flatten().map(Arc::as_ref)
    }

    /// Whether a streak in one of these scopes still feeds an incident.
    pub fn feed(&self, incident: IncidentId, scopes: &BTreeSet<ScopeId>) -> bool {
        let trials = scopes.iter().flat_map(|&scope| self.in_scope(scope));
        trials.flat_map(|trial| &trial.streak).any(|streak| streak.incident == Some(incident))
    }

    fn find(&mut self, scope: ScopeId, cause: &Cause) -> Option<&mut Trial> {
        let trials = self.trials.get_mut(&scope)?;
        trials.iter_mut().find(|trial| trial.cause == *cause).map(Arc::make_mut)
    }

    /// Takes the jobs out of a streak, for an incident to list.
    pub(in crate::model) fn take_jobs(
        &mut self,
        scope: ScopeId,
        cause: &Cause,
    ) -> (Vec<Arc<Origin>>, u64) {
        let streak = self.find(scope, cause).and_then(|trial| trial.streak.as_mut());
        let taken =
            |own: &mut Streak| (std::mem::take(&mut own.jobs), std::mem::take(&mut own.unlisted));
        streak.map(taken).unwrap_or_default()
    }

    /// `incident` is where the change's proof went.
    pub(in crate::model) fn apply(
        &mut self,
        change: &StreakChange,
        incident: Option<IncidentId>,
        now: Timestamp,
    ) {
        let StreakChange { scope, cause, printer, ends, peaks, since, .. } = change;
        if self.find(*scope, cause).is_none() {
            let (cause, printer, peaks) = (cause.clone(), printer.clone(), Peaks::default());
            let trial = Trial { cause, printer, peaks, streak: None };
            self.trials.entry(*scope).or_default().push(trial.into());
        }
        let trial = self.find(*scope, cause).expect("it has just been found or made");
        let ended = ends.and_then(|peak| Some(peak.max(trial.streak.take()?.peak)));
        ended.iter().chain(peaks).for_each(|&peak| trial.peaks.add(peak));
        if let Some(since) = since {
            let streak = trial.streak.get_or_insert_default();
            streak.evidence = streak.evidence.saturating_add(since.evidence);
            streak.peak = streak.peak.max(since.peak);
            streak.latest = streak.latest.max(since.latest).min(now);
            streak.unlisted = streak.unlisted.saturating_add(since.unlisted);
            (streak.read, streak.is_doubted) = (now, since.is_doubted);
            streak.incident = incident.or(streak.incident);
            since.jobs.iter().for_each(|job| _ = streak.list(job.clone()));
        }
        self.tidy(*scope);
    }

    fn tidy(&mut self, scope: ScopeId) {
        let trials = self.trials.entry(scope).or_default();
        trials.retain(|trial| trial.streak.is_some() || trial.peaks != Peaks::default());
        if trials.is_empty() {
            self.trials.remove(&scope);
        }
    }

    /// Drops the weakest half of the entries once they have outgrown their room.
    pub(in crate::model) fn bound(&mut self, now: Timestamp) {
        let size = |trial: &Trial| 1 + trial.streak.as_ref().map_or(0, |own| own.jobs.len());
        if self.iter().map(size).sum::<usize>() <= Self::MAX_ENTRIES {
            return;
        }
        let all = std::mem::take(&mut self.trials).into_iter();
        let mut all =
            Vec::from_iter(all.flat_map(|(scope, own)| own.into_iter().map(move |it| (scope, it))));
        all.sort_by_key(|(_, trial)| {
            let streak = trial.streak.as_ref().map(|own| (own.incident.is_some(), own.evidence));
            std::cmp::Reverse((trial.peaks.ruled.is_some(), streak))
        });
        let mut room = Self::MAX_ENTRIES / 2;
        for (scope, trial) in all {
            if let Some(left) = room.checked_sub(size(&trial)) {
                room = left;
                self.trials.entry(scope).or_default().push(trial);
            }
        }
        self.overflowed = Some(now);
    }

    /// Keeps a ruling on an incident for the next streaks of its cause, and ends those that fed it.
    /// A later streak, which feeds another incident or none yet, goes on.
    pub(in crate::model) fn rule(&mut self, incident: &Incident, kind: RulingKind) {
        for &scope in &incident.scopes {
            let trials = self.trials.get_mut(&scope).into_iter().flatten();
            let own = trials.filter(|trial| {
                trial.cause.is_order() || trial.cause.is_akin(&incident.synopsis.cause)
            });
            for trial in own.map(Arc::make_mut) {
                let ended = trial.streak.take_if(|own| own.incident == Some(incident.synopsis.id));
                if kind == RulingKind::Sound {
                    trial.peaks.ruled = Some(kind);
                    trial.peaks.add(ended.map_or(0, |own| own.peak).max(Streak::THRESHOLD));
                } else {
                    let ruled = (kind == RulingKind::Fault).then_some(kind);
                    trial.peaks = Peaks { ruled, ..Peaks::default() };
                }
            }
            self.tidy(scope);
        }
    }

    pub(super) fn fade(&mut self, now: Timestamp) {
        for trial in self.trials.values_mut().flatten().map(Arc::make_mut) {
            trial.peaks.fade();
            // This goes by when the jobs were read. Their own times would not do, since one
            // partition of a backlog may be weeks behind another.
            let over = trial.streak.take_if(|own| now.since(own.read) > 3 * Streak::PAUSE);
            over.into_iter().for_each(|streak| trial.peaks.add(streak.peak));
        }
        Vec::from_iter(self.trials.keys().copied()).into_iter().for_each(|scope| self.tidy(scope));
    }
}
