//! `fault`, `sound` and `forget`, on files and through the journal.

use serde_json::{Value, json};

use crate::support::shop::{Shop, book_without_back};
use crate::support::*;

/// A model of the small shop, and then of one book without its back cover.
fn desk_with_a_fault_learned() -> WorkDir {
    let (dir, mut jobs) = (WorkDir::new(), Shop::small().jobs(500));
    jobs.push(book_without_back("bad", 90));
    dir.run("learn - --out m.json", jobs.join("\n")).ok();
    dir
}

#[test]
fn a_model_file_takes_each_ruling() {
    let dir = desk_with_a_fault_learned();
    let verdict = |model| dir.classify(model, book_without_back("again", 200)).remove(0);
    assert_eq!(verdict("m.json").get("urgency"), None);

    let said = dir.run("fault --job bad --note tray-3 --model m.json --out f.json", "").ok();
    assert!(said.contains("Family 8 is a fault family"), "{said}");
    let back = verdict("f.json");
    assert_eq!(
        json!([
            back["known"],
            back["fault"],
            back["urgency"],
            back["ruling"]["note"],
            back["repair"]["family"]
        ]),
        json!([true, true, "page", "tray-3", 4])
    );
    assert!(
        dir.run("diff m.json f.json --fail-on-difference", "").ok().contains("exactly the same")
    );
    assert_eq!(
        dir.run("classify - --model f.json --fail-on-novel", book_without_back("j", 9)).code,
        Some(3)
    );

    dir.run("sound --job bad --model f.json --out s.json", "").ok();
    assert_eq!((verdict("s.json").get("urgency"), &verdict("s.json")["family"]), (None, &json!(8)));

    assert!(dir.run("forget --job bad --model f.json --out g.json", "").ok().contains("goes"));
    assert_eq!(
        json!([verdict("g.json")["known"], verdict("g.json")["sign"]]),
        json!([false, "step"])
    );
    let line = format!("export --model g.json --format dot --family {}", back["family"]);
    dir.run(&line, "").fails_with("was forgotten at");
}

#[test]
fn a_ruling_on_nothing_and_a_dry_run_change_nothing() {
    let dir = desk_with_a_fault_learned();
    let before = dir.read("m.json");
    let cases = [
        ("", "required arguments"),
        (" --job j-400", "no lesson matches"),
        (" --job bad --printer mono-1", "no lesson matches"),
        (" --family 99", "there is no family 99"),
        (" --since 2h", "its lessons have no times"),
        (" --since yesterday", "expected a time"),
    ];
    for (which, message) in cases {
        dir.run(&format!("forget --model m.json --out m.json{which}"), "").fails_with(message);
    }
    dir.run("forget --model m.json --job bad", "").fails_with("pass --out");
    let mut abroad = jobkin();
    run(abroad.args(["forget", "--since", "2026-03-01 22:00"]).env("TZ", "EST5"), "")
        .fails_with("give its zone");

    let said =
        dir.run("forget --medium cover-matte-300 --model m.json --out m.json --dry-run", "").ok();
    assert!(said.starts_with("Would forget ") && said.contains("goes: cover-matte-300"), "{said}");
    assert_eq!(dir.read("m.json"), before);

    dir.run("learn - --k 2 --out k2.json", "aab\nabb\naabb\n").ok();
    let said = dir.run("forget --lesson 3 --model k2.json --dry-run", "").ok();
    assert!(said.contains("Family 3 splits from family 1: ab+"), "{said}");
}

#[test]
fn a_fault_that_sound_lessons_accept_is_said_to_be_hidden() {
    let dir = WorkDir::new();
    dir.run("learn - --out m.json", "cbbbk\ncbbb\ncbbbpbbb\n").ok();
    let said = dir.run("fault --lesson 2 --model m.json --out m.json", "").ok();
    let (_, hidden) = said.split_once("will not alert").unwrap_or_else(|| panic!("{said}"));
    assert!(hidden.contains("stdin:3") && !hidden.contains("stdin:1"), "{said}");
}

