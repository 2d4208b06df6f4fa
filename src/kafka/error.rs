use std::fmt::Display;

use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// Waiting may well cure it.
    Unavailable,
    /// The topic is not there.
    Missing,
    /// The cluster does not accept these credentials, or this request from them.
    Denied,
    /// A setting, here or on a topic, is wrong.
    Misconfigured,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub kind: ErrorKind,
    message: String,
}

impl Error {
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    /// `doing` completes "cannot …".
    pub(super) fn from_code(doing: impl Display, code: Code) -> Self {
        let (kind, cause) = match code {
            Code::UnknownTopic
            | Code::UnknownTopicOrPartition
            | Code::UnknownPartition
            | Code::UnknownTopicId => (ErrorKind::Missing, "the topic does not exist".to_owned()),
            Code::TopicAuthorizationFailed => (ErrorKind::Denied, not_authorized("topic")),
            Code::GroupAuthorizationFailed => (ErrorKind::Denied, not_authorized("consumer group")),
            Code::ClusterAuthorizationFailed => (ErrorKind::Denied, not_authorized("cluster")),
            Code::Authentication | Code::SaslAuthenticationFailed => (
                ErrorKind::Denied,
                "authentication failed: check the username and password in [kafka.sasl]".to_owned(),
            ),
            Code::SSL => {
                (ErrorKind::Denied, "the TLS handshake failed: check [kafka.tls]".to_owned())
            }
            Code::InvalidReplicationFactor
            | Code::PolicyViolation
            | Code::InvalidTopic
            | Code::InvalidPartitions
            | Code::InvalidConfig => (ErrorKind::Misconfigured, code.to_string()),
            _ => (ErrorKind::Unavailable, code.to_string()),
        };
        Self::new(kind, format_args!("cannot {doing}: {cause}"))
    }

    /// An error with what librdkafka or the broker said of it. librdkafka calls every failure during
    /// a handshake one of authentication or TLS, though only a refusal is.
    pub(super) fn from_reason(
        doing: impl Display,
        code: Code,
        reason: &str,
        has_tokens: bool,
    ) -> Self {
        const DROPPED: [&str; 7] = [
            "local: broker transport failure",
            "local: timed out",
            "local: broker handle destroyed",
            "disconnected",
            "connection reset",
            "broken pipe",
            "unexpected eof",
        ];
        let said = reason.to_lowercase();
        let is_dropped = DROPPED.iter().any(|sign| said.contains(sign)) && !said.contains("alert");
        let (kind, cause) = match code {
            Code::Authentication if is_dropped => {
                (ErrorKind::Unavailable, "the connection dropped during the SASL handshake")
            }
            Code::SSL if is_dropped => {
                (ErrorKind::Unavailable, "the connection dropped during the TLS handshake")
            }
            Code::Authentication if said.contains("failed to acquire") => {
                (ErrorKind::Unavailable, "there is no token yet")
            }
            Code::Authentication if said.contains("mechanism handshake failed") => (
                ErrorKind::Denied,
                "the broker does not offer this SASL mechanism here: check kafka.sasl.mechanism and the port",
            ),
            Code::Authentication if has_tokens => (
                ErrorKind::Denied,
                "authentication failed: the broker refuses the token; check its audience, issuer and scope",
            ),
            _ if reason.is_empty() => return Self::from_code(doing, code),
            _ => return Self::from_code(doing, code).because(reason),
        };
        Self::new(kind, format_args!("cannot {doing}: {cause}")).because(reason)
    }

    pub(super) fn from_kafka(doing: impl Display, error: &KafkaError) -> Self {
        match (error, error.rdkafka_error_code()) {
            // Its own text would repeat the value, which may be a secret.
            (KafkaError::ClientConfig(_, problem, key, _), _) => Self::new(
                ErrorKind::Misconfigured,
                format_args!("the Kafka option {key} is refused: {problem}"),
            ),
            (KafkaError::ClientCreation(problem), _) => Self::new(
                ErrorKind::Misconfigured,
                format_args!("the [kafka] settings are refused: {problem}"),
            ),
            (_, Some(code)) => Self::from_code(doing, code),
            (_, None) => Self::new(ErrorKind::Unavailable, format_args!("cannot {doing}: {error}")),
        }
    }

    pub(super) fn because(self, detail: &str) -> Self {
        Self::new(
            self.kind,
            format_args!("{} ({})", self.message, crate::util::text::printable(detail)),
        )
    }
}

fn not_authorized(resource: &str) -> String {
    format!("not authorized, an ACL on the {resource} is missing (see docs/security.md)")
}
