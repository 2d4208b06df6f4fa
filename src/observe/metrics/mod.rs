//! The metrics: counters of this process, and gauges that are read off the folded state.

mod alerts;
mod format1;
mod gauges;
mod habits;
mod incidents;
mod model;
mod process;

pub use model::{Checksum, gather};
pub use process::Metrics;
