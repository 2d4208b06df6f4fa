//! A worker's view of the streaks: those of the model, with the changes that its untallied jobs
//! have made.

use std::cell::Cell;
use std::sync::Arc;

use hashbrown::HashMap;

use crate::model::stored::{
    Catalog, Cause, IncidentId, Origin, Peaks, ScopeId, Streak, StreakChange, Streaks, Timestamp,
    Trial,
};

/// About the JSON of a listed job without its names, and of a change without its jobs.
const JOB_BYTES: usize = 130;
const CHANGE_BYTES: usize = 300;

/// The scopes are numbered, so that a job costs no look-up of those that it disproves.
#[derive(Debug, Default)]
pub struct Board {
    scopes: Vec<ScopeEntries>,
    numbers: HashMap<ScopeId, usize>,
    /// The model's streaks with the last report added, for as long as the model lacks that.
    pub unfolded: Option<Streaks>,
    /// About the size of its changes as JSON.
    pub bytes: usize,
    /// Whether a streak that is a third of the way to a page has taken a job, or been disproved.
    pub has_strong_change: bool,
}

#[derive(Debug)]
struct ScopeEntries {
    id: ScopeId,
    /// None is ever removed.
    entries: Vec<Entry>,
    /// False only if no entry has a running streak, which spares a search.
    may_run: bool,
}

/// Leads from a lead to its cause's entry in one scope. It caches the search, since causes are slow
/// to compare.
#[derive(Debug)]
pub struct Link {
    pub scope: usize,
    /// Whether the scope is a printer's, and not a product's.
    pub of_printer: bool,
    /// How many entries have other causes, and whether the next is known to have this one.
    searched: Cell<(usize, bool)>,
}

impl Link {
    pub fn new(scope: usize, of_printer: bool) -> Self {
        Self { scope, of_printer, searched: Cell::default() }
    }

    #[inline]
    fn find(&self, entries: &[Entry], cause: &Cause) -> Option<usize> {
        let (mut at, mut is_found) = self.searched.get();
        if !is_found && at < entries.len() {
            at += entries[at..].iter().take_while(|entry| entry.cause != *cause).count();
            is_found = at < entries.len();
            self.searched.set((at, is_found));
        }
        is_found.then_some(at)
    }
}

/// One cause in one scope.
#[derive(Debug)]
pub struct Entry {
    pub cause: Cause,
    printer: Option<Arc<str>>,
    peaks: Peaks,
    /// Whether the running streak is the model's, and that one's peak if it has ended here.
    is_stored: bool,
    ends: Option<i32>,
    ended_peaks: Vec<i32>,
    pub running: Option<Running>,
}

#[derive(Debug, Default)]
pub struct Running {
    /// The streak's evidence includes the model's, but its list has only the jobs that this worker
    /// has read.
    pub streak: Streak,
    stored_evidence: i32,
    /// Whether the model's streak has jobs that no proof has asked for yet.
    pub has_stored_jobs: bool,
    is_changed: bool,
    /// The proof that took its latest job.
    pub proof: Option<usize>,
}

pub fn job_bytes(job: &Origin) -> usize {
    let names = [&job.id, &job.printer, &job.source].into_iter().flatten().map(String::len);
    // This underestimates names with control characters. If the tally then is too large, the worker
    // makes a smaller one.
    JOB_BYTES + names.sum::<usize>() + job.position.as_ref().map_or(0, |at| at.topic.len())
}

impl Running {
    fn mark_changed(&mut self, bytes: &mut usize) {
        *bytes += CHANGE_BYTES * usize::from(!std::mem::replace(&mut self.is_changed, true));
    }

    fn is_strong(&self) -> bool {
        self.streak.evidence > Streak::THRESHOLD / 3
    }

    pub fn is_proven(&self) -> bool {
        self.proof.is_some() || self.streak.incident.is_some()
    }
}

