//! Sending each job of a CUPS server once. The topic itself says which have been sent, so nothing is
//! kept on disk.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::Write;
use std::time::Duration;

use anyhow::Result;

use super::cups::{Listed, Server};
use super::watch::Watch;
use crate::cli::support::runtime;
use crate::job::Wrapping;
use crate::kafka::{self, Cluster, Delivery, Reader, Start, Topic, Writer};
use crate::model::Timestamp;
use crate::settings::Settings;
use crate::store::now;
use crate::util::text::{counted, printable};

/// The header that names the CUPS job of a record.
const JOB_HEADER: &str = "jobkin.cups-job";
const INTERVAL: Duration = Duration::from_secs(2);
/// How far the server's clock may be ahead of this one.
const MOST_SKEW_SECONDS: i64 = 86_400;
/// Kafka's default, for a topic whose settings may not be read.
const USUAL_RETENTION: Duration = Duration::from_secs(7 * 86_400);

/// When each job that needs no sending has ended, by its id.
type Done = HashMap<i32, BTreeSet<i64>>;

struct Follower<'a> {
    watch: Watch<'a>,
    site: &'a str,
    cluster: Cluster,
    writer: Writer,
    /// `None` until the topic has been read.
    done: Option<Done>,
    /// The jobs that the server would not give. They are asked for again with each list of all jobs.
    refused: HashSet<i32>,
}

/// Runs until it is killed. What is wrong at the start is an error, and later it is waited out.
pub fn run(server: &Server, site: &str, settings: &Settings, out: &mut impl Write) -> Result<()> {
    let cluster = super::connect_to_topic(settings)?;
    let (watch, writer) = (Watch::new(server), Writer::new(&cluster.connection)?);
    let mut follower =
        Follower { watch, site, cluster, writer, done: None, refused: HashSet::new() };
    follower.send_new(out)?;
    note!("following the server, and sending to {}", follower.cluster.name(Topic::Jobs));
    let mut trouble = None;
    loop {
        std::thread::sleep(INTERVAL);
        let now_wrong = follower.send_new(out).err().map(|error| {
            follower.watch.start_over();
            // A record that was not acknowledged may be on the topic all the same.
            follower.done.take_if(|_| error.is::<kafka::Error>());
            printable(&format!("{error:#}")).into_owned()
        });
        match &now_wrong {
            _ if now_wrong == trouble => {}
            Some(error) => note!("waiting: {error}"),
            None => note!("going on"),
        }
        trouble = now_wrong;
    }
}

impl Follower<'_> {
    fn send_new(&mut self, out: &mut impl Write) -> Result<()> {
        let (jobs, is_all) = self.watch.look()?;
        let mut done = self.done.take().map_or_else(|| sent_before(&self.cluster, &jobs), Ok)?;
        // A server that is starting may list fewer jobs than it will, so some are kept beyond its list.
        if is_all && done.len() > 2 * jobs.len() + 100_000 {
            let listed = HashSet::<i32>::from_iter(jobs.iter().map(|job| job.id));
            done.retain(|id, _| listed.contains(id));
        }
        let sent = jobs.iter().try_for_each(|job| {
            let (ends, ended) = (done.entry(job.id).or_default(), job.ended.unwrap_or(0));
            let outcome = match ends.range(job.created..).next() {
                _ if ends.contains(&ended) => return Ok(()),
                _ if !job.is_completed => "was cancelled or aborted, and is left out".to_owned(),
                Some(_) => {
                    "is left out: it was restarted, and CUPS adds up the pages of both times"
                        .to_owned()
                }
                None => match self.send(job)? {
                    Some(outcome) => outcome,
                    None => return Ok(()),
                },
            };
            ends.insert(ended);
            anyhow::Ok(writeln!(out, "job {} {outcome}", job.id).and_then(|()| out.flush())?)
        });
        self.done = Some(done);
        sent
    }

    /// Says what became of the job. `None` if it has to be tried again.
    fn send(&mut self, job: &Listed) -> Result<Option<String>> {
        let mut attributes = match self.watch.server.job(job.id) {
            Ok(Some(attributes)) => attributes,
            Ok(None) => return Ok(Some("is lost: the server has dropped it".to_owned())),
            Err(error) if error.is::<ureq::Error>() => return Err(error),
            Err(error) => {
                if self.refused.insert(job.id) {
                    note!(
                        "warning: job {} is left out for now: {}",
                        job.id,
                        printable(&format!("{error:#}"))
                    );
                }
                return Ok(None);
            }
        };
        let printer = match self.watch.complete(job.id, &mut attributes) {
            Ok(printer) => printer,
            Err(why) => return Ok(Some(format!("is left out: {why}"))),
        };
        let mut record = super::record([self.site, &printer], attributes.to_string().into(), "ipp");
        let mark = format!("{}@{}", job.id, job.ended.unwrap_or(0));
        record.envelope = record.envelope.with_header(JOB_HEADER, mark);
        Ok(Some(match self.writer.write_once(&[record])?[..] {
            [Delivery::TooLarge] => {
                "is lost: it is too large for the topic's max.message.bytes".to_owned()
            }
            _ => "is sent".to_owned(),
        }))
    }
}

/// Those of the `jobs` that are on the topic, or that may have been and have expired.
fn sent_before(cluster: &Cluster, jobs: &[Listed]) -> Result<Done> {
    let mut sent = Done::from_iter(jobs.iter().map(|job| (job.id, BTreeSet::new())));
    let since = jobs.iter().map(|job| job.created).min().and_then(|oldest| {
        Timestamp::from_millis(oldest.saturating_sub(MOST_SKEW_SECONDS).saturating_mul(1000))
    });
    let starts = cluster.offsets_at(since.map_or(Start::Beginning, Start::Time))?;
    let mut has_expired = false;
    for (partition, start) in starts.into_iter().filter(|_| !jobs.is_empty()) {
        let (first, end) = cluster.span(Topic::Jobs, partition)?;
        has_expired |= first > 0 && start <= first;
        let reader =
            Reader::of_partition(&cluster.connection, Topic::Jobs, partition, Some(start))?;
        reader.each(start..end, &runtime::on_progress(), |record| {
            let mark =
                record.header(JOB_HEADER).and_then(|own| str::from_utf8(own).ok()?.split_once('@'));
            if let Some((ends, ended)) =
                mark.and_then(|(id, ended)| sent.get_mut(&id.parse().ok()?).zip(ended.parse().ok()))
            {
                ends.insert(ended);
            }
            anyhow::Ok(())
        })?;
    }
    if has_expired {
        // Jobs are sent in order, so all before one that is there have been sent too.
        let latest = jobs
            .iter()
            .rposition(|job| job.ended.is_some_and(|ended| sent[&job.id].contains(&ended)));
        let kept_since = (now().millis()
            - cluster.retention().unwrap_or(USUAL_RETENTION).as_millis() as i64)
            / 1000;
        let old = jobs.iter().enumerate().filter(|&(nth, job)| {
            job.is_completed && (Some(nth) < latest || job.ended < Some(kept_since))
        });
        let taken = old
            .filter(|(_, job)| sent.entry(job.id).or_default().insert(job.ended.unwrap_or(0)))
            .count();
        if taken > 0 {
            note!(
                "{} older than what the topic keeps, and taken as sent",
                counted(taken, "job is", "jobs are")
            );
        }
    }
    Ok(sent)
}
