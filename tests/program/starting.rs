//! Start-up on an Apache Kafka with quotas, policies, compaction and topics made by others.

use std::process::Command;

use crate::support::*;

#[test]
#[ignore = "needs Apache Kafka"]
fn a_large_model_loads_under_a_fetch_quota_and_shows_how_far_it_is() {
    let mut deployment = Deployment::shared(1);
    // Compressed, this model would pass the quota at once.
    deployment.set("kafka.options.compression_type", "none");
    let model = run(
        jobkin().args(["learn", "-", "--json"]),
        Vec::from_iter((0..9000).map(unique_job)).join("\n"),
    )
    .ok();
    assert!(model.len() > 15_000_000, "{}", model.len());
    deployment.create(
        "snapshots",
        1,
        &[("cleanup.policy", "compact"), ("min.compaction.lag.ms", "600000")],
    );
    run(&mut deployment.command(&["restore", "-"]), model).ok();
    // Meanwhile another instance keeps writing snapshots, and trims the journal past the one being read.
    let other = deployment.set("snapshot.interval", "8s").start();
    other.await_ready();
    let quota = format!(
        "--bootstrap-server {} --alter --entity-type clients --entity-name {} --add-config consumer_byte_rate=500000",
        deployment.brokers, deployment.prefix
    );
    run(kafka_tool("kafka.admin.ConfigCommand").args(quota.split(' ')), "").ok();
    let daemon = deployment.set("kafka.options.client_id", deployment.prefix.clone()).start();
    daemon.await_not_ready(&format!("loading {}: ", deployment.topic("snapshots")));
    wait_until("the model", || {
        assert_eq!(daemon.get("/healthz").0, 200);
        deployment.send([unique_job(1)]);
        std::thread::sleep(std::time::Duration::from_secs(1));
        daemon.metric("jobkin_families") == Some(9000.0)
    });
    assert!(other.metric("jobkin_snapshots_written_total") >= Some(2.0));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_snapshot_topic_whose_last_records_are_compacted_away_is_read_to_its_end() {
    let mut broker = Broker::start(free_port(), "", &["log.cleaner.backoff.ms=200".to_owned()]);
    let deployment = Deployment::on(&broker.address);
    let eager = [
        ("cleanup.policy", "compact"),
        ("min.cleanable.dirty.ratio", "0.001"),
        ("delete.retention.ms", "100"),
    ];
    deployment.create("snapshots", 1, &eager);
    deployment.create("jobs", 1, &[]);
    deployment.send(["abba"]);
    let daemon = deployment.start();
    daemon.await_jobs(1);
    daemon.stop();
    deployment.enqueue("snapshots", 0, Some("gone"), None);
    deployment.flush();
    // Kafka compacts only closed segments, so begin the next one, as a roll does.
    let (_, end) = deployment.span("snapshots", 0).unwrap();
    broker.stop();
    let log = broker.data.path().join(deployment.topic("snapshots") + "-0");
    std::fs::write(log.join(format!("{end:020}.log")), "").unwrap();
    broker.restart();
    // The first cleaning only dates a tombstone. Without its checkpoint, Kafka cleans again.
    let checkpoint = broker.data.path().join("cleaner-offset-checkpoint");
    wait_until("the first cleaning", || {
        let cleaned = std::fs::read_to_string(&checkpoint).unwrap_or_default();
        cleaned.contains(&format!("{} 0 {end}", deployment.topic("snapshots")))
    });
    broker.stop();
    std::fs::remove_file(checkpoint).unwrap();
    broker.restart();
    wait_until("the partition", || deployment.span("snapshots", 0).is_some());
    wait_until("compaction", || {
        deployment.read("snapshots").iter().all(|record| record.value().is_some())
    });

    assert_eq!(deployment.run(&["snapshot"]).json()["jobs"], 1);
    deployment.start().await_jobs(1);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn topics_that_a_reader_made_with_the_brokers_defaults_are_set_right_while_empty() {
    for command in ["run", "restore"] {
        let deployment = Deployment::shared(1);
        deployment.create("journal", 3, &[]);
        deployment.create("snapshots", 3, &[]);
        assert_eq!(
            deployment
                .run(&["check-config", "--cluster"])
                .ok()
                .matches("will be set right")
                .count(),
            2
        );
        if command == "restore" {
            let model = run(jobkin().args(["learn", "-", "--json"]), "abba").ok();
            run(&mut deployment.command(&["restore", "-"]), model).ok();
        }
        deployment.start().await_ready();
        assert_eq!(
            deployment.run(&["check-config", "--cluster"]).ok().matches("is fit for use").count(),
            5
        );
    }

    let deployment = Deployment::shared(1);
    deployment.create("snapshots", 1, &[]);
    deployment.enqueue("snapshots", 0, Some("someone's"), Some(b"data"));
    deployment.flush();
    let log = deployment.start().fails_with("kafka-configs.sh");
    let command = log.lines().last().unwrap().split_once("kafka-configs.sh ").unwrap().1;
    run(kafka_tool("kafka.admin.ConfigCommand").args(command.split(' ')), "").ok();
    wait_until("the change", || {
        deployment.run(&["check-config", "--cluster"]).stdout.contains("snapshots is fit for use")
    });
}

#[test]
#[ignore = "needs Apache Kafka and javac"]
fn a_policy_costs_only_the_optional_settings_and_its_reason_is_told() {
    let classes = tempfile::tempdir().unwrap();
    let folder = classes.path().to_str().unwrap();
    let source = in_project("tests/program/NoSegmentSize.java");
    run(kafka_tool("com.sun.tools.javac.Main").args(["-d", folder]).arg(source), "").ok();
    let policy = ["create.topic.policy.class.name=NoSegmentSize".to_owned()];
    let broker = Broker::start_with(free_port(), &[("KAFKA_CLASSPATH", folder)], &policy);
    let mut deployment = Deployment::on(&broker.address);
    deployment.create("jobs", 1, &[]);

    assert!(
        deployment
            .run(&["check-config", "--cluster"])
            .ok()
            .contains("segment.bytes is managed for you")
    );
    assert_eq!(deployment.span("journal", 0), None, "checking made a topic");
    let daemon = deployment.start();
    daemon.await_ready();
    daemon.process.await_log("segment.bytes is managed for you");

    deployment.set("topics.events", "forbidden");
    deployment.run(&["check-config", "--cluster"]).fails_with("ask the platform team");
    deployment.start().fails_with("ask the platform team");
    deployment.set("topics.events", "other").set("topics.replication_factor", 3);
    deployment.run(&["check-config", "--cluster"]).fails_with("replication factor");
}

#[test]
fn a_variable_with_one_underscore_is_warned_of() {
    let warning = "JOBKIN_MODEL_K is no setting, and is ignored; did you mean JOBKIN_MODEL__K?";
    let misspelled = |command: &mut Command| {
        _ = command.env("JOBKIN_MODEL_K", "4").env("JOBKIN_PORT", "tcp://10.0.0.1:9464")
    };
    for line in ["check-config", "learn -"] {
        let mut command = jobkin();
        misspelled(command.args(line.split(' ')));
        let ran = run(&mut command, "abba");
        assert!(
            ran.code == Some(0) && ran.stderr.contains(warning) && !ran.stderr.contains("PORT"),
            "{}",
            ran.stderr
        );
    }
    let mut command = Deployment::on(&format!("127.0.0.1:{}", free_port())).command(&["run"]);
    misspelled(&mut command);
    Daemon::start(&mut command).process.await_log(warning);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_large_model_is_saved_for_a_new_name_but_not_at_once_for_counts() {
    let mut deployment = Deployment::shared(1);
    deployment.unset("snapshot.interval");
    let jobs = Vec::from_iter((0..12_000).map(unique_job)).join("\n");
    run(
        &mut deployment.command(&["restore", "-"]),
        run(jobkin().args(["learn", "-", "--json"]), jobs).ok(),
    )
    .ok();
    let daemon = deployment.start();
    deployment.send([unique_job(1)]);
    daemon.await_jobs(12_001);
    daemon.await_metric("jobkin_snapshot_outdated", 0);
    let written = daemon.metric("jobkin_snapshots_written_total");
    deployment.send([unique_job(1)]);
    daemon.await_jobs(12_002);
    std::thread::sleep(std::time::Duration::from_secs(11));
    assert_eq!(daemon.metric("jobkin_snapshots_written_total"), written);
    deployment.run(&["name", "1", "first"]).ok();
    assert_eq!(deployment.await_snapshot(12_002)["families"][0]["name"], "first");
}

#[test]
#[ignore = "needs Apache Kafka"]
fn of_restores_at_once_the_daemon_runs_the_model_of_the_one_that_succeeds() {
    let deployment = Deployment::shared(1);
    deployment.create("journal", 1, &[]);
    deployment.create("snapshots", 1, &[]);
    let model = |jobs| run(jobkin().args(["learn", "-", "--json"]), "abba\n".repeat(jobs)).ok();
    let restore = |model| run(&mut deployment.command(&["restore", "-"]), model).code == Some(0);
    let models = [1, 2, 3, 4].map(model);
    let succeeded = std::thread::scope(|scope| {
        models.map(|model| scope.spawn(|| restore(model))).map(|own| own.join().unwrap())
    });
    let winners = Vec::from_iter((1..=4).filter(|jobs| succeeded[jobs - 1]));
    assert_eq!((winners.len(), deployment.read("snapshots").len()), (1, 1));
    deployment.start().await_jobs(winners[0]);
}
