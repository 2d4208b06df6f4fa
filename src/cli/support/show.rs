//! Models and findings in words.

use std::io::{self, Write};

use super::table;
use crate::model::{Catalog, Family, Finding, describe, spell};
use crate::text::{clip, counted, grouped, percent, printable, word_for};

const PATTERN_WIDTH: usize = 100;

pub fn headline(catalog: &Catalog) -> String {
    let (families, jobs) = (
        counted(catalog.families.len(), "family", "families"),
        counted(catalog.jobs, "job", "jobs"),
    );
    format!("{families} from {jobs} at k = {}", catalog.rules.k)
}

pub fn families(out: &mut impl Write, catalog: &Catalog) -> io::Result<()> {
    let row = |family: &Family| {
        let name = family.name().map(|name| format!("{name}: ")).unwrap_or_default();
        let label = name + &clip(&family.pattern, PATTERN_WIDTH);
        [
            family.id.to_string(),
            grouped(family.jobs),
            percent(family.jobs, catalog.jobs),
            grouped(family.vector.len()),
            label,
        ]
    };
    table::write(
        out,
        [">family", ">jobs", ">share", ">features", "pattern"],
        catalog.by_traffic().into_iter().map(row),
    )?;
    writeln!(out, "\n{}", headline(catalog))
}

/// What is new about a job, in indented lines.
pub fn finding(out: &mut impl Write, finding: &Finding) -> io::Result<()> {
    const FEATURES_SHOWN: usize = 6;
    let mut line = |label: &str, text: &str| writeln!(out, "    {label:<9}{}", printable(text));
    let new_media: Vec<_> = finding.new_media.iter().map(|medium| spell(&[medium])).collect();
    let which =
        if new_media.is_empty() { String::new() } else { format!(": {}", new_media.join(", ")) };
    line(
        "novelty",
        &format!("{} ({}{which})", word_for(finding.novelty), finding.novelty.meaning()),
    )?;
    let Some(nearest) = &finding.nearest else { return Ok(()) };
    let name = nearest.name.as_ref().map(|name| format!(" ({name})")).unwrap_or_default();
    line(
        "nearest",
        &format!(
            "family {}{name} at distance {}: {}",
            nearest.family,
            nearest.distance,
            clip(&nearest.pattern, PATTERN_WIDTH)
        ),
    )?;
    let shown = &finding.missing[..finding.missing.len().min(FEATURES_SHOWN)];
    for (at, feature) in shown.iter().enumerate() {
        line(if at == 0 { "unseen" } else { "" }, &describe(feature, spell))?;
    }
    match finding.missing_count.saturating_sub(shown.len()) {
        0 => Ok(()),
        more => line("", &format!("and {more} more")),
    }
}
