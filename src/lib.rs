//! jobkin learns the families of print jobs from Kafka, and says when a new one appears.
//!
//! This crate is mainly the `jobkin` program. Its library has a [`Classifier`], which gives a job's
//! family by a model that the program has learned, and [`ktss`], the mathematics of k-testable languages.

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

mod classifier;
mod cli;

#[cfg(feature = "unstable")]
#[doc(hidden)]
pub mod unstable;

pub use classifier::{Classifier, Error, Family};

#[doc(hidden)]
pub use cli::main;
