//! The main job, on Apache Kafka.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;

use rdkafka::Offset;
use serde_json::{Value, json};

use crate::support::*;

fn kcat(deployment: &Deployment) -> Command {
    let mut command = Command::new("kcat");
    command.args(["-P", "-b", &deployment.brokers, "-t", &deployment.topic("jobs")]);
    command
}

fn learns_the_public_print_jobs(producer: impl Fn(&Deployment) -> Command) {
    let deployment = Deployment::shared(1);
    run(&mut producer(&deployment), std::fs::read(data_file("printjobs.txt")).unwrap()).ok();
    let daemon = deployment.start();
    let model = deployment.await_snapshot(2332);
    assert_reference_says_exact("printjobs.txt", &model);
    let from_file =
        run(jobkin().args(["learn", "--json"]).arg(data_file("printjobs.txt")), "").json();
    assert_eq!(vectors(&model), vectors(&from_file));
    let verdicts = run(
        jobkin()
            .args(["classify", "--fail-on-novel", "--model", "-"])
            .arg(data_file("printjobs.txt")),
        model.to_string(),
    )
    .ok();
    assert_eq!(verdicts.lines().count(), 2332);
    daemon.await_metric("jobkin_warm_up", 0);
    daemon.await_metric("jobkin_lag_records", 0);
    assert_eq!(daemon.metric(r#"jobkin_jobs_total{outcome="novel"}"#), Some(89.0));
    run(Command::new("promtool").args(["check", "metrics"]), daemon.get("/metrics").1).ok();
    daemon.stop();

    let (before, events) = (deployment.run(&["snapshot"]).json(), deployment.events());
    assert_no_event_missing(&before, &events);
    assert!(events.iter().all(|event| event["warm_up"] == true));
    assert_eq!(deployment.committed(), Offset::Offset(2332));
    let daemon = deployment.start();
    daemon.await_ready();
    let metrics = daemon.get("/metrics").1;
    let raised = metrics.lines().filter(|line| {
        line.starts_with("jobkin_") && line.contains("_total") && !line.ends_with(" 0")
    });
    assert_eq!(Vec::from_iter(raised), [""; 0]);
    daemon.stop();
    assert_eq!((deployment.run(&["snapshot"]).json(), deployment.events()), (before, events));
}

#[test]
#[ignore = "needs Apache Kafka, kcat, promtool and the public data"]
fn the_public_print_jobs_from_kcat() {
    learns_the_public_print_jobs(kcat);
}

#[test]
#[ignore = "needs Apache Kafka, promtool and the public data"]
fn the_public_print_jobs_from_the_java_producer() {
    learns_the_public_print_jobs(java_producer);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn every_codec_is_read() {
    let mut deployment = Deployment::shared(1);
    for codec in ["none", "gzip", "snappy", "lz4", "zstd"] {
        // The broker does the compressing, so no client can quietly leave it out.
        deployment.configure(
            "jobs",
            "compression.type",
            codec.replace("none", "uncompressed").as_str(),
        );
        deployment.send(vec![format!("cover {codec} {codec} cover"); 200]);
    }
    let daemon = deployment.set("input.split", "words").start();
    daemon.await_jobs(1000);
    assert_eq!(daemon.metric("jobkin_media"), Some(6.0));
}

#[test]
#[ignore = "needs Apache Kafka and kcat"]
fn a_dead_letter_keeps_its_key_and_headers_and_the_log_stays_short() {
    let deployment = Deployment::shared(1);
    run(
        kcat(&deployment)
            .args(["-k", "press-1", "-H", "trace=7", "-H"])
            .arg(OsStr::from_bytes(b"\xff=odd")),
        "no job\n".repeat(500),
    )
    .ok();
    deployment.send(["abba"]);
    let daemon = deployment.start();
    daemon.await_jobs(1);
    let letters = deployment.read("dead_letters");
    assert_eq!((letters.len(), letters[0].value()), (500, Some(&b"no job"[..])));
    assert_eq!(
        ["jobkin.key", "trace", "\u{fffd}", "jobkin.partition"].map(|name| letters[0].header(name)),
        ["press-1", "7", "odd", "0"]
    );
    assert!(letters[0].header("jobkin.error").contains("input.split"));
    assert!((1..=20).contains(&daemon.stop().matches("dead letter").count()));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn it_waits_for_the_broker_and_then_for_the_jobs_topic() {
    let port = free_port();
    let mut deployment = Deployment::on(&format!("127.0.0.1:{port}"));
    let mut daemon = deployment.set("shutdown.timeout", "1s").start();
    daemon.await_not_ready("cannot reach Kafka");
    let mut broker = Broker::start(port, "", &[]);
    daemon.await_not_ready(&format!("{}: the topic does not exist", deployment.topic("jobs")));
    daemon.process.await_log("the topic does not exist");
    deployment.create("jobs", 2, &[]);
    deployment.send_to(1, ["abba", "abba"]);
    daemon.await_jobs(2);
    daemon.await_ready();

    broker.stop();
    daemon.await_not_ready("cannot look up");
    assert!(daemon.get("/healthz").0 == 200 && daemon.process.is_running());
    daemon.process.signal(nix::sys::signal::Signal::SIGTERM);
    daemon.fails_with("nothing is lost");
}

#[test]
#[ignore = "needs Apache Kafka"]
fn topics_that_would_lose_the_model_are_refused() {
    let deployment = Deployment::shared(1);
    deployment.create("journal", 2, &[("cleanup.policy", "compact")]);
    deployment.create("snapshots", 1, &[]);
    let log = deployment.start().fails_with("has 2 partitions");
    for problem in
        ["needs cleanup.policy=delete", "needs retention.ms=-1", "needs cleanup.policy=compact"]
    {
        assert!(log.contains(problem), "{log}");
    }
    deployment.run(&["check-config", "--cluster"]).fails_with("needs retention.ms=-1");
    deployment.run(&["check-config"]).ok();
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_backup_resumes_where_it_stopped() {
    let deployment = Deployment::shared(1);
    deployment.send(["abba", "abba", "xyz"]);
    let daemon = deployment.start();
    daemon.await_jobs(3);
    deployment.run(&["name", "1", "book"]).ok();
    wait_until("the name", || daemon.json("/api/families/1")["name"] == "book");
    daemon.stop();
    let backup = deployment.run(&["snapshot"]).ok();
    run(&mut deployment.command(&["restore", "-"]), backup.as_str())
        .fails_with("overwrites nothing");

    deployment.send(["abbba"]);
    deployment.delete("journal");
    deployment.delete("snapshots");
    assert!(
        run(&mut deployment.command(&["restore", "-"]), backup)
            .ok()
            .contains("where the backup stopped")
    );
    let _daemon = deployment.start();
    let model = deployment.await_snapshot(4);
    assert_eq!(json!([model["families"][0]["jobs"], model["families"][1]["jobs"]]), json!([3, 1]));
    let events =
        wait_for("the new event", || Some(deployment.events()).filter(|all| all.len() > 3));
    let later = events[2..].iter().map(|event| json!([event["type"], event["name"]]));
    assert_eq!(
        Value::from_iter(later),
        json!([["family_named", "book"], ["family_grown", "book"]])
    );
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_learned_model_seeds_a_new_deployment() {
    let mut deployment = Deployment::shared(1);
    let model = run(jobkin().args(["learn", "-", "--k", "2", "--json"]), "abba\nxyz\n").ok();
    run(&mut deployment.command(&["restore", "-"]), model.as_str())
        .fails_with("k = 2, but model.k is set to 3");
    run(&mut deployment.set("model.k", 2).command(&["restore", "-"]), model).ok();
    assert!(deployment.run(&["check-config", "--cluster"]).ok().contains("2 families from 2 jobs"));
    deployment.send(["abbbba"]);
    let daemon = deployment.start();
    daemon.await_jobs(3);
    assert_eq!(daemon.metric(r#"jobkin_jobs_total{outcome="known"}"#), Some(1.0));
}
