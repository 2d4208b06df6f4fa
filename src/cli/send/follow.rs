//! Sending each job of a CUPS server once. The topic itself says which have been sent, so nothing is
//! kept on disk.

use std::collections::HashSet;
use std::io::Write;
use std::time::Duration;

use anyhow::Result;

use super::cups::{Finished, Server};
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

fn mark(job: &Finished) -> String {
    format!("{}@{}", job.id, job.at)
}

/// Runs until it is killed. What is wrong at the start is an error, and later it is waited out.
pub fn run(server: &Server, site: &str, settings: &Settings, out: &mut impl Write) -> Result<()> {
    let cluster = super::connect_to_topic(settings)?;
    let mut writer = Writer::new(&cluster.connection)?;
    let (mut done, mut trouble) = (Some(sent_before(&cluster, &server.finished()?)?), None);
    note!("following the server, and sending to {}", cluster.name(Topic::Jobs));
    loop {
        let now_wrong = send_new(server, site, &cluster, &mut writer, &mut done, out).err();
        // A record that was not acknowledged may be on the topic all the same.
        if now_wrong.as_ref().is_some_and(|error| error.is::<kafka::Error>()) {
            done = None;
        }
        let now_wrong = now_wrong.map(|error| printable(&format!("{error:#}")).into_owned());
        match &now_wrong {
            _ if now_wrong == trouble => {}
            Some(error) => note!("waiting: {error}"),
            None => note!("going on"),
        }
        trouble = now_wrong;
        std::thread::sleep(INTERVAL);
    }
}

/// `done` has the marks of the jobs that need no sending, if they are known.
fn send_new(
    server: &Server,
    site: &str,
    cluster: &Cluster,
    writer: &mut Writer,
    done: &mut Option<HashSet<String>>,
    out: &mut impl Write,
) -> Result<()> {
    let finished = server.finished()?;
    let done = match done {
        Some(done) => done,
        None => done.insert(sent_before(cluster, &finished)?),
    };
    for job in &finished {
        if done.contains(&mark(job)) {
            continue;
        }
        let outcome = if job.is_completed {
            send(server, site, writer, job)?
        } else {
            "was cancelled or aborted, and is left out"
        };
        done.insert(mark(job));
        writeln!(out, "job {} {outcome}", job.id).and_then(|()| out.flush())?;
    }
    // A server that is starting may list fewer jobs than it will, so some marks are kept beyond its list.
    if done.len() > 2 * finished.len() + 100_000 {
        *done = finished.iter().map(mark).collect();
    }
    Ok(())
}

fn send(server: &Server, site: &str, writer: &mut Writer, job: &Finished) -> Result<&'static str> {
    let Some(attributes) = server.job(job.id)? else {
        return Ok("is lost: the server has dropped it");
    };
    let printer = attributes["job-printer-uri"].as_str().unwrap_or_default();
    let mut record = super::record([site, printer], attributes.to_string().into(), "ipp");
    record.envelope = record.envelope.with_header(JOB_HEADER, mark(job));
    let is_stored = writer.write_once(&[record])? != [Delivery::TooLarge];
    Ok(if is_stored {
        "is sent"
    } else {
        "is lost: it is too large for the topic's max.message.bytes"
    })
}

/// The marks of those jobs that are on the topic, or that may have been and have expired.
fn sent_before(cluster: &Cluster, finished: &[Finished]) -> Result<HashSet<String>> {
    let (listed, mut sent) =
        (HashSet::<String>::from_iter(finished.iter().map(mark)), HashSet::new());
    let since = finished.first().and_then(|oldest| {
        Timestamp::from_millis(oldest.at.saturating_sub(MOST_SKEW_SECONDS).saturating_mul(1000))
    });
    let starts = cluster.offsets_at(since.map_or(Start::Beginning, Start::Time))?;
    let mut has_expired = false;
    for (partition, start) in starts.into_iter().filter(|_| !finished.is_empty()) {
        let (first, end) = cluster.span(Topic::Jobs, partition)?;
        has_expired |= first > 0 && start <= first;
        let reader =
            Reader::of_partition(&cluster.connection, Topic::Jobs, partition, Some(start))?;
        reader.each(start..end, &runtime::on_progress(), |record| {
            let own =
                record.header(JOB_HEADER).and_then(|own| listed.get(str::from_utf8(own).ok()?));
            sent.extend(own.cloned());
            anyhow::Ok(())
        })?;
    }
    // Jobs are sent in order, so all before one that is there have been sent too.
    let latest = finished.iter().rposition(|job| sent.contains(&mark(job)));
    let kept_since = || {
        (now().millis() - cluster.retention().unwrap_or(USUAL_RETENTION).as_millis() as i64) / 1000
    };
    if has_expired {
        let (kept_since, before) = (kept_since(), sent.len());
        let old = finished
            .iter()
            .enumerate()
            .filter(|&(nth, job)| Some(nth) < latest || job.at < kept_since);
        sent.extend(old.map(|(_, job)| job).filter(|job| job.is_completed).map(mark));
        if sent.len() > before {
            note!(
                "{} older than what the topic keeps, and taken as sent",
                counted(sent.len() - before, "job is", "jobs are")
            );
        }
    }
    Ok(sent)
}
