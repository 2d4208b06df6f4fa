//! Measures lag, and tells why records wait when they do. Nothing else would notice a partition
//! that nobody reads.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::loop_handle::LoopHandle;
use super::shared::Shared;
use crate::kafka::{self, Cluster, Topic};
use crate::observe::Loop;
use crate::util::throttle::Throttle;

const INTERVAL: Duration = Duration::from_secs(1);
/// How long records may wait unreported. An election or a takeover is over sooner.
const GRACE: Duration = Duration::from_secs(15);

/// For each partition in which records wait, the offset that they wait behind, and since when.
#[derive(Default)]
struct Standstill(BTreeMap<String, (i64, Instant)>);

impl Standstill {
    /// Notes that a partition has a reader, who is busy elsewhere.
    fn excuse(&mut self, partition: &str) {
        self.0.remove(partition);
    }

    /// Takes the partitions that have records waiting now, and returns the longest standstill.
    fn longest(
        &mut self,
        waiting: impl Iterator<Item = (String, i64)>,
    ) -> Option<(Duration, String, i64)> {
        let place = |(partition, offset): (String, i64)| {
            let same = self.0.get(&partition).filter(|earlier| earlier.0 == offset);
            (partition, same.copied().unwrap_or((offset, Instant::now())))
        };
        self.0 = waiting.map(place).collect();
        self.0
            .iter()
            .map(|(partition, &(offset, since))| (since.elapsed(), partition.clone(), offset))
            .max()
    }
}

struct LagMonitor<'a> {
    shared: &'a Shared,
    uncommitted: Cluster,
    behind_transaction: Standstill,
    uncounted: Standstill,
    /// How far the journal was folded when the jobs were last looked at.
    looked_at: i64,
    unfolded: Standstill,
    warnings: Throttle,
}

pub fn run(shared: &Shared) -> Result<()> {
    let mut handle = LoopHandle::new(Loop::LagMonitor, &shared.instance);
    let mut lag_monitor = LagMonitor {
        shared,
        uncommitted: handle.persist(|| Cluster::connect_uncommitted(&shared.cluster.connection))?,
        behind_transaction: Standstill::default(),
        uncounted: Standstill::default(),
        looked_at: 0,
        unfolded: Standstill::default(),
        warnings: Throttle::new(1),
    };
    let mut answered = Instant::now();
    loop {
        handle.beat();
        let journal = lag_monitor.journal()?;
        match journal.and_then(|journal| Ok(lag_monitor.jobs()?.or(journal))) {
            Ok(obstacle) => {
                answered = Instant::now();
                match obstacle {
                    Some(obstacle) => handle.report(&obstacle),
                    None => handle.recover(),
                }
            }
            Err(error) if answered.elapsed() > GRACE => {
                shared.instance.metrics.open_transaction.set(0);
                handle.report(&error);
            }
            Err(_) => {}
        }
        std::thread::sleep(INTERVAL);
    }
}

/// What keeps this instance from being ready, if anything.
type Obstacle = Result<Option<String>, kafka::Error>;

impl LagMonitor<'_> {
    fn journal(&mut self) -> Result<Obstacle> {
        let Shared { cluster, instance, folded, .. } = self.shared;
        let (name, before) = (cluster.name(Topic::Journal), folded.get());
        let end = match cluster.span_reaching(Topic::Journal, 0, before) {
            Ok((_, end)) => end,
            Err(error) => return Ok(Err(error)),
        };
        ensure!(
            end >= before,
            "{name} was deleted or cut: it ends at {end}, and this instance has folded up to {before}"
        );
        let folded = folded.get();
        instance.metrics.journal_lag.set((end - folded).max(0));
        let standstill =
            self.unfolded.longest((folded < end).then(|| (name.to_owned(), folded)).into_iter());
        Ok(Ok(standstill.filter(|standstill| standstill.0 > GRACE).map(|(time, ..)| {
            format!(
                "{name} ends at {end}, and the fold has stood at {folded} for {} s",
                time.as_secs()
            )
        })))
    }

    fn jobs(&mut self) -> Obstacle {
        let Shared { cluster, instance, replica, settings, .. } = self.shared;
        let (mut lag, mut uncounted, mut held) = (0, Vec::new(), BTreeMap::new());
        let folded = self.shared.folded.get();
        for (committed, all) in cluster.by_topic().zip(self.uncommitted.by_topic()) {
            // The written end is asked for first. The readable end can then be lower only because
            // of an open transaction.
            let (written, readable) = (all.ends(Topic::Jobs)?, committed.ends(Topic::Jobs)?);
            let (topic, replica) = (committed.name(Topic::Jobs), replica.read());
            let ledger = replica.fleet.ledger();
            for (partition, written) in written {
                let counted = ledger.source(topic).map_or(0, |source| source.position(partition));
                let (name, readable) = (
                    format!("{topic}/{partition}"),
                    readable.get(&partition).unwrap_or(&written).offset,
                );
                let heartbeat = replica.heartbeats.get(&(ledger.name_in_records(topic), partition));
                if heartbeat.is_some_and(|&offset| offset >= self.looked_at) {
                    self.uncounted.excuse(&name);
                }
                lag += (written.offset - counted).max(0);
                uncounted.extend((readable > counted).then(|| (name.clone(), counted)));
                held.extend(
                    (written.offset > readable).then_some((name, readable..written.offset)),
                );
            }
        }
        self.looked_at = folded;
        let (metrics, uncounted) =
            (&instance.metrics, self.uncounted.longest(uncounted.into_iter()));
        metrics.lag.set(lag);
        metrics.stalled.set(uncounted.as_ref().map_or(0, |(time, ..)| time.as_secs() as i64));
        if let Some((time, partition, offset)) = uncounted.filter(|(time, ..)| *time > 2 * GRACE)
            && self.warnings.allow().is_some()
        {
            let seconds = time.as_secs();
            tracing::warn!(
                "{partition}: no instance has counted past offset {offset} for {seconds} s, though records wait"
            );
        }

        let longest = self
            .behind_transaction
            .longest(held.iter().map(|(name, offsets)| (name.clone(), offsets.start)));
        metrics
            .open_transaction
            .set(longest.as_ref().map_or(0, |(time, ..)| time.as_secs() as i64));
        let overdue = longest.filter(|(time, ..)| *time > settings.kafka.longest_transaction);
        Ok(overdue.map(|(time, partition, offset)| {
            format!(
                "{} records of {partition} wait behind an open transaction, which a producer \
                 began at offset {offset} and has not ended for {} s (kafka.longest_transaction)",
                held[&partition].end - offset,
                time.as_secs()
            )
        }))
    }
}
