//! Ways in which jobs could be skipped or stalled without a word, on Apache Kafka and Prometheus.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::time::Duration;

use nix::sys::signal::Signal;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use serde_json::json;

use crate::support::*;

fn address(daemon: &Daemon) -> &str {
    daemon.url.trim_start_matches("http://")
}

#[test]
#[ignore = "needs Apache Kafka, kcat and Prometheus"]
fn a_partition_that_lost_its_end_and_filled_again_is_read_from_where_it_was_cut() {
    let mut broker = Broker::start(free_port(), "", &[]);
    let deployment = Deployment::on(&broker.address);
    deployment.create("jobs", 1, &[]);
    let send = |jobs| {
        let mut kcat = Command::new("kcat");
        run(
            kcat.args(["-P", "-b", &deployment.brokers, "-t", &deployment.topic("jobs")]),
            "abba\n".repeat(jobs),
        )
        .ok();
    };
    // A copy of the log stands for a replica that falls behind, and is then made the leader.
    let (log, replica) =
        (broker.data.path().join(deployment.topic("jobs") + "-0"), tempfile::tempdir().unwrap());
    let copy = |from: &std::path::Path, to: &std::path::Path| {
        std::fs::remove_dir_all(to).unwrap();
        run(Command::new("cp").arg("-R").args([from, to]), "").ok();
    };
    let mut elect_replica = || {
        broker.stop();
        copy(replica.path(), &log);
        broker.restart();
    };
    send(50);
    copy(&log, replica.path());
    send(50);
    let daemon = deployment.start();
    daemon.await_jobs(100);
    daemon.stop();
    elect_replica();
    send(80);
    let daemon = deployment.start();
    daemon.await_jobs(180);
    daemon.process.await_log("has shrunk below offset 100; reading from 50");
    let alert = Monitoring::start(RULES, &[address(&daemon)])
        .await_alert("JobkinPartitionTruncated", "firing");
    assert!(alert["annotations"]["summary"].as_str().unwrap().contains("50"));

    // And under an instance that keeps its partition meanwhile.
    daemon.stop();
    let mut patient = deployment.command(&["run"]);
    let daemon = Daemon::start(patient.env("JOBKIN_KAFKA__OPTIONS__SESSION_TIMEOUT_MS", "200000"));
    daemon.await_ready();
    daemon.process.signal(Signal::SIGSTOP);
    elect_replica();
    send(200);
    daemon.process.signal(Signal::SIGCONT);
    daemon.await_jobs(380);
    assert_eq!(daemon.metric("jobkin_truncated_records"), Some(130.0));
}

/// A producer that has sent one job, and has not committed it.
fn open_transaction(deployment: &Deployment, patience: Duration) -> BaseProducer {
    let mut config = deployment.client();
    config.set("transactional.id", &deployment.prefix).set("transaction.timeout.ms", "300000");
    let producer: BaseProducer = config.create().unwrap();
    producer.init_transactions(patience).unwrap();
    producer.begin_transaction().unwrap();
    producer.send(BaseRecord::<(), _>::to(&deployment.topic("jobs")).payload("xyz")).unwrap();
    producer.flush(patience).unwrap();
    producer
}

