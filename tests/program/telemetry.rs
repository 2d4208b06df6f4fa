//! Telemetry on Apache Kafka: pieces, other messages and several topics.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::pieces::{book, texts};
use crate::support::*;

fn numbered() -> Deployment {
    let mut deployment = Deployment::shared(1);
    deployment.set("input.order", "/sheet").set("input.last", "/event=done");
    deployment
}

/// The errors of the dead letters, once there are so many.
#[track_caller]
fn await_errors(deployment: &Deployment, letters: usize) -> Vec<String> {
    let errors = || {
        Vec::from_iter(deployment.read("dead_letters").iter().map(|own| own.header("jobkin.error")))
    };
    wait_for("the dead letters", || Some(errors()).filter(|errors| errors.len() == letters))
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_book_without_its_back_pages_and_one_whose_telemetry_is_lost_does_not() {
    let mut deployment = numbered();
    let daemon = deployment.set("input.keep", "/event=sheet").set("model.warmup_jobs", 100).start();
    deployment.send(
        (0..600).flat_map(|id| [texts(&book(&id.to_string())), vec!["OK".to_owned()]].concat()),
    );
    daemon.await_jobs(600);
    daemon.await_metric("jobkin_warm_up", 0);

    let mut torn = book("torn");
    torn.remove(2);
    deployment.send(texts(
        &[torn, pieces::of("cut", "press-1", &["cover", "body", "body", "body"])].concat(),
    ));
    let event = wait_for("the event", || {
        deployment.events().into_iter().find(|event| event["job"]["id"] == "cut")
    });
    assert_eq!(
        (&event["urgency"], &event["repair"]["media"][2]),
        (&json!("page"), &json!("back")),
        "{event}"
    );
    assert!(await_errors(&deployment, 1)[0].contains("number 2 is followed by 4"));
    daemon.await_jobs(601);
    daemon.await_metric(r#"jobkin_jobs_total{outcome="skipped"}"#, 600);
    daemon.await_metric(r#"jobkin_rejects_total{reason="incomplete"}"#, 1);

    let sample = deployment.run(&["sheets", "--topic", "--records", "10", "--json"]);
    assert!(sample.stderr.contains("1 would be a dead letter"), "{}", sample.stderr);
    assert_eq!(sample.json()["id"], "cut");
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_job_without_an_end_ends_when_idle_and_takes_its_labels_from_beside_the_value() {
    let mut deployment = Deployment::shared(1);
    deployment.set("input.rows", "sheets").set("input.idle", "2s");
    deployment.set("input.id_from", "key").set("input.printer_from", "header:press");
    for (id, medium) in [("a", "cover"), ("b", "flyer"), ("a", "body")] {
        deployment.enqueue_with(
            0,
            Some(id),
            Some(("press", "north")),
            &json!({"medium": medium}).to_string(),
        );
    }
    deployment.flush();
    deployment.start().await_jobs(2);
    let _publisher = deployment.start();
    let event = wait_for("the event", || {
        deployment.events().into_iter().find(|event| event["job"]["id"] == "a")
    });
    assert_eq!(
        (&event["job"]["printer"], &event["job"]["media"]),
        (&json!("north"), &json!(["cover", "body"]))
    );
}

#[test]
#[ignore = "needs Apache Kafka"]
fn retention_that_takes_the_start_of_an_open_job_makes_a_dead_letter() {
    let mut deployment = Deployment::shared(1);
    let (lost, kept) = (texts(&book("lost")), texts(&book("kept")));
    deployment
        .set("input.last", "/event=done")
        .send([&lost[..2], &kept[..2], &texts(&book("whole"))].concat());
    let daemon = deployment.start();
    daemon.await_jobs(1);
    daemon.await_metric("jobkin_open_jobs", 2);
    daemon.stop();
    deployment.trim("jobs", 1);
    deployment.send([&lost[2..], &kept[2..]].concat());

    let daemon = deployment.start();
    daemon.await_jobs(2);
    assert!(await_errors(&deployment, 1)[0].contains("retention"));
    assert_eq!(daemon.metric("jobkin_families"), Some(1.0));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn open_jobs_are_given_up_at_each_limit() {
    for (limit, value) in [("open_jobs", 2), ("open_records", 15), ("open_bytes", 1100)] {
        let mut deployment = numbered();
        let daemon = deployment.set(&format!("limits.{limit}"), value).start();
        deployment.send(["a", "b", "c"].map(|id| book(id)[0].to_string()));
        deployment.send((0..5).flat_map(|id| texts(&book(&id.to_string()))));
        daemon.process.await_log(&format!("given up before its end, for limits.{limit}"));
        wait_until("fewer open jobs", || daemon.metric("jobkin_open_jobs") <= Some(2.0));
        daemon.process.signal(Signal::SIGTERM);
    }
}

#[test]
#[ignore = "needs Apache Kafka"]
fn settings_that_do_not_fit_the_records_are_doubted_in_the_log_a_metric_and_the_overview() {
    let all = ["cover", "body", "back"];
    let cases: [(_, _, &dyn Fn(usize) -> Value); 3] = [
        ("pieces", "input.rows", &|nth| json!({"id": nth / 3, "media": [all[nth % 3]]})),
        ("states", "input.keep", &|nth| json!({"id": nth / 3, "media": all[..=nth % 3]})),
        ("nothing_kept", "input.keep has left out", &|_| json!({"status": "DONE!", "media": all})),
    ];
    for (doubt, advice, record) in cases {
        let mut deployment = Deployment::shared(1);
        if doubt == "nothing_kept" {
            deployment.set("input.keep", "/status=done");
        }
        let daemon = deployment.start();
        deployment.send((0..1200).map(|nth| record(nth).to_string()));
        daemon.await_metric(&format!(r#"jobkin_input_doubt{{doubt="{doubt}"}}"#), 1);
        daemon.process.await_log(advice);
        let overview = daemon.get("/").1;
        assert!(overview.contains("may be misread") && overview.contains(advice));
    }
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_topic_is_added_to_a_running_model_at_its_end() {
    let mut deployment = Deployment::shared(1);
    deployment.create("hall-2", 2, &[]);
    let send_to_hall = |deployment: &Deployment, job: usize| {
        deployment.enqueue("hall-2", 1, None, Some(unique_job(job).as_bytes()));
        deployment.flush();
    };
    deployment.send((0..3).map(unique_job));
    send_to_hall(&deployment, 10);
    let old = deployment.start();
    old.await_jobs(3);

    let both = format!("{},{}", deployment.topic("hall-2"), deployment.topic("jobs"));
    let new = deployment.set("topics.jobs", both).set("topics.start", "end").start();
    new.process.await_log("is new to the model");
    wait_until("both partitions", || new.metric("jobkin_owned_partitions") >= Some(2.0));
    send_to_hall(&deployment, 11);
    deployment.send([unique_job(3)]);
    [&old, &new].iter().for_each(|daemon| daemon.await_jobs(5));
    old.stop();
    new.stop();

    send_to_hall(&deployment, 12);
    let _daemon = deployment.start();
    let snapshot = deployment.await_snapshot(6);
    assert_eq!(snapshot["journal"]["positions"], json!({"0": 4}));
    let events = wait_for("the events", || {
        Some(deployment.events())
            .filter(|events| events.iter().any(|event| event["job"]["id"] == "u-12"))
    });
    assert_no_event_missing(&snapshot, &events);
    assert!(events.iter().all(|event| event["job"]["id"] != "u-10"));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_new_deployment_starts_at_a_time() {
    let mut deployment = Deployment::shared(1);
    deployment.send(["abba"]);
    deployment.set("topics.start", a_moment_between());
    deployment.send(["abba", "abc"]);
    let _daemon = deployment.start();
    assert_eq!(deployment.await_snapshot(2)["journal"]["positions"], json!({"0": 3}));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_job_that_a_new_partition_cuts_in_two_is_not_learned() {
    let mut deployment = Deployment::shared(1);
    let daemon = deployment.set("input.rows", "sheets").set("input.idle", "8s").start();
    daemon.await_metric("jobkin_owned_partitions", 1);
    let (cut, whole) = (texts(&book("cut")), texts(&book("whole")));
    deployment.send(&cut[..2]);
    daemon.await_metric("jobkin_open_jobs", 1);
    deployment.add_partitions(2);
    daemon.await_metric("jobkin_owned_partitions", 2);
    wait_until("the new partition", || deployment.span("jobs", 1).is_some());
    deployment.send_to(1, cut[2..5].iter().chain(&whole[..5]));
    daemon.await_jobs(1);
    let errors = await_errors(&deployment, 2);
    assert!(errors.iter().all(|error| error.contains("more partitions")), "{errors:?}");
    assert_eq!(daemon.metric("jobkin_families"), Some(1.0));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_topic_that_retention_has_cut_in_the_middle_of_a_job_teaches_no_tail() {
    let mut deployment = Deployment::shared(1);
    deployment.set("input.last", "/event=done").send(texts(&[book("cut"), book("whole")].concat()));
    deployment.trim("jobs", 2);
    let daemon = deployment.start();
    daemon.await_jobs(1);
    assert!(await_errors(&deployment, 1)[0].contains("retention"));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_compacted_topic_is_not_fit_for_pieces() {
    let deployment = numbered();
    deployment.configure("jobs", "cleanup.policy", "compact");
    wait_until("the check to fail", || {
        deployment.run(&["check-config", "--cluster"]).stderr.contains("not fit")
    });
    let daemon = deployment.start();
    daemon.process.await_log("keeps only the last piece of each key");
}

#[test]
fn a_warning_shows_once_for_each_cause_and_strict_makes_it_a_dead_letter() {
    for is_strict in [false, true] {
        let (_cluster, mut deployment) = mock_deployment();
        let job = json!({"media": ["flyer"], "quantity": 3}).to_string();
        deployment.set("input.strict", is_strict).send([&job, &job]);
        let daemon = deployment.start();
        if is_strict {
            daemon.await_metric(r#"jobkin_rejects_total{reason="doubtful"}"#, 2);
            continue;
        }
        daemon.await_metric("jobkin_input_warnings_total", 2);
        daemon.await_jobs(2);
        assert!(daemon.get("/").1.contains("may be the number of copies"));
        assert_eq!(daemon.stop().matches("may be the number of copies").count(), 1);
    }
}
