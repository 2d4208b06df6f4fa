//! The journal: its records, the fold that turns them into state, and the snapshot of that state.
//!
//! The fold is a pure function of the records: no clock, randomness or hash order. That is why
//! every instance has the same families under the same ids.

mod alerts;
mod counted_topic;
mod error;
mod event;
mod fleet;
mod fold;
mod ledger;
pub mod legacy;
mod loss;
mod models;
mod names;
mod news;
mod paging;
mod parts;
mod record;
mod replica;
pub mod snapshot;

#[cfg(test)]
mod tests;

pub use alerts::{ALERT_LIFE, Alert, Alerts};
pub use counted_topic::{CountedTopic, OpenJob, OpenJobs};
pub use error::FoldError;
pub use event::Event;
pub use fleet::{Fleet, FleetView};
pub use fold::{Learned, State, View};
pub use ledger::Ledger;
pub use legacy::upgraded;
pub use loss::Loss;
pub use models::{Models, SiteModel};
pub use parts::Part;
pub use record::{Entry, Genesis, Record, SiteTally, SnapshotMark, Tally};
pub use replica::{Pace, Replica};

/// Compact JSON of one of jobkin's own types, none of which can fail to serialize.
pub fn to_json(value: &impl serde::Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("only a map with compound keys fails, and there is none")
}
