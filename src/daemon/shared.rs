//! What the loops share once the model is loaded.

use std::collections::BTreeSet;
use std::sync::Arc;

use std::time::Duration;

use parking_lot::{Condvar, Mutex, RwLock};

use crate::journal::Replica;
use crate::kafka::Cluster;
use crate::observe::Instance;
use crate::settings::Settings;

pub struct Shared {
    pub settings: Settings,
    pub cluster: Cluster,
    pub instance: Arc<Instance>,
    pub replica: Arc<RwLock<Replica>>,
    pub folded: Folded,
    /// The workers by which this instance is the publisher. Two instances may both think that they are.
    claims: Mutex<BTreeSet<usize>>,
}

impl Shared {
    pub fn new(
        settings: Settings,
        cluster: Cluster,
        instance: Arc<Instance>,
        replica: Replica,
    ) -> Self {
        let folded =
            Folded { offset: Mutex::new(replica.state.ledger.offset), moved: Condvar::new() };
        Self {
            settings,
            cluster,
            instance,
            replica: Arc::new(RwLock::new(replica)),
            folded,
            claims: Mutex::default(),
        }
    }

    pub fn is_publisher(&self) -> bool {
        !self.claims.lock().is_empty()
    }

    pub fn claim_publishing(&self, worker: usize, claims: bool) {
        let mut all = self.claims.lock();
        let was_publisher = !all.is_empty();
        if claims {
            all.insert(worker)
        } else {
            all.remove(&worker)
        };
        let is_publisher = !all.is_empty();
        if is_publisher != was_publisher {
            tracing::info!(
                "this instance is {} the publisher",
                if is_publisher { "now" } else { "no longer" }
            );
            self.instance.metrics.publisher.set(is_publisher.into());
        }
    }
}

/// How far the journal has been folded.
pub struct Folded {
    offset: Mutex<i64>,
    moved: Condvar,
}

impl Folded {
    pub fn get(&self) -> i64 {
        *self.offset.lock()
    }

    pub fn advance(&self, offset: i64) {
        let mut current = self.offset.lock();
        if offset > *current {
            *current = offset;
            self.moved.notify_all();
        }
    }

    /// Whether all records below `offset` were folded within `patience`.
    pub fn wait_for(&self, offset: i64, patience: Duration) -> bool {
        let mut current = self.offset.lock();
        self.moved.wait_while_for(&mut current, |current| *current < offset, patience);
        *current >= offset
    }
}
