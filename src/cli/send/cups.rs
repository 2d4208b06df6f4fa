//! Asking a CUPS server about its jobs, in IPP (RFC 8010, RFC 8011).

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::Value;

use crate::job::record::packing_of;
use crate::net::https;
use crate::util::text::printable;

const GET_JOB_ATTRIBUTES: u16 = 0x09;
const GET_JOBS: u16 = 0x0a;
const GET_PRINTERS: u16 = 0x4002;
const NOT_FOUND: u16 = 0x0406;
const CANCELLED: i64 = 7;
const COMPLETED: i64 = 9;
const MOST_ANSWER_BYTES: u64 = 64 << 20;

const INTEGER: u8 = 0x21;
const NAME: u8 = 0x42;
const KEYWORD: u8 = 0x44;

/// A tag, a name and a value. With no name it is a further value of the one before.
type Attribute<'a> = (u8, &'a str, &'a [u8]);

/// A job as the server lists it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Listed {
    /// When it ended, in seconds since 1970. One that is printed again keeps its id, and ends at another time.
    pub ended: Option<i64>,
    pub id: i32,
    pub created: i64,
    /// When it last began to print, if that was asked for.
    pub began: Option<i64>,
    /// One that has ended may also have been cancelled or aborted.
    pub is_completed: bool,
}

impl Listed {
    pub fn of(job: &Value) -> Option<Self> {
        let state = job["job-state"].as_i64()?;
        Some(Self {
            ended: job["time-at-completed"].as_i64().filter(|_| state >= CANCELLED),
            id: job["job-id"].as_i64()?.try_into().ok()?,
            created: job["time-at-creation"].as_i64().unwrap_or(0),
            began: job["time-at-processing"].as_i64(),
            is_completed: state == COMPLETED,
        })
    }
}

pub struct Server {
    agent: ureq::Agent,
    uri: String,
    url: String,
}

impl Server {
    pub fn new(uri: &str, ca_file: Option<&Path>) -> Result<Self> {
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
            agent: https::agent(&url, "--cups ", ca_file, None)
                .map_err(|why| anyhow!(why.replace(" ca_file", "-ca-file")))?,
            uri,
            url,
        })
    }

    /// The jobs from this id on, in the order of their ends. CUPS has just these attributes at hand. For any
    /// other it loads each job, and lists only 500.
    pub fn jobs_from(&self, id: i32) -> Result<Vec<Listed>> {
        self.list(&[
            (KEYWORD, "", b"time-at-completed"),
            (KEYWORD, "which-jobs", b"all"),
            (INTEGER, "first-job-id", &id.to_be_bytes()),
        ])
    }

    pub fn unfinished(&self) -> Result<Vec<Listed>> {
        self.list(&[
            (KEYWORD, "", b"time-at-processing"),
            (KEYWORD, "which-jobs", b"not-completed"),
        ])
    }

    fn list(&self, more: &[Attribute<'_>]) -> Result<Vec<Listed>> {
        let wanted = requested(&["job-id", "job-state", "time-at-creation"]);
        let jobs = self.ask(GET_JOBS, &[&wanted, more].concat())?;
        let jobs = jobs.with_context(|| format!("there is no queue {}", self.uri))?;
        let mut listed = Vec::from_iter(jobs.iter().filter_map(Listed::of));
        listed.sort();
        Ok(listed)
    }

    /// What each queue does to a job without saying so in its attributes, and when it last did anything.
    pub fn queues(&self) -> Result<Vec<Value>> {
        let wanted = [
            "printer-name",
            "printer-make-and-model",
            "sides-default",
            "printer-state-change-time",
        ];
        Ok(self.ask(GET_PRINTERS, &requested(&wanted))?.unwrap_or_default())
    }

    /// All the attributes of a job, unless the server has dropped it meanwhile.
    pub fn job(&self, id: i32) -> Result<Option<Value>> {
        let attributes =
            [(INTEGER, "job-id", &id.to_be_bytes()[..]), (KEYWORD, "requested-attributes", b"all")];
        Ok(self.ask(GET_JOB_ATTRIBUTES, &attributes)?.and_then(|mut jobs| jobs.pop()))
    }

    /// The jobs or queues of the answer. `None` if what was asked about is not there.
    fn ask(&self, operation: u16, more: &[Attribute<'_>]) -> Result<Option<Vec<Value>>> {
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
        let advice = if self.uri.starts_with("ipps") {
            " (--cups-ca-file names its certificate)"
        } else {
            ""
        };
        let mut answer = asked.with_context(|| format!("cannot reach {}{advice}", self.uri))?;
        ensure!(answer.status().is_success(), "{} answers {}", self.uri, answer.status());
        let message = answer.body_mut().with_config().limit(MOST_ANSWER_BYTES).read_to_vec()?;
        let packing =
            packing_of(&message).with_context(|| format!("{} does not answer in IPP", self.uri))?;
        let groups: Vec<Value> = serde_json::from_slice(&(packing.unpack)(&message)?)?;
        match u16::from_be_bytes([message[2], message[3]]) {
            ..0x100 => Ok(Some(
                groups
                    .into_iter()
                    .filter(|group| group["group-tag"] != "operation-attributes-tag")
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

fn requested<'a>(names: &[&'a str]) -> Vec<Attribute<'a>> {
    let name = |nth| if nth == 0 { "requested-attributes" } else { "" };
    names.iter().enumerate().map(|(nth, value)| (KEYWORD, name(nth), value.as_bytes())).collect()
}
