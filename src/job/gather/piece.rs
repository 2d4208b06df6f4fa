//! What one record or row says of its job, besides its sheets.

use crate::job::count::parse_count;
use crate::job::time;
use crate::job::{Input, Reject, Warnings};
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
    /// In nanoseconds since 1970.
    Time(u64),
}

impl Order {
    /// No job has so many sheets, and no time since 1970 so few seconds.
    const LEAST_TIME: u64 = 100_000_000;

    #[inline]
    pub fn parse(
        text: &str,
        input: &Input,
        warnings: &mut Warnings,
    ) -> Result<Option<Self>, &'static str> {
        match parse_count(text).filter(|&number| number < Self::LEAST_TIME) {
            None if !text.is_empty() => {}
            number => return Ok(number.map(Self::Number)),
        }
        let (time, is_twice) = time::in_any_zone(text, input)?;
        if let Some(zone) =
            input.time_zone.as_ref().and_then(|zone| zone.iana_name()).filter(|_| is_twice)
        {
            warnings.add(format_args!(
                "the times of --order (input.order) fall in the hour that {zone} has twice; write them with their offset, or number the sheets"
            ));
        }
        Ok(Some(Self::Time(time.as_nanosecond().try_into().unwrap_or(u64::MAX))))
    }

    pub(super) fn rank(self) -> u64 {
        let (Self::Number(rank) | Self::Time(rank)) = self;
        rank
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
    /// When it was printed, in milliseconds by its printer's clock, and its record's timestamp.
    pub printed: Option<i64>,
    pub stamped: Option<i64>,
    /// Whether `printed` has no date, and so may be a duration.
    pub is_undated: bool,
    pub is_only_a_date: bool,
    /// The rest is for tables: digests of the date and of the other columns that `--group-by` names, and a
    /// number that may be the row's place.
    pub date: Option<u64>,
    pub group: u64,
    pub rank: Option<u64>,
}

impl Piece {
    /// With the timestamp of its record.
    #[inline]
    pub fn stamped(self, time: Option<Timestamp>) -> Self {
        Self { stamped: time.map(Timestamp::millis), ..self }
    }

    #[inline]
    pub fn number(&self) -> Option<u64> {
        self.order.filter(|order| matches!(order, Order::Number(_))).map(Order::rank)
    }

    /// The time that the piece itself gives.
    #[inline]
    pub(super) fn own_time(&self) -> Option<i64> {
        match self.order {
            Some(Order::Time(nanoseconds)) => Some((nanoseconds / 1_000_000) as i64),
            _ => self.printed,
        }
    }

    #[inline]
    pub(super) fn time(&self) -> Option<i64> {
        self.own_time().or(self.stamped)
    }
}
