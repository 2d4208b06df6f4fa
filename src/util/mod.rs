//! Small tools that know nothing of jobs or Kafka.

pub mod text;
pub mod throttle;
