use std::fmt;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Milliseconds since 1970, within jiff's range. Every format stores it in RFC 3339, with exactly three
/// decimals. A model is told the time, and never asks for it.
#[derive(
    Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(into = "String", try_from = "String")]
#[schemars(description = "A time in RFC 3339, in UTC.", extend("format" = "date-time"))]
pub struct Timestamp(u64);

impl Timestamp {
    /// The last moment that jiff has, 9999-12-30T22:00:00.999Z.
    const MAX: Self = Self(253_402_207_200_999);

    /// `None` before 1970, and past jiff's last day.
    #[inline]
    pub fn from_millis(millis: i64) -> Option<Self> {
        millis.try_into().ok().map(Self).filter(|&time| time <= Self::MAX)
    }

    #[inline]
    pub fn millis(self) -> i64 {
        self.0 as i64
    }

    pub fn seconds(self) -> f64 {
        self.0 as f64 / 1000.0
    }

    /// The number of whole hours since 1970.
    #[inline]
    pub fn hour(self) -> u32 {
        (self.0 / 3_600_000) as u32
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
        jiff::Timestamp::from(self).strftime("%F").to_string()
    }

    /// "22:10 UTC".
    pub fn time_of_day(self) -> String {
        jiff::Timestamp::from(self).strftime("%R UTC").to_string()
    }

    /// This time itself if the later one would be out of range.
    #[inline]
    #[must_use]
    pub fn after(self, span: Duration) -> Self {
        let later = (u128::from(self.0) + span.as_millis()).try_into().ok();
        later.and_then(Self::from_millis).unwrap_or(self)
    }

    #[must_use]
    pub fn before(self, span: Duration) -> Self {
        Self(u128::from(self.0).saturating_sub(span.as_millis()) as u64)
    }

    #[inline]
    pub fn distance(self, other: Self) -> Duration {
        Duration::from_millis(self.0.abs_diff(other.0))
    }

    /// Zero if `earlier` is later: clocks of different machines disagree.
    #[inline]
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_millis(self.0.saturating_sub(earlier.0))
    }
}

impl From<jiff::Timestamp> for Timestamp {
    fn from(time: jiff::Timestamp) -> Self {
        Self::from_millis(time.as_millisecond()).unwrap_or_default()
    }
}

impl From<Timestamp> for jiff::Timestamp {
    fn from(time: Timestamp) -> Self {
        Self::new((time.0 / 1000) as i64, (time.0 % 1000) as i32 * 1_000_000)
            .expect("a timestamp is within the range of jiff")
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3}", jiff::Timestamp::from(*self))
    }
}

impl fmt::Debug for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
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
            Err(_) if text.starts_with("9999-12-3") => Ok(Self::MAX),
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
