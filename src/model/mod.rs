//! Families, and the online learner that finds them.

mod capacity;
mod catalog;
pub mod cluster;
mod family;
pub mod file;
mod finding;
mod history;
mod index;
mod learner;
mod pattern;
mod sheets;
mod time;

#[cfg(test)]
pub mod tests;

pub use crate::ktss::pool::Merge;
pub use capacity::{Capacity, OverLimit};
pub use catalog::{Catalog, Rules, Symbols};
pub use family::{Example, Family, FamilyId, Origin, Position, check_name};
pub use finding::{Finding, Novelty, Verdict, describe};
pub use history::History;
pub use learner::{Change, ChangeKind, Model};
pub use pattern::spell;
pub use sheets::{Run, Sheets};
pub use time::Timestamp;

/// The name of a medium.
pub type Medium = std::sync::Arc<str>;
