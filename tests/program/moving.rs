//! Moving a deployment to another cluster, with Kafka's own MirrorMaker.

use nix::sys::signal::Signal;

use crate::support::*;

/// Copies all of a deployment's topics under their own names, for as long as it runs.
fn mirror(dir: &WorkDir, old: &Deployment, new: &Deployment) -> Process {
    let one_replica = [
        "",
        "checkpoints.topic.",
        "heartbeats.topic.",
        "offset-syncs.topic.",
        "offset.storage.",
        "status.storage.",
        "config.storage.",
    ]
    .map(|topic| format!("{topic}replication.factor = 1\n"));
    let settings = format!(
        "clusters = old, new
         old.bootstrap.servers = {}
         new.bootstrap.servers = {}
         old->new.enabled = true
         old->new.topics = {}.*
         replication.policy.class = org.apache.kafka.connect.mirror.IdentityReplicationPolicy
         emit.heartbeats.enabled = false
         
         offset.storage.partitions = 1
         {}",
        old.brokers,
        new.brokers,
        old.prefix,
        one_replica.concat()
    );
    dir.write("mirror.properties", &settings);
    let mut tool = kafka_tool("org.apache.kafka.connect.mirror.MirrorMaker");
    Process::start(
        tool.args(["mirror.properties", "--clusters", "new"]).current_dir(&dir.0),
        Signal::SIGKILL,
    )
}

#[test]
#[ignore = "needs Apache Kafka"]
fn no_job_counts_twice_after_a_move() {
    let (mut old, dir, broker) =
        (Deployment::shared(1), WorkDir::new(), Broker::start(free_port(), "", &[]));
    let new = Deployment::named(&broker.address, &old.prefix);
    // With only one snapshot the journal is not trimmed, so its copy has the same offsets, and loads.
    let daemon = old.set("snapshot.interval", "1h").start();
    old.send((0..121).map(|job| unique_job(job % 7)));
    daemon.await_jobs(121);
    daemon.stop();
    dir.write("backup.json", &old.await_snapshot(121).to_string());
    let stopped = a_moment_between();
    old.send((7..10).map(unique_job));

    let mirror = mirror(&dir, &old, &new);
    for topic in ["jobs", "journal", "snapshots"] {
        let records = old.read(topic).len() as i64;
        wait_until(topic, || new.span(topic, 0) == Some((0, records)));
    }
    drop(mirror);
    new.start().fails_with("seems to be a copy of it");

    ["journal", "snapshots"].iter().for_each(|topic| new.delete(topic));
    let backup = dir.0.path().join("backup.json");
    let restore =
        |flags: &[&str]| new.run(&[&["restore", backup.to_str().unwrap()], flags].concat());
    restore(&[]).fails_with("Say where to go on, with --start");
    assert!(restore(&["--start", &stopped]).ok().contains("will be read from"));
    new.send([unique_job(10)]);
    let _daemon = new.start();
    let snapshot = new.await_snapshot(125);
    assert_eq!(
        (vectors(&snapshot).len(), &snapshot["journal"]["positions"]["0"]),
        (11, &125.into())
    );
}
