//! Each outcome that docs/operations.md defines, on Apache Kafka.

use std::time::Duration;

use nix::sys::signal::Signal;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use serde_json::json;

use crate::support::*;

const COMPACTED_SOON: &[(&str, &str)] =
    &[("cleanup.policy", "compact"), ("segment.ms", "100"), ("min.cleanable.dirty.ratio", "0.01")];

/// A stopped deployment with `snapshots` of one job more each, and a journal trimmed to match.
fn with_snapshots(snapshots: usize) -> Deployment {
    let deployment = Deployment::shared(1);
    write_snapshots(&deployment, snapshots);
    deployment
}

fn write_snapshots(deployment: &Deployment, snapshots: usize) {
    let daemon = deployment.start();
    for jobs in 1..=snapshots {
        deployment.send([unique_job(jobs)]);
        daemon.await_jobs(jobs);
        daemon.await_metric("jobkin_snapshot_outdated", 0);
    }
    // Pruning follows a snapshot, and a stop would cut it short.
    wait_until("pruning", || match &deployment.snapshot_keys()[..] {
        [older, _] => older.parse().ok() == deployment.span("journal", 0).map(|span| span.0),
        keys => keys.len() < 2,
    });
    daemon.stop();
}

fn put_snapshot(deployment: &Deployment, key: &str, value: &str) {
    deployment.enqueue("snapshots", 0, Some(key), Some(value.as_bytes()));
    deployment.flush();
}

