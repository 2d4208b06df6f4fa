//! Asking a CUPS server about its jobs, in IPP (RFC 8010, RFC 8011).

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::Value;

use crate::job::record::packing_of;
use crate::net::https;
use crate::util::text::printable;

const GET_JOB_ATTRIBUTES: u16 = 0x09;
const GET_JOBS: u16 = 0x0a;
const NOT_FOUND: u16 = 0x0406;
const COMPLETED: i64 = 9;
const MOST_ANSWER_BYTES: u64 = 64 << 20;

const INTEGER: u8 = 0x21;
const NAME: u8 = 0x42;
const KEYWORD: u8 = 0x44;

/// The end of a job. One that is printed again keeps its id, and ends at another time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Finished {
    /// In seconds since 1970.
    pub at: i64,
    pub id: i32,
    /// It may also have been cancelled or aborted.
    pub is_completed: bool,
}

pub struct Server {
    agent: ureq::Agent,
    uri: String,
    url: String,
}

impl Server {
    pub fn new(uri: &str) -> Result<Self> {
        let parts = uri.parse::<ureq::http::Uri>().ok().filter(|_| !uri.contains('@'));
        let (uri, url) = parts.and_then(|parts| {
            let (ipp, http) = match parts.scheme_str()? {
                "ipp" | "http" => ("ipp", "http"),
                "ipps" | "https" => ("ipps", "https"),
                _ => None?,
            };
            let rest = format!("{}:{}{}", parts.host()?, parts.port_u16().unwrap_or(631), parts.path());
            Some((format!("{ipp}://{rest}"), format!("{http}://{rest}")))
        }).context("--cups takes a URI without a login, such as ipp://localhost or ipps://host/printers/press")?;
        Ok(Self {
            agent: https::agent(&url, "--cups ", None, None).map_err(anyhow::Error::msg)?,
            uri,
            url,
        })
    }

    /// The jobs that have ended and that the server still knows, oldest first.
    pub fn finished(&self) -> Result<Vec<Finished>> {
        // CUPS has just these at hand. For any other it loads each job, and lists only 500.
        let wanted =
            [("requested-attributes", "job-id"), ("", "job-state"), ("", "time-at-completed")];
        let attributes = wanted.into_iter().chain([("which-jobs", "completed")]);
        let attributes =
            Vec::from_iter(attributes.map(|(name, value)| (KEYWORD, name, value.as_bytes())));
        let jobs = self
            .ask(GET_JOBS, &attributes)?
            .with_context(|| format!("there is no queue {}", self.uri))?;
        let finished = |job: &Value| {
            let (id, at) =
                (job["job-id"].as_i64()?.try_into().ok()?, job["time-at-completed"].as_i64()?);
            Some(Finished { at, id, is_completed: job["job-state"] == COMPLETED })
        };
        let mut finished = Vec::from_iter(jobs.iter().filter_map(finished));
        finished.sort();
        Ok(finished)
    }

    /// All the attributes of a job, unless the server has dropped it meanwhile.
    pub fn job(&self, id: i32) -> Result<Option<Value>> {
        let attributes =
            [(INTEGER, "job-id", &id.to_be_bytes()[..]), (KEYWORD, "requested-attributes", b"all")];
        Ok(self.ask(GET_JOB_ATTRIBUTES, &attributes)?.and_then(|mut jobs| jobs.pop()))
    }

    /// The jobs of the answer. `None` if what was asked about is not there.
    fn ask(&self, operation: u16, more: &[(u8, &str, &[u8])]) -> Result<Option<Vec<Value>>> {
        let user = std::env::var("USER").unwrap_or("jobkin".to_owned());
        let always = [
            (0x47, "attributes-charset", &b"utf-8"[..]),
            (0x48, "attributes-natural-language", b"en"),
            (0x45, "printer-uri", self.uri.as_bytes()),
            (NAME, "requesting-user-name", user.as_bytes()),
        ];
        // Asked in IPP 1.1, CUPS leaves out covers, inserts and overrides.
        let mut request = [&[2, 0], &operation.to_be_bytes()[..], &[0, 0, 0, 1, 1]].concat();
        for &(tag, name, value) in always.iter().chain(more) {
            request.push(tag);
            for text in [name.as_bytes(), value] {
                request.extend(u16::try_from(text.len())?.to_be_bytes().iter().chain(text));
            }
        }
        request.push(3);

        let asked = self.agent.post(&self.url).content_type("application/ipp").send(&request[..]);
        let mut answer = asked.with_context(|| format!("cannot reach {}", self.uri))?;
        ensure!(answer.status().is_success(), "{} answers {}", self.uri, answer.status());
        let message = answer.body_mut().with_config().limit(MOST_ANSWER_BYTES).read_to_vec()?;
        let packing =
            packing_of(&message).with_context(|| format!("{} does not answer in IPP", self.uri))?;
        let groups: Vec<Value> = serde_json::from_slice(&(packing.unpack)(&message)?)?;
        match u16::from_be_bytes([message[2], message[3]]) {
            ..0x100 => Ok(Some(
                groups
                    .into_iter()
                    .filter(|group| group["group-tag"] == "job-attributes-tag")
                    .collect(),
            )),
            NOT_FOUND => Ok(None),
            status => {
                let why = groups.first().and_then(|group| group["status-message"].as_str());
                Err(anyhow!(
                    "{} refuses, with {status:#06x}: {}",
                    self.uri,
                    printable(why.unwrap_or_default())
                ))
            }
        }
    }
}
