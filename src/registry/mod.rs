//! Fetching schemas from a registry that has Confluent's API.

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::Value;

use crate::job::schema::{Definition, SchemaId};
use crate::net::https;
use crate::net::secret::{Secret, secret};
use crate::util::text::{clip, printable};

const MOST_REFERENCES: usize = 200;
/// So many unknown ids may be asked for at once, and then one in each [`MISS_INTERVAL`].
const MISS_BURST: u32 = 20;
const MISS_INTERVAL: Duration = Duration::from_millis(100);
/// A registry counts its ids up, so a new schema's is not far above those in use.
const PLAUSIBLY_NEW: u32 = 100;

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

/// The registry gave no answer about a schema, and may later.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Unanswered(String);

/// A schema, or why the registry has none.
pub type Answer = Result<Definition, String>;

pub struct Registry {
    agent: ureq::Agent,
    url: String,
    authorization: Option<Secret>,
    highest_known: u32,
    /// Each miss moves this on by an interval.
    rested: Instant,
}

impl Registry {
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
        Ok(Some(Self { agent, url, authorization, highest_known: 0, rested: Instant::now() }))
    }

    /// Whether it answers as a registry does, and accepts the login.
    pub fn check(&self) -> Result<(), Unanswered> {
        self.get("schemas/ids/1").map(drop)
    }

    pub fn fetch(&mut self, id: SchemaId) -> Result<Answer, Unanswered> {
        let wait = self
            .rested
            .saturating_duration_since(Instant::now())
            .saturating_sub(MISS_INTERVAL * MISS_BURST);
        let path = match id {
            SchemaId::Number(number)
                if !wait.is_zero() && number > self.highest_known.saturating_add(PLAUSIBLY_NEW) =>
            {
                return Ok(Err("it came in a flood of unknown ids, far above those in use, so the registry was not asked".to_owned()));
            }
            SchemaId::Number(_) => format!("schemas/ids/{id}"),
            SchemaId::Guid(_) => format!("schemas/guids/{id}"),
        };
        std::thread::sleep(wait);
        let Some(root) = self.get(&path)? else {
            self.rested = self.rested.max(Instant::now()) + MISS_INTERVAL;
            return Ok(Err("the registry does not know it".to_owned()));
        };
        if let SchemaId::Number(number) = id {
            self.highest_known = self.highest_known.max(number);
        }
        let kind = root["schemaType"].as_str().unwrap_or("AVRO").to_owned();
        let mut definition = Definition { kind, text: text_of(&root), references: Vec::new() };
        let missing =
            self.add_references(&root, &mut HashSet::new(), &mut definition.references)?;
        Ok(missing.map_or(Ok(definition), Err))
    }

    /// Returns what is wrong with one of them, if anything.
    fn add_references(
        &self,
        schema: &Value,
        seen: &mut HashSet<String>,
        found: &mut Vec<(String, String)>,
    ) -> Result<Option<String>, Unanswered> {
        for reference in schema["references"].as_array().into_iter().flatten() {
            let [name, subject] =
                ["name", "subject"].map(|field| reference[field].as_str().unwrap_or_default());
            if !seen.insert(name.to_owned()) {
                continue;
            }
            if seen.len() > MOST_REFERENCES {
                return Ok(Some(format!("it refers to over {MOST_REFERENCES} schemas")));
            }
            let escape = |byte: u8| match byte {
                b'-' | b'_' | b'.' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => {
                    char::from(byte).to_string()
                }
                _ => format!("%{byte:02X}"),
            };
            let (subject, version) = (
                String::from_iter(subject.bytes().map(escape)),
                reference["version"].as_i64().unwrap_or(-1),
            );
            // A version that was deleted softly still serves the schemas that refer to it.
            let Some(referred) =
                self.get(&format!("subjects/{subject}/versions/{version}?deleted=true"))?
            else {
                return Ok(Some(format!("the registry does not know {name}, which it refers to")));
            };
            if let Some(missing) = self.add_references(&referred, seen, found)? {
                return Ok(Some(missing));
            }
            found.push((name.to_owned(), text_of(&referred)));
        }
        Ok(None)
    }

    /// `None` only if a registry says that it has no such schema. Any other 404 is a wrong URL.
    fn get(&self, path: &str) -> Result<Option<Value>, Unanswered> {
        let url = format!("{}/{path}", self.url);
        let failed = |why: &dyn std::fmt::Display| {
            Unanswered(format!(
                "cannot get {url} from the schema registry: {}",
                printable(&clip(&why.to_string(), 300))
            ))
        };
        let mut request = self
            .agent
            .get(&url)
            .header("Accept", "application/vnd.schemaregistry.v1+json, application/json");
        if let Some(authorization) = &self.authorization {
            request = request.header("Authorization", &authorization.0);
        }
        let (status, body) = https::json(request.call()).map_err(|error| failed(&error))?;
        match (status.as_u16(), body["error_code"].as_u64()) {
            (200, _) if body["schema"].is_string() => Ok(Some(body)),
            (404, Some(40401..=40403)) => Ok(None),
            // An id beyond the registry's own numbers is none that it could know.
            (404, _)
                if path
                    .strip_prefix("schemas/ids/")
                    .is_some_and(|id| id.parse::<i32>().is_err()) =>
            {
                Ok(None)
            }
            (401 | 403, _) => {
                Err(failed(&format_args!("{status}; it refuses the login in [registry]")))
            }
            (429 | 500.., _) => Err(failed(&status)),
            _ => Err(failed(&format_args!("{status}, and no schema; check registry.url"))),
        }
    }
}

fn text_of(schema: &Value) -> String {
    schema["schema"].as_str().unwrap_or_default().to_owned()
}
