//! jobkin learns the families of print jobs from Kafka, and says when a new one appears.
//!
//! This crate is mainly the `jobkin` program. Its library is [`ktss`], the mathematics of
//! k-testable languages.

// Each module may use those in the groups above it.

mod util;

pub mod ktss;

mod model;

mod job;

mod files;
mod journal;

mod net;

mod kafka;
mod registry;

mod settings;
mod store;

mod observe;

mod daemon;

mod cli;

#[cfg(feature = "unstable")]
#[doc(hidden)]
pub mod unstable;

#[doc(hidden)]
pub use cli::main;
