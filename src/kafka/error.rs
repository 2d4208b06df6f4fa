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
    pub(super) fn new(kind: ErrorKind, message: impl Display) -> Self {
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
            | Code::InvalidConfig => (ErrorKind::Misconfigured, code.to_string()),
            _ => (ErrorKind::Unavailable, code.to_string()),
        };
        Self::new(kind, format_args!("cannot {doing}: {cause}"))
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
            (&KafkaError::AdminOp(code), _) | (_, Some(code)) => Self::from_code(doing, code),
            (_, None) => Self::new(ErrorKind::Unavailable, format_args!("cannot {doing}: {error}")),
        }
    }

    pub(super) fn because(self, detail: &str) -> Self {
        Self::new(self.kind, format_args!("{} ({detail})", self.message))
    }
}

fn not_authorized(resource: &str) -> String {
    format!("not authorized, an ACL on the {resource} is missing (see docs/security.md)")
}
