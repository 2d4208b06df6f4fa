//! What a model makes of a job without learning it: what is new in it, and whether it pages.

mod judge;
mod verdict;

pub use judge::Judge;
pub use verdict::Verdict;
