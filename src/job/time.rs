//! A job's own time.

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, TimeZone};

use crate::job::Input;
use crate::model::Timestamp;

const FORMS: &str = "a time is written as 2026-03-01T22:00:00Z, or in seconds since 1970";

/// Reads the value at `input.time`. While that setting is not given, a field that happens to be
/// called `time` may hold anything, so one that cannot be read is no time and no error.
pub fn read(text: &str, input: &Input) -> Result<Option<Timestamp>, &'static str> {
    let text = text.trim();
    match (!text.is_empty()).then(|| parse(text, input.time_zone.as_ref())).transpose() {
        Err(_) if input.time.is_none() => Ok(None),
        time => time,
    }
}

fn parse(text: &str, zone: Option<&TimeZone>) -> Result<Timestamp, &'static str> {
    Timestamp::from_millis(exactly(text, zone)?.0.as_millisecond()).ok_or(FORMS)
}

/// As [`exactly`], for a time that is only compared with others, and so needs no zone.
pub fn in_any_zone(text: &str, input: &Input) -> Result<(jiff::Timestamp, bool), &'static str> {
    exactly(text, input.time_zone.as_ref().or(Some(&TimeZone::UTC)))
}

/// The time, and whether its zone has that hour twice.
fn exactly(text: &str, zone: Option<&TimeZone>) -> Result<(jiff::Timestamp, bool), &'static str> {
    let (text, zone) = match text.strip_suffix(" UTC") {
        Some(text) => (text, Some(&TimeZone::UTC)),
        None => (text, zone),
    };
    let digits = in_digits(text);
    if let Some(number) = text.parse::<f64>().ok().filter(|_| digits.is_none()) {
        // From 1973 to the year 5138, no two of these units can be taken for each other.
        let mut units = [1_000_000_000, 1_000_000, 1000, 1_i128].into_iter();
        let unit =
            units.find(|&unit| (1e17..1e20).contains(&(number * unit as f64))).ok_or(FORMS)?;
        let rounded = || (number * unit as f64 / 1e3).round() as i128 * 1000;
        let nanoseconds = text.parse().map_or_else(|_| rounded(), |whole: i128| whole * unit);
        return Ok((jiff::Timestamp::from_nanosecond(nanoseconds).map_err(|_| FORMS)?, false));
    }
    let unspaced = text.rsplit_once(' ').filter(|(_, offset)| offset.starts_with(['+', '-', 'Z']));
    let with_offset =
        unspaced.map_or_else(|| text.parse(), |(time, offset)| [time, offset].concat().parse());
    let (time, is_twice) = match with_offset {
        Ok(time) => (time, false),
        Err(_) => {
            let local = digits.or_else(|| text.parse().ok()).ok_or(FORMS)?;
            let zone =
                zone.ok_or("this time has no zone; name it with input.time_zone or --time-zone")?;
            let zoned = zone.to_ambiguous_timestamp(local);
            (
                zoned.compatible().map_err(|_| FORMS)?,
                matches!(zoned.offset(), AmbiguousOffset::Fold { .. }),
            )
        }
    };
    if time.as_second() < 0 { Err("this time is before 1970") } else { Ok((time, is_twice)) }
}

/// Such as 20260302091500. As milliseconds since 1970, these lengths would be in 1976 or after 2500.
fn in_digits(text: &str) -> Option<DateTime> {
    let is_one = matches!(text.len(), 8 | 12 | 14 | 17)
        && text.starts_with("20")
        && text.bytes().all(|own| own.is_ascii_digit());
    let (date, time) = is_one.then(|| text.split_at(8))?;
    let (time, fraction) = time.split_at(time.len().min(6));
    format!("{date}T{time:0<6}.{fraction:0<3}").parse().ok()
}
