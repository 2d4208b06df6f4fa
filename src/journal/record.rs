//! The journal's records.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{FoldError, Ledger, OpenJobs, Part};
use crate::job::SiteName;
use crate::model::{
    Budget, Capacity, FamilyId, Fit, FormatVersion, Grade, Medium, Origin, Parameters, Report,
    Ruling, RulingKind, Sheets, Sighting, Subjects, Sums, Timestamp,
};
use crate::util::is_zero;

/// A record as it stands in the journal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    pub version: FormatVersion,
    /// The journal's id stands in every entry, because the first is trimmed away in time.
    pub journal: String,
    pub at: Timestamp,
    pub record: Record,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    /// The first record. Any later one lost the race to be first, and means nothing.
    Genesis(Genesis),
    /// A job that its worker did not know. By the time it is folded, the model may.
    Novel {
        sheets: Sheets,
        origin: Origin,
        /// How many jobs the worker had read before this one, and not yet tallied.
        untallied: u64,
        #[serde(default, skip_serializing_if = "Fit::is_plain")]
        fit: Fit,
        /// What [`Fleet::prepare`](super::Fleet::prepare) has worked out, to save the fold the time.
        #[serde(skip)]
        grade: Option<Box<Grade>>,
    },
    Tally(Tally),
    /// The events of all records up to this offset have been delivered.
    Published {
        through: i64,
    },
    WarmUpEnded,
    Capacity(Capacity),
    /// From here on, the journal is of this format. One that is as new already stays as it is.
    UpgradeTo(FormatVersion),
    /// What instances of format 2 write for the same, which knew no other target.
    #[serde(rename = "upgrade")]
    UpgradeToFormat2,
    Budget(Budget),
    /// How many shapes may have a habit.
    HabitLimit(usize),
    /// How many jobs a family or variant must have had to be announced.
    AnnounceAfter(u64),
    /// A person's word.
    Ruling {
        kind: RulingKind,
        note: Option<Arc<str>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        by: Option<Arc<str>>,
        #[serde(flatten)]
        subjects: Subjects,
    },
    /// From here on `name` stands for `medium`, or with none for itself again.
    Alias {
        name: Medium,
        medium: Option<Medium>,
    },
    /// Tells the fold the time, so that an incident ends though no job comes.
    Tick,
    /// Names a family, or with an empty name takes its name away.
    Name {
        family: FamilyId,
        name: String,
    },
    /// Kafka's id for a topic of jobs. Another id is another topic, to be read from its start.
    JobsTopic {
        id: String,
        #[serde(skip_serializing_if = "Option::is_none")]
        topic: Option<String>,
    },
    /// Kafka's id for the journal.
    JournalTopic {
        id: String,
    },
    /// A topic of jobs to read, and where to begin in it if not at its start.
    BeginTopic {
        name: String,
        positions: BTreeMap<i32, i64>,
    },
    Snapshot(SnapshotMark),
    /// Turns sites on if they are off, and says how many named ones there may be.
    SiteLimit(usize),
    /// A record about the model of a named site. Without this around it, it is about the unnamed one.
    AtSite {
        site: SiteName,
        record: Box<Self>,
    },
    /// A tally whose jobs are of several sites. It is taken or refused as a whole, by its `offsets`.
    SiteTallies {
        offsets: Tally,
        sites: Vec<SiteTally>,
    },
    /// Begins a site from a model file. If the site exists, this must name its [`Ledger::since`].
    RestoreSite {
        site: SiteName,
        replaces: Option<i64>,
        model: String,
    },
    RemoveSite {
        site: SiteName,
        since: i64,
    },
    /// A part of a record that is too large to stand whole.
    Part(Part),
    /// What the last part stands for in memory, once it has been joined to the others.
    #[serde(skip)]
    Joined {
        id: u64,
        record: Box<Self>,
    },
}

impl Record {
    /// The ruling's time will be that of its entry.
    pub fn ruling(Ruling { kind, note, by, .. }: &Ruling, subjects: Subjects) -> Self {
        Self::Ruling { kind: *kind, note: note.clone(), by: by.clone(), subjects }
    }

    /// The same record, about the model of `site`.
    #[must_use]
    pub fn at_site(self, site: &SiteName) -> Self {
        if site.is_unnamed() {
            self
        } else {
            Self::AtSite { site: site.clone(), record: self.into() }
        }
    }

    /// The record itself, whatever site it is about.
    pub fn bare(&self) -> &Self {
        match self {
            Self::AtSite { record, .. } | Self::Joined { record, .. } => record.bare(),
            record => record,
        }
    }

