//! Feeds the daemon through Kafka, and tells what it makes of the jobs.

use std::collections::BTreeSet;
use std::io::{Write, stdout};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use super::shop::{Shop, job};
use crate::cli::ruling::of_incident;
use crate::cli::support::{runtime, show};
use crate::journal::{Event, Record, State, View};
use crate::kafka::{
    Connection, Delivery, Envelope, Incoming, Outgoing, Read, Reader, Topic, Writer,
};
use crate::model::{ChangeKind, Incident, RulingKind};
use crate::observe::Instance;
use crate::store::journal_record;
use crate::util::text::{counted, grouped, word_for};

/// The shares of the jobs after which the model is shown.
const STOPS: [f64; 4] = [0.004, 0.1, 0.67, 1.0];
/// The embedded broker keeps 5 MiB, so jobs are fed no faster than they are read.
const MOST_UNREAD_BYTES: usize = 1 << 20;
const PRESS: &str = "press-1";
const TRAY: &str = "cover-gloss-250";
const JOBS_WITH_THE_TRAY_EMPTY: usize = 50;
const NOTE: &str = "the cover tray ran empty";
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Story {
    pub connection: Connection,
    pub instance: Arc<Instance>,
    pub url: String,
}

impl Story {
    /// The fault is one of the made-up `shop`'s, and so is not told of other jobs.
    pub fn tell(&self, jobs: &[Vec<u8>], shop: Option<Shop>) -> Result<()> {
        let (out, writer) = (&mut stdout(), &mut Writer::new(&self.connection)?);
        self.converge(out, writer, jobs)?;
        shop.map_or(Ok(()), |mut shop| self.catch_fault(out, writer, &mut shop, jobs.len()))
    }

    fn converge(&self, out: &mut impl Write, writer: &mut Writer, jobs: &[Vec<u8>]) -> Result<()> {
        writeln!(out, "     jobs  families  novel since the line above")?;
        let (mut fed, mut novel) = (0, 0);
        for stop in STOPS.map(|share| (share * jobs.len() as f64).ceil() as usize) {
            if stop > fed {
                self.feed(writer, &jobs[fed..stop], fed)?;
                let catalog =
                    self.state_when(|state| state.ledger.first.position(0) >= stop as i64)?.catalog;
                let fresh = catalog.history.novel_jobs - novel;
                writeln!(
                    out,
                    "{:>9}  {:>8}  {:>4} of {}",
                    grouped(catalog.jobs),
                    grouped(catalog.families.len()),
                    grouped(fresh),
                    grouped(stop - fed)
                )?;
                (fed, novel) = (stop, catalog.history.novel_jobs);
            }
        }
        writeln!(out)?;
        Ok(show::families(out, &self.state_when(|_| true)?.catalog)?)
    }

    fn catch_fault(
        &self,
        out: &mut impl Write,
        writer: &mut Writer,
        shop: &mut Shop,
        fed: usize,
    ) -> Result<()> {
        let _ = self.wait(Duration::from_secs(2), || {
            self.instance.replica().filter(|replica| !replica.read().state.ledger.warm_up)
        });
        let events = Reader::new(&self.connection, Topic::Events, None)?;
        writeln!(out, "\nThe tray of {TRAY} runs empty on {PRESS}, and the shop prints on.")?;
        let jobs = (fed + 1..=fed + JOBS_WITH_THE_TRAY_EMPTY).map(|number| {
            let (printer, mut runs) = shop.order();
            runs.retain(|(medium, _)| printer != PRESS || medium != TRAY);
            job(&format!("j-{number}"), &(printer, runs)).into_bytes()
        });
        self.feed(writer, &Vec::from_iter(jobs), fed)?;
        let end = (fed + JOBS_WITH_THE_TRAY_EMPTY) as i64;
        let View { catalog, ledger } =
            self.state_when(|state| state.ledger.first.position(0) >= end)?;
        let open = catalog.incidents.open();
        if open.is_empty() {
            return Ok(writeln!(
                out,
                "With these settings nobody is paged, as in a long warm-up."
            )?);
        }
        writeln!(out, "On-call gets {}:\n", counted(open.len(), "alert", "alerts"))?;
        open.iter().try_for_each(|incident| self.write_incident(out, incident))?;

        let id = open[0].synopsis.id;
        writeln!(
            out,
            "\nOn-call fills the tray, and settles it:\n\n  jobkin fault --incident {id} --note {NOTE:?}"
        )?;
        let (subjects, _) = of_incident(&catalog, id, None, RulingKind::Fault, false)?;
        let ruling = Record::Ruling { kind: RulingKind::Fault, note: Some(NOTE.into()), subjects };
        writer.write_once(&[journal_record(&ledger, ruling)])?;
        let ended = next_event(&events, |event| event.change.kind == ChangeKind::IncidentEnded)?;
        let (topic, kind) = (&self.connection.topics.events, word_for(ended.change.kind));
        Ok(writeln!(out, "\n{topic} says {kind}. Such jobs will page whenever they come back.")?)
    }

