//! Gauges of the habits: what is unusual, whether that pages, and who prints how much.

use std::collections::BTreeMap;

use super::gauges::{Gauges, label};

use crate::model::{Catalog, Printer, Printers, Trust, Why};
use crate::util::text::word_for;

/// Printers with a series of their own.
const MOST_PRINTERS: usize = 50;

pub fn export(gauges: &Gauges, catalog: &Catalog) {
    table(gauges, catalog);
    printers(gauges, &catalog.habits.printers);
    silent_printers(gauges, &catalog.habits.printers);
}

fn table(gauges: &Gauges, catalog: &Catalog) {
    let habits = &catalog.habits;
    let by_reason = |name, help, value: &dyn Fn(Why) -> f64| {
        gauges.many(
            name,
            help,
            ["unusual"],
            Why::UNUSUAL.into_iter().map(|reason| ([word_for(reason)], value(reason))),
        )
    };
    gauges.one("jobkin_habits", "Shapes that have a habit.", habits.shapes.len() as f64);
    gauges.one(
        "jobkin_habit_jobs",
        "Jobs since habits began, each counted exactly once.",
        habits.counts.jobs as f64,
    );
    gauges.one(
        "jobkin_jobs_without_habit",
        "Those of them whose shape could not be given a habit.",
        habits.unkept_jobs as f64,
    );
    gauges.one(
        "jobkin_habits_learning",
        "1 until the habits have seen enough jobs to call one unusual.",
        (catalog.trust(Why::Rare) == Trust::Learning).into(),
    );
    by_reason(
        "jobkin_model_unusual_jobs",
        "Known jobs that were unusual, each counted exactly once.",
        &|reason| habits.counts.of(reason) as f64,
    );
    by_reason(
        "jobkin_unusual_muted",
        "1 while a reason applies to too many jobs to page.",
        &|reason| (catalog.trust(reason) == Trust::Muted).into(),
    )
}

fn printers(gauges: &Gauges, printers: &Printers) {
    let mut by_traffic = printers.by_traffic();
    by_traffic.sort_by_key(|(name, _)| name.is_empty());
    let series = |value: fn(&Printer) -> u64| {
        let mut sums = BTreeMap::from([(["other".to_owned()], 0.0)]);
        for (rank, (name, printer)) in by_traffic.iter().enumerate() {
            let name = if rank < MOST_PRINTERS && !name.is_empty() { name } else { "other" };
            *sums.entry([label(name)]).or_default() += value(printer) as f64;
        }
        sums
    };
    gauges.many(
        "jobkin_printer_jobs",
        "Jobs that a printer has run.",
        ["printer"],
        series(|printer| printer.jobs),
    );
    gauges.many(
        "jobkin_printer_sheets",
        "Sheets that a printer has run.",
        ["printer"],
        series(|printer| printer.sheets),
    );
}

pub fn silent_printers(gauges: &Gauges, printers: &Printers) {
    let silent = printers.silent().into_iter().take(MOST_PRINTERS);
    gauges.many(
        "jobkin_silent_printer_timestamp_seconds",
        "When a printer that should be busy ran its last job.",
        ["printer"],
        silent.map(|(name, latest)| ([label(name)], latest.seconds())),
    )
}
