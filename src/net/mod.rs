//! What the clients of Kafka and of the schema registry share: secrets, and HTTPS.

pub mod https;
pub mod secret;
