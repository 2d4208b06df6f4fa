//! Asking a server for JSON, through the OpenSSL that librdkafka needs anyway.

use std::path::Path;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use ureq::http::{Response, StatusCode, Uri};

use super::secret::Secret;

const TIMEOUT: Duration = Duration::from_secs(5);
const MOST_ANSWER_BYTES: u64 = 16 << 20;

/// A client for `url`. Errors name the settings that begin with `section`. `identity` is the files
/// of a certificate and its key.
pub fn agent(
    url: &str,
    section: &str,
    ca_file: Option<&Path>,
    identity: Option<(&Path, &Path)>,
) -> Result<ureq::Agent, String> {
    if !url.parse().is_ok_and(|uri: Uri| matches!(uri.scheme_str(), Some("http" | "https")))
        || url.contains('@')
    {
        return Err(format!("{section}url must be an http:// or https:// URL without a password"));
    }
    if url.to_lowercase().starts_with("https:") || ca_file.is_some() || identity.is_some() {
        super::require_tls(&format!("HTTPS for {section}url"))?;
    }
    let config = ureq::Agent::config_builder().timeout_global(Some(TIMEOUT));
    #[cfg(feature = "tls")]
    let config = config.tls_config(super::tls::config(section, ca_file, identity)?);
    Ok(config.http_status_as_error(false).max_redirects(0).build().into())
}

/// The value of an `Authorization` header.
pub fn basic(username: &str, password: &Secret) -> Secret {
    Secret(format!("Basic {}", BASE64_STANDARD.encode(format!("{username}:{}", password.0))))
}

/// Text as it may stand in a path or a form.
pub fn escaped(text: &str) -> String {
    const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
    utf8_percent_encode(text, RESERVED).to_string()
}

/// An answer's status, and its body, which is `null` if it is no JSON.
pub fn json(
    answer: Result<Response<ureq::Body>, ureq::Error>,
) -> Result<(StatusCode, Value), ureq::Error> {
    let mut answer = answer?;
    let body = answer.body_mut().with_config().limit(MOST_ANSWER_BYTES).read_to_vec()?;
    Ok((answer.status(), serde_json::from_slice(&body).unwrap_or_default()))
}
