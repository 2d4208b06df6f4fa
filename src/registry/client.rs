//! One request to the registry, and what its reply means.

use std::path::PathBuf;

use serde::Deserialize;
use serde_json::Value;

use crate::net::https;
use crate::net::secret::{Secret, secret};
use crate::util::text::{clip, printable};

/// The `[registry]` settings.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub url: Option<String>,
    username: Option<String>,
    password: Option<Secret>,
    password_file: Option<PathBuf>,
    token: Option<Secret>,
    token_file: Option<PathBuf>,
    ca_file: Option<PathBuf>,
    certificate_file: Option<PathBuf>,
    key_file: Option<PathBuf>,
}

pub enum Reply {
    Found(Value),
    /// The registry says, in a registry's own words, that it has no such schema or subject.
    Unknown,
    Failed(Failure),
}

#[derive(Debug, thiserror::Error)]
#[error("cannot get {url} from the schema registry: {status}{}", self.advice())]
pub struct Failure {
    pub kind: FailureKind,
    url: String,
    /// The HTTP status, or why there was none.
    pub status: String,
}

impl Failure {
    fn advice(&self) -> &'static str {
        match self.kind {
            FailureKind::UnknownLogin | FailureKind::Forbidden => {
                "; it refuses the login in [registry]"
            }
            FailureKind::Unsupported => ", and no schema; check registry.url",
            FailureKind::Throttled | FailureKind::Broken => "",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailureKind {
    UnknownLogin,
    Throttled,
    /// A server error, or no reply at all.
    Broken,
    /// This login may not have what was asked for. Redpanda says so of every unknown id.
    Forbidden,
    /// The server has no such route, or its reply is not a registry's.
    Unsupported,
}

pub struct Client {
    agent: ureq::Agent,
    url: String,
    authorization: Option<Secret>,
}

impl Client {
    /// `None` if no registry is set. This does not touch the network.
    pub fn new(settings: &Settings) -> Result<Option<Self>, String> {
        let Some(url) = &settings.url else {
            return if *settings == Settings::default() {
                Ok(None)
            } else {
                Err("[registry] has settings, but no url".to_owned())
            };
        };
        let password = secret("registry.password", &settings.password, &settings.password_file)?;
        let authorization = match (
            &settings.username,
            password,
            secret("registry.token", &settings.token, &settings.token_file)?,
        ) {
            (None, None, token) => token.map(|token| Secret(format!("Bearer {}", token.0))),
            (Some(username), Some(password), None) => Some(https::basic(username, &password)),
            _ => {
                return Err(
                    "[registry] takes a username with a password, or else a token".to_owned()
                );
            }
        };
        if settings.certificate_file.is_some() != settings.key_file.is_some() {
            return Err("registry.certificate_file and registry.key_file go together".to_owned());
        }
        let identity = settings.certificate_file.as_deref().zip(settings.key_file.as_deref());
        let agent = https::agent(url, "registry.", settings.ca_file.as_deref(), identity)?;
        let url = url.trim_end_matches('/').to_owned();
        Ok(Some(Self { agent, url, authorization }))
    }

    /// Asks for `path`, whose JSON must be as `is_expected` wants it.
    pub fn get(&self, path: &str, is_expected: fn(&Value) -> bool) -> Reply {
        let url = format!("{}/{path}", self.url);
        let failed = |kind, status: String| {
            let status = printable(&clip(&status, 300)).into_owned();
            Reply::Failed(Failure { kind, url: url.clone(), status })
        };
        let mut request = self
            .agent
            .get(&url)
            .header("Accept", "application/vnd.schemaregistry.v1+json, application/json");
        if let Some(authorization) = &self.authorization {
            request = request.header("Authorization", &authorization.0);
        }
        let (status, body) = match https::json(request.call()) {
            Ok(reply) => reply,
            Err(error) => return failed(FailureKind::Broken, error.to_string()),
        };
        let kind = match (status.as_u16(), body["error_code"].as_u64()) {
            (200, _) if is_expected(&body) => return Reply::Found(body),
            (404, Some(40401..=40403)) => return Reply::Unknown,
            (401, _) => FailureKind::UnknownLogin,
            (403, _) => FailureKind::Forbidden,
            (429, _) => FailureKind::Throttled,
            (408 | 500.., _) => FailureKind::Broken,
            _ => FailureKind::Unsupported,
        };
        failed(kind, status.to_string())
    }
}
