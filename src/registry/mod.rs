//! Fetching schemas from a registry that has Confluent's API.
//!
//! Every partition waits while a schema is fetched. So waiting is only for a registry that is down
//! as a whole, or refuses the login. If it fails for one schema alone, that record is a dead letter.

mod client;

#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::time::{Duration, Instant};

use serde_json::Value;

pub use client::{Failure, Settings};

use crate::job::record::{Definition, SchemaId};
use crate::net::https;
use client::{Client, FailureKind, Reply};

/// How long it is remembered that the registry has no answer for a schema.
pub const MISSES_KEPT: Duration = Duration::from_secs(30);
const MOST_REFERENCES: usize = 200;
/// So many unknown ids may be asked for at once, and then one in each [`MISS_INTERVAL`].
const MISS_BURST: u32 = 20;
const MISS_INTERVAL: Duration = Duration::from_millis(100);
/// A registry counts its ids up, from 1 or from 100,001. So a real one is not this far above one in
/// use, and never above [`MOST_IDS`]. Four bytes of something else nearly always are.
const PLAUSIBLY_NEW: u32 = 500_000;
const MOST_IDS: u32 = 1 << 24;
/// How long a server error for one schema may last before it is taken to be that schema's own.
const PATIENCE: Duration = Duration::from_secs(if cfg!(test) { 1 } else { 15 });

const NO_GUIDS: &str = "the record begins with the byte 1, as one with a schema's GUID does, and the registry looks up no GUIDs";

/// A schema, or why the registry has none.
pub type Answer = Result<Definition, String>;

/// Why a registry that is up does not give a schema.
#[derive(Debug, thiserror::Error)]
enum Miss {
    #[error("the registry does not know it")]
    Unknown,
    #[error("the registry is up, and answers {} for it", .0.status)]
    Withheld(Failure),
}

pub struct Registry {
    client: Client,
    highest_known: Option<u32>,
    /// The path of the schema that was fetched last. Asking for it again tells if all is well.
    last_found: Option<String>,
    /// When the misses so far will have been waited out. Each adds an interval.
    rested: Instant,
    /// Since when there have been server errors while the registry was otherwise up.
    broken_since: Option<Instant>,
    /// Whether a GUID has ever given a schema.
    has_guids: bool,
    /// When the registry was last found to have no route for GUIDs.
    without_guids: Option<Instant>,
}

impl Registry {
    /// `None` if no registry is set. This does not touch the network.
    pub fn new(settings: &Settings) -> Result<Option<Self>, String> {
        Ok(Client::new(settings)?.map(|client| Self {
            client,
            highest_known: None,
            last_found: None,
            rested: Instant::now(),
            broken_since: None,
            has_guids: false,
            without_guids: None,
        }))
    }

    /// Checks that the registry as a whole is up, and accepts the login. Products and ACLs differ in
    /// what a login may ask, so one good reply to any of several questions is enough.
    pub fn check(&self, topic: &str) -> Result<(), Failure> {
        let own = format!("subjects/{topic}-value/versions");
        let others =
            [&own, "subjects?limit=1", "schemas/types"].map(|path| (path, Value::is_array as _));
        let known = self.last_found.as_deref().map(|path| (path, has_schema as fn(&Value) -> bool));
        for (path, is_expected) in known.into_iter().chain(others) {
            match self.client.get(path, is_expected) {
                Reply::Found(_) | Reply::Unknown => return Ok(()),
                Reply::Failed(Failure {
                    kind: FailureKind::Forbidden | FailureKind::Unsupported,
                    ..
                }) => {}
                Reply::Failed(failure) => return Err(failure),
            }
        }
        match self.client.get("schemas/ids/1", has_schema) {
            Reply::Found(_) | Reply::Unknown => Ok(()),
            Reply::Failed(failure) => Err(failure),
        }
    }

