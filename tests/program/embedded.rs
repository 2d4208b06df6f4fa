//! The daemon end to end, on librdkafka's mock cluster.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::support::*;

#[test]
fn jobs_go_in_and_families_events_and_metrics_come_out() {
    let (_cluster, mut deployment) = mock_deployment();
    deployment
        .set("assignments.enabled", true)
        .set("model.warmup_jobs", 3)
        .set("snapshot.interval", "1h")
        .set("log.format", "json");
    deployment.send(["aabbb", "aaabb", "aabbb"]);
    let daemon = deployment.start();
    daemon.await_metric("jobkin_warm_up", 0);

    let bad: [&[u8]; 4] = [b"{\"media\":", b"{}", b"ab\xff", b"cover body"];
    deployment.send(bad);
    deployment.enqueue("jobs", 0, Some("gone"), None);
    deployment.send(["aaabbb", r#"{"id":"j-7","printer":"press-2","media":["a","a","foil","b"]}"#]);
    daemon.await_jobs(5);
    daemon.await_metric("jobkin_unpublished_events", 0);

    let outcomes = ["known", "novel", "rejected", "skipped"].map(|outcome| {
        daemon.metric(&format!("jobkin_jobs_total{{outcome=\"{outcome}\"}}")).unwrap()
    });
    assert_eq!(outcomes, [1.0, 4.0, 4.0, 1.0]);
    assert_eq!(daemon.metric(r#"jobkin_rejects_total{reason="too_large"}"#), Some(0.0));
    assert_eq!(
        (daemon.get("/healthz").0, daemon.get("/readyz").0, daemon.get("/families/9").0),
        (200, 200, 404)
    );
    assert_eq!(daemon.json("/api/families/2")["id"], 1, "a merged id leads to its survivor");
    assert_eq!(daemon.json("/api/overview")["events"][0]["job"]["id"], "j-7");

    let classify = |job| http_post(&format!("{}/api/classify", daemon.url), job);
    assert_eq!(
        classify("aaaabb"),
        (200, json!({"known": true, "family": 1, "pattern": "a+b+", "unusual": null}))
    );
    assert_eq!(
        (&classify("xyz").1["novelty"], &classify("xyz").1["known"]),
        (&json!("media"), &json!(false))
    );
    assert_eq!((classify("{").0, &classify("{").1["reason"]), (400, &json!("broken_json")));

    let events = deployment.events();
    let summary: Vec<_> = events
        .iter()
        .map(|event| json!([event["type"], event["family"], event["novelty"], event["warm_up"]]))
        .collect();
    let expected = json!([
        ["family_created", 1, "media", true],
        ["family_created", 2, "transition", true],
        ["family_grown", 1, "combination", false],
        ["families_merged", 1, "combination", false],
        ["incident_began", 1, null, false],
        ["family_created", 3, "media", false],
        ["news_announced", 3, "media", false],
    ]);
    assert_eq!(json!(summary), expected);
    let (last, job) = (&events[5], &events[5]["job"]);
    assert_eq!(
        json!([
            job["printer"],
            job["position"]["offset"],
            job["pattern"],
            last["nearest"]["family"]
        ]),
        json!(["press-2", 9, "a a foil b", 1])
    );
    assert_eq!(last["missing"][0], json!({"kind": "segment", "media": ["a", "a", "foil"]}));

    let letters = deployment.read("dead_letters");
    assert!(letters.iter().map(|letter| letter.value().unwrap()).eq(bad));
    assert!(letters.iter().map(|letter| letter.header("jobkin.reason")).eq([
        "broken_json",
        "no_media",
        "not_utf8",
        "bad_text"
    ]));
    assert_eq!(
        (letters[3].header("jobkin.offset"), letters[3].key()),
        ("6".to_owned(), format!("{}/0/6", deployment.topic("jobs")))
    );
    let assignments: Vec<_> =
        deployment.read("assignments").iter().map(|record| record.json()).collect();
    assert_eq!(
        json!([assignments.len(), assignments[4]["id"], assignments[4]["family"]]),
        json!([5, "j-7", 3])
    );

    assert!(deployment.run(&["name", "2", "booklet"]).ok().starts_with("family 1"));
    deployment.run(&["name", "9", "x"]).fails_with("no family 9");
    daemon.await_metric(r#"jobkin_family_jobs{family="1",name="booklet",pattern="a+b+"}"#, 4);
    // The interval is an hour, so only the clean stop can have written this.
    let log = daemon.stop();
    assert!(
        log.lines().all(|line| serde_json::from_str::<serde_json::Value>(line).is_ok()),
        "{log}"
    );
    let model = deployment.run(&["snapshot"]).json();
    assert_eq!(json!([model["jobs"], model["families"][0]["name"]]), json!([5, "booklet"]));
    assert_no_event_missing(&model, &events);
}

#[test]
fn it_waits_for_a_broker_and_stops_on_ctrl_c() {
    let mut daemon = Deployment::on(&format!("127.0.0.1:{}", free_port())).start();
    daemon.await_not_ready("cannot reach Kafka");
    daemon.process.await_log("Connection refused");
    assert_eq!((daemon.get("/healthz").0, daemon.get("/").0), (200, 503));
    assert_eq!(daemon.metric(r#"jobkin_jobs_total{outcome="known"}"#), Some(0.0));
    daemon.process.signal(Signal::SIGINT);
    assert_eq!(daemon.process.exit_code(), Some(0));
}

#[test]
fn a_journal_without_a_leader_is_not_said_to_be_gone() {
    let (cluster, deployment) = mock_deployment();
    cluster.partition_leader(&deployment.topic("journal"), 0, None).unwrap();
    let daemon = deployment.start();
    daemon.await_not_ready(&format!("{}: partition 0 has no leader", deployment.topic("journal")));
    cluster.partition_leader(&deployment.topic("journal"), 0, Some(1)).unwrap();
    daemon.await_ready();
}

#[test]
fn the_demo_converges_announces_a_new_product_and_settles_an_empty_tray() {
    let said = run(jobkin().arg("demo"), "").ok();
    for expected in [
        "Kafka  127.0.0.1:",
        "http://127.0.0.1:",
        " 0 of 1,320",
        "8 families from 4,000 jobs",
        "The model has converged",
        "JobkinNewFamily:\n\n  New family 10 on press-1: cover-matte-300 vellum-110 photo-silk-150+ ",
        "nearest  family 6: cover-matte-300 book-cream-80+ cover-matte-300",
        "jobkin accept 10 \"photo book\"",
        "on-call gets 1 alert:\n\n  press-1: cover-gloss-250 is missing. 18 jobs of 3 products since ",
        "jobkin fault --incident 2 ",
        "says incident_ended",
    ] {
        assert!(said.contains(expected), "{said}");
    }
}

#[test]
fn the_demo_feeds_a_file() {
    let said =
        run(jobkin().args(["demo", "-"]), "job,medium,count\n1,A4 plain,9\n1,card,1\n2,tab,1\n")
            .ok();
    assert!(
        said.contains(r#""A4 plain"+ card"#) && said.contains("2 families from 2 jobs"),
        "{said}"
    );
}
