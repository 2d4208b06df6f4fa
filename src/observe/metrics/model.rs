//! Gauges read off the folded state at each scrape. All instances export the same values.

use parking_lot::Mutex;
use prometheus::Result;
use prometheus::proto::MetricFamily;

use super::gauges::{Gauges, label};
use super::{alerts, format1, habits, incidents};
use crate::journal::View;
use crate::model::{Capacity, Catalog, Timestamp};
use crate::util::text::word_for;

/// Families with a series of their own.
const MOST_FAMILIES: usize = 50;

pub fn gather(
    url: &str,
    checksum: &Checksum,
    view: &View,
    size: Capacity,
    now: Timestamp,
) -> Result<Vec<MetricFamily>> {
    let gauges = Gauges::default();
    convergence(&gauges, view, size, now)?;
    storage(&gauges, view, size, now)?;
    alerts::export(&gauges, view)?;
    format1::export(&gauges, &view.ledger.by_novelty)?;
    habits::export(&gauges, &view.catalog)?;
    if view.catalog.format.keeps_incidents() {
        incidents::export(&gauges, &view.catalog, now)?;
    }
    traffic(&gauges, &view.catalog)?;
    gauges.one(
        "jobkin_model_checksum",
        "CRC-32 of the families' ids and features.",
        checksum.of(&view.catalog).into(),
    )?;
    let parameters = view.catalog.parameters;
    let about = [
        env!("CARGO_PKG_VERSION").to_owned(),
        view.ledger.id.clone(),
        word_for(parameters.k),
        word_for(parameters.merge),
        word_for(parameters.symbols),
        url.to_owned(),
    ];
    gauges.many(
        "jobkin_info",
        "Always 1. The url is where the pages are.",
        ["version", "journal", "k", "merge", "symbols", "url"],
        [(about, 1.0)],
    )?;
    Ok(gauges.gather())
}

fn convergence(
    gauges: &Gauges,
    View { catalog, ledger }: &View,
    size: Capacity,
    now: Timestamp,
) -> Result<()> {
    let history = &catalog.history;
    let (novel, recent) = history.recent_novel(catalog.jobs);
    let changed = history.last_change.unwrap_or(now);
    gauges.one("jobkin_families", "Families in the model.", size.families as f64)?;
    gauges.one("jobkin_features", "Distinct features in the model.", size.features as f64)?;
    gauges.one("jobkin_lessons", "Lessons in the model.", size.lessons as f64)?;
    gauges.one("jobkin_media", "Distinct media in the model.", size.media as f64)?;
    gauges.one(
        "jobkin_model_jobs",
        "Jobs in the model, each counted exactly once.",
        catalog.jobs as f64,
    )?;
    gauges.one(
        "jobkin_model_novel_jobs",
        "Jobs that have changed the model.",
        history.novel_jobs as f64,
    )?;
    gauges.one(
        "jobkin_jobs_since_last_change",
        "Jobs counted since the model last changed.",
        history.jobs_since_change(catalog.jobs) as f64,
    )?;
    gauges.one(
        "jobkin_time_since_last_change_seconds",
        "Time since the model last changed.",
        now.since(changed).as_secs_f64(),
    )?;
    gauges.one(
        "jobkin_recent_novel_ratio",
        "Share of the last 1000 jobs that were novel.",
        novel as f64 / recent.max(1) as f64,
    )?;
    gauges.one("jobkin_warm_up", "1 until warm-up has ended.", ledger.warm_up.into())
}

fn storage(
    gauges: &Gauges,
    View { ledger, .. }: &View,
    size: Capacity,
    now: Timestamp,
) -> Result<()> {
    let fill: Vec<_> = std::iter::zip(size.by_name(), ledger.capacity.by_name())
        .map(|((limit, used), (_, most))| ([limit.to_owned()], used as f64 / most.max(1) as f64))
        .collect();
    gauges.one(
        "jobkin_model_full",
        "1 if the model has reached one of its limits.",
        fill.iter().any(|&(_, ratio)| ratio >= 1.0).into(),
    )?;
    gauges.many("jobkin_model_fill_ratio", "The model's size over its limit.", ["limit"], fill)?;
    gauges.one(
        "jobkin_journal_format",
        "The format that the journal is at.",
        ledger.version.0.into(),
    )?;
    gauges.one(
        "jobkin_journal_offset",
        "The next journal record to fold.",
        ledger.offset as f64,
    )?;
    gauges.one(
        "jobkin_unpublished_events",
        "Events not yet marked as published.",
        ledger.pending.len() as f64,
    )?;
    gauges.one(
        "jobkin_lost_records",
        "Offsets of the jobs topic that were removed before they were read.",
        ledger.lost as f64,
    )?;
    let (taken, bytes) = ledger.snapshot.map_or((now, 0), |mark| (mark.at, mark.bytes));
    gauges.one(
        "jobkin_snapshot_age_seconds",
        "Age of the newest snapshot; 0 before the first.",
        now.since(taken).as_secs_f64(),
    )?;
    gauges.one(
        "jobkin_snapshot_size_bytes",
        "Size of the newest snapshot; 0 before the first.",
        bytes as f64,
    )?;
    gauges.one(
        "jobkin_snapshot_outdated",
        "1 if anything has changed since the newest snapshot.",
        ledger.is_unsaved().into(),
    )
}

/// Named families come first, since somebody cared to name them; then the busiest.
fn traffic(gauges: &Gauges, catalog: &Catalog) -> Result<()> {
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
    )
}

/// Remembers the checksum for as long as no job or ruling has changed the model.
#[derive(Default)]
pub struct Checksum(Mutex<Option<([u64; 2], u32)>>);

impl Checksum {
    fn of(&self, catalog: &Catalog) -> u32 {
        let mut cached = self.0.lock();
        let changes = [catalog.history.novel_jobs, catalog.rulings];
        cached.take_if(|(then, _)| *then != changes);
        let compute = || {
            let mut crc = crc32fast::Hasher::new();
            for family in catalog.families.values() {
                crc.update(&family.id.0.to_be_bytes());
                crc.update(if family.fault.is_some() { b"fault" } else { b"" });
                for feature in family.vector.features() {
                    crc.update(&[feature.kind() as u8]);
                    feature.media().iter().for_each(|medium| {
                        [medium.as_bytes(), &[0xff]].iter().for_each(|bytes| crc.update(bytes))
                    });
                }
            }
            (changes, crc.finalize())
        };
        cached.get_or_insert_with(compute).1
    }
}
