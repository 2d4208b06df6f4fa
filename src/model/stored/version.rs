//! The formats of models and journals, and what each brought.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A journal keeps its format until an upgrade record moves it on, so the fold must behave as each
/// format's own release did. A feature therefore has a method here, which compares with the format
/// that brought it and never with [`Self::NEWEST`].
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[schemars(description = "The version of the stored format.")]
pub struct FormatVersion(pub u32);

impl FormatVersion {
    pub const V1: Self = Self(1);
    pub const V2: Self = Self(2);
    pub const V3: Self = Self(3);
    pub const V4: Self = Self(4);
    /// The newest format that this release reads, and the one that it begins a model in.
    pub const NEWEST: Self = Self::V4;

    /// Whether novel jobs are kept as lessons, which are graded and can be ruled on.
    pub fn keeps_lessons(self) -> bool {
        self >= Self::V2
    }

    /// Whether a journal keeps leader epochs, and the times at which Kafka lost records.
    pub fn tracks_losses(self) -> bool {
        self >= Self::V2
    }

    /// Whether a repair is stored as facts, so that a release may word its sentence as it likes.
    pub fn stores_facts(self) -> bool {
        self >= Self::V3
    }

    /// Whether there are habits, which make known jobs unusual and say which repair is likeliest.
    pub fn keeps_habits(self) -> bool {
        self >= Self::V3
    }

    /// Whether a job that only has `copies` for the first time is a notice, and novelty, like the
    /// sign, goes by the sound families alone.
    pub fn grades_by_sound_families(self) -> bool {
        self >= Self::V3
    }

    /// Whether the jobs that page are grouped into incidents.
    pub fn keeps_incidents(self) -> bool {
        self >= Self::V3
    }

    /// Whether jobs may come in pieces, and on several topics.
    pub fn reads_telemetry(self) -> bool {
        self >= Self::V3
    }

    /// Whether sample jobs can be taught, and media can have other names.
    pub fn has_samples_and_aliases(self) -> bool {
        self >= Self::V3
    }

    /// Whether a ruling is refused if another one on the same subjects came first.
    pub fn refuses_stale_rulings(self) -> bool {
        self >= Self::V3
    }

    /// Whether `fault` works out which features a recurrence must have.
    pub fn marks_faults(self) -> bool {
        self >= Self::V3
    }

    /// Whether forgetting a fault makes sound the lessons that were faults only for repeating it.
    pub fn forget_releases_followers(self) -> bool {
        self >= Self::V3
    }

    /// Whether the families that were forgotten longest ago are summed up in one entry.
    pub fn bounds_forgotten(self) -> bool {
        self >= Self::V3
    }

    /// Whether new families and variants are news, and join no incident.
    pub fn announces_news(self) -> bool {
        self >= Self::V4
    }

    /// Whether jobs are counted by printer, family and week, and each printer's novel jobs are noted.
    pub fn keeps_weeks(self) -> bool {
        self >= Self::V4
    }

    /// Whether a family's first and last times are those of its jobs, and not when they were read.
    pub fn dates_by_job_time(self) -> bool {
        self >= Self::V4
    }

    /// Whether a stored family has its `typical` patterns.
    pub fn stores_typical(self) -> bool {
        self >= Self::V4
    }

    /// Whether a ruling can name the family of its lessons, and a new name keeps the other names.
    pub fn names_by_ruling(self) -> bool {
        self >= Self::V4
    }

    /// Whether the lesson of a long job has the shape of one copy, as its habit does.
    pub fn keeps_lesson_shapes(self) -> bool {
        self >= Self::V4
    }

    /// Whether evidence decides which causes page, and a single odd job is only a suspect.
    pub fn weighs_evidence(self) -> bool {
        self >= Self::V4
    }

    /// Whether a habit tells more than 256 pairs of printer and family apart.
    pub fn keeps_all_uses(self) -> bool {
        self >= Self::V4
    }

    /// Whether a ruling has its author, is listed, and ends no incident that it was not made for.
    pub fn tracks_rulings(self) -> bool {
        self >= Self::V4
    }

    /// Whether a merged id follows its own lessons when a ruling takes the merge apart.
    pub fn tracks_lineage(self) -> bool {
        self >= Self::V4
    }

    /// Whether a change of a name or of an alias gives an event.
    pub fn announces_names(self) -> bool {
        self >= Self::V4
    }

    /// Whether a journal can hold a model for each site.
    pub fn keeps_sites(self) -> bool {
        self >= Self::V4
    }

    /// Whether the model's checksum also covers the habits, the routine, the incidents, the news and the mix.
    pub fn checksums_all(self) -> bool {
        self >= Self::V4
    }
}

impl fmt::Display for FormatVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