#[test]
#[ignore = "needs Apache Kafka"]
fn jobs_behind_an_open_transaction_are_lag_and_the_cause_is_named() {
    let (mut deployment, patience) = (Deployment::shared(1), Duration::from_secs(60));
    deployment.set("kafka.longest_transaction", "15s");
    let producer = open_transaction(&deployment, patience);
    deployment.send(["abba"; 500]);
    let daemon = deployment.start();
    daemon.await_metric("jobkin_lag_records", 501);
    daemon.await_not_ready(&format!(
        "501 records of {}/0 wait behind an open transaction",
        deployment.topic("jobs")
    ));
    assert!(daemon.metric("jobkin_open_transaction_seconds") >= Some(15.0));
    producer.abort_transaction(patience).unwrap();
    daemon.await_jobs(500);
    daemon.await_ready();
    daemon.await_metric("jobkin_lag_records", 0);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_producer_that_commits_every_45_seconds_leaves_the_instance_ready() {
    let (deployment, patience) = (Deployment::shared(1), Duration::from_secs(60));
    let daemon = deployment.start();
    daemon.await_ready();
    let producer = open_transaction(&deployment, patience);
    wait_until("45 seconds", || {
        assert_eq!(daemon.get("/readyz"), (200, "ok\n".to_owned()));
        daemon.metric("jobkin_open_transaction_seconds") >= Some(45.0)
    });
    producer.commit_transaction(patience).unwrap();
    daemon.await_jobs(1);
}

#[test]
#[ignore = "needs Apache Kafka and Prometheus"]
fn after_an_outage_lost_jobs_and_a_novel_job_of_last_week_both_alert() {
    let mut deployment = Deployment::shared(1);
    deployment.set("model.warmup_jobs", 1).send(["abba"]);
    let daemon = deployment.start();
    daemon.await_metric("jobkin_warm_up", 0);
    daemon.stop();
    deployment.send(["abba"; 10]);
    deployment.trim("jobs", 8);
    let (topic, produced) =
        (deployment.topic("jobs"), std::time::SystemTime::now() - Duration::from_secs(6 * 86_400));
    let millis = produced.duration_since(std::time::UNIX_EPOCH).unwrap().as_millis() as i64;
    deployment
        .producer
        .send(BaseRecord::<(), _>::to(&topic).payload("xyz").timestamp(millis))
        .unwrap();
    deployment.flush();

    // This Prometheus has no sample from before the loss, as after an outage longer than its look back.
    let daemon = deployment.start();
    daemon.await_jobs(5);
    let monitoring = Monitoring::start(RULES, &[address(&daemon)]);
    assert!(
        monitoring.await_alert("JobkinJobsLost", "firing")["annotations"]["summary"]
            .as_str()
            .unwrap()
            .contains("Up to 7 ")
    );
    monitoring.await_alert("JobkinNewFamily", "firing");
    assert_eq!(
        deployment.events()[1]["job"]["time"],
        humantime::format_rfc3339_millis(produced).to_string()
    );
    deployment.run(&["forget", "--medium", "x", "--since", "1d"]).fails_with("no lesson matches");
    assert!(
        deployment
            .run(&["forget", "--since", "7d", "--until", "5d"])
            .ok()
            .starts_with("Forgot 1 lesson")
    );
}

#[test]
#[ignore = "needs Apache Kafka and Prometheus"]
fn two_models_under_the_job_kubernetes_pods_are_told_apart_and_neither_is_down() {
    let stages = [1, 2].map(|families| {
        let deployment = Deployment::shared(1);
        deployment.send((0..families).map(unique_job));
        deployment
    });
    let daemons = stages.each_ref().map(Deployment::start);
    let pods = [0, 1].map(|at| json!({"targets": [address(&daemons[at])], "labels": {"namespace": format!("hall-{at}")}}));
    let monitoring = Monitoring::scraping(
        RULES,
        &json!([{"job_name": "kubernetes-pods", "static_configs": pods}]),
    );
    wait_until("both models", || {
        monitoring.query("jobkin_ready == 1 and jobkin_families > 0").len() == 2
    });
    let is_quiet = || monitoring.query("ALERTS{alertname!='JobkinSnapshotStale'}").is_empty();
    std::thread::sleep(Duration::from_secs(3));
    wait_until("no alert to be pending", is_quiet);

    let [first, _second] = daemons;
    first.stop();
    let down = wait_for("one to be down", || {
        Some(monitoring.query("ALERTS{alertname='JobkinDown'}")).filter(|down| !down.is_empty())
    });
    assert_eq!((down.len(), &down[0]["metric"]["namespace"]), (1, &json!("hall-0")));
}

#[test]
fn half_a_request_holds_no_connection_and_locks_nobody_out() {
    let daemon = Deployment::on(&format!("127.0.0.1:{}", free_port())).start();
    let dawdle = |request: &str| {
        let mut connection = TcpStream::connect(address(&daemon)).unwrap();
        connection.write_all(request.as_bytes()).unwrap();
        connection.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        connection
    };
    let connections = Vec::from_iter((0..300).map(|_| dawdle("GET /healthz HTTP/1.1\r\nHo")));
    assert_eq!(daemon.get("/healthz").0, 200);
    for mut connection in connections {
        let ended = connection.read_to_end(&mut Vec::new());
        assert!(
            ended.is_ok()
                || ended.is_err_and(|error| error.kind() == std::io::ErrorKind::ConnectionReset)
        );
    }
}
