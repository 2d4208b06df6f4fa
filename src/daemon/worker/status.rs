//! What a session shows of its work: metrics, the log, and its claim to be the publisher.

use super::decisions::Worker;
use super::outputs::Refusal;
use super::topic::JobsTopic;
use crate::daemon::shared::Shared;
use crate::util::text::word_for;
use crate::util::throttle::Throttle;

pub struct StatusReporter<'a> {
    shared: &'a Shared,
    /// For each topic, the partitions that the log last named.
    partitions: Vec<Vec<i32>>,
    rejects: Throttle,
}

impl<'a> StatusReporter<'a> {
    pub fn new(shared: &'a Shared, topics: usize) -> Self {
        Self { shared, partitions: vec![Vec::new(); topics], rejects: Throttle::new(10) }
    }

    pub fn work(&mut self, topics: &mut [JobsTopic]) {
        let (mut open_jobs, mut open_bytes) = (0, 0);
        for JobsTopic { worker, .. } in topics {
            self.outcomes(worker);
            let (jobs, bytes) = worker.open_jobs();
            (open_jobs, open_bytes) = (open_jobs + jobs, open_bytes + bytes);
        }
        self.shared.instance.metrics.open_jobs.set(open_jobs as i64);
        self.shared.instance.metrics.open_bytes.set(open_bytes as i64);
    }

    fn outcomes(&mut self, worker: &mut Worker) {
        let (instance, outcomes) = (&self.shared.instance, worker.take_outcomes());
        let reasons = outcomes.rejected.iter().map(|refusal| refusal.reject.reason);
        instance.metrics.count_jobs(outcomes.known, outcomes.skipped, &outcomes.novel, reasons);
        instance.metrics.pieces.inc_by(outcomes.pieces);
        instance.set_doubt(&worker.topic, worker.doubts.present());
        instance.warn(&worker.topic, &outcomes.warnings, outcomes.warned);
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
    pub fn partitions(&mut self, topics: &[JobsTopic]) {
        let Shared { replica, settings, instance, .. } = self.shared;
        for (JobsTopic { worker, .. }, partitions) in topics.iter().zip(&mut self.partitions) {
            if !worker.owned().eq(partitions.iter().copied()) {
                *partitions = worker.owned().collect();
                tracing::info!(?partitions, "reading {}", worker.topic);
            }
        }
        instance.metrics.owned_partitions.set(self.partitions.iter().flatten().count() as i64);
        let is_read = |name: &String| settings.topics.of_jobs().any(|own| own == name);
        let oldest =
            replica.read().fleet.ledger().sources().map(|own| own.name.clone()).find(is_read);
        let leads = |JobsTopic { worker, .. }: &JobsTopic| {
            oldest.as_deref() == Some(&*worker.topic) && worker.owned().next() == Some(0)
        };
        self.shared.set_publisher(topics.iter().any(leads));
        instance.health.set_joined();
    }
}

impl Drop for StatusReporter<'_> {
    fn drop(&mut self) {
        let metrics = &self.shared.instance.metrics;
        for gauge in [&metrics.owned_partitions, &metrics.open_jobs, &metrics.open_bytes] {
            gauge.set(0);
        }
        self.shared.set_publisher(false);
    }
}
