//! Small tools that know nothing of jobs or Kafka.

pub mod panics;
pub mod text;
pub mod throttle;
