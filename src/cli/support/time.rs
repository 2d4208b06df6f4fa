//! The times that `--since` and `--until` take.

use anyhow::{Result, anyhow, bail};
use jiff::tz::TimeZone;

use crate::model::Timestamp;

pub fn parse_time(text: &str) -> Result<Timestamp> {
    let text = text.trim();
    if let Ok(ago) = humantime::parse_duration(text.trim_end_matches(" ago")) {
        return Ok(jiff::Timestamp::now().checked_sub(ago).unwrap_or_default().into());
    }
    // The pages write times with "UTC" after them.
    let time = match text.replace(" UTC", "Z").parse::<jiff::Timestamp>() {
        Ok(time) => time,
        Err(_) => {
            let local: jiff::civil::DateTime = text.parse().map_err(|_| {
                anyhow!("expected a time such as 2026-03-01T22:00:00Z, or how long ago, such as 2h")
            })?;
            let time = TimeZone::UTC.to_timestamp(local)?;
            if TimeZone::system().to_timestamp(local)? != time {
                bail!("this could be local time or UTC; give its zone, as in {time}");
            }
            time
        }
    };
    Ok(time.into())
}
