//! A job's own time.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::job::Input;
use crate::model::Timestamp;

/// Reads the value at `input.time`. While that setting is not given, a field that happens to be
/// called `time` may hold anything, so one that cannot be read is no time and no error.
pub fn read(text: &str, input: &Input) -> Result<Option<Timestamp>, &'static str> {
    let text = text.trim();
    match (!text.is_empty()).then(|| parse(text, input.time_zone.as_ref())).transpose() {
        Err(_) if input.time.is_none() => Ok(None),
        time => time,
    }
}

pub fn parse(text: &str, zone: Option<&TimeZone>) -> Result<Timestamp, &'static str> {
    const FORMS: &str = "a time is written as 2026-03-01T22:00:00Z, or in seconds since 1970";
    if let Ok(number) = text.parse::<f64>() {
        // From 1973 to the year 5138, no two of these units can be taken for each other.
        let seconds = [1.0, 1e3, 1e6, 1e9].map(|per_second| number / per_second);
        let seconds = seconds.into_iter().find(|seconds| (1e8..1e11).contains(seconds));
        return seconds
            .and_then(|seconds| Timestamp::from_millis((seconds * 1e3).round() as i64))
            .ok_or(FORMS);
    }
    let (text, zone) = match text.strip_suffix(" UTC") {
        Some(text) => (text, Some(&TimeZone::UTC)),
        None => (text, zone),
    };
    let time = text.parse::<jiff::Timestamp>().or_else(|_| {
        let local: DateTime = text.parse().map_err(|_| FORMS)?;
        let zone =
            zone.ok_or("this time has no zone; name it with input.time_zone or --time-zone")?;
        zone.to_timestamp(local).map_err(|_| FORMS)
    })?;
    Timestamp::from_millis(time.as_millisecond()).ok_or("this time is before 1970")
}