fn recurrences_are_counted_and_told_once(mut deployment: Deployment) {
    deployment
        .set("assignments.enabled", true)
        .set("model.warmup_jobs", 500)
        .set("snapshot.interval", "1h");
    deployment.send(Shop::small().jobs(500));
    let daemon = deployment.start();
    daemon.await_metric("jobkin_warm_up", 0);
    deployment.send([book_without_back("bad", 90)]);
    daemon.await_jobs(501);
    daemon.await_metric(r#"jobkin_waiting_lessons{urgency="page"}"#, 1);
    let event = daemon.json("/api/waiting")["lessons"][0]["event"].as_str().unwrap().to_owned();
    assert!(
        daemon
            .get(&format!("/events/{event}"))
            .1
            .contains("with its last sheet (cover-gloss-250) missing")
    );

    deployment.run(&["fault", "--event", &event, "--dry-run"]).ok();
    deployment.run(&["fault", "--event", "no-such-0"]).fails_with("no lesson matches");
    deployment
        .run(&[
            "fault",
            "--printer",
            "press-1",
            "--since",
            "1h",
            "--job",
            "bad",
            "--note",
            "tray 3",
        ])
        .ok();
    daemon.await_metric("jobkin_fault_families", 1);
    let ruled = daemon.metric("jobkin_journal_offset").unwrap() as usize;
    deployment
        .send((0..1000).map(|number| book_without_back(&format!("again-{number}"), 2 + number)));
    daemon.await_metric("jobkin_model_recurrences", 1000);
    daemon.await_metric("jobkin_unpublished_events", 0);
    assert_eq!(daemon.metric("jobkin_model_jobs"), Some(1501.0));
    assert_eq!(daemon.get("/metrics").1.matches(r#"note="tray 3""#).count(), 1);
    let journal = deployment.read("journal");
    let others =
        journal[ruled..].iter().filter(|record| record.json()["record"].get("tally").is_none());
    assert!(
        others.count() <= 2,
        "only the marks of the ruling's event and the recurrence's may follow"
    );
    let last = deployment.read("assignments").last().unwrap().json();
    assert_eq!(
        json!([last["id"], last["known"], last["fault"], last["urgency"]]),
        json!(["again-999", true, true, "page"])
    );

    let fault = format!("/families/{}", last["family"]);
    assert!(daemon.get(&fault).1.contains("come back 1,000 times"));
    deployment.run(&["forget", "--event", &event]).ok();
    daemon.await_metric("jobkin_fault_families", 0);
    daemon.await_metric("jobkin_unpublished_events", 0);
    assert_eq!((daemon.get(&fault).0, daemon.get(&format!("/events/{event}")).0), (410, 404));
    let told = |event: &Value| {
        json!([event["type"], event["job"]["id"], event["urgency"], event["ruling"]["kind"]])
    };
    let events = deployment.events();
    assert_eq!(
        Value::from_iter(events.iter().filter(|event| event["warm_up"] == false).map(told)),
        json!([
            ["family_created", "bad", "page", null],
            ["lesson_ruled", "bad", null, "fault"],
            ["fault_recurred", "bad", "page", "fault"],
            ["lesson_ruled", "bad", null, "forget"],
        ])
    );
}

#[test]
fn recurrences_are_counted_and_told_once_on_the_embedded_broker() {
    let (_cluster, deployment) = mock_deployment();
    recurrences_are_counted_and_told_once(deployment);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn recurrences_are_counted_and_told_once_on_kafka() {
    recurrences_are_counted_and_told_once(Deployment::shared(1));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn forgetting_is_the_way_out_of_a_full_model_and_the_budget_is_shared() {
    let mut deployment = Deployment::shared(1);
    deployment.send([1, 2, 3].map(unique_job));
    let daemon = deployment.set("limits.lessons", 2).set("model.page_budget", 0.02).start();
    daemon.await_metric(r#"jobkin_rejects_total{reason="model_full"}"#, 1);
    deployment.run(&["forget", "--medium", "cover-1"]).ok();
    daemon.await_metric("jobkin_model_full", 0);
    deployment.send([unique_job(3)]);
    let model = deployment.await_snapshot(3);
    assert_eq!(
        json!([Vec::from_iter(vectors(&model).into_keys()), model["page_budget"]]),
        json!([[2, 3], 0.02])
    );
}
