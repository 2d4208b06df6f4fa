//! Tokens by OAuth 2.0 client credentials (RFC 6749, section 4.4). librdkafka can fetch them too,
//! but only with a libcurl built beside it.

use std::ffi::CString;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use parking_lot::Mutex;
use rdkafka::client::OAuthToken;
use serde_json::Value;

use super::settings::Sasl;
use super::{Error, ErrorKind};
use crate::net::https;
use crate::net::secret::Secret;
use crate::util::text::{clip, printable};

/// All clients together ask a failing token server no more often than this.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

struct Token {
    value: String,
    expires: SystemTime,
}

/// Fetches tokens for all of an instance's clients.
pub struct TokenSource {
    agent: ureq::Agent,
    url: String,
    client_id: String,
    authorization: Secret,
    /// The fields of a request for a token.
    form: Vec<(&'static str, String)>,
    /// What is sent to the broker beside the token: a key, its value, the next key, and so on.
    pub extensions: Vec<CString>,
    /// The last answer, and until when it is given again.
    latest: Mutex<Option<(Instant, Result<Token, Error>)>>,
}

impl TokenSource {
    pub fn new(sasl: &Sasl, url: &str, client_id: &str, secret: &Secret) -> Result<Self, String> {
        let grant = Some("client_credentials".to_owned());
        let form = [("grant_type", &grant), ("scope", &sasl.scope), ("audience", &sasl.audience)];
        let extensions = sasl.extensions.iter().map(|text| extension(text));
        Ok(Self {
            agent: https::agent(url, "kafka.sasl.token_", sasl.token_ca_file.as_deref(), None)?,
            url: url.to_owned(),
            client_id: client_id.to_owned(),
            // RFC 6749, section 2.3.1.
            authorization: https::basic(
                &https::escaped(client_id),
                &Secret(https::escaped(&secret.0)),
            ),
            form: form
                .into_iter()
                .filter_map(|(name, value)| Some((name, value.clone()?)))
                .collect(),
            extensions: extensions.collect::<Result<Vec<_>, _>>()?.concat(),
            latest: Mutex::default(),
        })
    }

    /// A token with at least half its life left. librdkafka asks again when a fifth is.
    pub fn token(&self) -> Result<OAuthToken, Error> {
        let mut latest = self.latest.lock();
        latest.take_if(|(until, _)| *until <= Instant::now());
        let (_, answer) = latest.get_or_insert_with(|| {
            let answer = self.fetch();
            let life =
                |token: &Token| token.expires.duration_since(SystemTime::now()).unwrap_or_default();
            (
                Instant::now()
                    + answer.as_ref().map_or(PAUSE_AFTER_FAILURE, |token| life(token) / 2),
                answer,
            )
        });
        answer.as_ref().map_err(Error::clone).map(|token| OAuthToken {
            token: token.value.clone(),
            principal_name: self.client_id.clone(),
            lifetime_ms: token.expires.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis()
                as i64,
        })
    }

    /// Why there was no token, if the last attempt got none.
    pub fn failure(&self) -> Option<Error> {
        self.latest.lock().as_ref()?.1.as_ref().err().cloned()
    }

    fn fetch(&self) -> Result<Token, Error> {
        let failed = |kind, why: &dyn std::fmt::Display| {
            let why = why.to_string();
            Error::new(
                kind,
                format_args!(
                    "cannot get a token from {}: {}",
                    self.url,
                    printable(&clip(&why, 300))
                ),
            )
        };
        let answer = self
            .agent
            .post(&self.url)
            .header("Authorization", &self.authorization.0)
            .send_form(self.form.iter().map(|(name, value)| (name, value)));
        let (status, body) =
            https::json(answer).map_err(|error| failed(ErrorKind::Unavailable, &error))?;
        match (status.as_u16(), body["access_token"].as_str()) {
            (200, Some(value)) => match life(&body, value) {
                Some(life) => {
                    Ok(Token { value: value.to_owned(), expires: SystemTime::now() + life })
                }
                None => Err(failed(
                    ErrorKind::Misconfigured,
                    &"the answer does not say when the token expires",
                )),
            },
            (408 | 429 | 500.., _) => Err(failed(ErrorKind::Unavailable, &status)),
            (400 | 401 | 403, _) => {
                let said = ["error", "error_description"].map(|field| body[field].as_str());
                let said = Vec::from_iter(said.into_iter().flatten()).join(": ");
                let error =
                    if said.is_empty() { "no reason given".into() } else { clip(&said, 180) };
                let why = format_args!(
                    "{status} ({error}); check client_id, client_secret, scope and audience in [kafka.sasl]"
                );
                Err(failed(ErrorKind::Denied, &why))
            }
            _ => Err(failed(
                ErrorKind::Misconfigured,
                &format_args!("{status}, and no access_token; check kafka.sasl.token_url"),
            )),
        }
    }
}

/// A key and its value, as RFC 7628 allows them.
fn extension(text: &str) -> Result<[CString; 2], String> {
    let (key, value) = text.split_once('=').unwrap_or_default();
    let is_valid = !["", "auth"].contains(&key)
        && key.bytes().all(|byte| byte.is_ascii_alphabetic())
        && value.bytes().all(|byte| byte.is_ascii_graphic() || byte == b' ');
    let why = "each of kafka.sasl.extensions is a key of letters and a value in ASCII, as in logicalCluster=lkc-1";
    is_valid
        .then(|| [key, value].map(|part| CString::new(part).unwrap_or_default()))
        .ok_or(why.to_owned())
}

/// `expires_in` is only recommended, and some servers write it as text. A JWT has `exp`.
fn life(answer: &Value, token: &str) -> Option<Duration> {
    const A_DAY: u64 = 86_400;
    let given = &answer["expires_in"];
    let claimed = || {
        let claims = BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1)?).ok()?;
        let expires = serde_json::from_slice::<Value>(&claims).ok()?["exp"].as_u64()?;
        expires.checked_sub(SystemTime::now().duration_since(UNIX_EPOCH).ok()?.as_secs())
    };
    let seconds = given.as_u64().or_else(|| given.as_str()?.parse().ok()).or_else(claimed)?;
    (seconds > 0).then(|| Duration::from_secs(seconds.min(A_DAY)))
}
