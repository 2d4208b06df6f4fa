//! The two ways to find families: job by job, or by clustering a whole sample.

pub mod cluster;
mod learner;
mod room;

pub use learner::{Learner, Occasion, Taught};
pub use room::check_room;
