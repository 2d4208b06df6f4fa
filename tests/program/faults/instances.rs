//! The promise under crashes, stalls and broker faults, on Apache Kafka with default timeouts.

use std::collections::{BTreeSet, HashSet};
use std::time::{Duration, Instant};

use fastrand::Rng;
use nix::sys::signal::Signal;
use serde_json::json;

use crate::support::*;

const JOBS: usize = 210_000;
const KILLS: usize = 21;
/// The jobs go out in this many waves, with faults between them.
const WAVES: usize = 30;

/// Jobs whose media change as they go, so that there is novelty from the first to the last.
struct Traffic {
    rng: Rng,
    sent: usize,
    partitions: i32,
    distinct: HashSet<Vec<String>>,
    bad: BTreeSet<Vec<u8>>,
}

impl Traffic {
    fn send_wave(&mut self, stage: &Stage) {
        for _ in 0..JOBS / WAVES {
            let (season, partition) = (self.sent / 1000, self.rng.i32(0..self.partitions));
            let mut media = Vec::new();
            for (medium, most) in [("cover", 2), ("body", 4), ("back", 3)] {
                media.extend(vec![format!("{medium}-{season}"); self.rng.usize(1..=most)]);
            }
            stage.enqueue(
                "jobs",
                partition,
                None,
                Some(json!({"id": self.sent, "media": media}).to_string().as_bytes()),
            );
            self.distinct.insert(media);
            self.sent += 1;
            if self.sent.is_multiple_of(700) {
                let bad = format!("{{bad {}", self.sent).into_bytes();
                stage.enqueue("jobs", partition, None, Some(&bad));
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

/// From the signal to the publisher until the others own all its partitions.
fn takeover(fleet: &mut Vec<Daemon>, partitions: i32, signal: Signal) -> Duration {
    await_balance(fleet, partitions);
    let publisher = wait_for("a publisher", || {
        fleet.iter().position(|daemon| daemon.metric("jobkin_publisher") == Some(1.0))
    });
    let (mut leaving, start) = (fleet.remove(publisher), Instant::now());
    leaving.process.signal(signal);
    wait_until("the takeover", || total(fleet, "jobkin_owned_partitions") == f64::from(partitions));
    let lasted = start.elapsed();
    assert_eq!(leaving.process.exit_code(), (signal == Signal::SIGTERM).then_some(0));
    lasted
}

#[test]
#[ignore = "needs Apache Kafka"]
fn nothing_is_lost_and_each_job_counts_once() {
    let mut broker = Broker::start(free_port(), "", &[]);
    let mut stage = Stage::on(&broker.address);
    stage.set("assignments.enabled", true).set("snapshot.interval", "2s").create("jobs", 6, &[]);
    let mut traffic = Traffic {
        rng: Rng::with_seed(3),
        sent: 0,
        partitions: 6,
        distinct: HashSet::new(),
        bad: BTreeSet::new(),
    };
    let mut rng = Rng::with_seed(4);
    let mut fleet = Vec::from([(); 3].map(|()| stage.start()));

    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        traffic.send_wave(&stage);
        println!(
            "takeover after {signal}: {:.1?}",
            takeover(&mut fleet, traffic.partitions, signal)
        );
        fleet.push(stage.start());
    }

    // A stall past the session timeout: the sleeper wakes with jobs in hand that are no longer its own.
    await_balance(&fleet, traffic.partitions);
    let send_and_catch_mid_work = |fleet: &[Daemon], traffic: &mut Traffic, rng: &mut Rng| {
        let read = |fleet| total(fleet, r#"jobkin_jobs_total{outcome="known"}"#);
        let before = read(fleet);
        traffic.send_wave(&stage);
        wait_until("work on the wave", || read(fleet) > before);
        std::thread::sleep(Duration::from_millis(rng.u64(..300)));
    };
    send_and_catch_mid_work(&fleet, &mut traffic, &mut rng);
    fleet[0].process.signal(Signal::SIGSTOP);
    traffic.send_wave(&stage);
    await_balance(&fleet[1..], traffic.partitions);
    fleet[0].process.signal(Signal::SIGCONT);

    // One instance joins and another leaves, and the topic gains partitions.
    fleet.push(stage.start());
    traffic.send_wave(&stage);
    stage.add_partitions(9);
    traffic.partitions = 9;
    traffic.send_wave(&stage);
    await_balance(&fleet, traffic.partitions);
    fleet.remove(1).stop();

    send_and_catch_mid_work(&fleet, &mut traffic, &mut rng);
    broker.restart();
    assert!(
        fleet.iter_mut().all(|daemon| daemon.process.is_running()),
        "an instance died with the broker"
    );

    // Each kill hits an instance that owns partitions. After every third, all three have been down at once.
    for round in 0..KILLS / 3 {
        await_balance(&fleet, traffic.partitions);
        while !fleet.is_empty() {
            if fleet.len() == 3 {
                send_and_catch_mid_work(&fleet, &mut traffic, &mut rng);
            } else {
                traffic.send_wave(&stage);
                std::thread::sleep(Duration::from_millis(rng.u64(..150 * (round as u64 + 1))));
            }
            let mut victim = fleet.remove(rng.usize(..fleet.len()));
            assert!(victim.process.is_running());
            victim.process.signal(Signal::SIGKILL);
        }
        fleet.extend([(); 3].map(|()| stage.start()));
    }

    while traffic.sent < JOBS {
        traffic.send_wave(&stage);
    }
    stage.flush();
    await_balance(&fleet, traffic.partitions);
    let ends: Vec<_> =
        (0..traffic.partitions).map(|partition| stage.span("jobs", partition).unwrap().1).collect();
    assert_eq!(ends.iter().sum::<i64>() as usize, JOBS + traffic.bad.len());
    wait_until("the drain", || {
        let snapshot: serde_json::Value =
            serde_json::from_str(&stage.run(&["snapshot"]).stdout).unwrap_or_default();
        ends.iter()
            .enumerate()
            .all(|(partition, &end)| snapshot["journal"]["positions"][partition.to_string()] == end)
    });
    fleet.iter().for_each(|daemon| daemon.await_metric("jobkin_unpublished_events", 0));

    let model = stage.run(&["snapshot"]).json();
    assert_eq!(model["jobs"], JOBS);
    assert_exact(&model, traffic.distinct);
    assert!(
        fleet.iter().all(|daemon| daemon.json("/api/model")["families"] == model["families"]),
        "the replicas differ"
    );
    let (events, assignments) = (stage.events(), stage.read("assignments"));
    assert_no_event_missing(&model, &events);
    let assigned: BTreeSet<usize> = assignments
        .iter()
        .map(|record| record.json()["id"].as_str().unwrap().parse().unwrap())
        .collect();
    assert!(assigned.into_iter().eq(0..JOBS), "an assignment is missing");
    assert_eq!(
        BTreeSet::from_iter(
            stage.read("dead_letters").iter().map(|letter| letter.value().unwrap().to_vec())
        ),
        traffic.bad
    );
    println!(
        "{} families, {} events, {} assignments repeated",
        vectors(&model).len(),
        events.len(),
        assignments.len() - JOBS
    );
    assert!(assignments.len() > JOBS, "no fault fell between an assignment and its tally");
}
