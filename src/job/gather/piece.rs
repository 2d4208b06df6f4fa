//! What one record or row says of its job, besides its sheets.

use crate::job::decoder::count::parse_count;
use crate::job::decoder::time;
use crate::job::{Input, Reject};
use crate::model::Timestamp;

/// Where a piece stands in its input: at an offset or in a line, and which of several there it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spot {
    pub at: i64,
    pub part: Option<u32>,
}

/// A piece's place in its job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Number(u64),
    Time(Timestamp),
}

impl Order {
    /// No job has so many sheets, and no time since 1970 so few seconds.
    const LEAST_TIME: u64 = 100_000_000;

    #[inline]
    pub fn parse(text: &str, input: &Input) -> Result<Option<Self>, &'static str> {
        match parse_count(text).filter(|&number| number < Self::LEAST_TIME) {
            Some(number) => Ok(Some(Self::Number(number))),
            None if text.is_empty() => Ok(None),
            None => time::parse(text, input.time_zone.as_ref()).map(|time| Some(Self::Time(time))),
        }
    }

    pub(super) fn rank(self) -> u64 {
        match self {
            Self::Number(number) => number,
            Self::Time(time) => time.millis().unsigned_abs(),
        }
    }
}

#[derive(Debug, Default)]
pub struct Piece {
    pub order: Option<Order>,
    pub copies: Option<u64>,
    /// Whether it matches `input.last`.
    pub is_last: bool,
    /// One bad piece spoils its job: learning the rest would teach a job that nobody printed.
    pub problem: Option<Reject>,
    /// A digest of all else in a table that tells jobs apart.
    pub group: u64,
    /// Whether it spoils its job if its time is before that of an earlier piece.
    pub doubts_arrival: bool,
}