impl Entry {
    fn of(trial: &Trial, is_open: impl Fn(IncidentId) -> bool) -> Self {
        let running = trial.streak.as_ref().map(|stored| Running {
            streak: Streak {
                jobs: Vec::new(),
                unlisted: 0,
                incident: stored.incident.filter(|&id| is_open(id)),
                ..*stored
            },
            stored_evidence: stored.evidence,
            has_stored_jobs: !stored.jobs.is_empty(),
            ..Running::default()
        });
        Self {
            peaks: trial.peaks,
            is_stored: running.is_some(),
            running,
            ..Self::new(&trial.cause, trial.printer.clone())
        }
    }

    fn new(cause: &Cause, printer: Option<Arc<str>>) -> Self {
        let (peaks, ended_peaks) = Default::default();
        Self {
            cause: cause.clone(),
            printer,
            peaks,
            is_stored: false,
            ends: None,
            ended_peaks,
            running: None,
        }
    }

    pub fn threshold(&self, is_routine: bool) -> i32 {
        self.peaks.threshold(is_routine)
    }

    fn end(&mut self, bytes: &mut usize) {
        let Some(Running { streak, is_changed, .. }) = self.running.take() else { return };
        let own = streak.jobs.iter().map(|job| job_bytes(job)).sum::<usize>();
        *bytes -= own + CHANGE_BYTES * usize::from(is_changed);
        self.peaks.add(streak.peak);
        if std::mem::take(&mut self.is_stored) {
            self.ends = Some(streak.peak);
        } else if streak.peak > Peaks::MIN {
            self.ended_peaks.push(streak.peak);
            self.ended_peaks.sort_unstable_by_key(|&peak| std::cmp::Reverse(peak));
            self.ended_peaks.truncate(2);
        }
    }

    fn change(&self, scope: ScopeId) -> Option<StreakChange> {
        let running = self.running.as_ref().filter(|own| own.is_changed);
        let since = running.map(|own| Streak {
            evidence: own.streak.evidence.saturating_sub(own.stored_evidence),
            incident: None,
            ..own.streak.clone()
        });
        (self.ends.is_some() || since.is_some() || !self.ended_peaks.is_empty()).then(|| {
            StreakChange {
                scope,
                cause: self.cause.clone(),
                printer: self.printer.clone(),
                ends: self.ends,
                peaks: self.ended_peaks.clone(),
                since,
                proof: running.and_then(|own| own.proof),
            }
        })
    }
}

/// Where an entry is on the board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spot(usize, usize);

impl Board {
    pub fn number(&mut self, catalog: &Catalog, scope: ScopeId) -> usize {
        *self.numbers.entry(scope).or_insert_with(|| {
            let is_open = |id| catalog.incidents.lasting().any(|open| open.synopsis.id == id);
            let streaks = self.unfolded.as_ref().unwrap_or(&catalog.routine.streaks);
            let stored = streaks.in_scope(scope).iter();
            let entries = Vec::from_iter(stored.map(|trial| Entry::of(trial, is_open)));
            self.scopes.push(ScopeEntries { id: scope, may_run: !entries.is_empty(), entries });
            self.scopes.len() - 1
        })
    }

    #[inline]
    pub fn disprove(&mut self, scope: usize) {
        if self.scopes[scope].may_run {
            self.end_all(scope);
        }
    }

    fn end_all(&mut self, scope: usize) {
        let ScopeEntries { entries, may_run, .. } = &mut self.scopes[scope];
        *may_run = false;
        for entry in entries.iter_mut().filter(|entry| entry.running.is_some()) {
            self.has_strong_change |= entry.running.as_ref().is_some_and(Running::is_strong);
            match &mut entry.running {
                Some(own)
                    if entry.printer.is_none() && own.is_proven() && !own.streak.is_doubted =>
                {
                    (own.streak.is_doubted, *may_run) = (true, true);
                    own.mark_changed(&mut self.bytes);
                }
                _ => entry.end(&mut self.bytes),
            }
        }
    }

