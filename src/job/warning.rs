//! What a reader has passed over, though it may matter.

use std::fmt::Display;

use super::reject::as_message;
use super::{Reason, Reject};

/// So many are kept of one job or file. Once those are settled, the next ones show.
const MOST_WARNINGS: usize = 32;

/// Names a cause and the setting that settles it. It quotes no value, so that one cause has one text.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
#[error("{0}")]
pub struct Warning(Box<str>);

impl Warning {
    #[cold]
    pub fn new(cause: impl Display) -> Self {
        Self(as_message(cause).into())
    }
}

/// The one list of what was passed over, which all readers add to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Warnings(Vec<Warning>);

impl Warnings {
    pub fn of(cause: impl Display) -> Self {
        Self(vec![Warning::new(cause)])
    }

    #[cold]
    pub fn add(&mut self, cause: impl Display) {
        self.extend([Warning::new(cause)]);
    }

    pub fn extend(&mut self, more: impl IntoIterator<Item = Warning>) {
        for warning in more {
            if self.0.len() < MOST_WARNINGS && !self.0.contains(&warning) {
                self.0.push(warning);
            }
        }
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &Warning> {
        self.0.iter()
    }

    #[inline]
    pub fn drain(&mut self) -> impl Iterator<Item = Warning> {
        self.0.drain(..)
    }

    /// With `input.strict`, the first warning is a refusal.
    #[inline]
    pub fn check(&self, is_strict: bool) -> Result<(), Reject> {
        let Some(first) = self.0.first().filter(|_| is_strict) else { return Ok(()) };
        Err(Reject::new(Reason::Doubtful, format_args!("by --strict (input.strict): {first}")))
    }
}
