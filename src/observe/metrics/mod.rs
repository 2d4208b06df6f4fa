//! The metrics: counters of this process, and gauges that are read off the folded state.

mod alerts;
mod checksum;
mod convergence;
mod gauges;
mod habits;
mod incidents;
mod legacy;
mod model;
mod news;
mod process;
mod sites;

pub use checksum::Checksums;
pub use model::gather;
pub use process::Metrics;
