//! The news of a replay, and what each value of `model.announce_after_jobs` would have made of it.

use std::io::{self, Write};

use jiff::tz::TimeZone;

use crate::cli::support::table;
use crate::model::{Bulletin, NewsKind, NewsLog, Severity};
use crate::util::text::{counted, grouped, word_for};

const LATEST_SHOWN: usize = 10;

/// The news after the first `earlier`, the latest first.
fn bulletins(log: &NewsLog, earlier: u64) -> impl Iterator<Item = &Bulletin> + Clone {
    log.iter().map(|news| &news.bulletin).take_while(move |own| own.id.0 > earlier)
}

/// The alerts for new families, those of them that are critical, and the alerts for variants.
fn counts(log: &NewsLog, earlier: u64) -> [usize; 3] {
    let count = |holds: fn(&&Bulletin) -> bool| bulletins(log, earlier).filter(holds).count();
    [
        count(|own| own.kind == NewsKind::NewFamily),
        count(|own| own.severity == Severity::Critical),
        count(|own| own.kind == NewsKind::NewVariant),
    ]
}

pub fn headline(log: &NewsLog, earlier: u64) -> String {
    let [families, critical, variants] = counts(log, earlier);
    format!(
        "{} for a new family would have gone out, {} of them critical, and {} for a new variant.",
        counted(families, "alert", "alerts"),
        grouped(critical),
        grouped(variants)
    )
}

pub fn write_latest(
    out: &mut impl Write,
    log: &NewsLog,
    earlier: u64,
    zone: &TimeZone,
) -> io::Result<()> {
    let families = bulletins(log, earlier).filter(|own| own.kind == NewsKind::NewFamily);
    let latest = Vec::from_iter(families.take(LATEST_SHOWN));
    if latest.is_empty() {
        return Ok(());
    }
    let row = |own: &&Bulletin| {
        let since = super::summary::when(&own.raised_by, zone);
        [own.id.to_string(), since, word_for(own.severity), own.to_string()]
    };
    writeln!(out, "\nThe latest new families, each of which would have been one alert:\n")?;
    table::write(out, [">news", "since", "severity", "what"], latest.iter().rev().map(row))
}

/// `weeks` is the time after warm-up, if the jobs have times that span a day or more.
pub fn write_choices(
    out: &mut impl Write,
    choices: &[NewsLog],
    earlier: u64,
    weeks: Option<f64>,
) -> io::Result<()> {
    if choices.iter().all(|log| log.total == earlier) {
        return Ok(());
    }
    let number = |count: usize| match weeks {
        Some(weeks) => format!("{} ({:.1})", grouped(count), count as f64 / weeks),
        None => grouped(count),
    };
    let row = |log: &NewsLog| {
        let [families, critical, variants] = counts(log, earlier).map(number);
        [grouped(log.announce_after), families, critical, variants]
    };
    let weekly = if weeks.is_some() { ", in all (and a week)" } else { "" };
    writeln!(out, "\nThe alerts for each value of model.announce_after_jobs{weekly}:\n")?;
    table::write(out, [">jobs", ">new families", ">critical", ">variants"], choices.iter().map(row))
}
