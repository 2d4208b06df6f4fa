//! `fault`, `sound` and `forget`, on files and through the journal.

use std::collections::BTreeSet;
use std::io::Write;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::floor::{Floor, runs};
use crate::support::shop::{Runs, Shop, book_without_back, job, large_shop, product, spoil};
use crate::support::*;

/// A model of the small shop, and then of one book without its back cover.
fn model_with_a_fault_learned() -> WorkDir {
    let (dir, mut jobs) = (WorkDir::new(), Shop::small().jobs(500));
    jobs.push(book_without_back("bad", 90));
    dir.run("learn - --out m.json", jobs.join("\n")).ok();
    dir
}

#[test]
fn a_model_file_takes_each_ruling() {
    let dir = model_with_a_fault_learned();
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
    let dir = model_with_a_fault_learned();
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

/// The rows of three sheets that a job has, the start and the end included.
fn windows(runs: &Runs) -> BTreeSet<Vec<&str>> {
    let sheets =
        runs.iter().flat_map(|(name, count)| std::iter::repeat_n(&**name, 3.min(*count as usize)));
    Vec::from_iter([""].into_iter().chain(sheets).chain([""]))
        .windows(3)
        .map(<[_]>::to_vec)
        .collect()
}

#[test]
#[ignore = "too slow for a first run"]
fn no_sound_job_is_blamed_for_a_fault_in_its_products_first_job() {
    for (seed, history) in [(1, 0), (2, 300), (3, 3000)] {
        let (dir, mut rng) = (WorkDir::new(), Rng::with_seed(seed));
        let (mut faulty, mut sound) = (Vec::new(), Vec::new());
        while faulty.len() < 150 {
            let mut launch = Shop::new([(1.0, product(&mut rng))], rng.u64(..));
            let (first, later) =
                (launch.order().1, Vec::from_iter((0..15).map(|_| launch.order().1)));
            if first.len() >= 3 {
                // One in four is the whole job twice.
                faulty.push(if rng.u8(..4) == 0 {
                    [&first[..], &first[1..]].concat()
                } else {
                    spoil(first, &mut rng)
                });
                sound.extend(later);
            }
        }
        let lines = |all: &[Runs]| {
            Vec::from_iter(all.iter().map(|runs| job("j", &("new".to_owned(), runs.clone()))))
        };
        dir.run(
            "learn - --out m.json",
            [large_shop(seed, 1).jobs(history), lines(&faulty)].concat().join("\n"),
        )
        .ok();
        dir.run("fault --printer new --model m.json --out m.json", "").ok();

        // Some faults leave a job that no family could tell from a sound one.
        let alike = BTreeSet::from_iter(faulty.iter().map(windows));
        let verdicts = dir.classify("m.json", lines(&sound).join("\n"));
        for (runs, verdict) in sound.iter().zip(verdicts) {
            assert!(
                verdict["fault"] != true || alike.contains(&windows(runs)),
                "seed {seed}: {runs:?}\n{verdict}"
            );
        }
        let again = dir.classify("m.json", lines(&faulty).join("\n"));
        assert!(again.iter().filter(|verdict| verdict["fault"] == true).count() > 100);
    }
}

#[test]
fn a_job_that_is_blamed_all_the_same_is_cleared_alone() {
    // To this model the fault is the slip at the end, and not the one that is missing.
    let (faulty, sound) =
        (r#"{"id": "bad", "media": "httthttts"}"#, r#"{"id": "fine", "media": "httts"}"#);
    let dir = WorkDir::new();
    dir.write("live.toml", "[model]\nwarmup_jobs = 0\n");
    dir.run("learn - --out m.json", format!("{{\"media\": \"httthttt\"}}\n{faulty}")).ok();
    dir.run("fault --job bad --model m.json --out m.json", "").ok();
    dir.run("replay - --config live.toml --from m.json --out m.json", sound).ok();
    let blamed = |model| [faulty, sound].map(|job| dir.classify(model, job)[0]["fault"] == true);
    assert_eq!(blamed("m.json"), [true, true]);
    for which in ["--job fine", "--incident 1", "--incident 1 --case 1"] {
        let said = dir.run(&format!("sound {which} --model m.json --out s.json"), "").ok();
        assert_eq!(
            (blamed("s.json"), said.contains("Incident 1 ends")),
            ([true, false], true),
            "{said}"
        );
    }
}

#[test]
fn a_ruling_in_bulk_leaves_earlier_rulings_alone_and_saves_the_model_before_it_makes_busy_jobs_page()
 {
    let dir = model_with_a_fault_learned();
    let before = dir.read("m.json");
    dir.write("own.json", &before);
    let ran = dir.run("fault --printer press-1 --model own.json --out own.json", "");
    assert_eq!(std::fs::read_to_string(saved_by(&ran)).unwrap(), before);
    assert!(ran.stderr.contains("1 busy, usual product") && dir.read("own.json") != before);
    let said = dir.run("fault --printer press-1 --model m.json --dry-run", "").ok();
    assert!(said.contains("1 busy, usual product"), "{said}");
    dir.run("fault --printer press-1 --yes --model m.json --out all.json", "").ok();

    dir.run("fault --job bad --model m.json --out m.json", "").ok();
    let is_fault = || dir.classify("s.json", book_without_back("again", 9))[0]["fault"] == true;
    let ran = dir.run("sound --printer press-1 --model m.json --out s.json", "");
    assert!(
        is_fault()
            && ran.stderr.contains("left alone: 1 lesson that has an earlier ruling, 1 fault"),
        "{}",
        ran.stderr
    );
    let said = dir.run("sound --printer press-1 --overrule --model m.json --out s.json", "").ok();
    assert!(!is_fault() && said.contains("This takes back the ruling on lesson"), "{said}");
}

/// Where a ruling says that it has saved the model.
fn saved_by(ran: &Ran) -> &str {
    assert_eq!(ran.code, Some(0), "{}", ran.stderr);
    ran.stderr.split_once(" is saved in ").unwrap().1.split_once(". `").unwrap().0
}

#[test]
fn on_a_terminal_forget_asks_before_it_removes_families() {
    let dir = model_with_a_fault_learned();
    let (before, forget) =
        (dir.read("m.json"), "forget --printer press-1 --model m.json --out m.json");
    for (answer, is_carried_out) in [("\n", false), ("no\n", false), ("y\n", true)] {
        let terminal = nix::pty::openpty(None, None).unwrap();
        let mut keyboard = std::fs::File::from(terminal.master);
        keyboard.write_all(answer.as_bytes()).unwrap();
        let ran = jobkin()
            .args(forget.split(' '))
            .current_dir(&dir.0)
            .stdin(terminal.slave)
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&ran.stderr);
        assert!(
            said.contains("This removes ") && said.contains("Forget them all the same?"),
            "{said}"
        );
        assert_eq!(
            [ran.status.success(), dir.read("m.json") != before],
            [is_carried_out; 2],
            "{said}"
        );
    }
}

#[test]
fn families_that_have_not_run_for_a_while_can_be_retired() {
    let (dir, mut floor) = (WorkDir::new(), Floor::new());
    floor.print("old", "press-1", runs(&[("foil", 9)]));
    floor.work(10 * 24);
    floor.print("recent", "press-1", runs(&[("vellum", 9)]));
    floor.work(24);
    dir.run("learn - --out m.json", floor.jobs.join("\n")).ok();
    dir.run("sound --job old --model m.json --out m.json", "").ok();
    dir.run("fault --unused-for 7d --model m.json --dry-run", "")
        .fails_with("only with `jobkin forget`");
    dir.run("forget --unused-for 12d --model m.json --dry-run", "").fails_with("no lesson matches");
    let ran = dir.run("forget --unused-for 7d --model m.json --out r.json", "");
    assert!(
        ran.stderr.contains("This removes 1 of 6 families.")
            && ran.stderr.contains("stays in m.json"),
        "{}",
        ran.stderr
    );
    let known = dir.classify("r.json", floor.jobs.join("\n"));
    assert!(known.iter().all(|job| job["known"] == (job["id"] != "old")));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_script_that_forgets_in_bulk_leaves_a_model_to_go_back_to() {
    let mut deployment = Deployment::shared(1);
    let daemon = deployment.set("model.warmup_jobs", 0).start();
    deployment.send((1..=8).map(unique_job));
    daemon.await_jobs(8);
    let until = a_moment_between();
    deployment
        .run(&["forget", "--until", &until, "--backup", "/nowhere/m.json"])
        .fails_with("nothing has changed");
    let ran = deployment.run(&["forget", "--until", &until]);
    daemon.await_metric("jobkin_families", 0);
    daemon.stop();

    let mut again = Deployment::on(&deployment.brokers);
    again.set("topics.jobs", deployment.topic("jobs")).run(&["restore", saved_by(&ran)]).ok();
    deployment.send([unique_job(1)]);
    let daemon = again.start();
    daemon.await_jobs(9);
    assert_eq!(daemon.metric("jobkin_families"), Some(8.0));
}

#[test]
#[ignore = "needs Apache Kafka"]
fn of_two_rulings_at_once_the_loser_is_told() {
    let mut deployment = Deployment::shared(1);
    deployment
        .set("model.warmup_jobs", 0)
        .set("snapshot.interval", "1h")
        .send((1..=8).map(unique_job));
    let daemon = deployment.start();
    daemon.await_jobs(8);
    let mut losers = 0;
    for lesson in (1..=8).map(|lesson| lesson.to_string()) {
        let ran = std::thread::scope(|scope| {
            let rule = |kind| {
                scope.spawn({
                    let (deployment, lesson) = (&deployment, &lesson);
                    move || deployment.run(&[kind, "--lesson", lesson])
                })
            };
            ["forget", "forget"].map(rule).map(|thread| thread.join().unwrap())
        });
        let (won, lost): (Vec<_>, Vec<_>) = ran.into_iter().partition(|ran| ran.code == Some(0));
        assert!(won.len() == 1 && won[0].stdout.starts_with("Forgot 1 lesson"));
        losers += usize::from(lost[0].stderr.contains("came first, so yours has changed nothing"));
    }
    assert!(losers > 0, "no two rulings met");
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
    assert_eq!(daemon.get("/metrics").1.matches(r#"note="tray 3""#).count(), 2);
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
    let recurred =
        deployment.events().into_iter().find(|event| event["type"] == "fault_recurred").unwrap();
    deployment.run(&["forget", "--event", recurred["id"].as_str().unwrap()]).ok();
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
            ["incident_began", "bad", null, null],
            ["lesson_ruled", "bad", null, "fault"],
            ["incident_ended", "bad", null, null],
            ["incident_began", "again-0", null, null],
            ["fault_recurred", "bad", "page", "fault"],
            ["lesson_ruled", "bad", null, "forget"],
            ["incident_ended", "again-0", null, null],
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
