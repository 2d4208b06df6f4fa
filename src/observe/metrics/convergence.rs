//! Gauges that say whether the model has converged.

use super::gauges::{Gauges, label};
use crate::journal::View;
use crate::model::{NovelChance, Timestamp};

/// The busiest printers that have series of their own. As many that are still learning have too.
const MAX_PRINTERS: usize = 10;

/// `warm_up_goal` is the number of jobs at which warm-up is expected to end.
pub fn export(gauges: &Gauges, View { catalog, ledger }: &View, warm_up_goal: u64, now: Timestamp) {
    let history = &catalog.history;
    gauges.one(
        "jobkin_jobs_since_last_change",
        "Jobs counted since the model last changed.",
        history.jobs_since_change(catalog.jobs) as f64,
    );
    gauges.one(
        "jobkin_time_since_last_change_seconds",
        "Time since the model last changed.",
        now.since(history.last_change.unwrap_or(now)).as_secs_f64(),
    );
    gauges.one(
        "jobkin_warm_up_progress_ratio",
        "How far warm-up is, from 0 to 1.",
        if ledger.warm_up { catalog.jobs as f64 / warm_up_goal as f64 } else { 1.0 },
    );
    gauges.many(
        "jobkin_novel_chance_ratio",
        "The chance that the next job is novel, and the ends of its 95% interval.",
        ["bound"],
        bounds(catalog.novel_chance()).map(|(bound, value)| ([bound], value)),
    );

    let learning = catalog.learning_printers();
    gauges.one(
        "jobkin_learning_printers",
        "Printers with so many novel jobs that the model has not converged.",
        learning.len() as f64,
    );
    let printers = catalog.habits.printers.by_traffic().into_iter();
    let named = printers.filter(|(name, printer)| !name.is_empty() && !printer.novel.is_empty());
    let busiest = named.take(MAX_PRINTERS).map(|(name, printer)| (name, printer.novel.chance()));
    let series = |(name, chance): (&str, NovelChance)| {
        bounds(chance).map(|(bound, value)| ([label(name), bound], value))
    };
    gauges.many(
        "jobkin_printer_novel_chance_ratio",
        "The same for the busiest printers, and for those that are still learning.",
        ["printer", "bound"],
        busiest.chain(learning.into_iter().take(MAX_PRINTERS)).flat_map(series),
    )
}

fn bounds(chance: NovelChance) -> [(String, f64); 3] {
    [("estimate", chance.estimate), ("low", chance.low), ("high", chance.high)]
        .map(|(bound, value)| (bound.to_owned(), value))
}