    /// The schema of a record of `topic`. An error means that the registry may answer later.
    pub fn fetch(&mut self, id: SchemaId, topic: &str) -> Result<Answer, Failure> {
        let most_plausible =
            self.highest_known.map_or(MOST_IDS, |id| id.saturating_add(PLAUSIBLY_NEW));
        let wait = self
            .rested
            .saturating_duration_since(Instant::now())
            .saturating_sub(MISS_INTERVAL * MISS_BURST);
        let mut path = match id {
            SchemaId::Number(number) if !wait.is_zero() && number > most_plausible => {
                return Ok(Err("it came in a flood of unknown ids, far above those in use, so the registry was not asked".to_owned()));
            }
            SchemaId::Guid(_)
                if self.without_guids.is_some_and(|at| at.elapsed() < MISSES_KEPT) =>
            {
                return Ok(Err(NO_GUIDS.to_owned()));
            }
            // Each context has its own ids, and the subject tells which is meant.
            SchemaId::Number(_) => format!("schemas/ids/{id}?subject={topic}-value"),
            SchemaId::Guid(_) => format!("schemas/guids/{id}"),
        };
        std::thread::sleep(wait);
        let mut root = self.schema(&path, topic)?;
        // A producer may name its subjects after its records, and not its topic.
        let is_broken =
            matches!(&root, Err(Miss::Withheld(own)) if own.kind == FailureKind::Broken);
        if let Some(query) = path.find('?').filter(|_| root.is_err() && !is_broken) {
            path.truncate(query);
            root = self.schema(&path, topic)?;
        }
        let root = match (root, id) {
            (Ok(root), _) => root,
            (
                Err(Miss::Withheld(Failure { kind: FailureKind::Unsupported, .. })),
                SchemaId::Guid(_),
            ) if !self.has_guids => {
                self.without_guids = Some(Instant::now());
                return Ok(Err(NO_GUIDS.to_owned()));
            }
            (Err(miss), _) => {
                self.rested = self.rested.max(Instant::now()) + MISS_INTERVAL;
                return Ok(Err(miss.to_string()));
            }
        };
        match id {
            SchemaId::Number(number) => self.highest_known = self.highest_known.max(Some(number)),
            SchemaId::Guid(_) => self.has_guids = true,
        }
        self.last_found = Some(path);
        let kind = root["schemaType"].as_str().unwrap_or("AVRO").to_owned();
        let (rules, tags) = (root["ruleSet"].clone(), root["metadata"]["tags"].clone());
        let mut definition =
            Definition { kind, text: text_of(&root), references: Vec::new(), rules, tags };
        let missing =
            self.add_references(&root, topic, &mut HashSet::new(), &mut definition.references)?;
        self.broken_since.take_if(|_| missing.is_none());
        Ok(missing.map_or(Ok(definition), Err))
    }

    /// Adds all that `schema` refers to to `found`. Returns why one cannot be had, if so.
    fn add_references(
        &mut self,
        schema: &Value,
        topic: &str,
        seen: &mut HashSet<String>,
        found: &mut Vec<(String, String)>,
    ) -> Result<Option<String>, Failure> {
        for reference in schema["references"].as_array().into_iter().flatten() {
            let [name, subject] =
                ["name", "subject"].map(|field| reference[field].as_str().unwrap_or_default());
            if !seen.insert(name.to_owned()) {
                continue;
            }
            if seen.len() > MOST_REFERENCES {
                return Ok(Some(format!("it refers to over {MOST_REFERENCES} schemas")));
            }
            let context =
                context_of(schema).filter(|_| !subject.starts_with(":.")).unwrap_or_default();
            let subject = https::escaped(&format!("{context}{subject}"));
            let version = reference["version"].as_i64().unwrap_or(-1);
            // A version that was deleted softly still serves the schemas that refer to it.
            let referred = match self
                .schema(&format!("subjects/{subject}/versions/{version}?deleted=true"), topic)?
            {
                Ok(referred) => referred,
                Err(miss) => return Ok(Some(format!("it refers to {name}, and {miss}"))),
            };
            if let Some(missing) = self.add_references(&referred, topic, seen, found)? {
                return Ok(Some(missing));
            }
            found.push((name.to_owned(), text_of(&referred)));
        }
        Ok(None)
    }

    /// Asks for one schema, and tells a failure for it alone from one of the whole registry.
    fn schema(&mut self, path: &str, topic: &str) -> Result<Result<Value, Miss>, Failure> {
        // After the check it is asked for twice more: the registry may just have come back, and a
        // balancer may send every other request to a node that is down.
        let mut failures = 0;
        let failure = loop {
            let failure = match self.client.get(path, has_schema) {
                Reply::Found(schema) => return Ok(Ok(schema)),
                Reply::Unknown => return Ok(Err(Miss::Unknown)),
                Reply::Failed(failure) => failure,
            };
            failures += 1;
            match (failure.kind, failures) {
                (FailureKind::UnknownLogin | FailureKind::Throttled, _) => return Err(failure),
                (_, 1) => self.check(topic).inspect_err(|_| self.broken_since = None)?,
                (_, 2) => {}
                _ => break failure,
            }
        };
        let may_pass = failure.kind == FailureKind::Broken
            && self.broken_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE;
        if may_pass { Err(failure) } else { Ok(Err(Miss::Withheld(failure))) }
    }
}

/// The context that a schema's references are in, such as `:.shop:`, unless it is the default one.
fn context_of(schema: &Value) -> Option<&str> {
    let subject = schema["subject"].as_str()?;
    Some(&subject[..3 + subject.strip_prefix(":.")?.find(':')?])
}

fn has_schema(reply: &Value) -> bool {
    reply["schema"].is_string()
}

fn text_of(schema: &Value) -> String {
    schema["schema"].as_str().unwrap_or_default().to_owned()
}
