//! Families, and the online learner that finds them.

mod capacity;
mod catalog;
mod change;
pub mod cluster;
mod evidence;
mod family;
mod faults;
pub mod file;
mod finding;
mod grade;
mod history;
mod index;
mod indexed;
mod judge;
mod learner;
mod lesson;
mod pattern;
mod repair;
mod ruling;
mod sheets;
mod time;

#[cfg(test)]
pub mod tests;

pub use crate::ktss::pool::Merge;
pub use capacity::{Capacity, OverLimit};
pub use catalog::{Catalog, Forgotten, NoFamily, Parameters, Symbols};
pub use change::{Change, ChangeKind};
pub use family::{Example, Family, FamilyId, Origin, Position, Recurrences, check_words};
pub use finding::{Finding, Novelty, Verdict, describe};
pub use grade::{Budget, Grade, Sign, Urgency};
pub use history::History;
pub use indexed::Model;
pub use learner::Occasion;
pub use lesson::{Lesson, LessonId};
pub use pattern::spell;
pub use repair::Repair;
pub use ruling::{Effect, Ruling, RulingKind, Selection};
pub use sheets::{Name, Run, Sheets};
pub use time::Timestamp;

/// The name of a medium.
pub type Medium = std::sync::Arc<str>;
