use std::fmt;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Example, Finding, FormatVersion, Medium, Origin, Timestamp};
use crate::ktss::Vector;
use crate::ktss::automaton::Automaton;
use crate::ktss::difference::words_outside;
use crate::util::text::is_unprintable;

/// Families are numbered from 1, and no number is used twice.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
pub struct FamilyId(pub u32);

impl fmt::Display for FamilyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// How often a fault has come back since it was ruled one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Recurrences {
    pub recurrences: u64,
    pub latest: Option<Arc<Origin>>,
}

/// Cloning is cheap, so that pages and snapshots can work on a copy of the whole catalog.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Family {
    pub id: FamilyId,
    pub jobs: u64,
    pub pattern: Arc<str>,
    pub vector: Arc<Vector<Medium>>,
    /// The family's name, then the names of the families that merged into it.
    pub names: Vec<Arc<str>>,
    pub first_seen: Option<Timestamp>,
    pub last_seen: Option<Timestamp>,
    /// What was new about the founding job.
    pub founding: Option<Arc<Finding>>,
    /// The founding job, then the latest jobs that made the family grow.
    pub examples: Vec<Arc<Example>>,
    /// Only a fault family has recurrences. Such a family is one lesson, and merges with nothing.
    pub fault: Option<Recurrences>,
}

impl Family {
    const MOST_EXAMPLES: usize = 4;

    pub(in crate::model) fn new(
        id: FamilyId,
        vector: Vector<Medium>,
        founder: Arc<Example>,
        format: FormatVersion,
    ) -> Self {
        let time = time_of(&founder.origin, format);
        Self {
            id,
            jobs: 0,
            pattern: founder.pattern.as_str().into(),
            vector: Arc::new(vector),
            names: Vec::new(),
            first_seen: time,
            last_seen: time,
            founding: None,
            examples: vec![founder],
            fault: None,
        }
    }

    pub fn name(&self) -> Option<&Arc<str>> {
        self.names.first()
    }

    /// Each of its media, as often as it occurs in a feature.
    pub fn media(&self) -> impl Iterator<Item = &Medium> {
        self.vector.features().flat_map(|feature| feature.media())
    }

    #[inline]
    pub(in crate::model) fn count(&mut self, jobs: u64, at: Option<Timestamp>) {
        self.jobs = self.jobs.saturating_add(jobs);
        self.last_seen = self.last_seen.max(at);
    }

    /// Notes the time of one of its jobs. Jobs need not come in the order of their times.
    pub fn date(&mut self, time: Timestamp) {
        self.first_seen = Some(time.at_most(self.first_seen));
        self.last_seen = self.last_seen.max(Some(time));
    }

    pub(in crate::model) fn remember(&mut self, example: Arc<Example>, format: FormatVersion) {
        self.last_seen = self.last_seen.max(time_of(&example.origin, format));
        if self.examples.len() >= Self::MOST_EXAMPLES {
            self.examples.remove(1);
        }
        self.examples.push(example);
    }

    pub(in crate::model) fn absorb(&mut self, gone: Self, format: FormatVersion) {
        Arc::make_mut(&mut self.vector).extend(gone.vector.features().cloned());
        self.count(gone.jobs, gone.last_seen);
        if let Some(time) = gone.first_seen.filter(|_| format.dates_by_job_time()) {
            self.date(time);
        }
        for name in gone.names {
            if !self.names.contains(&name) {
                self.names.push(name);
            }
        }
        if let Some(founder) = gone.examples.into_iter().next() {
            self.remember(founder, format);
        }
    }
}

/// The time by which a job dates its family.
fn time_of(job: &Origin, format: FormatVersion) -> Option<Timestamp> {
    if format.dates_by_job_time() { Some(job.time()?.at_most(job.seen)) } else { job.seen }
}

pub fn shortest_word(vector: &Vector<Medium>) -> Vec<Medium> {
    words_outside(&Automaton::of(vector), &[], 1).unwrap_or_default().pop().unwrap_or_default()
}

/// Says why `text` cannot be a name or a note. Those become metric labels, hence the bound.
pub fn check_words(what: &str, text: &str, most_characters: usize) -> Result<(), String> {
    match text.chars().count() {
        length if length > most_characters => {
            Err(format!("the {what} has {length} characters; the most is {most_characters}"))
        }
        _ if text.contains(is_unprintable) => {
            Err(format!("the {what} contains a control character"))
        }
        _ => Ok(()),
    }
}
