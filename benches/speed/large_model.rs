//! What a large model costs the daemon.

use std::time::{Duration, Instant};

use rdkafka::Offset;

use crate::kafka::tuned_consumer;
use crate::support::{Broker, Deployment, data_lines, free_port};
use crate::usage::{fold_seconds, peak_megabytes};
use crate::workload::book;

pub fn costs() {
    let broker = Broker::start(free_port(), "", &[]);
    learn_and_restart(&broker, &data_lines("hdfs-abnormal.txt"), 3777, 2623);
    for families in [5000, 50_000] {
        learn_and_restart(&broker, &Vec::from_iter((0..families).map(book)), families, families);
    }
}

fn deployment_with(broker: &Broker, jobs: &[String]) -> Deployment {
    let mut deployment = Deployment::on(&broker.address);
    deployment.set("input.split", "words").unset("snapshot.interval");
    deployment.create("jobs", 1, &[]);
    deployment.send(jobs);
    deployment
}

/// What a novel job costs the one fold, and what the model then costs to keep and to restore.
fn learn_and_restart(broker: &Broker, jobs: &[String], novel: usize, families: usize) {
    let mut deployment = deployment_with(broker, jobs);
    deployment.set("snapshot.interval", "10s");
    let daemon = deployment.start();
    daemon.await_jobs(jobs.len());
    daemon.await_metric("jobkin_snapshot_outdated", 0);
    assert_eq!(daemon.metric("jobkin_model_novel_jobs"), Some(novel as f64));
    let each = 1e6 * fold_seconds(&daemon) / novel as f64;
    let snapshot = daemon.metric("jobkin_snapshot_size_bytes").unwrap() / 1e6;
    let learning = peak_megabytes(&daemon);
    daemon.stop();
    let (restore, daemon) = crate::timed(|| {
        let daemon = deployment.start();
        daemon.await_metric("jobkin_families", families);
        daemon
    });
    println!(
        "{families} families: fold {each:.0} µs a novel job; snapshot {snapshot:.1} MB; peak \
         memory {learning:.0} MB"
    );
    println!(
        "{families} families: restored in {restore:.2} s, peak memory {:.0} MB",
        peak_megabytes(&daemon)
    );
}

/// What 50,000 families send to Kafka while they only count known jobs.
pub fn snapshots() {
    let (broker, jobs) =
        (Broker::start(free_port(), "", &[]), Vec::from_iter((0..50_000).map(book)));
    let mut deployment = deployment_with(&broker, &jobs);
    let daemon = deployment.start();
    daemon.await_jobs(jobs.len());
    daemon.await_metric("jobkin_unpublished_events", 0);
    daemon.stop();
    let spaced = megabytes_a_minute(&deployment, &jobs);
    let fixed = megabytes_a_minute(deployment.set("snapshot.interval", "10s"), &jobs);
    println!(
        "50,000 families send {spaced:.0} MB a minute, and {fixed:.0} with snapshot.interval = 10s: {:.1}%",
        100.0 * spaced / fixed
    );
}

/// On the journal and the snapshot topic, from one snapshot's end to the next, at up to 1,000 jobs a second.
fn megabytes_a_minute(deployment: &Deployment, jobs: &[String]) -> f64 {
    let daemon = deployment.start();
    daemon.await_ready();
    let readers =
        ["journal", "snapshots"].map(|topic| tuned_consumer(deployment, topic, 1, Offset::End));
    let before = daemon.metric("jobkin_model_jobs").unwrap() as usize;
    let (mut sent, mut bytes, mut ends) = (0, 0, Vec::new());
    while ends.len() < 2 {
        deployment.send((sent..sent + 500).map(|job| &jobs[job % jobs.len()]));
        sent += 500;
        let is_written = daemon.metric("jobkin_snapshots_written_total") > Some(ends.len() as f64);
        for reader in &readers {
            while let Some(record) = reader.poll(Duration::from_millis(250)) {
                bytes += record.unwrap().payload_len();
            }
        }
        ends.extend(is_written.then(|| (Instant::now(), bytes)));
    }
    daemon.await_jobs(before + sent);
    daemon.stop();
    assert_eq!(deployment.run(&["snapshot"]).json()["jobs"], before + sent);
    (ends[1].1 - ends[0].1) as f64 / 1e6 / (ends[1].0 - ends[0].0).as_secs_f64() * 60.0
}
