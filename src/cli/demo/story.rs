//! Feeds the daemon through Kafka, and tells what it makes of the jobs.

use std::collections::BTreeSet;
use std::io::{Write, stdout};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use super::shop::{Shop, job};
use crate::cli::support::{runtime, show};
use crate::journal::{Event, Ledger, Record, State, View};
use crate::kafka::{
    Connection, Delivery, Envelope, Incoming, Outgoing, Read, Reader, Topic, Writer,
};
use crate::model::choice::{of_family, of_incident};
use crate::model::{
    Catalog, ChangeKind, FamilyShapes, Incident, News, RulingKind, Status, Subjects,
};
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
const NEW_PRODUCT: &str = "photo book";
const NOTE: &str = "the cover tray ran empty";
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Story {
    pub connection: Connection,
    pub instance: Arc<Instance>,
    pub url: String,
}

impl Story {
    /// The new product and the fault are the made-up `shop`'s, and so are not told of other jobs.
    pub fn tell(&self, jobs: &[Vec<u8>], shop: Option<Shop>) -> Result<()> {
        let (out, writer) = (&mut stdout(), &mut Writer::new(&self.connection)?);
        self.converge(out, writer, jobs)?;
        let Some(mut shop) = shop else { return Ok(()) };
        let events = Reader::new(&self.connection, Topic::Events, None)?;
        let launched = self.launch_product(out, writer, jobs.len())?;
        self.catch_fault(out, writer, &events, &mut shop, [jobs.len(), jobs.len() + launched])
    }

