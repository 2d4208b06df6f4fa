//! Models and findings in words.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::table;
use crate::job::SiteName;
use crate::journal::Models;
use crate::model::{
    Catalog, Family, FamilyShapes, Finding, Grade, Ruling, Trust, Why, describe, spell,
};
use crate::util::text::{clip, grouped, percent, printable, word_for};

const PATTERN_WIDTH: usize = 100;

pub fn headline(catalog: &Catalog) -> String {
    format!("{} at k = {}", Catalog::headline([catalog].into_iter()), catalog.parameters.k)
}

pub fn headline_of_all<Journal>(models: &Models<Journal>) -> String {
    let all = [&models.unnamed].into_iter().chain(models.named.values()).map(|own| &own.catalog);
    format!("{} at k = {}", Catalog::headline(all), models.unnamed.catalog.parameters.k)
}

/// A site's name in a table.
pub fn site(name: &str) -> String {
    if name.is_empty() { "(not given)" } else { name }.to_owned()
}

/// A job's site after its id or printer, if it has one.
pub fn at_site(name: &str) -> String {
    if name.is_empty() { String::new() } else { format!(" at {name}") }
}

/// The families of the only site, or else a line for each site.
pub fn models<Journal>(out: &mut impl Write, models: &Models<Journal>) -> io::Result<()> {
    if let [(_, only)] = Vec::from_iter(models.catalogs())[..] {
        return families(out, only);
    }
    let row = |(name, catalog): (SiteName, &Catalog)| {
        let busiest =
            catalog.by_traffic().first().map(|own| FamilyShapes::of(catalog).label(own, None));
        [
            site(&name),
            grouped(catalog.families.len()),
            grouped(catalog.jobs),
            busiest.unwrap_or_default(),
        ]
    };
    table::write(
        out,
        ["site", ">families", ">jobs", "busiest family"],
        models.catalogs().map(row),
    )?;
    writeln!(out, "\n{}", headline_of_all(models))
}

pub fn families(out: &mut impl Write, catalog: &Catalog) -> io::Result<()> {
    let shapes = FamilyShapes::of(catalog);
    let row = |family: &Family| {
        let name = family.name().map(|name| format!("{name}: ")).unwrap_or_default();
        let fault = if family.fault.is_some() { "FAULT " } else { "" };
        let label = format!("{fault}{name}{}{}", shapes.label(family, None), kin(&shapes, family));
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

/// Names the other families that have jobs of a family's busiest shape, and so may have its label.
fn kin(shapes: &FamilyShapes<'_>, family: &Family) -> String {
    match &shapes.kin(family)[..] {
        [] => String::new(),
        [only] => format!("  (also in family {})", only.of),
        [first, rest @ ..] => format!("  (also in family {} and {} more)", first.of, rest.len()),
    }
}

/// Says why a reason does not page, if it does not.
pub fn distrust(catalog: &Catalog, reason: Why) -> Option<String> {
    let trust = Some(catalog.trust(reason)).filter(|&trust| trust != Trust::Trusted)?;
    Some(format!("The reason \"{}\" {}.", word_for(reason), trust.meaning()))
}

/// One indented line about a job.
pub fn line(out: &mut impl Write, label: &str, text: &str) -> io::Result<()> {
    writeln!(out, "    {label:<9}{}", printable(text))
}

/// What is wrong with a job, and whether it pages. `ruling` is that of the fault it repeats.
pub fn grade(out: &mut impl Write, grade: &Grade, ruling: Option<&Ruling>) -> io::Result<()> {
    if let Some(repair) = &grade.repair {
        line(out, "repair", &repair.diagnosis.to_string())?;
    }
    let why = match (grade.repeats, grade.why.unusual(), grade.sign) {
        (Some(fault), ..) => format!("it has the fault of family {fault}, and more"),
        (_, Some(reason), _) => format!("unusual as {}: {}", word_for(reason), reason.meaning()),
        (.., Some(sign)) => format!("sign {}: {}", word_for(sign), sign.meaning()),
        _ => "it repeats a fault".to_owned(),
    };
    line(out, "urgency", &format!("{} ({why})", word_for(grade.urgency)))?;
    ruling.and_then(|ruling| ruling.note.as_ref()).map_or(Ok(()), |note| line(out, "note", note))
}

/// What is new about a job, in indented lines.
pub fn finding(out: &mut impl Write, finding: &Finding) -> io::Result<()> {
    const FEATURES_SHOWN: usize = 6;
    let mut line = |label: &str, text: &str| line(out, label, text);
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

/// Drawn on a terminal only, and gone once it is dropped.
pub fn progress_bar(steps: u64) -> anyhow::Result<ProgressBar> {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}% {eta}")?;
    Ok(ProgressBar::new(steps).with_style(style).with_finish(ProgressFinish::AndClear))
}
