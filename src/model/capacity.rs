use serde::{Deserialize, Serialize};

/// How large a model may grow. Nothing is evicted: a job that would not fit is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Capacity {
    pub media: usize,
    pub families: usize,
    pub features: usize,
}

impl Default for Capacity {
    /// Also the capacity of a journal before its first `capacity` record, so part of its format.
    fn default() -> Self {
        Self { media: 100_000, families: 100_000, features: 2_000_000 }
    }
}

/// A job went past one of the `[limits]` settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{what} {value}, above limits.{setting} = {limit}")]
pub struct OverLimit {
    pub setting: &'static str,
    what: &'static str,
    limit: usize,
    value: usize,
}

impl OverLimit {
    pub fn new(setting: &'static str, limit: usize, what: &'static str, value: usize) -> Self {
        Self { setting, what, limit, value }
    }

    #[inline]
    pub fn check(
        setting: &'static str,
        limit: usize,
        what: &'static str,
        value: usize,
    ) -> Result<(), Self> {
        if value > limit { Err(Self::new(setting, limit, what, value)) } else { Ok(()) }
    }

    /// Whether the limit is the model's, as opposed to a single job's.
    pub fn is_capacity(&self) -> bool {
        matches!(self.setting, "media" | "families" | "features")
    }
}