    /// Whether folding it may build or free an index, which takes a second in a large model.
    pub fn is_slow(&self) -> bool {
        matches!(
            self.bare(),
            Self::Ruling { .. }
                | Self::UpgradeTo(_)
                | Self::UpgradeToFormat2
                | Self::RestoreSite { .. }
                | Self::RemoveSite { .. }
        )
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Genesis {
    pub model: Parameters,
    pub jobs_topic: String,
    /// The journal began from a model file, which only its snapshots hold.
    pub restored: bool,
}

/// What became of the records `from..to` of one partition of a topic of jobs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    /// See [`Ledger::name_in_records`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub topic: Option<String>,
    pub topic_id: Option<String>,
    pub partition: i32,
    pub from: i64,
    /// The offset after the last record. It is below `from` only if the partition has lost its end.
    pub to: i64,
    /// How many jobs were open at `from`, and which are at `to`.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub were_open: usize,
    #[serde(default, skip_serializing_if = "OpenJobs::is_empty")]
    pub open: OpenJobs,
    pub jobs: Vec<(FamilyId, u64)>,
    /// The jobs that were recurrences. They are not in `jobs`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub recurrences: Vec<(FamilyId, u64)>,
    /// The last recurrence, for a few of the families.
    #[serde(rename = "sightings", default, skip_serializing_if = "Vec::is_empty")]
    pub last_recurrences: Vec<(FamilyId, Origin)>,
    /// The jobs that were unusual or recurrences, in detail. Some recurrences may be missing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub paging: Vec<Sighting>,
    /// What all the jobs add to the habits.
    #[serde(default, skip_serializing_if = "Sums::is_empty")]
    pub habits: Sums,
    /// What they add to the routine, and to the evidence for each cause.
    #[serde(default, skip_serializing_if = "Report::is_empty")]
    pub watched: Report,
    /// Offsets that retention removed before they were read.
    pub lost: u64,
    /// Offsets that were counted, and that the partition has since lost and may have used again.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub truncated: u64,
    /// The leader's epoch at the record before `to`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub epoch: Option<i32>,
}

impl Tally {
    /// Whether it says anything of a model, and not only of offsets.
    pub fn has_jobs(&self) -> bool {
        !self.jobs.is_empty() || !self.recurrences.is_empty() || !self.watched.is_empty()
    }

    /// Whether it has more than counts, and so could be made smaller.
    pub fn has_detail(&self) -> bool {
        !self.habits.is_bare() || !self.paging.is_empty() || !self.watched.is_empty()
    }
}

/// One site's share of a tally.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SiteTally {
    pub site: SiteName,
    /// See [`Ledger::since`]. The jobs of a site that was removed after they were read go with it.
    pub since: i64,
    /// Its offsets are not used.
    pub counts: Tally,
}

/// Tells every instance that a snapshot is whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SnapshotMark {
    pub offset: i64,
    /// The [`Ledger::revision`] that it holds.
    pub revision: u64,
    pub bytes: usize,
    pub at: Timestamp,
}

impl Entry {
    pub fn new(journal: &str, at: Timestamp, record: Record) -> Self {
        Self { version: FormatVersion::NEWEST, journal: journal.to_owned(), at, record }
    }

    /// An entry that every instance which follows this ledger's journal can read. With a site's ledger,
    /// it is about that site.
    pub fn next(ledger: &Ledger, at: Timestamp, record: Record) -> Self {
        let version = if let Record::UpgradeTo(target) = record { target } else { ledger.version };
        Self { version, ..Self::new(&ledger.id, at, record.at_site(&ledger.site_name())) }
    }

    pub fn encode(&self) -> Vec<u8> {
        super::to_json(self)
    }

    pub fn decode(offset: i64, bytes: &[u8]) -> Result<Self, FoldError> {
        #[derive(Deserialize)]
        struct Head {
            version: FormatVersion,
        }
        let entry = serde_json::from_slice::<Self>(bytes);
        let version = entry
            .as_ref()
            .map(|entry| match entry.record {
                Record::UpgradeTo(target) => target.max(entry.version),
                _ => entry.version,
            })
            .or_else(|_| serde_json::from_slice(bytes).map(|head: Head| head.version));
        match version {
            Ok(version) if version > FormatVersion::NEWEST => {
                Err(FoldError::Newer { offset, version })
            }
            _ => entry.map_err(|error| FoldError::Unreadable { offset, cause: error.to_string() }),
        }
    }
}
