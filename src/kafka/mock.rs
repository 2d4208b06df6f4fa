use rdkafka::mocking::MockCluster;
use rdkafka::producer::DefaultProducerContext;
use strum::IntoEnumIterator;

use super::{Error, Topic, Topics};

/// librdkafka's mock cluster: Kafka's protocol on loopback, for the demo. It has no admin API
/// and no compaction, and keeps only the last 5 MiB of a partition.
pub struct EmbeddedBroker(MockCluster<'static, DefaultProducerContext>);

impl EmbeddedBroker {
    /// Starts a broker that has all of `topics`, with one partition each.
    pub fn start(topics: &Topics) -> Result<Self, Error> {
        #[cfg(feature = "tls")]
        super::native::keep_openssl_at_exit();
        let failed = |error| Error::from_kafka("start the embedded broker", &error);
        let cluster = MockCluster::new(1).map_err(failed)?;
        Topic::iter()
            .try_for_each(|topic| cluster.create_topic(topics.name(topic), 1, 1))
            .map_err(failed)?;
        Ok(Self(cluster))
    }

    pub fn address(&self) -> String {
        self.0.bootstrap_servers()
    }
}
