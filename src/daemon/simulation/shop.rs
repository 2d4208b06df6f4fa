//! Days of a small shop with printers, copies and times, in which trays run empty and single jobs go
//! wrong. It has enough jobs for the habits and the routine to judge them.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::json;

use super::log::Log;
use super::{Broken, Tried, ensure};
use crate::model::tests::sheets;
use crate::model::{
    Catalog, Incident, Model, Origin, PrinterRoutine, Timestamp, Tracer, Watch, Watched, Why,
};

/// Two on each partition.
const PRINTERS: [[&str; 2]; 2] = [["north-1", "north-2"], ["south-1", "south-2"]];
const ROUNDS_IN_A_BATCH: i64 = 48;
const ROUND_MILLIS: i64 = 10 * 60_000;
/// The jobs are a backlog, which is read long after they were printed.
pub const FIRST_READING: i64 = 1000 * 86_400_000;

/// A job, and where it stands in the topic.
struct Printed {
    place: (i32, i64),
    printer: &'static str,
    time: Timestamp,
    media: String,
}

#[derive(Default)]
pub struct Shop {
    jobs: Vec<Printed>,
    batches: [i64; 2],
    /// The printer and the jobs of each empty tray, and the batch of each partition's last.
    trays: Vec<(&'static str, BTreeSet<(i32, i64)>)>,
    last_tray: [i64; 2],
    sheets: u64,
}

impl Shop {
    /// Adds eight hours of two printers' jobs. Faults begin once somebody would be paged.
    pub fn produce(&mut self, log: &mut Log, partition: i32, rng: &mut Rng) {
        let (own, pages) = (partition as usize, log.has_warmed_up());
        let batch = self.batches[own];
        self.batches[own] += 1;
        // No printer has its tray run empty so often that this becomes its routine.
        let has_tray = pages && batch >= self.last_tray[own] + 9 && self.trays.len() < 4;
        let empty = has_tray.then(|| PRINTERS[own][rng.usize(..2)]);
        let mut spoiled = BTreeSet::new();
        for (round, printer) in
            (0..ROUNDS_IN_A_BATCH).flat_map(|round| PRINTERS[own].map(|name| (round, name)))
        {
            let mut some = |letter: &str, least, most| letter.repeat(rng.usize(least..=most));
            // Each partition has papers of its own, but for the flyers.
            let back = ["k", "l"][own];
            let mut media = match round % 3 {
                0 => format!("c{}{back}", some(["b", "d"][own], 20, 30)),
                1 => format!("t{0}t{0}{back}", some(["p", "q"][own], 4, 6)),
                _ => some("f", 10, 14),
            };
            let records = log.jobs.entry(partition).or_default();
            let place = (partition, records.len() as i64);
            if empty == Some(printer) && round < 30 && media.ends_with(back) {
                media.pop();
                spoiled.insert(place);
            } else if pages && round % 3 == 2 && rng.u8(..60) == 0 {
                media = "f".repeat(99);
            }
            let time =
                Timestamp::from_millis((batch * ROUNDS_IN_A_BATCH + round + 1) * ROUND_MILLIS)
                    .unwrap();
            let copies = rng.u64(1..4);
            let job = json!({"printer": printer, "time": time, "copies": copies, "media": media});
            records.push(Some(job.to_string()));
            self.sheets += copies * media.len() as u64;
            self.jobs.push(Printed { place, printer, time, media });
        }
        if let Some(printer) = empty {
            self.trays.push((printer, spoiled));
            self.last_tray[own] = batch;
        }
    }

    /// Holds the model against the jobs that were sent. Rulings change what pages, and what is sampled.
    pub fn check(&self, catalog: &Catalog, has_rulings: bool) -> Result<Tried, Broken> {
        let sheets = catalog.work().iter().map(|used| used.sheets).sum::<u64>();
        let counts = (catalog.jobs, catalog.habits.counts.jobs, sheets);
        ensure(
            counts == (self.jobs.len() as u64, self.jobs.len() as u64, self.sheets),
            "jobs differs from the jobs sent",
        )?;
        let mut tried = Tried::new();
        for incident in catalog.incidents.iter() {
            // Recurrences that were read during warm-up are only counted.
            let (distinct, is_whole) = (places(incident).len(), incident.unlisted().is_none());
            ensure(
                distinct == incident.jobs().count() && (is_whole || has_rulings),
                "a list is not its incident's jobs, once each",
            )?;
            tried.extend(
                incident
                    .cases
                    .iter()
                    .any(|case| case.seen.why == Why::Length)
                    .then_some("an odd length"),
            );
            tried.extend(incident.synopsis.became.map(|_| "a suspect that turned out lasting"));
        }
        if has_rulings {
            return Ok(tried);
        }
        let lasting = catalog.incidents.iter().filter(|incident| !incident.synopsis.is_suspect());
        let paged = BTreeSet::from_iter(
            lasting.map(|own| (own.synopsis.printer.as_deref().unwrap(), places(own))),
        );
        ensure(
            paged == BTreeSet::from_iter(self.trays.iter().cloned()),
            "the pages are not the empty trays, each with all its jobs",
        )?;
        tried.extend((!paged.is_empty()).then_some("a lasting cause"));
        ensure(
            samples(catalog) == samples(self.read_one_by_one(catalog).catalog()),
            "the routine is not that of the jobs",
        )?;
        Ok(tried)
    }

    fn read_one_by_one(&self, like: &Catalog) -> Model {
        let mut model = Model::new(like.parameters);
        let mut jobs = Vec::from_iter(&self.jobs);
        jobs.sort_by_key(|job| (job.time, job.place));
        for Printed { printer, time, media, .. } in jobs {
            let (mut watch, sheets) = (Watch::default(), &sheets(media));
            let profile = model.trace(&mut Tracer::default(), sheets).profile;
            watch.see(
                model.norms(),
                Watched { sheets, profile, printer, time: *time },
                false,
                Origin::default,
            );
            model.add_report(&watch.report(), *time, false);
        }
        model
    }
}

fn places(incident: &Incident) -> BTreeSet<(i32, i64)> {
    let positions = incident.jobs().filter_map(|job| job.position.as_ref());
    positions.map(|at| (at.partition, at.offset)).collect()
}

/// All the samples of each printer, counted or not, and its latest. The counted ones fade, and how
/// often depends on the order of the partitions, so only their products are compared.
fn samples(catalog: &Catalog) -> BTreeMap<&str, String> {
    let of_printer = |own: &PrinterRoutine| {
        let counted = own.products.iter().map(|own| own.0);
        let products = BTreeSet::from_iter(counted.chain(own.young.iter().map(|own| own.product)));
        format!("{:?}", (products, own.hour, &own.sampled, &own.last_jobs))
    };
    catalog.routine.printers.iter().map(|(name, own)| (&**name, of_printer(own))).collect()
}
