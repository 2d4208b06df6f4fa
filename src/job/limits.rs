//! How large a record, a job and a model may be.

use serde::{Deserialize, Serialize};

use crate::model::{Capacity, Habits, OverLimit};

/// The `[limits]` settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    pub record_bytes: usize,
    pub record_jobs: usize,
    pub file_growth: usize,
    pub json_depth: usize,
    pub medium_bytes: usize,
    pub job_features: usize,
    pub media: usize,
    pub families: usize,
    pub features: usize,
    pub lessons: usize,
    pub habits: usize,
    pub open_jobs: usize,
    pub open_bytes: usize,
    pub open_records: usize,
    pub sites: usize,
}

impl Default for Limits {
    fn default() -> Self {
        let Capacity { media, families, features, lessons } = Capacity::default();
        Self {
            record_bytes: 8 << 20,
            record_jobs: 4096,
            file_growth: 500,
            json_depth: 32,
            medium_bytes: 256,
            job_features: 5000,
            media,
            families,
            features,
            lessons,
            habits: Habits::DEFAULT_LIMIT,
            open_jobs: 20_000,
            open_bytes: 64 << 20,
            open_records: 10_000_000,
            sites: Self::DEFAULT_SITES,
        }
    }
}

impl Limits {
    /// Also the limit of a journal whose first site was restored, so part of its format.
    pub const DEFAULT_SITES: usize = 1000;

    #[inline]
    pub(super) fn check_record(&self, bytes: usize) -> Result<(), OverLimit> {
        OverLimit::check("record_bytes", self.record_bytes, "the record's size is", bytes)
    }

    pub fn capacity(&self) -> Capacity {
        let Self { media, families, features, lessons, .. } = *self;
        Capacity { media, families, features, lessons }
    }
}
