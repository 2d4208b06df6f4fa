//! What this process has done since it started. Replaying the journal touches none of it.

use std::collections::BTreeSet;

use parking_lot::Mutex;
use prometheus::core::Collector;
use prometheus::{
    Gauge, Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts,
    Registry, Result,
};
use serde::Serialize;
use strum::IntoEnumIterator;

use crate::job::{Reason, SiteName};
use crate::journal::Learned;
use crate::kafka::Topic;
use crate::model::{ChangeKind, Novelty, Sign, Urgency};
use crate::observe::{Doubt, Loop};
use crate::util::text::word_for;

pub struct Metrics {
    pub registry: Registry,
    jobs: IntCounterVec,
    novel_jobs: IntCounterVec,
    signs: IntCounterVec,
    urgencies: IntCounterVec,
    rejects: IntCounterVec,
    site_rejects: IntCounterVec,
    /// The sites that have a series there, and how many may. Any record can bring a new name.
    rejecting_sites: (Mutex<BTreeSet<SiteName>>, usize),
    tallies: IntCounterVec,
    pub changes: IntCounterVec,
    pub kafka_errors: IntCounterVec,
    pub shortened: IntCounterVec,
    pub events_published: IntCounter,
    pub snapshots_written: IntCounter,
    pub snapshots_passed_over: IntCounter,
    pub reloads: IntCounter,
    pub batch_duration: Histogram,
    pub event_delay: Histogram,
    pub lag: IntGauge,
    pub open_transaction: IntGauge,
    pub stalled: IntGauge,
    pub journal_lag: IntGauge,
    pub owned_partitions: IntGauge,
    pub publisher: IntGauge,
    pub ready: IntGauge,
    pub pieces: IntCounter,
    pub warnings: IntCounter,
    pub open_jobs: IntGauge,
    pub open_bytes: IntGauge,
    doubts: IntGaugeVec,
    pub clock: Gauge,
}

const OUTCOMES: [&str; 4] = ["known", "novel", "rejected", "skipped"];

fn register<C: Collector + Clone + 'static>(registry: &Registry, metric: Result<C>) -> Result<C> {
    let metric = metric?;
    registry.register(Box::new(metric.clone()))?;
    Ok(metric)
}

/// The label value of each variant.
fn words<T: IntoEnumIterator + Serialize>() -> Vec<String> {
    T::iter().map(word_for).collect()
}

