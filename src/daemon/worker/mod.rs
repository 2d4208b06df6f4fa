//! The worker: reads jobs, proposes the novel ones, and tallies them all.

mod accounts;
mod decisions;
mod decoded;
mod doubts;
mod gathering;
mod intake;
mod outputs;
mod pacing;
mod part;
mod pool;
mod progress;
mod session;
mod starts;
mod status;
mod steering;
mod topic;
mod upgrade;

#[cfg(test)]
pub(super) use decisions::{Action, Lock, TallyRequest, Worker};
#[cfg(test)]
pub(super) use decoded::{Decoded, Decoding};
pub use outputs::Assignment;
pub use session::run;
