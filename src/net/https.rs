//! Asking a server for JSON, through the OpenSSL that librdkafka needs anyway.

use std::path::Path;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;
use ureq::http::{Response, StatusCode, Uri};
use ureq::tls::{Certificate, ClientCert, PemItem, PrivateKey, RootCerts, TlsConfig, TlsProvider};

use crate::net::secret::{Secret, read};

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
    let roots = ca_file.map(|path| certificates(&format!("{section}ca_file"), path)).transpose()?;
    let identity = identity.map(|(certificate, key)| {
        let setting = format!("{section}key_file");
        let key = PrivateKey::from_pem(&read(&setting, key)?)
            .map_err(|_| format!("{setting} holds no unencrypted key in PEM"))?;
        Ok::<_, String>(ClientCert::new_with_certs(
            &certificates(&format!("{section}certificate_file"), certificate)?,
            key,
        ))
    });
    let tls = TlsConfig::builder()
        .provider(TlsProvider::NativeTls)
        .root_certs(roots.map_or(RootCerts::PlatformVerifier, RootCerts::from))
        .client_cert(identity.transpose()?);
    let config =
        ureq::Agent::config_builder().tls_config(tls.build()).timeout_global(Some(TIMEOUT));
    Ok(config.http_status_as_error(false).max_redirects(0).build().into())
}

fn certificates(setting: &str, path: &Path) -> Result<Vec<Certificate<'static>>, String> {
    let pem = read(setting, path)?;
    let certificates = Vec::from_iter(ureq::tls::parse_pem(&pem).filter_map(|item| match item {
        Ok(PemItem::Certificate(certificate)) => Some(certificate),
        _ => None,
    }));
    if certificates.is_empty() {
        Err(format!("{setting} holds no certificate in PEM"))
    } else {
        Ok(certificates)
    }
}

/// The value of an `Authorization` header.
pub fn basic(username: &str, password: &Secret) -> Secret {
    Secret(format!("Basic {}", BASE64_STANDARD.encode(format!("{username}:{}", password.0))))
}

/// An answer's status, and its body, which is `null` if it is no JSON.
pub fn json(
    answer: Result<Response<ureq::Body>, ureq::Error>,
) -> Result<(StatusCode, Value), ureq::Error> {
    let mut answer = answer?;
    let body = answer.body_mut().with_config().limit(MOST_ANSWER_BYTES).read_to_vec()?;
    Ok((answer.status(), serde_json::from_slice(&body).unwrap_or_default()))
}
