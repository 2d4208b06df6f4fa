//! The daemon: a thread each for the follower, worker, publisher, snapshotter and lag monitor, a pool
//! that decodes for the worker, and their start and stop.

mod follower;
mod lag_monitor;
mod loop_handle;
mod publisher;
mod shared;
mod snapshotter;
mod startup;
mod supervisor;
mod upkeep;
mod warm_up;
mod worker;

pub use startup::check_fit;
pub use supervisor::{Daemon, Signals};

#[cfg(test)]
mod simulation;
pub use worker::Assignment;
