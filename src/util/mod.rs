//! Small tools that know nothing of jobs or Kafka.

pub mod panics;
pub mod text;
pub mod throttle;

/// For serde to leave out a count of nothing.
pub fn is_zero<T: Default + PartialEq>(number: &T) -> bool {
    *number == T::default()
}
