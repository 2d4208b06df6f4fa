//! Gauges read off the folded state at each scrape. All instances export the same values.

use parking_lot::Mutex;
use prometheus::proto::MetricFamily;
use prometheus::{GaugeVec, Opts, Registry, Result};

use super::Instance;
use super::metrics::register;
use crate::journal::{Notice, Track, View};
use crate::model::{Capacity, Catalog, Timestamp};
use crate::text::{clip, printable, word_for};

/// Families with a series of their own. With [`Track`]'s bound, this bounds all labels.
const MOST_FAMILIES: usize = 50;
const MOST_LABEL_CHARACTERS: usize = 120;

struct Gauges(Registry);

impl Gauges {
    fn one(&self, name: &str, help: &str, value: f64) -> Result<()> {
        self.many(name, help, [], [([], value)])
    }

    fn many<const N: usize>(
        &self,
        name: &str,
        help: &str,
        labels: [&str; N],
        series: impl IntoIterator<Item = ([String; N], f64)>,
    ) -> Result<()> {
        let gauges = register(&self.0, GaugeVec::new(Opts::new(name, help), &labels))?;
        series.into_iter().for_each(|(values, value)| gauges.with_label_values(&values).set(value));
        Ok(())
    }
}

fn label(text: &str) -> String {
    clip(&printable(text), MOST_LABEL_CHARACTERS).into_owned()
}

pub(super) fn gather(
    instance: &Instance,
    view: &View,
    size: Capacity,
    now: Timestamp,
) -> Result<Vec<MetricFamily>> {
    let gauges = Gauges(Registry::new());
    convergence(&gauges, view, size, now)?;
    storage(&gauges, view, size, now)?;
    alerts(&gauges, view)?;
    traffic(&gauges, &view.catalog)?;
    gauges.one(
        "jobkin_model_checksum",
        "CRC-32 of the families' ids and features.",
        instance.checksum.of(&view.catalog).into(),
    )?;
    let rules = view.catalog.rules;
    let about = [
        env!("CARGO_PKG_VERSION").to_owned(),
        view.ledger.id.clone(),
        word_for(rules.k),
        word_for(rules.merge),
        word_for(rules.symbols),
        instance.url.clone(),
    ];
    gauges.many(
        "jobkin_info",
        "Always 1. The url is where the pages are.",
        ["version", "journal", "k", "merge", "symbols", "url"],
        [(about, 1.0)],
    )?;
    Ok(gauges.0.gather())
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
    let capacity = ledger.capacity;
    let fill = [
        ("media", size.media, capacity.media),
        ("families", size.families, capacity.families),
        ("features", size.features, capacity.features),
    ];
    let fill =
        fill.map(|(limit, used, most)| ([limit.to_owned()], used as f64 / most.max(1) as f64));
    gauges.one(
        "jobkin_model_full",
        "1 if the model has reached one of its limits.",
        fill.iter().any(|&(_, ratio)| ratio >= 1.0).into(),
    )?;
    gauges.many("jobkin_model_fill_ratio", "The model's size over its limit.", ["limit"], fill)?;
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

/// Times, not counters: a time is the same on every instance, and still there after a restart.
fn alerts(gauges: &Gauges, View { ledger, .. }: &View) -> Result<()> {
    let tracks: [(&str, &Track); 2] =
        [("page", &ledger.watch.page), ("notice", &ledger.watch.notice)];
    let notices = || tracks.iter().flat_map(|(_, track)| &track.notices);
    let series = |notice: &Notice, last: String| {
        let printer = label(notice.printer.as_deref().unwrap_or_default());
        ([notice.family.to_string(), label(&notice.pattern), printer, last], notice.at.seconds())
    };
    let families = notices()
        .filter(|notice| notice.absorbed.is_none())
        .map(|notice| series(notice, word_for(notice.novelty)));
    let help = "When each of the newest families was founded, warm-up and storms aside.";
    gauges.many(
        "jobkin_new_family_timestamp_seconds",
        help,
        ["family", "pattern", "printer", "novelty"],
        families,
    )?;
    let media =
        notices().filter_map(|notice| Some(series(notice, label(notice.absorbed.as_ref()?))));
    let help =
        "When an old family absorbed a job on a medium never seen, warm-up and storms aside.";
    gauges.many(
        "jobkin_new_medium_timestamp_seconds",
        help,
        ["family", "pattern", "printer", "medium"],
        media,
    )?;

    let storms = tracks.map(|(urgency, track)| ([urgency.to_owned()], track.storm));
    let latest = storms
        .clone()
        .map(|(urgency, storm)| (urgency, storm.map_or(0.0, |storm| storm.latest.seconds())));
    gauges.many(
        "jobkin_storm_timestamp_seconds",
        "When the latest storm of new families last grew; 0 if there was none.",
        ["urgency"],
        latest,
    )?;
    let sizes =
        storms.map(|(urgency, storm)| (urgency, storm.map_or(0.0, |storm| storm.notices as f64)));
    gauges.many(
        "jobkin_storm_families",
        "New families and media in the latest storm.",
        ["urgency"],
        sizes,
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

/// Remembers the checksum for as long as no job has changed the model.
#[derive(Default)]
pub(super) struct Checksum(Mutex<Option<(u64, u32)>>);

impl Checksum {
    fn of(&self, catalog: &Catalog) -> u32 {
        let mut cached = self.0.lock();
        cached.take_if(|(novel_jobs, _)| *novel_jobs != catalog.history.novel_jobs);
        let compute = || {
            let mut crc = crc32fast::Hasher::new();
            for family in catalog.families.values() {
                crc.update(&family.id.0.to_be_bytes());
                for feature in family.vector.features() {
                    crc.update(&[feature.kind() as u8]);
                    feature.media().iter().for_each(|medium| {
                        [medium.as_bytes(), &[0xff]].iter().for_each(|bytes| crc.update(bytes))
                    });
                }
            }
            (catalog.history.novel_jobs, crc.finalize())
        };
        cached.get_or_insert_with(compute).1
    }
}
