//! The daemon: a thread each for the follower, worker, publisher, keeper and lookout, and their
//! start and stop.

mod duty;
mod follower;
mod keeper;
mod lookout;
mod publisher;
mod shared;
mod startup;
mod supervisor;
mod worker;

pub use startup::check_fit;
pub use supervisor::{Daemon, Signals};

#[cfg(test)]
mod tests {
    mod simulation;
}
