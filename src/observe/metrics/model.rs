//! Gauges read off the folded state at each scrape. All instances export the same values.

use parking_lot::RwLock;
use prometheus::proto::MetricFamily;

use super::gauges::{Gauges, label, sentence};
use super::{alerts, convergence, habits, incidents, legacy, news, sites};
use crate::journal::{Replica, View};
use crate::model::{Capacity, Catalog, FamilyShapes, Timestamp};
use crate::observe::Instance;
use crate::util::text::word_for;

/// Families with a series of their own.
const MOST_FAMILIES: usize = 50;

pub fn gather(instance: &Instance, replica: &RwLock<Replica>, now: Timestamp) -> Vec<MetricFamily> {
    let mut gauges = Gauges::default();
    let (view, size, sites_checksum) = {
        let fleet = &replica.read().fleet;
        sites::export(&mut gauges, fleet, now);
        (&fleet.unnamed_view(), fleet.unnamed().model.size(), instance.checksums.of_sites(fleet))
    };
    let shapes = FamilyShapes::of(&view.catalog);
    sites::vitals(&gauges, &view.catalog, &view.ledger, size);
    sizes(&gauges, &view.catalog, size);
    convergence::export(&gauges, view, instance.warm_up_goal(view.catalog.jobs), now);
    storage(&gauges, view, size, now);
    alerts::export(&gauges, view);
    legacy::export(&gauges, view);
    habits::export(&gauges, &view.catalog);
    if view.catalog.format.keeps_incidents() {
        incidents::export(&gauges, &view.catalog, now);
    }
    if view.catalog.format.announces_news() {
        news::export(&gauges, &view.catalog, &shapes, now);
    }
    traffic(&gauges, &view.catalog, &shapes);
    gauges.one(
        "jobkin_families_checksum",
        "CRC-32 of the families' ids and features.",
        instance.checksums.of_families(&view.catalog, &view.ledger).into(),
    );
    gauges.one(
        "jobkin_model_checksum",
        "CRC-32 of the same, and of the habits, the incidents, the news, the mix and the named sites.",
        instance.checksums.of_model(view, sites_checksum).into(),
    );
    let parameters = view.catalog.parameters;
    let about = [
        env!("CARGO_PKG_VERSION").to_owned(),
        view.ledger.id.clone(),
        word_for(parameters.k),
        word_for(parameters.merge),
        word_for(parameters.symbols),
        instance.url.clone(),
    ];
    gauges.many(
        "jobkin_info",
        "Always 1. The url is where the pages are.",
        ["version", "journal", "k", "merge", "symbols", "url"],
        [(about, 1.0)],
    );
    gauges.gather()
}

fn sizes(gauges: &Gauges, catalog: &Catalog, size: Capacity) {
    gauges.one("jobkin_features", "Distinct features in the model.", size.features as f64);
    gauges.one("jobkin_lessons", "Lessons in the model.", size.lessons as f64);
    gauges.one("jobkin_media", "Distinct media in the model.", size.media as f64);
    gauges.one(
        "jobkin_model_novel_jobs",
        "Jobs that have changed the model.",
        catalog.history.novel_jobs as f64,
    );
    gauges.one(
        "jobkin_mix_full",
        "1 if a week of the mix has had more pairs of printer and family than it tells apart.",
        catalog.mix.is_full().into(),
    )
}

fn storage(gauges: &Gauges, View { ledger, .. }: &View, size: Capacity, now: Timestamp) {
    let mut fill = std::iter::zip(size.by_name(), ledger.capacity.by_name());
    gauges.one(
        "jobkin_model_full",
        "1 if the model has reached one of its limits.",
        fill.any(|((_, used), (_, most))| used >= most.max(1)).into(),
    );
    gauges.one(
        "jobkin_journal_format",
        "The format that the journal is at.",
        ledger.version.0.into(),
    );
    gauges.one("jobkin_journal_offset", "The next journal record to fold.", ledger.offset as f64);
    gauges.one(
        "jobkin_unpublished_events",
        "Events not yet marked as published.",
        ledger.pending.len() as f64,
    );
    gauges.one(
        "jobkin_lost_records",
        "Offsets of the jobs topic that were removed before they were read.",
        ledger.lost as f64,
    );
    let (taken, bytes) = ledger.snapshot.map_or((now, 0), |mark| (mark.at, mark.bytes));
    gauges.one(
        "jobkin_snapshot_age_seconds",
        "Age of the newest snapshot; 0 before the first.",
        now.since(taken).as_secs_f64(),
    );
    gauges.one(
        "jobkin_snapshot_size_bytes",
        "Size of the newest snapshot; 0 before the first.",
        bytes as f64,
    );
    gauges.one(
        "jobkin_snapshot_outdated",
        "1 if anything has changed since the newest snapshot.",
        ledger.is_unsaved().into(),
    )
}

/// Named families come first, since somebody cared to name them; then the busiest.
fn traffic(gauges: &Gauges, catalog: &Catalog, shapes: &FamilyShapes<'_>) {
    let mut families = catalog.by_traffic();
    families.sort_by_key(|family| family.name().is_none());
    let rest = families.split_off(families.len().min(MOST_FAMILIES));
    let other = (
        ["other".to_owned(), String::new(), String::new()],
        rest.iter().fold(0.0, |sum, family| sum + family.jobs as f64),
    );
    let own = families.iter().map(|family| {
        (
            [
                family.id.to_string(),
                label(family.name().map_or("", |name| name)),
                label(&family.pattern),
            ],
            family.jobs as f64,
        )
    });
    gauges.many(
        "jobkin_family_jobs",
        "Jobs counted toward a family.",
        ["family", "name", "pattern"],
        own.chain([other]),
    );
    // A label of `jobkin_family_jobs` would break its series whenever another shape takes the lead.
    let typical = families
        .iter()
        .map(|family| ([family.id.to_string(), sentence(Some(shapes.label(family, None)))], 1.0));
    gauges.many(
        "jobkin_family_info",
        "Always 1. The pattern of the busiest shape, for each family of jobkin_family_jobs.",
        ["family", "typical"],
        typical.chain([(["other".to_owned(), String::new()], 1.0)]),
    )
}
