use std::borrow::Cow;

use serde::{Deserialize, Serialize};

/// How large a model may grow. Nothing is evicted: a job that would not fit is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Capacity {
    pub media: usize,
    pub families: usize,
    pub features: usize,
    /// Format 1 has no limit on lessons.
    #[serde(default = "default_lessons", skip_serializing_if = "is_default_lessons")]
    pub lessons: usize,
}

fn default_lessons() -> usize {
    Capacity::default().lessons
}

fn is_default_lessons(lessons: &usize) -> bool {
    *lessons == default_lessons()
}

impl Capacity {
    pub(in crate::model) const UNLIMITED: Self =
        Self { media: usize::MAX, families: usize::MAX, features: usize::MAX, lessons: usize::MAX };

    /// Each number with the name of its setting.
    pub fn by_name(self) -> [(&'static str, usize); 4] {
        [
            ("media", self.media),
            ("features", self.features),
            ("families", self.families),
            ("lessons", self.lessons),
        ]
    }

    /// Whether a model of `size` has room for what would be `added`.
    pub(in crate::model) fn check(self, size: Self, added: Self) -> Result<(), OverLimit> {
        let growth = size.by_name().into_iter().zip(added.by_name());
        for ((setting, limit), ((_, has), (_, adds))) in self.by_name().into_iter().zip(growth) {
            if adds > 0 && has + adds > limit {
                let what = format!("the model's {setting} would number").into();
                return Err(OverLimit { setting, what, limit, value: has + adds });
            }
        }
        Ok(())
    }
}

impl Default for Capacity {
    /// Also the capacity of a journal before its first `capacity` record, so part of its format.
    fn default() -> Self {
        Self { media: 100_000, families: 100_000, features: 2_000_000, lessons: 250_000 }
    }
}

/// A job went past one of the `[limits]` settings.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{what} {value}, above limits.{setting} = {limit}")]
pub struct OverLimit {
    pub setting: &'static str,
    what: Cow<'static, str>,
    limit: usize,
    value: usize,
}

impl OverLimit {
    pub fn new(setting: &'static str, limit: usize, what: &'static str, value: usize) -> Self {
        Self { setting, what: what.into(), limit, value }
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
        Capacity::default().by_name().iter().any(|&(setting, _)| setting == self.setting)
    }
}
