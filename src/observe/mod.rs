//! Metrics, health, HTTP and pages.

mod api;
mod doubt;
mod health;
mod http;
mod metrics;
pub mod pages;
mod query;
mod review;
mod search;
mod site_summary;
mod subject;

pub use doubt::Doubt;
pub use health::Loop;
pub use http::serve;
pub use site_summary::SiteSummary;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use parking_lot::{Mutex, RwLock};

use crate::job::{Decoder, Limits, Warning, Warnings};
use crate::journal::{Record, Replica};
use crate::settings::{Http, Settings};
use health::Health;
use metrics::Metrics;

/// So many causes of warnings are logged and shown.
const MAX_WARNINGS: usize = 50;

/// Appends a record to the journal and waits until it is folded, or says in a sentence what went wrong.
pub type Appender = Box<dyn Fn(Record) -> Result<(), String> + Send + Sync>;

/// All that can be seen of a running daemon.
pub struct Instance {
    pub metrics: Metrics,
    pub health: Health,
    replica: OnceLock<Arc<RwLock<Replica>>>,
    appender: OnceLock<Appender>,
    http: Http,
    /// By the name of the topic.
    doubts: Mutex<BTreeMap<String, Doubt>>,
    /// Each topic's name and cause, since this instance started.
    warnings: Mutex<BTreeSet<(String, Warning)>>,
    checksums: metrics::Checksums,
    review: review::ReviewCache,
    /// Where the pages are, without a slash at the end.
    url: String,
    /// The flags with which a command finds this instance's journal, each after a space.
    reach: String,
    decoder: Decoder,
    limits: Limits,
    warmup_jobs: u64,
}

impl Instance {
    pub fn new(url: &str, reach: String, settings: &Settings) -> prometheus::Result<Self> {
        let url = url.trim_end_matches('/').to_owned();
        Ok(Self {
            metrics: Metrics::new(settings.limits.sites)?,
            health: Health::default(),
            replica: OnceLock::new(),
            appender: OnceLock::new(),
            http: settings.http.clone(),
            doubts: Mutex::default(),
            warnings: Mutex::default(),
            checksums: Default::default(),
            review: Default::default(),
            url,
            reach,
            decoder: settings.decoder(settings.parameters()),
            limits: settings.limits,
            warmup_jobs: settings.model.warmup_jobs,
        })
    }

    /// Shows the model. Call it once the journal is replayed, so that nobody takes its past for its
    /// present.
    pub fn attach(&self, replica: Arc<RwLock<Replica>>, appender: Appender) {
        let _ = self.appender.set(appender);
        let _ = self.replica.set(replica);
    }

    /// Says by log, metric and overview whether a topic's records are in doubt.
    pub fn set_doubt(&self, topic: &str, doubt: Option<Doubt>) {
        let mut doubts = self.doubts.lock();
        let earlier = doubts.remove(topic);
        doubts.extend(doubt.map(|doubt| (topic.to_owned(), doubt)));
        if let Some(doubt) = doubt.filter(|_| doubt != earlier) {
            tracing::warn!("{topic}: {}", doubt.advice());
        }
        self.metrics.set_doubts(|doubt| doubts.values().any(|&own| own == doubt));
    }

    /// Says by log, metric and overview what was passed over in a topic's records, once for each cause.
    pub fn warn(&self, topic: &str, causes: &Warnings, times: u64) {
        self.metrics.warnings.inc_by(times);
        for cause in causes.iter() {
            let mut shown = self.warnings.lock();
            let cause = match shown.len() {
                ..MAX_WARNINGS => cause.clone(),
                _ if shown.contains(&(topic.to_owned(), cause.clone())) => continue,
                _ => Warning::new(format_args!(
                    "there are more than {MAX_WARNINGS} causes, and no others are shown"
                )),
            };
            if shown.insert((topic.to_owned(), cause.clone())) {
                tracing::warn!("warning: {topic}: {cause}");
            }
        }
    }

    /// The number of jobs at which warm-up is expected to end, when there have been `jobs`: it lasts
    /// for `model.warmup_jobs`, and then for the backlog.
    fn warm_up_goal(&self, jobs: u64) -> u64 {
        let backlog = u64::try_from(self.metrics.lag.get()).unwrap_or(0);
        self.warmup_jobs.max(jobs.saturating_add(backlog.max(1)))
    }

    pub fn replica(&self) -> Option<&RwLock<Replica>> {
        self.replica.get().map(Arc::as_ref)
    }
}
