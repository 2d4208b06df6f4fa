//! The gauges of a named site: five at all times, and others only while an alert needs them. They have
//! the names that the unnamed site's have, and the label `site`.

use super::gauges::Gauges;
use super::{alerts, habits, incidents, news};
use crate::journal::{ALERT_LIFE, Fleet, Ledger, State};
use crate::model::{Capacity, Catalog, Status, Timestamp};

/// A named site shows how full its model is only from here on.
const NOTABLE_FILL: f64 = 0.5;

pub fn export(gauges: &mut Gauges, fleet: &Fleet, now: Timestamp) {
    if !fleet.has_sites() {
        return;
    }
    let (sites, limit) = (fleet.named_sites() as f64, fleet.ledger().max_sites as f64);
    gauges.one("jobkin_sites", "Named sites.", sites);
    gauges.one(
        "jobkin_sites_fill_ratio",
        "The named sites over limits.sites.",
        sites / limit.max(1.0),
    );
    for State { model, ledger } in fleet.sites().skip(1) {
        let catalog = model.catalog();
        gauges.site = ledger.site_name();
        vitals(gauges, catalog, ledger, model.size());
        news::alerting(gauges, catalog, now);
        incidents::alerting(gauges, catalog, now);
        incidents::waiting(gauges, catalog);
        habits::silent_printers(gauges, &catalog.habits.printers);
        let since = now.before(ALERT_LIFE);
        if ledger.alerts().notice.latest() >= Some(since) {
            alerts::novel_jobs(gauges, catalog, ledger, since);
        }
    }
    gauges.site = Default::default();
}

/// What every site has, the unnamed one too.
pub fn vitals(gauges: &Gauges, catalog: &Catalog, ledger: &Ledger, size: Capacity) {
    let (novel, recent) = catalog.history.recent_novel(catalog.jobs);
    gauges.one("jobkin_families", "Families in the model.", size.families as f64);
    gauges.one(
        "jobkin_model_jobs",
        "Jobs in the model, each counted exactly once.",
        catalog.jobs as f64,
    );
    gauges.one(
        "jobkin_converged",
        "1 if the model has converged, as the overview says.",
        (catalog.status(ledger.warm_up) == Status::Converged).into(),
    );
    gauges.one("jobkin_warm_up", "1 until warm-up has ended.", ledger.warm_up.into());
    gauges.one(
        "jobkin_recent_novel_ratio",
        "Share of the last 1000 jobs that were novel.",
        novel as f64 / recent.max(1) as f64,
    );
    gauges.if_any(
        "jobkin_printers_full",
        "1 if the model has as many printers as it tells apart.",
        catalog.is_out_of_printers().into(),
    );

    let fill = |used: usize, most: usize| {
        Some(used as f64 / most.max(1) as f64)
            .filter(|&ratio| ratio >= NOTABLE_FILL || gauges.site.is_unnamed())
    };
    let limits = std::iter::zip(size.by_name(), ledger.capacity.by_name());
    gauges.many(
        "jobkin_model_fill_ratio",
        "The model's size over its limit.",
        ["limit"],
        limits
            .filter_map(|((limit, used), (_, most))| Some(([limit.to_owned()], fill(used, most)?))),
    );
    gauges.many(
        "jobkin_habits_fill_ratio",
        "The habits over limits.habits.",
        [],
        fill(catalog.habits.shapes.len(), catalog.habits.limit).map(|ratio| ([], ratio)),
    );
}