impl Metrics {
    pub fn new(max_sites: usize) -> Result<Self> {
        let registry = Registry::new();
        #[cfg(target_os = "linux")]
        registry.register(Box::new(prometheus::process_collector::ProcessCollector::for_self()))?;
        let counter = |name: &str, help: &str| register(&registry, IntCounter::new(name, help));
        let gauge = |name: &str, help: &str| register(&registry, IntGauge::new(name, help));
        // Each series exists from the start, or Prometheus would miss its first increase.
        let counters = |name: &str, help: &str, label: &str, values: &[String]| -> Result<_> {
            let counters =
                register(&registry, IntCounterVec::new(Opts::new(name, help), &[label]))?;
            values.iter().for_each(|value| drop(counters.with_label_values(&[value])));
            Ok(counters)
        };
        let seconds = |name: &str, help: &str| {
            let buckets =
                vec![0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0];
            register(
                &registry,
                Histogram::with_opts(HistogramOpts::new(name, help).buckets(buckets)),
            )
        };
        let shortenable = [Topic::Events, Topic::DeadLetters, Topic::Assignments].map(word_for);
        Ok(Self {
            jobs: counters(
                "jobkin_jobs_total",
                "Records read from the jobs topic.",
                "outcome",
                &OUTCOMES.map(String::from),
            )?,
            novel_jobs: counters(
                "jobkin_novel_jobs_total",
                "Jobs read that changed the model.",
                "novelty",
                &words::<Novelty>(),
            )?,
            signs: counters(
                "jobkin_signs_total",
                "Novel jobs read, by their strongest sign.",
                "sign",
                &words::<Sign>(),
            )?,
            urgencies: counters(
                "jobkin_urgencies_total",
                "Novel jobs read, by whether they page.",
                "urgency",
                &words::<Urgency>(),
            )?,
            rejects: counters(
                "jobkin_rejects_total",
                "Records sent to the dead-letter topic.",
                "reason",
                &words::<Reason>(),
            )?,
            site_rejects: register(
                &registry,
                IntCounterVec::new(
                    Opts::new(
                        "jobkin_site_rejects_total",
                        "Those of them that are of a named site.",
                    ),
                    &["site", "reason"],
                ),
            )?,
            rejecting_sites: (Mutex::default(), max_sites),
            tallies: counters(
                "jobkin_tallies_total",
                "Tallies appended.",
                "result",
                &["taken", "refused"].map(String::from),
            )?,
            changes: counters(
                "jobkin_model_changes_total",
                "Changes of the model, by any instance.",
                "type",
                &words::<ChangeKind>(),
            )?,
            kafka_errors: counters(
                "jobkin_kafka_errors_total",
                "Failed attempts to use Kafka.",
                "loop",
                &words::<Loop>(),
            )?,
            shortened: counters(
                "jobkin_shortened_records_total",
                "Records too large for their topic, sent in brief.",
                "topic",
                &shortenable,
            )?,
            events_published: counter(
                "jobkin_events_published_total",
                "Events acknowledged by Kafka.",
            )?,
            snapshots_written: counter(
                "jobkin_snapshots_written_total",
                "Snapshots acknowledged by Kafka.",
            )?,
            snapshots_passed_over: counter(
                "jobkin_snapshots_passed_over_total",
                "Snapshots that did not load, at start-up or when they were read back.",
            )?,
            reloads: counter(
                "jobkin_reloads_total",
                "Times the journal was trimmed past this instance.",
            )?,
            batch_duration: seconds(
                "jobkin_batch_duration_seconds",
                "From a batch's first record until all of it is learned and delivered.",
            )?,
            event_delay: seconds(
                "jobkin_event_delay_seconds",
                "From proposing a novel job until its event is acknowledged.",
            )?,
            lag: gauge(
                "jobkin_lag_records",
                "Offsets of the jobs topic that the model has yet to count.",
            )?,
            open_transaction: gauge(
                "jobkin_open_transaction_seconds",
                "How long jobs have waited behind one transaction that is still open.",
            )?,
            stalled: gauge(
                "jobkin_stalled_seconds",
                "How long a partition with jobs to read has had none counted, by any instance.",
            )?,
            clock: register(
                &registry,
                Gauge::new("jobkin_clock_timestamp_seconds", "The time here."),
            )?,
            journal_lag: gauge(
                "jobkin_journal_lag_records",
                "Journal records that this instance has yet to fold.",
            )?,
            owned_partitions: gauge(
                "jobkin_owned_partitions",
                "Partitions of jobs that this instance reads.",
            )?,
            publisher: gauge(
                "jobkin_publisher",
                "1 if this instance publishes events and snapshots.",
            )?,
            warnings: counter(
                "jobkin_input_warnings_total",
                "Times that a reader passed over something that may matter.",
            )?,
            pieces: register(
                &registry,
                IntCounter::new("jobkin_pieces_total", "Records that were a piece of a job."),
            )?,
            open_jobs: gauge(
                "jobkin_open_jobs",
                "Jobs of which this instance has pieces, and no end yet.",
            )?,
            open_bytes: gauge("jobkin_open_job_bytes", "About the memory that those take.")?,
            doubts: register(
                &registry,
                IntGaugeVec::new(
                    Opts::new(
                        "jobkin_input_doubt",
                        "1 while the records do not seem to fit the [input] settings.",
                    ),
                    &["doubt"],
                ),
            )?,
            ready: gauge("jobkin_ready", "1 if /readyz succeeds.")?,
            registry,
        })
    }

    pub fn count_jobs(
        &self,
        known: u64,
        skipped: u64,
        novel: &[Learned],
        rejects: impl ExactSizeIterator<Item = Reason>,
    ) {
        let counts =
            OUTCOMES.into_iter().zip([known, novel.len() as u64, rejects.len() as u64, skipped]);
        counts
            .filter(|&(_, count)| count > 0)
            .for_each(|(outcome, count)| self.jobs.with_label_values(&[outcome]).inc_by(count));
        for Learned { novelty, grade, .. } in novel {
            self.novel_jobs.with_label_values(&[word_for(novelty)]).inc();
            if let Some(grade) = grade {
                self.signs.with_label_values(&[word_for(grade.sign)]).inc();
                self.urgencies.with_label_values(&[word_for(grade.urgency)]).inc();
            }
        }
        rejects.for_each(|reason| self.rejects.with_label_values(&[word_for(reason)]).inc());
    }

    pub fn count_site_reject(&self, site: &SiteName, reason: Reason) {
        if site.is_unnamed() || reason == Reason::TooManySites {
            return;
        }
        let (mut known, max) = (self.rejecting_sites.0.lock(), self.rejecting_sites.1);
        if known.contains(site) || known.len() < max && known.insert(site.clone()) {
            self.site_rejects.with_label_values(&[&**site, &*word_for(reason)]).inc();
        }
    }

    /// All records that this instance has dealt with.
    pub fn records_read(&self) -> u64 {
        OUTCOMES.iter().map(|outcome| self.jobs.with_label_values(&[outcome]).get()).sum()
    }

    pub(in crate::observe) fn set_doubts(&self, holds: impl Fn(Doubt) -> bool) {
        Doubt::iter().for_each(|doubt| {
            self.doubts.with_label_values(&[word_for(doubt)]).set(holds(doubt).into())
        });
    }

    pub fn tallied(&self, taken: usize, refused: usize) {
        self.tallies.with_label_values(&["taken"]).inc_by(taken as u64);
        self.tallies.with_label_values(&["refused"]).inc_by(refused as u64);
    }
}
