//! What every client keeps on the side: what librdkafka has said, and where tokens come from.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rdkafka::ClientContext;
use rdkafka::client::OAuthToken;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::ConsumerContext;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::producer::{DeliveryResult, ProducerContext};

use super::native::OwnClient;
use super::oauth::TokenSource;
use super::{Error, ErrorKind};

/// An older complaint is about some other trouble.
const FRESH_FOR: Duration = Duration::from_secs(40);

/// `Role` is what one kind of client needs besides.
#[derive(Default)]
pub struct Context<Role = ()> {
    pub role: Role,
    tokens: Option<Arc<TokenSource>>,
    /// The client whose context this is.
    pub client: OnceLock<OwnClient>,
    /// A request only ever fails with "timed out", and this is the reason behind it.
    complaint: Mutex<Option<(Instant, Code, String)>>,
    end: Mutex<Option<i64>>,
    /// When its session in the group was said to have timed out.
    pub timed_out: Mutex<Option<Instant>>,
}

impl<Role: Default> Context<Role> {
    pub fn new(tokens: Option<Arc<TokenSource>>) -> Self {
        Self { tokens, ..Self::default() }
    }
}

impl<Role> Context<Role> {
    /// `error`, with the reason behind it if there is one.
    pub fn explain(&self, doing: &str, error: &KafkaError) -> Error {
        let plain = Error::from_kafka(doing, error);
        let is_its_cause = |(when, code, _): &(Instant, Code, String)| {
            when.elapsed() < FRESH_FOR
                && (plain.kind == ErrorKind::Unavailable
                    || error.rdkafka_error_code() == Some(*code))
        };
        let Some((_, code, reason)) = self.complaint.lock().take().filter(is_its_cause) else {
            return plain;
        };
        match self.tokens.as_ref().and_then(|tokens| tokens.failure()) {
            Some(failure) if code == Code::Authentication => failure,
            _ => Error::from_reason(doing, code, &reason, self.tokens.is_some()),
        }
    }

    /// Where the partition ended whose end was polled last. Compaction may have removed the records
    /// before that, so no record's offset tells it.
    pub fn take_end(&self) -> Option<i64> {
        self.end.lock().take()
    }
}

impl<Role: Send + Sync> ClientContext for Context<Role> {
    const ENABLE_REFRESH_OAUTH_TOKEN: bool = true;

    fn log(&self, _: RDKafkaLogLevel, facility: &str, message: &str) {
        tracing::debug!(target: "librdkafka", facility, "{message}");
        // No error or event tells of this.
        if facility == "SESSTMOUT" {
            *self.timed_out.lock() = Some(Instant::now());
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        match error.rdkafka_error_code() {
            // The crate passes on this offset only within librdkafka's sentence.
            Some(Code::PartitionEOF) => {
                let offset =
                    reason.split_once("at offset ").and_then(|(_, rest)| rest.split(' ').next());
                *self.end.lock() = offset.and_then(|offset| offset.parse().ok());
            }
            // This only follows from some other error.
            Some(Code::AllBrokersDown) | None => {}
            Some(code) => {
                tracing::debug!(target: "librdkafka", "{error}: {reason}");
                *self.complaint.lock() = Some((Instant::now(), code, reason.to_owned()));
            }
        }
    }

    fn generate_oauth_token(
        &self,
        _: Option<&str>,
    ) -> Result<OAuthToken, Box<dyn std::error::Error>> {
        let tokens = self.tokens.as_ref().ok_or("kafka.sasl.token_url is not set")?;
        let token = tokens.token()?;
        if tokens.extensions.is_empty() {
            return Ok(token);
        }
        // The crate would set the token without its extensions. It passes an error on as a failure
        // instead, and librdkafka ignores a failure that has no text.
        self.client.wait().set_token(&token, &tokens.extensions)?;
        Err("".into())
    }
}

impl ConsumerContext for Context {}

impl ProducerContext for Context {
    type DeliveryOpaque = ();

    fn delivery(&self, _: &DeliveryResult<'_>, (): ()) {}
}
