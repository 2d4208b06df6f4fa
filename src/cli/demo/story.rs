//! Feeds the daemon through Kafka, and tells what it makes of the jobs.

use std::io::{Write, stdout};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use super::shop::book_without_back;
use crate::cli::support::{runtime, show};
use crate::journal::{Event, Record, State, View};
use crate::kafka::{
    Connection, Delivery, Envelope, Incoming, Outgoing, Read, Reader, Topic, Writer,
};
use crate::model::{ChangeKind, Origin, RulingKind, Subjects};
use crate::observe::Instance;
use crate::store::journal_record;
use crate::util::text::{grouped, word_for};

/// The shares of the jobs after which the model is shown.
const STOPS: [f64; 4] = [0.004, 0.1, 0.67, 1.0];
/// The embedded broker keeps 5 MiB, so jobs are fed no faster than they are read.
const MOST_UNREAD_BYTES: usize = 1 << 20;
const NOTE: &str = "the cover tray ran empty";
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Story {
    pub connection: Connection,
    pub instance: Arc<Instance>,
    pub url: String,
}

impl Story {
    /// The fault is one of the made-up shop's, and so is not told of other jobs.
    pub fn tell(&self, jobs: &[Vec<u8>], with_fault: bool) -> Result<()> {
        let (out, writer) = (&mut stdout(), &mut Writer::new(&self.connection)?);
        self.converge(out, writer, jobs)?;
        if with_fault { self.catch_fault(out, writer, jobs.len()) } else { Ok(()) }
    }

    fn converge(&self, out: &mut impl Write, writer: &mut Writer, jobs: &[Vec<u8>]) -> Result<()> {
        writeln!(out, "     jobs  families  novel since the line above")?;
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
        Ok(show::families(out, &self.state_when(|_| true)?.catalog)?)
    }

    fn catch_fault(&self, out: &mut impl Write, writer: &mut Writer, fed: usize) -> Result<()> {
        // Settings may ask for a longer warm-up than the demo has jobs for; the event then says so.
        let _ = self.wait(Duration::from_secs(2), || {
            self.instance.replica().filter(|replica| !replica.read().state.ledger.warm_up)
        });
        let events = Reader::new(&self.connection, Topic::Events, None)?;
        let [first, second] = [1, 2].map(|nth| format!("j-{}", fed + nth));

        writeln!(
            out,
            "\nA book comes without its back cover. {} says:\n",
            self.connection.topics.events
        )?;
        self.feed(writer, &[book_without_back(&first, 96).into()], fed)?;
        if self
            .state_when(|_| true)?
            .catalog
            .lessons
            .values()
            .all(|lesson| lesson.job.origin.id.as_ref() != Some(&first))
        {
            return Ok(writeln!(out, "  nothing: with these settings, it looks like a known job")?);
        }
        let novel = next_event(&events, |event| event.job.origin.id.as_ref() == Some(&first))?;
        write_event(out, &novel, &novel.job.origin)?;
        show::line(out, "page", &format!("{}/events/{}", self.url, novel.id))?;

        writeln!(
            out,
            "\nOn-call rules on it:\n\n  jobkin fault --event {} --note {NOTE:?}",
            novel.id
        )?;
        let subjects = Subjects { lessons: Vec::from_iter(novel.lesson), shapes: Vec::new() };
        let ruling = Record::Ruling { kind: RulingKind::Fault, note: Some(NOTE.into()), subjects };
        writer.write_once(&[journal_record(&self.state_when(|_| true)?.ledger, ruling)])?;
        next_event(&events, |event| event.change.kind == ChangeKind::LessonRuled)?;

        writeln!(out, "\nA longer book comes without its back cover, and is caught:\n")?;
        self.feed(writer, &[book_without_back(&second, 212).into()], fed + 1)?;
        let back = next_event(&events, |event| event.change.kind == ChangeKind::FaultRecurred)?;
        write_event(out, &back, &back.recurrence.clone().unwrap_or_default())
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

fn write_event(out: &mut impl Write, event: &Event, job: &Origin) -> Result<()> {
    let (kind, family) = (word_for(event.change.kind), event.change.family);
    writeln!(out, "  {kind}: family {family}{}", if event.warm_up { " (in warm-up)" } else { "" })?;
    let [id, printer] = [&job.id, &job.printer].map(|text| text.as_deref().unwrap_or_default());
    show::line(out, "job", &format!("{id} on {printer}"))?;
    Ok(event.grade.iter().try_for_each(|grade| show::grade(out, grade, event.ruling.as_ref()))?)
}