    fn write_incident(&self, out: &mut impl Write, incident: &Incident) -> std::io::Result<()> {
        const IDS_SHOWN: usize = 5;
        let synopsis = &incident.synopsis;
        writeln!(out, "  {synopsis}")?;
        let repairs = incident.cases.iter().filter_map(|case| case.seen.repair.as_ref());
        for repair in BTreeSet::from_iter(repairs.map(|repair| repair.diagnosis.to_string())) {
            show::line(out, "repair", &repair)?;
        }
        let ids =
            synopsis.latest_jobs.iter().rev().take(IDS_SHOWN).filter_map(|job| job.id.as_deref());
        show::line(out, "reprint", &format!("{}, …", Vec::from_iter(ids).join(", ")))?;
        show::line(out, "page", &format!("{}/incidents/{}", self.url, synopsis.id))
    }

    fn feed(&self, writer: &mut Writer, mut jobs: &[Vec<u8>], mut fed: usize) -> Result<()> {
        while !jobs.is_empty() {
            let mut bytes = 0;
            let fitting = jobs.iter().take_while(|job| {
                bytes += job.len() + 32;
                bytes < MOST_UNREAD_BYTES
            });
            let (batch, rest) = jobs.split_at(fitting.count().max(1));
            let record = |job: &Vec<u8>| {
                Outgoing::new(
                    Topic::Jobs,
                    Envelope { value: Some(job.clone()), ..Envelope::default() },
                )
            };
            let deliveries = writer.write_once(&batch.iter().map(record).collect::<Vec<_>>())?;
            ensure!(
                !deliveries.contains(&Delivery::TooLarge),
                "a job is too large for the embedded broker"
            );
            (jobs, fed) = (rest, fed + batch.len());
            self.wait(PATIENCE, || {
                (self.instance.metrics.records_read() >= fed as u64).then_some(())
            })?;
        }
        Ok(())
    }

    fn state_when(&self, is_reached: impl Fn(&State) -> bool) -> Result<View> {
        self.wait(PATIENCE, || {
            Some(self.instance.replica()?.read())
                .filter(|replica| is_reached(&replica.state))
                .map(|replica| replica.state.view())
        })
    }

    fn wait<T>(&self, patience: Duration, check: impl Fn() -> Option<T>) -> Result<T> {
        let start = Instant::now();
        while start.elapsed() < patience {
            if let Some(value) = check() {
                return Ok(value);
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        bail!("the daemon has made no progress: {}", self.instance.health.obstacles().join("; "))
    }
}

/// Reads on to the next event that is wanted, as any consumer would.
fn next_event(events: &Reader, is_wanted: impl Fn(&Event) -> bool) -> Result<Event> {
    loop {
        if let Read::Record(record) = events
            .next_due(&(0..events.position() + 1), &runtime::on_progress())
            .context("an event is missing")?
        {
            let event = serde_json::from_slice(record.value().unwrap_or_default())?;
            if is_wanted(&event) {
                return Ok(event);
            }
        }
    }
}
