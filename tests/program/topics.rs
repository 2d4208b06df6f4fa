//! One instance with many topics and partitions, none of which may hold up the others.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use serde_json::Value;

use crate::support::*;

fn send_to(deployment: &Deployment, topic: &str, jobs: impl IntoIterator<Item = impl AsRef<[u8]>>) {
    jobs.into_iter().for_each(|job| deployment.enqueue(topic, 0, None, Some(job.as_ref())));
    deployment.flush();
}

#[test]
#[ignore = "needs Apache Kafka"]
fn twenty_topics_take_the_threads_of_one_and_stop_cleanly_in_a_backlog_of_novel_jobs() {
    const JOBS: usize = 250;
    let mut deployment = Deployment::shared(1);
    let one = Deployment::shared(1).start();
    one.await_ready();
    let halls = deployment.read_halls(20);
    for (number, hall) in halls.iter().enumerate() {
        send_to(&deployment, hall, (number * JOBS..(number + 1) * JOBS).map(unique_job));
    }
    let daemon = deployment.set("shutdown.timeout", "100s").start();
    wait_until("the first families", || daemon.metric("jobkin_families") > Some(0.0));
    daemon.stop();

    let daemon = deployment.start();
    daemon.await_jobs(halls.len() * JOBS);
    daemon.await_metric("jobkin_owned_partitions", halls.len());
    // Clients that start-up has used end on threads of their own.
    wait_until("few threads and descriptors", || {
        daemon
            .process
            .handles()
            .into_iter()
            .zip(one.process.handles())
            .all(|(own, least)| own < 2 * least)
    });
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_missing_topic_holds_up_no_other_and_is_read_once_it_is_there() {
    let mut deployment = Deployment::shared(1);
    let both = format!("{},{}", deployment.topic("jobs"), deployment.topic("late"));
    let daemon = deployment.set("topics.jobs", both).start();
    for round in 0..2 {
        daemon.await_not_ready(&format!("{}: the topic does not exist", deployment.topic("late")));
        deployment.send(["abba"]);
        daemon.await_jobs(3 * round + 1);
        deployment.create("late", 1, &[]);
        daemon.await_metric("jobkin_owned_partitions", 2);
        let late = Deployment::named(&deployment.brokers, &deployment.prefix);
        send_to(&late, "late", ["abba", "abc"]);
        daemon.await_jobs(3 * round + 3);
        daemon.await_ready();
        deployment.delete("late");
    }
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_topic_that_waits_for_its_schema_holds_up_no_other_and_loses_nothing() {
    const JOBS: usize = 20_000;
    let (mut deployment, port) = (Deployment::shared(1), free_port());
    let halls = deployment.read_halls(2);
    send_to(&deployment, &halls[0], vec![&b"\0\0\0\0\x07{\"media\": \"abba\"}"[..]; JOBS]);
    let daemon = deployment.set("registry.url", format!("http://127.0.0.1:{port}")).start();
    daemon.await_not_ready("registry");
    send_to(&deployment, &halls[1], ["abc"; 10]);
    daemon.await_jobs(10);
    assert_eq!(daemon.get("/readyz").0, 503);

    let (mut asker, _) = TcpListener::bind(("127.0.0.1", port)).unwrap().accept().unwrap();
    BufReader::new(&asker).lines().find(|line| line.as_ref().unwrap().is_empty());
    let schema = r#"{"schemaType": "JSON", "schema": "{}"}"#;
    write!(asker, "HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{schema}", schema.len()).unwrap();
    daemon.await_jobs(10 + JOBS);
    daemon.await_ready();
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_busy_instance_shows_that_it_still_has_the_partition_that_waits() {
    let mut deployment = Deployment::shared(2);
    let daemon = deployment.set("snapshot.interval", "1h").start();
    daemon.await_metric("jobkin_owned_partitions", 2);
    let is_heartbeat = |entry: Value| {
        let tally = &entry["record"]["tally"];
        tally["partition"] == 1 && tally["from"] == 1 && tally["to"] == 1
    };
    let heartbeats =
        || deployment.read("journal").iter().filter(|own| is_heartbeat(own.json())).count();
    deployment.send_to(1, ["abba"]);
    daemon.await_jobs(1);
    assert_eq!(heartbeats(), 0);
    let job = "ab".repeat(100) + "ba";
    wait_until("an empty tally", || {
        if daemon.metric("jobkin_lag_records") < Some(300_000.0) {
            deployment.send_to(0, vec![&job; 100_000]);
        }
        heartbeats() > 0
    });
}
