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
mod shown;
mod starts;
mod steering;
mod topic;
mod upgrade;

#[cfg(test)]
pub(super) use decisions::{Lock, Step, TallyRequest, Worker};
#[cfg(test)]
pub(super) use decoded::{Decoded, Decoding};
pub use session::run;