    pub fn entry(&mut self, Spot(scope, at): Spot) -> (ScopeId, &mut Entry) {
        let ScopeEntries { id, entries, .. } = &mut self.scopes[scope];
        (*id, &mut entries[at])
    }

    /// The streak of a cause that a job of this time would belong to.
    #[inline]
    pub fn under_way(
        &mut self,
        link: &Link,
        cause: &Cause,
        time: Timestamp,
    ) -> Option<(Spot, &Running)> {
        let ScopeEntries { entries, may_run: true, .. } = &mut self.scopes[link.scope] else {
            return None;
        };
        let at = link.find(entries, cause)?;
        if entries[at].running.as_ref()?.streak.latest.distance(time) > Streak::PAUSE {
            entries[at].end(&mut self.bytes);
        }
        Some((Spot(link.scope, at), entries[at].running.as_ref()?))
    }

    pub fn begin(&mut self, link: &Link, cause: &Cause, printer: &Arc<str>) -> Spot {
        let ScopeEntries { entries, may_run, .. } = &mut self.scopes[link.scope];
        let at = link.find(entries, cause).unwrap_or_else(|| {
            entries.push(Entry::new(cause, link.of_printer.then(|| printer.clone())));
            entries.len() - 1
        });
        (entries[at].running, *may_run) = (Some(Running::default()), true);
        Spot(link.scope, at)
    }

    /// Adds a job to a streak, whose evidence stays at or below `most`. It ends once none is left.
    pub fn add(
        &mut self,
        spot: Spot,
        (evidence, most): (i32, i32),
        time: Timestamp,
        job: &Arc<Origin>,
    ) {
        let entry = &mut self.scopes[spot.0].entries[spot.1];
        let Some(running) = &mut entry.running else { return };
        running.mark_changed(&mut self.bytes);
        let streak = &mut running.streak;
        streak.is_doubted &= evidence == 0;
        streak.evidence = streak.evidence.saturating_add(evidence).min(most);
        // The peak includes evidence that `take_back` removes later. Otherwise routine work that
        // several causes explain would page once for each of them.
        let rises_only = entry.cause != Cause::Doubled;
        streak.peak = if rises_only {
            streak.peak.saturating_add(evidence)
        } else {
            streak.peak.max(streak.evidence)
        };
        streak.latest = streak.latest.max(time);
        self.bytes += usize::from(streak.list(job.clone())) * job_bytes(job);
        self.has_strong_change |= running.is_strong();
        if running.streak.evidence <= 0 {
            entry.end(&mut self.bytes);
        }
    }

    /// Undoes [`Self::add`] for a streak about media that is not proven.
    pub fn take_back(&mut self, spot: Spot, evidence: i32, job: &Arc<Origin>) {
        let entry = &mut self.scopes[spot.0].entries[spot.1];
        let is_about_media = entry.cause.medium().is_some() || entry.cause == Cause::FewerMedia;
        let Some(running) = entry.running.as_mut().filter(|own| is_about_media && !own.is_proven())
        else {
            return;
        };
        running.streak.evidence = running.streak.evidence.saturating_sub(evidence);
        let last = running.streak.jobs.pop_if(|last| Arc::ptr_eq(last, job));
        self.bytes -= last.map_or(0, |job| job_bytes(&job));
    }

    /// Takes the jobs out of a streak, for a proof to list.
    pub fn take_jobs(&mut self, spot: Spot) -> (Vec<Arc<Origin>>, u64) {
        let Some(Running { streak, .. }) = &mut self.scopes[spot.0].entries[spot.1].running else {
            return Default::default();
        };
        self.bytes -= streak.jobs.iter().map(|job| job_bytes(job)).sum::<usize>();
        (std::mem::take(&mut streak.jobs), std::mem::take(&mut streak.unlisted))
    }

    pub fn changes(&self) -> Vec<StreakChange> {
        let changes = self
            .scopes
            .iter()
            .flat_map(|scope| scope.entries.iter().filter_map(|own| own.change(scope.id)));
        changes.collect()
    }
}
