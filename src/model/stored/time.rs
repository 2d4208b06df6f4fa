use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// jiff's timestamp, as every format stores it: from 1970 on, in RFC 3339 with exactly three
/// decimals. A model is told the time, and never asks for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Timestamp(jiff::Timestamp);

impl Timestamp {
    /// `None` before 1970, and past jiff's last day.
    pub fn from_millis(millis: i64) -> Option<Self> {
        jiff::Timestamp::from_millisecond(millis).ok().filter(|_| millis >= 0).map(Self)
    }

    pub fn millis(self) -> i64 {
        self.0.as_millisecond()
    }

    pub fn seconds(self) -> f64 {
        self.0.as_millisecond() as f64 / 1000.0
    }

    /// The number of whole hours since 1970.
    #[inline]
    pub fn hour(self) -> u32 {
        (self.0.as_second() / 3600) as u32
    }

    /// The number of its week. Weeks begin on Monday at 00:00 UTC, and 1970 began on a Thursday.
    #[inline]
    pub fn week(self) -> u32 {
        (self.hour() + 3 * 24) / (7 * 24)
    }

    #[must_use]
    pub fn start_of_week(self) -> Self {
        let days = i64::from(self.week()) * 7 - 3;
        Self::from_millis(days * 86_400_000).unwrap_or_default()
    }

    /// A job's time, taken to be no later than when it was read, if that is known.
    #[must_use]
    pub fn at_most(self, now: Option<Self>) -> Self {
        now.map_or(self, |now| self.min(now))
    }

    /// "2026-03-01".
    pub fn date(self) -> String {
        self.0.strftime("%F").to_string()
    }

    /// "22:10 UTC".
    pub fn time_of_day(self) -> String {
        self.0.strftime("%R UTC").to_string()
    }

    #[must_use]
    pub fn after(self, span: Duration) -> Self {
        self.0.checked_add(span).map_or(self, Self::from)
    }

    #[must_use]
    pub fn before(self, span: Duration) -> Self {
        self.0.checked_sub(span).map_or(self, Self::from)
    }

    pub fn distance(self, other: Self) -> Duration {
        self.since(other).max(other.since(self))
    }

    /// Zero if `earlier` is later: clocks of different machines disagree.
    pub fn since(self, earlier: Self) -> Duration {
        self.0.duration_since(earlier.0).try_into().unwrap_or_default()
    }
}

impl From<jiff::Timestamp> for Timestamp {
    fn from(time: jiff::Timestamp) -> Self {
        Self::from_millis(time.as_millisecond()).unwrap_or_default()
    }
}

impl From<Timestamp> for jiff::Timestamp {
    fn from(time: Timestamp) -> Self {
        time.0
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3}", self.0)
    }
}

impl From<Timestamp> for String {
    fn from(time: Timestamp) -> Self {
        time.to_string()
    }
}

impl TryFrom<String> for Timestamp {
    type Error = jiff::Error;

    /// A producer may have dated a record 9999-12-31, which is stored and lies past jiff's range.
    fn try_from(text: String) -> Result<Self, Self::Error> {
        match text.parse::<jiff::Timestamp>() {
            Err(_) if text.starts_with("9999-12-3") => Ok(jiff::Timestamp::MAX.into()),
            time => time.map(Self::from),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_stored_time_is_read_and_written_with_three_decimals() {
        let cases = [
            ("1970-01-01T00:00:00.000Z", "1970-01-01T00:00:00.000Z"),
            ("2026-03-01T22:00:00.07Z", "2026-03-01T22:00:00.070Z"),
            ("9999-12-31T23:59:59.999Z", "9999-12-30T22:00:00.999Z"),
        ];
        for (stored, written) in cases {
            assert_eq!(Timestamp::try_from(stored.to_owned()).unwrap().to_string(), written);
        }
    }
}
