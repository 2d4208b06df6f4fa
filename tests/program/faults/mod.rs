//! The promise under faults, on Apache Kafka with jobkin's default timeouts.

mod brokers;
mod instances;
mod network;
mod soak;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::time::Duration;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::oracle::windows_of_job;
use crate::support::*;

/// The jobs go out so many at a time, with faults in between.
const WAVE: usize = 7000;
const OPEN_JOBS: usize = 200;

/// Jobs whose media change as they go, so that there is novelty from the first to the last.
struct Traffic {
    rng: Rng,
    sent: usize,
    partitions: i32,
    sites: Vec<Site>,
    bad: BTreeSet<Vec<u8>>,
    /// The notes of the rulings that were made.
    rulings: Vec<String>,
    records: usize,
    /// If jobs go in pieces: the records of each open job that are yet to be sent, by partition.
    unsent: Option<Vec<(i32, Vec<Value>)>>,
}

/// What has been sent to one site.
#[derive(Default)]
struct Site {
    name: &'static str,
    jobs: usize,
    distinct: HashSet<Vec<String>>,
    /// The jobs of each shape, and the sheets of each printer.
    shapes: BTreeMap<BTreeSet<Vec<String>>, u64>,
    sheets: BTreeMap<String, usize>,
}

impl Traffic {
    fn new(partitions: i32) -> Self {
        let rng = Rng::with_seed(3);
        Self {
            rng,
            sent: 0,
            partitions,
            sites: vec![Site::default()],
            bad: BTreeSet::new(),
            rulings: Vec::new(),
            records: 0,
            unsent: None,
        }
    }

    /// Every other job then goes sheet by sheet, so that some are open at every fault.
    fn in_pieces(partitions: i32, deployment: &mut Deployment) -> Self {
        deployment.set("input.order", "/sheet").set("input.last", "/event=done");
        Self { unsent: Some(Vec::new()), ..Self::new(partitions) }
    }

    /// The jobs then come from the unnamed site and three others, all with the same papers.
    fn at_sites(mut self, deployment: &mut Deployment) -> Self {
        deployment.set("input.site", "/site");
        self.sites
            .extend(["lyon", "nice", "St Malo/2"].map(|name| Site { name, ..Site::default() }));
        self
    }

    /// Sends pieces until at most so many jobs are `open`.
    fn send_pieces(&mut self, deployment: &Deployment, open: usize) {
        while let Some(unsent) = self.unsent.as_mut().filter(|unsent| unsent.len() > open) {
            let job = self.rng.usize(..unsent.len());
            let (partition, pieces) = &mut unsent[job];
            let piece = pieces.remove(0).to_string();
            deployment.enqueue("jobs", *partition, None, Some(piece.as_bytes()));
            self.records += 1;
            if pieces.is_empty() {
                unsent.swap_remove(job);
            }
        }
    }

    fn end_jobs(&mut self, deployment: &Deployment) {
        self.send_pieces(deployment, 0);
        deployment.flush();
    }

