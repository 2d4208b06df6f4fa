//! What a small shop pays in Kafka, a large one in threads, and Prometheus for a crowd on the pages.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::support::season::season;
use crate::support::{self, Broker, Daemon, Deployment, free_port, jobkin, unique_job};
use crate::usage::{cpu_seconds, peak_megabytes};
use crate::workload::shop_of;
use crate::{sorted, timed};

const HISTORY: usize = 75_000;

/// A daemon on default settings, which has learned `history` from a file.
fn seasoned(broker: &Broker, history: &[String]) -> (Deployment, Daemon) {
    let mut deployment = Deployment::on(&broker.address);
    deployment.unset("snapshot.interval");
    deployment.create("jobs", 4, &[]);
    let model = support::run(jobkin().args(["learn", "-", "--json"]), history.join("\n")).ok();
    support::run(&mut deployment.command(&["restore", "-"]), model).ok();
    let daemon = deployment.start();
    daemon.await_ready();
    (deployment, daemon)
}

fn season_of(jobs: usize) -> Vec<String> {
    season(1, 30).into_iter().map(|job| job.json).take(jobs).collect()
}

/// Each shop prints a job a second, side by side. The broker must keep all that they write.
pub fn writes() {
    const SECONDS: usize = 900;
    let broker = Broker::start(free_port(), "", &["log.cleaner.backoff.ms=86400000".to_owned()]);
    let shops = [
        ("the shop's season", season_of(HISTORY + SECONDS)),
        ("quickprint", shop_of("quickprint", 60)),
        ("mailroom", shop_of("mailroom", 60)),
    ];
    let shops = shops.map(|(name, mut history)| {
        let jobs = history.split_off(history.len() - SECONDS);
        (name, seasoned(&broker, &history), history.len(), jobs)
    });
    let stored = |deployment: &Deployment| {
        let own = ["snapshots", "journal", "events"]
            .map(|own| broker.stored_bytes(&deployment.topic(own)));
        [own[0], own[1], own[2], broker.stored_bytes("__consumer_offsets") / shops.len() as u64]
    };
    let before = shops
        .each_ref()
        .map(|(_, (deployment, daemon), ..)| (stored(deployment), cpu_seconds(daemon)));
    let start = Instant::now();
    for second in 0..SECONDS {
        for (_, (deployment, _), _, jobs) in &shops {
            deployment.send_by_printer(&jobs[second..=second]);
        }
        std::thread::sleep(Duration::from_secs(second as u64 + 1).saturating_sub(start.elapsed()));
    }
    for ((name, (deployment, daemon), history, _), (before, cpu)) in shops.iter().zip(before) {
        daemon.await_jobs(history + SECONDS);
        let a_day = stored(deployment).into_iter().zip(before);
        let a_day = Vec::from_iter(
            a_day.map(|(now, then)| (now - then) * 86_400 / SECONDS as u64 / 1_000_000),
        );
        let metric = |name| daemon.metric(name).unwrap();
        println!(
            "{name}: {} MB a day; snapshots, journal, events and the group's offsets {a_day:?}; {} snapshots \
             of {:.1} MB; {} jobs not known; {:.1}% of a core",
            a_day.iter().sum::<u64>(),
            metric("jobkin_snapshots_written_total"),
            metric("jobkin_snapshot_size_bytes") / 1e6,
            SECONDS as f64 - metric(r#"jobkin_jobs_total{outcome="known"}"#),
            100.0 * (cpu_seconds(daemon) - cpu) / SECONDS as f64,
        );
    }
}

/// Scrapes while clients ask for the overview again and again, and jobs keep changing it.
pub fn crowd() {
    let (broker, jobs) = (Broker::start(free_port(), "", &[]), season_of(HISTORY));
    let (deployment, daemon) = seasoned(&broker, &jobs);
    for clients in [0, 100, 300] {
        let is_over = AtomicBool::new(false);
        let scrapes = std::thread::scope(|scope| {
            for _ in 0..clients {
                scope.spawn(|| {
                    while !is_over.load(Relaxed) {
                        daemon.get("/");
                    }
                });
            }
            let scrapes = Vec::from_iter(jobs[..40].iter().map(|job| {
                deployment.send([job]);
                std::thread::sleep(Duration::from_millis(500));
                timed(|| daemon.get("/metrics").0)
            }));
            is_over.store(true, Relaxed);
            scrapes
        });
        let failed = scrapes.iter().filter(|scrape| scrape.1 != 200).count();
        let millis = sorted(scrapes.iter().map(|scrape| 1000.0 * scrape.0));
        println!(
            "{clients} clients: a scrape takes {:.0} ms, at most {:.0}; {failed} of 40 failed",
            millis[20], millis[39]
        );
    }
}

pub fn topics() {
    let broker = Broker::start(free_port(), "", &[]);
    for count in [1, 50, 200] {
        let mut deployment = Deployment::on(&broker.address);
        for (job, hall) in deployment.read_halls(count).iter().enumerate() {
            deployment.enqueue(hall, 0, None, Some(unique_job(job).as_bytes()));
        }
        let daemon = deployment.start();
        daemon.await_jobs(count);
        let before = cpu_seconds(&daemon);
        std::thread::sleep(Duration::from_secs(10));
        let [threads, descriptors] = daemon.process.handles();
        println!(
            "{count} topics: {threads} threads, {descriptors} descriptors, {:.0} MB, and at rest {:.1}% of a core",
            peak_megabytes(&daemon),
            10.0 * (cpu_seconds(&daemon) - before)
        );
    }
}