    fn converge(&self, out: &mut impl Write, writer: &mut Writer, jobs: &[Vec<u8>]) -> Result<()> {
        writeln!(out, "     jobs  families  novel since the line above")?;
        let (mut fed, mut novel) = (0, 0);
        for stop in STOPS.map(|share| (share * jobs.len() as f64).ceil() as usize) {
            if stop > fed {
                let catalog = self.feed_and_count(writer, &jobs[fed..stop], fed)?.catalog;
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
        let _ = self.wait(Duration::from_secs(2), || {
            self.instance.replica().filter(|replica| !replica.read().fleet.ledger().warm_up)
        });
        let View { catalog, ledger } = self.state_when(|_| true)?;
        show::families(out, &catalog)?;
        let status = match catalog.status(ledger.warm_up) {
            Status::Converged => "has converged",
            Status::Learning => "has not converged yet",
            Status::WarmingUp => "is still warming up",
        };
        let (novel, recent) = catalog.history.recent_novel(catalog.jobs);
        Ok(writeln!(
            out,
            "The model {status}: {novel} of the last {} were novel.",
            counted(recent, "job", "jobs")
        )?)
    }

    /// Returns how many jobs it has fed after the first `fed`.
    fn launch_product(
        &self,
        out: &mut impl Write,
        writer: &mut Writer,
        fed: usize,
    ) -> Result<usize> {
        writeln!(out, "\nThe shop starts to print a new product.")?;
        let jobs = Vec::from_iter((1..).zip([24, 40, 32]).map(|(number, pages)| {
            let runs = [
                ("cover-matte-300", 1),
                ("vellum-110", 1),
                ("photo-silk-150", pages),
                ("cover-matte-300", 1),
            ];
            let runs = runs.map(|(medium, count)| (medium.to_owned(), count));
            job(&format!("photo-{number}"), &(PRESS.to_owned(), runs.into())).into_bytes()
        }));
        let earlier = self.state_when(|_| true)?.catalog.news.total;
        let View { catalog, ledger } = self.feed_and_count(writer, &jobs, fed)?;
        let Some(news) = catalog.news.iter().next().filter(|news| news.bulletin.id.0 > earlier)
        else {
            writeln!(out, "With these settings nobody is told yet.")?;
            return Ok(jobs.len());
        };
        writeln!(out, "On-call gets JobkinNewFamily:\n")?;
        self.write_news(out, &catalog, news)?;

        let id = news.bulletin.family;
        writeln!(
            out,
            "\nOne command accepts and names it:\n\n  jobkin accept {id} {NEW_PRODUCT:?}"
        )?;
        rule(
            writer,
            &ledger,
            RulingKind::Sound,
            None,
            of_family(&catalog, id, Some(NEW_PRODUCT))?,
        )?;
        self.state_when(|state| state.model.catalog().rulings > catalog.rulings)?;
        writeln!(
            out,
            "\nFamily {id} is now {NEW_PRODUCT:?} in events, pages and metrics, and its alert has ended."
        )?;
        Ok(jobs.len())
    }

    fn write_news(
        &self,
        out: &mut impl Write,
        catalog: &Catalog,
        news: &News,
    ) -> std::io::Result<()> {
        let own = &news.bulletin;
        writeln!(out, "  {own}")?;
        let lesson = catalog.lessons.get(&news.members[0].lesson);
        if let Some(old) = lesson.and_then(|lesson| catalog.most_alike(lesson)) {
            let label = FamilyShapes::of(catalog).label(old, None);
            show::line(out, "nearest", &format!("family {}: {label}", old.id))?;
        }
        show::line(out, "page", &format!("{}/news/{}", self.url, own.id))
    }

    /// `ordered` jobs have come from the shop, and `fed` in all.
    fn catch_fault(
        &self,
        out: &mut impl Write,
        writer: &mut Writer,
        events: &Reader,
        shop: &mut Shop,
        [ordered, fed]: [usize; 2],
    ) -> Result<()> {
        writeln!(
            out,
            "\nLater, the tray of {TRAY} runs empty on {PRESS}, and the shop prints on."
        )?;
        let jobs = (ordered + 1..=ordered + JOBS_WITH_THE_TRAY_EMPTY).map(|number| {
            let (printer, mut runs) = shop.order();
            runs.retain(|(medium, _)| printer != PRESS || medium != TRAY);
            job(&format!("j-{number}"), &(printer, runs)).into_bytes()
        });
        let View { catalog, ledger } = self.feed_and_count(writer, &Vec::from_iter(jobs), fed)?;
        let open = Vec::from_iter(catalog.incidents.lasting());
        if open.is_empty() {
            return Ok(writeln!(
                out,
                "With these settings nobody is paged, as in a long warm-up."
            )?);
        }
        let alerts = counted(open.len(), "alert", "alerts");
        writeln!(
            out,
            "The first spoiled job is only a suspect. When more follow, on-call gets {alerts}:\n"
        )?;
        open.iter().try_for_each(|incident| self.write_incident(out, incident))?;

        let id = open[0].synopsis.id;
        writeln!(
            out,
            "\nOn-call fills the tray, and settles it:\n\n  jobkin fault --incident {id} --note {NOTE:?}"
        )?;
        let subjects = of_incident(&catalog, id, None, RulingKind::Fault, false)?.subjects;
        rule(writer, &ledger, RulingKind::Fault, Some(NOTE), subjects)?;
        let ended = next_event(events, |event| event.change.kind == ChangeKind::IncidentEnded)?;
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
        let ids = incident.jobs().take(IDS_SHOWN).filter_map(|job| job.id.as_deref());
        show::line(out, "reprint", &format!("{}, …", Vec::from_iter(ids).join(", ")))?;
        show::line(out, "page", &format!("{}/incidents/{}", self.url, synopsis.id))
    }

    /// Feeds `jobs` after the first `fed`, and returns the state once it has counted them.
    fn feed_and_count(&self, writer: &mut Writer, jobs: &[Vec<u8>], fed: usize) -> Result<View> {
        self.feed(writer, jobs, fed)?;
        self.state_when(|state| state.ledger.first.position(0) >= (fed + jobs.len()) as i64)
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
                .filter(|replica| is_reached(&replica.fleet.head))
                .map(|replica| replica.fleet.head.view())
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

fn rule(
    writer: &mut Writer,
    ledger: &Ledger,
    kind: RulingKind,
    note: Option<&str>,
    subjects: Subjects,
) -> Result<()> {
    let ruling = Record::Ruling { kind, note: note.map(Into::into), by: None, subjects };
    Ok(writer.write_once(&[journal_record(ledger, ruling)]).map(drop)?)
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
