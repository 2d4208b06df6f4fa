//! What is stored of a model: plain data, which the other folders derive from and change.

mod aliases;
mod capacity;
mod catalog;
mod change;
mod diagnosis;
mod evidence;
mod example;
mod family;
mod finding;
mod forgotten;
mod grade;
mod habits;
mod history;
mod incidents;
mod lesson;
mod parameters;
mod repair;
mod ruling;
mod sentence;
mod sheets;
mod spelling;
mod time;
mod version;

pub use aliases::Aliases;
pub use capacity::{Capacity, OverLimit};
pub use catalog::{Catalog, NoFamily};
pub use change::{Change, ChangeKind};
pub use diagnosis::{Diagnosis, Facts, Mishap, Place};
pub use evidence::Evidence;
pub use example::{Example, Origin, Position};
pub use family::{Family, FamilyId, Recurrences, check_words, shortest_word};
pub use finding::{Finding, Nearest, Novelty, describe};
pub use forgotten::ForgottenFamilies;
pub use grade::{Budget, Grade, Sign, Urgency};
pub use habits::*;
pub use history::History;
pub use incidents::*;
pub use lesson::{Lesson, LessonId};
pub use parameters::{Parameters, Symbols};
pub use repair::Repair;
pub use ruling::{Ruling, RulingKind};
pub(super) use sheets::sheets_that_matter;
pub use sheets::{Name, Run, Sheets};
pub use spelling::spell;
pub(super) use spelling::{gap_for, quoted};
pub use time::Timestamp;
pub use version::FormatVersion;

/// The name of a medium.
pub type Medium = std::sync::Arc<str>;