#[test]
#[ignore = "needs Apache Kafka and the public data"]
fn a_large_model_is_published_in_parts_and_restored() {
    let mut deployment = Deployment::shared(1);
    deployment.send(data_lines("hdfs-abnormal.txt"));
    let daemon = deployment.set("input.split", "words").start();
    daemon.await_jobs(16_838);
    let model = deployment.await_snapshot(16_838);
    let from_file =
        run(jobkin().args(["learn", "--json"]).arg(data_file("hdfs-abnormal.txt")), "").json();
    assert_eq!((vectors(&model).len(), vectors(&model)), (2623, vectors(&from_file)));
    daemon.await_metric("jobkin_unpublished_events", 0);
    let served = daemon.json("/api/model");
    daemon.stop();
    assert!(deployment.snapshot_keys().last().unwrap().contains("-of-"));
    assert_no_event_missing(&model, &deployment.events());

    // Nothing but the parts is left to restore from.
    deployment.trim(
        "journal",
        deployment.run(&["snapshot", "--published"]).json()["journal"]["offset"].as_i64().unwrap(),
    );
    let daemon = deployment.start();
    daemon.await_ready();
    assert!(daemon.json("/api/model") == served);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn the_journal_and_snapshot_topics_stay_bounded() {
    let deployment = Deployment::shared(1);
    deployment.create("snapshots", 1, COMPACTED_SOON);
    write_snapshots(&deployment, 8);
    let keys = deployment.snapshot_keys();
    let (first, end) = deployment.span("journal", 0).unwrap();
    assert_eq!((keys.len(), keys[0].parse()), (2, Ok(first)));
    assert!(end > 30 && end - first <= 8, "the journal spans {first}..{end}");

    // Kafka itself must then drop the others, once their segment is closed.
    let stored =
        || deployment.read("snapshots").iter().filter(|record| record.value().is_some()).count();
    wait_until("compaction", || {
        deployment.enqueue("snapshots", 0, Some("no-snapshot"), None);
        std::thread::sleep(Duration::from_millis(500));
        stored() == 2
    });
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_damaged_or_half_written_snapshot_falls_back_to_the_one_before() {
    let deployment = with_snapshots(3);
    let (model, newest) = (
        deployment.run(&["snapshot", "--published"]).json(),
        deployment.snapshot_keys().pop().unwrap(),
    );
    put_snapshot(&deployment, &newest, &model.to_string()[..100]);
    put_snapshot(&deployment, &format!("{:020}/1-of-2", newest.parse::<i64>().unwrap() + 1), "{");
    let daemon = deployment.start();
    daemon.await_metric("jobkin_snapshots_passed_over_total", 2);
    assert_eq!(daemon.json("/api/model")["families"], model["families"]);
    daemon.await_metric("jobkin_snapshots_written_total", 1);
    assert!(daemon.stop().contains("1 of its 2 parts"));
    assert_eq!(deployment.run(&["snapshot", "--published"]).json()["families"], model["families"]);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn with_no_whole_snapshot_left_it_refuses_to_start() {
    let deployment = with_snapshots(3);
    deployment.snapshot_keys().iter().for_each(|key| put_snapshot(&deployment, key, "damaged"));
    deployment.start().fails_with("no whole snapshot covers");
    deployment.delete("snapshots");
    deployment.start().fails_with("never begins again");
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_newer_format_a_foreign_record_or_a_lost_journal_is_refused() {
    let deployment = with_snapshots(1);
    let future = format!("{:020}", 999);
    put_snapshot(&deployment, &future, r#"{"format": 5}"#);
    deployment.start().fails_with("format 5");
    deployment.enqueue("snapshots", 0, Some(&future), None);
    deployment.flush();

    let daemon = deployment.start();
    daemon.await_ready();
    deployment.enqueue("journal", 0, None, Some(br#"{"version": 5}"#));
    deployment.flush();
    daemon.fails_with("has version 5");
    deployment.start().fails_with("has version 5");

    deployment.delete("journal");
    deployment.start().fails_with("it was deleted or cut");
    assert_eq!(deployment.span("journal", 0), Some((0, 0)), "a new journal was begun");
    assert_eq!(
        deployment.run(&["snapshot"]).json()["jobs"],
        1,
        "the backup must still be there to take"
    );
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_follower_behind_the_trimmed_journal_loads_a_snapshot() {
    let mut deployment = Deployment::shared(1);
    let leader = deployment.start();
    leader.await_ready();
    let sleeper = deployment.set("kafka.options.session_timeout_ms", 6000).start();
    sleeper.await_ready();
    sleeper.process.signal(Signal::SIGSTOP);
    for jobs in 1..=5 {
        deployment.send([unique_job(jobs)]);
        leader.await_jobs(jobs);
        leader.await_metric("jobkin_snapshot_outdated", 0);
    }
    sleeper.process.signal(Signal::SIGCONT);
    sleeper.await_jobs(5);
    assert_eq!(sleeper.metric("jobkin_reloads_total"), Some(1.0));
    assert_eq!(sleeper.json("/api/model"), leader.json("/api/model"));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn instances_starting_at_once_agree_and_one_with_another_k_is_refused() {
    let mut deployment = Deployment::shared(4);
    (0..4).for_each(|partition| {
        deployment
            .send_to(partition, (0..50).map(|number| unique_job(number + 10 * partition as usize)))
    });
    let daemons = [(); 4].map(|()| deployment.start());
    daemons.iter().for_each(|daemon| daemon.await_jobs(200));
    let model = daemons[0].json("/api/model");
    assert!(
        vectors(&model).len() == 80
            && daemons.iter().all(|daemon| daemon.json("/api/model") == model)
    );

    deployment.set("model.k", 4).set("model.merge", "any");
    deployment.start().fails_with(
        "k = 3, but model.k is set to 4; merge = related, but model.merge is set to any",
    );
}

#[test]
#[ignore = "needs Apache Kafka"]
fn jobs_removed_by_retention_are_reported_as_lost() {
    let mut deployment = with_snapshots(1);
    deployment.send(["abba"; 10]);
    deployment.trim("jobs", 8);
    let daemon = deployment.set("kafka.options.session_timeout_ms", 60_000).start();
    daemon.await_jobs(4);
    assert_eq!(daemon.metric("jobkin_lost_records"), Some(7.0));
    daemon.process.await_log("offsets 1..8 were removed");

    // And from under a running instance, once its last fetch has come back empty.
    daemon.process.signal(Signal::SIGSTOP);
    std::thread::sleep(Duration::from_secs(1));
    deployment.send(["abba"; 10]);
    deployment.trim("jobs", 19);
    daemon.process.signal(Signal::SIGCONT);
    daemon.await_jobs(6);
    assert_eq!(daemon.metric("jobkin_lost_records"), Some(15.0));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_jobs_topic_made_again_is_read_from_its_start() {
    let deployment = with_snapshots(2);
    let make_again = |jobs| {
        deployment.delete("jobs");
        deployment.create("jobs", 1, &[]);
        // Longer than the old one, so that offsets alone would not tell.
        let mut kcat = std::process::Command::new("kcat");
        run(
            kcat.args(["-P", "-b", &deployment.brokers, "-t", &deployment.topic("jobs")]),
            "abba\n".repeat(jobs),
        )
        .ok();
    };
    make_again(5);
    let daemon = deployment.start();
    daemon.await_jobs(7);
    make_again(20);
    daemon.await_jobs(27);
    assert_eq!(daemon.stop().matches("was deleted and made again").count(), 2);
    assert_eq!(deployment.run(&["snapshot"]).json()["jobs"], 27);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_partition_that_lost_its_end_is_read_from_its_new_one() {
    // To the model this looks as an unclean election does.
    let deployment = with_snapshots(1);
    let mut backup = deployment.run(&["snapshot"]).json();
    backup["journal"]["positions"]["0"] = 50.into();
    deployment.delete("journal");
    deployment.delete("snapshots");
    run(&mut deployment.command(&["restore", "-"]), backup.to_string()).ok();
    let daemon = deployment.start();
    daemon.process.await_log("has shrunk below offset 50; reading from 1");
    deployment.send(["abba"; 2]);
    assert_eq!(deployment.await_snapshot(3)["journal"]["positions"]["0"], 3);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn aborted_jobs_are_not_learned_and_markers_are_no_lag() {
    let mut deployment = Deployment::shared(1);
    let producer: BaseProducer =
        deployment.client().set("transactional.id", &deployment.prefix).create().unwrap();
    let patience = Duration::from_secs(60);
    producer.init_transactions(patience).unwrap();
    for (job, commits) in [("abba", true), ("xyz", false), ("abbba", true), ("pqr", false)] {
        producer.begin_transaction().unwrap();
        producer.send(BaseRecord::<(), _>::to(&deployment.topic("jobs")).payload(job)).unwrap();
        producer.flush(patience).unwrap();
        if commits {
            producer.commit_transaction(patience)
        } else {
            producer.abort_transaction(patience)
        }
        .unwrap();
    }
    let daemon = deployment.set("model.warmup_jobs", 1).start();
    daemon.await_metric("jobkin_warm_up", 0);
    wait_until("the last marker", || {
        deployment.await_snapshot(2)["journal"]["positions"]["0"] == 8
    });
    daemon.await_metric("jobkin_lag_records", 0);
    assert_eq!(
        (daemon.metric("jobkin_media"), daemon.metric("jobkin_lost_records")),
        (Some(2.0), Some(0.0))
    );
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_compacted_jobs_topic_is_counted_as_it_stands() {
    let deployment = Deployment::shared(1);
    deployment.delete("jobs");
    deployment.create("jobs", 1, COMPACTED_SOON);
    (0..300).for_each(|number| {
        deployment.enqueue("jobs", 0, Some(&format!("{}", number % 3)), Some(b"abba"))
    });
    // Only a closed segment is compacted.
    deployment.flush();
    std::thread::sleep(Duration::from_millis(300));
    deployment.enqueue("jobs", 0, Some("last"), Some(b"abba"));
    wait_until("compaction", || deployment.read("jobs").len() == 4);
    let _daemon = deployment.start();
    let journal = &deployment.await_snapshot(4)["journal"];
    assert_eq!(json!([journal["positions"]["0"], journal["lost"]]), json!([301, 0]));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn an_events_topic_that_refuses_writes_holds_back_learning() {
    let deployment = Deployment::shared(1);
    deployment.create("events", 1, &[("max.message.bytes", "64")]);
    deployment.send((0..6000).map(unique_job));
    let daemon = deployment.start();
    daemon.await_not_ready(&format!("cannot write to {}", deployment.topic("events")));
    daemon.await_not_ready("nothing new is learned");
    assert!(
        daemon.metric("jobkin_unpublished_events").unwrap() < 2600.0
            && daemon.get("/healthz").0 == 200
    );
    deployment.configure("events", "max.message.bytes", "1000000");
    daemon.await_jobs(6000);
    daemon.await_metric("jobkin_unpublished_events", 0);
    daemon.await_ready();
    assert_no_event_missing(&daemon.json("/api/model"), &deployment.events());
}

#[test]
#[ignore = "needs Apache Kafka"]
fn an_assignments_topic_that_is_gone_holds_back_reading() {
    let mut deployment = Deployment::shared(1);
    let daemon = deployment.set("assignments.enabled", true).start();
    daemon.await_ready();
    deployment.delete("assignments");
    deployment.send(vec!["abba"; 50_000]);
    daemon.await_not_ready(&format!("cannot write to {}", deployment.topic("assignments")));
    assert_eq!(daemon.metric("jobkin_model_jobs"), Some(0.0));
    deployment.create("assignments", 1, &[]);
    daemon.await_jobs(50_000);
    daemon.await_ready();
    assert_eq!(
        std::collections::HashSet::<_>::from_iter(
            deployment.read("assignments").iter().map(|record| record.key())
        )
        .len(),
        50_000
    );
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_record_too_large_for_its_topic_does_not_block_the_partition() {
    let deployment = Deployment::shared(1);
    deployment.configure("jobs", "max.message.bytes", "10000000");
    deployment.create("events", 1, &[("max.message.bytes", "2000")]);
    let (huge_novel, huge_broken) = ("ab".repeat(1_000_000), "{".repeat(2_000_000));
    let wordy =
        json!({"media": Vec::from_iter((0..100).map(|number| format!("m{number}")))}).to_string();
    deployment.send(["{small", &huge_novel, &huge_broken, "{small", "abab", &wordy]);
    let daemon = deployment.start();
    daemon.await_metric("jobkin_model_novel_jobs", 2);
    daemon.await_metric(r#"jobkin_shortened_records_total{topic="events"}"#, 1);
    wait_until("the partition's end", || deployment.committed() == rdkafka::Offset::Offset(6));
    let mut letters: Vec<_> = deployment
        .read("dead_letters")
        .iter()
        .map(|letter| {
            ["offset", "reason", "omitted-bytes"]
                .map(|name| letter.header(&format!("jobkin.{name}")))
        })
        .collect();
    letters.sort();
    assert_eq!(
        letters,
        [
            ["0", "broken_json", ""],
            ["1", "too_large", "2000000"],
            ["2", "broken_json", "2000000"],
            ["3", "broken_json", ""]
        ]
    );
    assert_eq!(deployment.events().len(), 2);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_full_model_keeps_classifying_and_its_limit_can_be_raised() {
    let mut deployment = Deployment::shared(1);
    deployment.send([1, 2, 3, 1, 4].map(unique_job));
    let daemon = deployment.set("limits.families", 2).start();
    daemon.await_jobs(3);
    assert_eq!(
        (
            daemon.metric("jobkin_model_full"),
            daemon.metric(r#"jobkin_rejects_total{reason="model_full"}"#)
        ),
        (Some(1.0), Some(2.0))
    );
    daemon.stop();
    let letters = deployment.read("dead_letters");
    assert_eq!(
        letters[0].header("jobkin.error"),
        "the model's families would number 3, above limits.families = 2"
    );

    let daemon = deployment.set("limits.families", 10).start();
    deployment.send(letters.iter().map(|letter| letter.value().unwrap()));
    daemon.await_jobs(5);
    assert_eq!(
        (daemon.metric("jobkin_model_full"), daemon.metric("jobkin_families")),
        (Some(0.0), Some(4.0))
    );
}
