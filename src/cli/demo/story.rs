//! Feeds the daemon through Kafka, and tells what it makes of the jobs.

use std::io::{Write, stdout};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use crate::cli::support::show;
use crate::journal::{Event, State};
use crate::kafka::{
    Connection, Delivery, Envelope, Incoming, Outgoing, Read, Reader, Topic, Writer,
};
use crate::observe::Instance;
use crate::text::{grouped, word_for};

/// The shares of the jobs after which the model is shown.
const STOPS: [f64; 6] = [0.004, 0.02, 0.1, 0.33, 0.67, 1.0];
/// The embedded broker keeps 5 MiB, so jobs are fed no faster than they are read.
const MOST_UNREAD_BYTES: usize = 1 << 20;
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Story {
    pub connection: Connection,
    pub instance: Arc<Instance>,
    pub url: String,
}

impl Story {
    pub fn tell(&self, jobs: &[Vec<u8>], surprise: Option<Vec<u8>>) -> Result<()> {
        let (out, writer) = (&mut stdout(), &mut Writer::new(&self.connection)?);
        writeln!(out, "     jobs  families  newly novel")?;
        let (mut fed, mut novel) = (0, 0);
        for stop in STOPS.map(|share| (share * jobs.len() as f64).ceil() as usize) {
            if stop > fed {
                self.feed(writer, &jobs[fed..stop], fed)?;
                let catalog =
                    self.state_when(|state| state.ledger.position(0) >= stop as i64)?.catalog;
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
        show::families(out, &self.state_when(|_| true)?.catalog)?;

        let Some(surprise) = surprise else { return Ok(()) };
        // Settings may ask for a longer warm-up than the demo has jobs for; the event then says so.
        let _ = self.wait(Duration::from_secs(2), || {
            self.instance.replica().filter(|replica| !replica.read().state.ledger.warm_up)
        });
        writeln!(
            out,
            "\nNow a job of a new kind arrives, and this event comes out of {}:\n",
            self.connection.topics.events
        )?;
        self.feed(writer, &[surprise], fed)?;
        let event = self.event_for(fed as i64)?;
        let origin = event.job.origin.clone();
        writeln!(
            out,
            "  {}: family {}{}",
            word_for(event.change.kind),
            event.change.family,
            if event.warm_up { " (in warm-up)" } else { "" }
        )?;
        writeln!(
            out,
            "    job      {} on {}",
            origin.id.unwrap_or_default(),
            origin.printer.unwrap_or_default()
        )?;
        writeln!(out, "    pattern  {}", event.job.pattern)?;
        show::finding(out, &event.finding)?;
        Ok(writeln!(out, "    page     {}/families/{}", self.url, event.change.family)?)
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

    fn state_when(&self, is_reached: impl Fn(&State) -> bool) -> Result<crate::journal::View> {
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

    /// The event of the job at `offset`, read as any consumer would read it.
    fn event_for(&self, offset: i64) -> Result<Event> {
        let events = Reader::new(&self.connection, Topic::Events, None)?;
        loop {
            if let Read::Record(record) =
                events.next_due().context("the new job caused no event")?
            {
                let event: Event = serde_json::from_slice(record.value().unwrap_or_default())?;
                if event
                    .job
                    .origin
                    .position
                    .as_ref()
                    .is_some_and(|position| position.offset == offset)
                {
                    return Ok(event);
                }
            }
        }
    }
}
