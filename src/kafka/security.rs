//! From the TLS and SASL settings to librdkafka's options.

use rdkafka::config::ClientConfig;

use super::Settings;
use super::oauth::TokenSource;
use super::settings::{Mechanism, Sasl};
use crate::net::require_tls;
use crate::net::secret::{read, secret};
use crate::util::text::word_for;

pub fn secure(
    Settings { tls, sasl, .. }: &Settings,
    config: &mut ClientConfig,
) -> Result<Option<TokenSource>, String> {
    // The built-in OpenSSL does not know where this system keeps its authorities, unless told.
    let is_told = |name| std::env::var_os(name).is_some();
    if cfg!(feature = "tls") && !is_told("SSL_CERT_FILE") && !is_told("SSL_CERT_DIR") {
        config.set("ssl.ca.location", "probe");
    }
    let files = [
        ("ca_file", "ssl.ca.location", &tls.ca_file),
        ("certificate_file", "ssl.certificate.location", &tls.certificate_file),
        ("key_file", "ssl.key.location", &tls.key_file),
    ];
    for (setting, option, path) in files {
        let Some(path) = path else { continue };
        if !tls.enabled {
            return Err(format!("kafka.tls.{setting} is set, but kafka.tls.enabled is not"));
        }
        read(&format!("kafka.tls.{setting}"), path)?;
        config.set(option, path.to_string_lossy());
    }
    if tls.certificate_file.is_some() != tls.key_file.is_some() {
        return Err("kafka.tls.certificate_file and kafka.tls.key_file go together".to_owned());
    }
    if let Some(password) =
        secret("kafka.tls.key_password", &tls.key_password, &tls.key_password_file)?
    {
        config.set("ssl.key.password", password.0);
    }
    let tokens = log_in(sasl, config)?;
    if tls.enabled {
        require_tls("kafka.tls.enabled")?;
    }
    if let Some(mechanism) = sasl.mechanism.filter(|&mechanism| mechanism != Mechanism::Plain) {
        require_tls(&format!("kafka.sasl.mechanism = {}", word_for(mechanism)))?;
    }
    let protocol = match (sasl.mechanism.is_some(), tls.enabled) {
        (false, false) => "plaintext",
        (false, true) => "ssl",
        (true, false) => "sasl_plaintext",
        (true, true) => "sasl_ssl",
    };
    config.set("security.protocol", protocol);
    Ok(tokens)
}

fn log_in(sasl: &Sasl, config: &mut ClientConfig) -> Result<Option<TokenSource>, String> {
    let password = secret("kafka.sasl.password", &sasl.password, &sasl.password_file)?;
    let client_secret =
        secret("kafka.sasl.client_secret", &sasl.client_secret, &sasl.client_secret_file)?;
    let is_oauth = sasl.mechanism == Some(Mechanism::OAuthBearer);
    if let Some(mechanism) = sasl.mechanism {
        config.set("sasl.mechanism", word_for(mechanism));
    }
    match (
        sasl.mechanism,
        (&sasl.username, password),
        (&sasl.token_url, &sasl.client_id, client_secret),
    ) {
        (None, (None, None), (None, None, None)) => Ok(None),
        (Some(_), (Some(username), Some(password)), (None, None, None)) if !is_oauth => {
            config.set("sasl.username", username).set("sasl.password", password.0);
            Ok(None)
        }
        (_, (None, None), (Some(url), Some(client_id), Some(secret))) if is_oauth => {
            TokenSource::new(sasl, url, client_id, &secret).map(Some)
        }
        _ if is_oauth => {
            Err("with OAUTHBEARER, kafka.sasl needs token_url, client_id, and client_secret or \
                              client_secret_file, and no username or password"
                .to_owned())
        }
        _ => Err("kafka.sasl needs all of mechanism, username, and password or password_file; a \
                  token_url needs the mechanism OAUTHBEARER"
            .to_owned()),
    }
}
