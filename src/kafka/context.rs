//! What every client keeps on the side: what librdkafka has said, and where tokens come from.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rdkafka::ClientContext;
use rdkafka::client::OAuthToken;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::ConsumerContext;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};

use super::native::OwnClient;
use super::oauth::TokenSource;
use super::{Error, ErrorKind};

/// An older complaint is about some other trouble.
const FRESH_FOR: Duration = Duration::from_secs(40);

#[derive(Default)]
pub struct Context {
    tokens: Option<Arc<TokenSource>>,
    /// The client whose context this is.
    pub client: OnceLock<OwnClient>,
    /// A request only ever fails with "timed out", and this is the reason behind it.
    complaint: Mutex<Option<(Instant, Code, String)>>,
    /// When its session in the group was said to have timed out.
    pub timed_out: Mutex<Option<Instant>>,
}

impl Context {
    pub fn new(tokens: Option<Arc<TokenSource>>) -> Self {
        Self { tokens, ..Self::default() }
    }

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
}

impl ClientContext for Context {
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
            // All brokers are down only because of some other error.
            Some(Code::AllBrokersDown | Code::PartitionEOF) | None => {}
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
