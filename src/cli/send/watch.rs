//! Finding the jobs that a CUPS server has ended, and what their attributes leave out.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use serde_json::Value;

use super::cups::{Listed, Server};

/// The whole history is listed this often. That finds an old job that was restarted between two looks.
const HISTORY_INTERVAL: Duration = Duration::from_secs(60);

/// What was seen of a job before its end.
#[derive(Clone, Copy, Default)]
struct Seen {
    began: Option<i64>,
    has_waited: bool,
    has_begun_again: bool,
}

pub struct Watch<'a> {
    pub server: &'a Server,
    /// The id after the highest so far, and when all jobs were last listed.
    next_id: i32,
    listed_all: Option<Instant>,
    unfinished: BTreeMap<i32, Seen>,
    /// Those that the last look found ended.
    just_ended: BTreeMap<i32, Seen>,
    queues: Vec<Value>,
    /// Whether the server has listed a job that has ended, or has been said to keep none.
    has_history: bool,
}

impl<'a> Watch<'a> {
    pub fn new(server: &'a Server) -> Self {
        let (unfinished, just_ended, queues) = Default::default();
        Self {
            server,
            next_id: 1,
            listed_all: None,
            unfinished,
            just_ended,
            queues,
            has_history: false,
        }
    }

    /// Has the next look list all jobs.
    pub fn start_over(&mut self) {
        self.listed_all = None;
    }

    /// The jobs that have ended since the last look, or all that have, oldest first. Says if it is all.
    pub fn look(&mut self) -> Result<(Vec<Listed>, bool)> {
        let is_all = self.listed_all.is_none_or(|then| then.elapsed() > HISTORY_INTERVAL);
        let first_id = if is_all { 1 } else { self.next_id };
        let (mut jobs, unfinished) = (self.server.jobs_from(first_id)?, self.server.unfinished()?);
        let highest = jobs.iter().map(|job| job.id).max();
        for job in jobs.iter().filter(|job| job.ended.is_none()) {
            self.unfinished.entry(job.id).or_default();
        }
        for job in &unfinished {
            let seen = self.unfinished.entry(job.id).or_default();
            seen.has_waited |= job.began.is_none();
            seen.has_begun_again |= seen.began.is_some() && seen.began != job.began;
            seen.began = job.began;
        }
        jobs.retain(|job| job.ended.is_some());
        self.just_ended.clear();
        for id in Vec::from_iter(
            self.unfinished.keys().copied().filter(|&id| unfinished.iter().all(|job| job.id != id)),
        ) {
            match self.server.job(id).map(|job| job.as_ref().and_then(Listed::of)) {
                Ok(Some(job)) if job.ended.is_none() => continue,
                Ok(Some(job)) => jobs.push(job),
                Ok(None) => note!(
                    "warning: job {id} is lost: the server has dropped it, as under PreserveJobHistory No"
                ),
                // The next list of all jobs has it.
                Err(_) => {}
            }
            self.just_ended.extend(self.unfinished.remove_entry(&id));
        }
        jobs.sort();
        self.has_history |= !jobs.is_empty();
        if !jobs.is_empty() || !self.has_history {
            self.look_at_queues(unfinished.is_empty())?;
        }
        self.next_id = highest.map_or(first_id, |id| id.saturating_add(1));
        self.listed_all = if is_all { Some(Instant::now()) } else { self.listed_all };
        Ok((jobs, is_all))
    }

    /// A server without a history may print a job between two looks. Only its queue shows that.
    fn look_at_queues(&mut self, is_idle: bool) -> Result<()> {
        let before = std::mem::replace(&mut self.queues, self.server.queues()?);
        let has_changed =
            !before.is_empty() && before.len() == self.queues.len() && before != self.queues;
        if !self.has_history && has_changed && is_idle && self.server.jobs_from(1)?.is_empty() {
            note!(
                "warning: a queue has changed its state, but the server lists no job; under PreserveJobHistory No, none can be sent"
            );
            self.has_history = true;
        }
        Ok(())
    }

    /// Adds to a job's attributes what its queue has decided, and returns its printer's URI. An error says why
    /// its count of pages cannot be trusted.
    pub fn complete(&self, id: i32, job: &mut Value) -> Result<String, &'static str> {
        let seen = self.just_ended.get(&id).copied().unwrap_or_default();
        if seen.has_begun_again
            || seen.began.is_some_and(|began| job["time-at-processing"] != began)
        {
            return Err("it was begun twice, and CUPS adds up the pages of both times");
        }
        let queue = |uri: &str| job[uri].as_str().and_then(|uri| uri.rsplit('/').next());
        let was_moved = queue("printer-uri")
            .is_some_and(|first| !first.is_empty() && Some(first) != queue("job-printer-uri"));
        if was_moved && !seen.has_waited {
            return Err("it was moved, and CUPS adds up the pages of both queues");
        }
        let uri = ["job-printer-uri-actual", "job-printer-uri"]
            .into_iter()
            .find(|uri| job[uri].is_string())
            .unwrap_or_default();
        let own = self
            .queues
            .iter()
            .find(|own| own["printer-name"].as_str() == queue(uri))
            .unwrap_or(&Value::Null);
        let (printer, says_sides) = (
            job[uri].as_str().unwrap_or_default().to_owned(),
            job.get("sides").or(job.get("Duplex")).is_some(),
        );
        if !says_sides
            && own["sides-default"].as_str().is_some_and(|sides| sides.starts_with("two"))
        {
            job["sides"] = own["sides-default"].clone();
        }
        if own["printer-make-and-model"] == "Local Raw Printer" {
            job["document-format"] = "application/vnd.cups-raw".into();
        }
        if was_moved {
            job["printer-uri"] = job["job-printer-uri"].clone();
        }
        Ok(printer)
    }
}
