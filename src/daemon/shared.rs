//! What the loops share once the model is loaded.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::{Condvar, Mutex, RwLock};

use crate::journal::{Record, Replica};
use crate::kafka::{Cluster, Delivery, Writer};
use crate::observe::Instance;
use crate::settings::Settings;
use crate::store::journal_record;

pub struct Shared {
    pub settings: Settings,
    pub cluster: Cluster,
    pub instance: Arc<Instance>,
    pub replica: Arc<RwLock<Replica>>,
    pub folded: Folded,
    /// For a moment two instances may both be publishers, which at worst repeats events.
    is_publisher: AtomicBool,
}

impl Shared {
    pub fn new(
        settings: Settings,
        cluster: Cluster,
        instance: Arc<Instance>,
        replica: Replica,
    ) -> Self {
        let folded =
            Folded { offset: Mutex::new(replica.fleet.head.ledger.offset), moved: Condvar::new() };
        Self {
            settings,
            cluster,
            instance,
            replica: Arc::new(RwLock::new(replica)),
            folded,
            is_publisher: false.into(),
        }
    }

    /// Appends a record for a person who waits, and so makes one attempt only.
    pub fn append_once(&self, record: Record) -> Result<(), String> {
        const PATIENCE: Duration = Duration::from_secs(10);
        let record = journal_record(&self.replica.read().fleet.head.ledger, record);
        let written =
            Writer::new(&self.cluster.connection).and_then(|mut own| own.write_once(&[record]));
        match written.as_deref() {
            Ok(&[Delivery::Stored { offset }]) if self.folded.wait_for(offset + 1, PATIENCE) => {
                Ok(())
            }
            Ok([Delivery::Stored { .. }]) => Err(
                "It is stored, but has not taken effect here yet. Load the page again in a while."
                    .to_owned(),
            ),
            Ok(_) => {
                Err("Nothing has changed: that is too much for one record of the journal."
                    .to_owned())
            }
            Err(error) => {
                tracing::warn!("a ruling from a page may not have been stored: {error}");
                Err("Kafka did not confirm it. Load the page again to see whether it was stored."
                    .to_owned())
            }
        }
    }

    pub fn is_publisher(&self) -> bool {
        self.is_publisher.load(Relaxed)
    }

    pub fn set_publisher(&self, is_publisher: bool) {
        if self.is_publisher.swap(is_publisher, Relaxed) != is_publisher {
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
