//! Tokens by OAuth 2.0 client credentials (RFC 6749, section 4.4). librdkafka can fetch them too,
//! but only with a libcurl built beside it.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use parking_lot::Mutex;
use rdkafka::client::OAuthToken;
use serde_json::Value;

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
    scope: Option<String>,
    /// The last answer, and until when it is given again.
    latest: Mutex<Option<(Instant, Result<Token, Error>)>>,
}

impl TokenSource {
    pub fn new(
        agent: ureq::Agent,
        url: &str,
        client_id: &str,
        secret: &Secret,
        scope: Option<String>,
    ) -> Self {
        let (url, authorization) = (url.to_owned(), https::basic(client_id, secret));
        Self {
            agent,
            url,
            client_id: client_id.to_owned(),
            authorization,
            scope,
            latest: Mutex::default(),
        }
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
        let form = [("grant_type", "client_credentials")]
            .into_iter()
            .chain(self.scope.as_deref().map(|scope| ("scope", scope)));
        let answer = self
            .agent
            .post(&self.url)
            .header("Authorization", &self.authorization.0)
            .send_form(form);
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
                let error = body["error"].as_str().unwrap_or("no reason given");
                let why = format_args!(
                    "{status} ({error}); check client_id, client_secret and scope in [kafka.sasl]"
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
