//! The worker: reads jobs, proposes the novel ones, and tallies them all.

mod accounts;
mod decisions;
mod doubts;
mod gathering;
mod intake;
mod outputs;
mod pacing;
mod part;
mod progress;
mod session;
mod shown;
mod starts;
mod steering;

#[cfg(test)]
pub(super) use decisions::{Step, Worker};
pub use session::run;
