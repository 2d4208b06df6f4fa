//! Clients, topics and snapshot storage: the only place that names rdkafka.

mod client;
mod cluster;
mod context;
mod error;
mod jobs;
mod message;
mod mock;
mod native;
mod oauth;
mod reader;
mod security;
mod settings;
mod snapshots;
mod topics;
mod truncation;
mod writer;

pub use client::Connection;
pub use cluster::{Cluster, TopicId};
pub use error::{Error, ErrorKind};
pub use jobs::{Bookmark, JobsConsumer, Polled};
pub use message::{Envelope, Incoming, Message, Outgoing};
pub use mock::EmbeddedBroker;
pub use reader::{OnProgress, Read, ReadProgress, Reader};
pub use settings::{Settings, Start, Topic, Topics};
pub use snapshots::{SnapshotReader, prune, write_snapshot};
pub use topics::{RecordLimits, check_topic, create_jobs_topic, prepare_topics};
pub use truncation::still_there;
pub use writer::{Delivery, Writer};

/// How long one request may take before it is tried again.
const REQUEST_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(4);