    /// Returns a moment after the fleet has begun on the wave.
    fn catch_mid_work(&mut self, deployment: &Deployment, fleet: &[Daemon]) {
        let read = || total(fleet, r#"jobkin_jobs_total{outcome="known"}"#);
        let before = read();
        self.send_wave(deployment);
        wait_until("work on the wave", || read() > before);
        std::thread::sleep(Duration::from_millis(self.rng.u64(..300)));
    }

    /// Rules on a lesson of the latest jobs, which are still being read, if there is one yet.
    fn rule(&mut self, deployment: &Deployment) -> bool {
        let site = self.sites[self.rulings.len() / 4 % self.sites.len()].name;
        let table = deployment.run(&["sound", "--dry-run", "--since", "1d", "--site", site]).stdout;
        let lessons = table
            .lines()
            .rev()
            .filter_map(|row| row.split_whitespace().next()?.parse::<u64>().ok());
        let Some(lesson) = self.rng.choice(Vec::from_iter(lessons.take(20))) else { return false };
        let (kind, note) = (
            ["fault", "forget", "fault", "sound"][self.rulings.len() % 4],
            format!("ruling {}", self.rulings.len()),
        );
        let is_made = deployment
            .run(&[kind, "--lesson", &lesson.to_string(), "--note", &note, "--site", site])
            .code
            == Some(0);
        self.rulings.extend(is_made.then_some(note));
        is_made
    }

    fn send_wave(&mut self, deployment: &Deployment) {
        self.send(deployment, WAVE);
    }

    fn send(&mut self, deployment: &Deployment, jobs: usize) {
        for _ in 0..jobs {
            // Every other job looks back a wave, so that what was ruled on comes again.
            let season = self.sent.saturating_sub(self.sent % 2 * WAVE) / 1000;
            let partition = self.rng.i32(0..self.partitions);
            let mut media = Vec::new();
            for (medium, most) in [("cover", 2), ("body", 4), ("back", 3)] {
                media.extend(vec![format!("{medium}-{season}"); self.rng.usize(1..=most)]);
            }
            let printer = format!("press-{}", self.sent % 3);
            let turn = self.sent / 5 % self.sites.len();
            let site = &mut self.sites[turn];
            *site.shapes.entry(windows_of_job(&media, 2)).or_default() += 1;
            *site.sheets.entry(printer.clone()).or_default() += media.len();
            site.distinct.insert(media.clone());
            site.jobs += 1;
            let site = site.name;
            if let Some(unsent) = self.unsent.as_mut().filter(|_| self.rng.bool()) {
                let mut pieces = pieces::of(&self.sent.to_string(), &printer, &media);
                pieces.iter_mut().for_each(|piece| piece["site"] = site.into());
                unsent.push((partition, pieces));
                self.send_pieces(deployment, OPEN_JOBS);
            } else {
                let job =
                    json!({"id": self.sent, "printer": printer, "site": site, "media": media})
                        .to_string();
                let own_form = self.unsent.is_some().then_some(("jobkin.form", "job"));
                deployment.enqueue_with(partition, None, own_form, &job);
                self.records += 1;
            }
            self.sent += 1;
            if self.sent.is_multiple_of(700) {
                let bad = format!("{{bad {}", self.sent).into_bytes();
                deployment.enqueue("jobs", partition, None, Some(&bad));
                self.bad.insert(bad);
            }
        }
    }
}

fn total(fleet: &[Daemon], series: &str) -> f64 {
    fleet.iter().filter_map(|daemon| daemon.metric(series)).sum()
}

fn await_balance(fleet: &[Daemon], partitions: i32) {
    wait_until("every instance to have its share", || {
        let shares: Vec<_> = fleet
            .iter()
            .map(|daemon| daemon.metric("jobkin_owned_partitions").unwrap_or(0.0) as i32)
            .collect();
        shares.iter().sum::<i32>() == partitions
            && shares.iter().all(|&share| share >= partitions / fleet.len() as i32)
    });
}

fn sheets(job: &Value) -> Vec<String> {
    season::runs(&job["media"])
        .into_iter()
        .flat_map(|(name, count)| vec![name; count as usize])
        .collect()
}

/// The model accepts exactly what the lessons not forgotten do, and those that were account for
/// every other job.
fn assert_language_is_that_of_the_lessons(
    model: &Value,
    events: &[Value],
    sent: HashSet<Vec<String>>,
) {
    let mut lessons = BTreeMap::from_iter(
        events
            .iter()
            .filter(|event| event["lesson"].is_u64())
            .map(|event| (event["lesson"].as_u64(), sheets(&event["job"]))),
    );
    assert!(lessons.values().all(|job| sent.contains(job)), "a lesson is of no job that was sent");
    let forgettings = events.iter().filter(|event| event["ruling"]["kind"] == "forget");
    let forgotten =
        Vec::from_iter(forgettings.filter_map(|event| lessons.remove(&event["lesson"].as_u64())));
    let is_kept = |job: &Vec<String>| !forgotten.iter().any(|lesson| accepts(lesson, job, 3));
    assert_exact(model, sent.into_iter().filter(is_kept).chain(lessons.into_values()));
}

/// Each habit has exactly the jobs of its shape, unless a job with its first medium was forgotten.
fn assert_habits_are_sums(model: &Value, events: &[Value], site: &Site) {
    let habits = &model["habits"];
    assert_eq!(habits["counts"]["jobs"], site.jobs);
    for (printer, sheets) in &site.sheets {
        assert_eq!(habits["printers"][printer]["sheets"], *sheets, "{printer}");
    }
    let forgettings = events.iter().filter(|event| event["ruling"]["kind"] == "forget");
    let shaken = HashSet::<_>::from_iter(forgettings.map(|event| sheets(&event["job"]).remove(0)));
    let kept = habits["shapes"].as_object().unwrap().values();
    let kept = BTreeMap::from_iter(
        kept.map(|habit| (windows_of_job(&sheets(&habit["first"]), 2), &habit["jobs"])),
    );
    for (shape, &jobs) in &site.shapes {
        let is_shaken = shape.iter().flatten().any(|medium| shaken.contains(medium));
        assert!(
            is_shaken || kept.get(shape) == Some(&&json!(jobs)),
            "{shape:?} has not {jobs} jobs"
        );
    }
}

/// Lets the fleet finish, checks all that is promised, and returns the assignments repeated.
fn assert_promise_kept(deployment: &Deployment, fleet: &[Daemon], mut traffic: Traffic) -> usize {
    traffic.end_jobs(deployment);
    await_balance(fleet, traffic.partitions);
    let ends: Vec<_> = (0..traffic.partitions)
        .map(|partition| deployment.span("jobs", partition).unwrap().1)
        .collect();
    assert_eq!(ends.iter().sum::<i64>() as usize, traffic.records + traffic.bad.len());
    wait_until("the drain", || {
        let snapshot: serde_json::Value =
            serde_json::from_str(&deployment.run(&["snapshot", "--published"]).stdout)
                .unwrap_or_default();
        ends.iter()
            .enumerate()
            .all(|(partition, &end)| snapshot["journal"]["positions"][partition.to_string()] == end)
    });
    fleet.iter().for_each(|daemon| daemon.await_metric("jobkin_unpublished_events", 0));

    fleet.iter().for_each(|daemon| daemon.await_jobs(traffic.sent));
    let snapshot = deployment.run(&["snapshot", "--published"]).json();
    let replicas = Vec::from_iter(fleet.iter().map(|daemon| daemon.json("/api/model")));
    let (events, assignments) = (deployment.events(), deployment.read("assignments"));
    let (mut families, mut recurrences) = (0, 0);
    for site in traffic.sites {
        let of_site = |all: &Value| all["sites"].get(site.name).unwrap_or(all).clone();
        let model = of_site(&snapshot);
        assert_eq!(model["jobs"], site.jobs);
        for replica in replicas.iter().map(of_site) {
            assert!(replica["families"] == model["families"], "the replicas differ");
            assert!(replica["habits"] == model["habits"], "their habits differ");
        }
        let is_own = |event: &&Value| event["site"].as_str().unwrap_or_default() == site.name;
        let events = Vec::from_iter(events.iter().filter(is_own).cloned());
        assert_habits_are_sums(&model, &events, &site);
        assert_no_event_missing(&model, &events);
        assert_language_is_that_of_the_lessons(&model, &events, site.distinct);
        families += vectors(&model).len();
        recurrences += model["totals"]["recurrences"].as_u64().unwrap();
    }
    for note in &traffic.rulings {
        assert!(
            events.iter().any(|event| event["ruling"]["note"] == **note),
            "{note} has no event"
        );
    }
    let assigned: BTreeSet<usize> = assignments
        .iter()
        .map(|record| record.json()["id"].as_str().unwrap().parse().unwrap())
        .collect();
    assert!(assigned.into_iter().eq(0..traffic.sent), "an assignment is missing");
    assert_eq!(
        BTreeSet::from_iter(
            deployment.read("dead_letters").iter().map(|letter| letter.value().unwrap().to_vec())
        ),
        traffic.bad
    );
    let repeated = assignments.len() - traffic.sent;
    println!(
        "{} jobs, {} rulings, {recurrences} recurrences, {families} families, {} events, {repeated} assignments repeated",
        traffic.sent,
        traffic.rulings.len(),
        events.len()
    );
    repeated
}
