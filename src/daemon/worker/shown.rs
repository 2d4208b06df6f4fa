//! What a session shows of its work: metrics, the log, and its claim to be the publisher.

use prometheus::IntGauge;

use super::decisions::Worker;
use super::outputs::Refusal;
use crate::daemon::shared::Shared;
use crate::util::text::word_for;
use crate::util::throttle::Throttle;

/// One session's part of a gauge to which the workers of all topics add.
struct Share<'a>(&'a IntGauge, i64);

impl Share<'_> {
    /// Returns whether that is a change.
    fn set(&mut self, value: usize) -> bool {
        let change = value as i64 - std::mem::replace(&mut self.1, value as i64);
        self.0.add(change);
        change != 0
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        self.set(0);
    }
}

pub struct Shown<'a> {
    shared: &'a Shared,
    number: usize,
    topic: &'a str,
    partitions: Share<'a>,
    open_jobs: Share<'a>,
    open_bytes: Share<'a>,
    rejects: Throttle,
}

impl<'a> Shown<'a> {
    pub fn new(shared: &'a Shared, number: usize, topic: &'a str) -> Self {
        let metrics = &shared.instance.metrics;
        let [partitions, open_jobs, open_bytes] =
            [&metrics.owned_partitions, &metrics.open_jobs, &metrics.open_bytes]
                .map(|gauge| Share(gauge, 0));
        Self {
            shared,
            number,
            topic,
            partitions,
            open_jobs,
            open_bytes,
            rejects: Throttle::new(10),
        }
    }

    pub fn work(&mut self, worker: &mut Worker) {
        let (instance, outcomes, (jobs, bytes)) =
            (&self.shared.instance, worker.take_outcomes(), worker.open_jobs());
        let reasons = outcomes.rejected.iter().map(|refusal| refusal.reject.reason);
        instance.metrics.count_jobs(outcomes.known, outcomes.skipped, &outcomes.novel, reasons);
        instance.metrics.pieces.inc_by(outcomes.pieces);
        instance.set_doubt(self.topic, worker.doubts.present());
        instance.warn(self.topic, &outcomes.warnings, outcomes.warned);
        self.open_jobs.set(jobs);
        self.open_bytes.set(bytes);
        for Refusal { position, site, reject } in &outcomes.rejected {
            instance.metrics.count_site_reject(site, reject.reason);
            if let Some(suppressed) = self.rejects.allow() {
                let reason = word_for(reject.reason);
                let site = (!site.is_unnamed()).then_some(&**site);
                tracing::warn!(%position, site, %reason, suppressed, "dead letter: {reject}");
            }
        }
    }

    /// The publisher is whoever owns partition 0 of the topic that the model has read for longest.
    pub fn partitions(&mut self, partitions: &[i32]) {
        if self.partitions.set(partitions.len()) {
            tracing::info!(?partitions, "reading {}", self.topic);
        }
        let Shared { replica, settings, instance, .. } = self.shared;
        let is_read = |name: &&str| settings.topics.of_jobs().any(|own| own == *name);
        let leads = replica.read().fleet.ledger().sources().map(|own| &*own.name).find(is_read)
            == Some(self.topic);
        self.shared.claim_publishing(self.number, leads && partitions.contains(&0));
        instance.health.set_joined();
    }

    /// Lasts until [`Self::partitions`] is next told.
    pub fn publish_anyway(&self) {
        self.shared.claim_publishing(self.number, true);
    }
}

impl Drop for Shown<'_> {
    fn drop(&mut self) {
        self.shared.claim_publishing(self.number, false);
    }
}
