use std::fmt::Display;
use std::str::Utf8Error;

use serde::Serialize;

use crate::model::OverLimit;
use crate::util::text::{clip, printable};

pub const NOT_ONE: &str = "this is a list of jobs, where one job should be";

/// Why a record is not learned: a label for metrics and dead letters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::EnumIter)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    NotUtf8,
    BrokenJson,
    NoMedia,
    NoSheets,
    BadField,
    BadText,
    BadTicket,
    /// A job in pieces lacks one, or was open for too long.
    Incomplete,
    SchemaRegistry,
    OverLimit,
    ModelFull,
    TooLarge,
    /// The job's site would be one more than `limits.sites`.
    TooManySites,
    /// A warning, under `input.strict`.
    Doubtful,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{detail}")]
pub struct Reject {
    pub reason: Reason,
    /// Short and safe to print, whatever it quotes.
    detail: Box<str>,
    /// Whether nothing is wrong with the record, but that it tells of no job that was printed.
    pub is_skip: bool,
}

/// Text that is safe and short enough for a terminal or a log, whatever input it quotes.
pub(super) fn as_message(text: impl Display) -> String {
    printable(&clip(&text.to_string(), 400)).into()
}

impl Reject {
    #[cold]
    pub fn new(reason: Reason, detail: impl Display) -> Self {
        Self { reason, detail: as_message(detail).into(), is_skip: false }
    }

    #[must_use]
    pub fn into_skip(self) -> Self {
        Self { is_skip: true, ..self }
    }

    pub fn not_utf8(error: Utf8Error) -> Self {
        Self::new(Reason::NotUtf8, format_args!("not UTF-8 at byte {}", error.valid_up_to() + 1))
    }

    pub fn no_copies() -> Self {
        Self::new(Reason::NoSheets, "the job has 0 copies, and so no sheets")
    }
}

impl From<OverLimit> for Reject {
    fn from(over: OverLimit) -> Self {
        Self::new(if over.is_capacity() { Reason::ModelFull } else { Reason::OverLimit }, over)
    }
}
