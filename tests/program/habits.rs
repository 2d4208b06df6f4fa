//! Known jobs that are unusual, with nobody ruling: `replay`, `review` and the daemon.

use serde_json::{Value, json};

use crate::support::season::{Score, lines, pages, season};
use crate::support::shop::{Shop, book_without_back, job};
use crate::support::*;

const NO_BACK: &str = "Family 4, with its last sheet (cover-gloss-250) missing";

/// The small shop's jobs, with one book among the first that lacks its back cover.
fn history() -> Vec<String> {
    let mut jobs = Shop::small().jobs(4000);
    jobs[500] = book_without_back("old", 90);
    jobs
}

fn thick_book(id: &str) -> String {
    let runs = [("cover-gloss-250", 1), ("book-cream-80", 20_000), ("cover-gloss-250", 1)];
    job(id, &("press-1".to_owned(), runs.map(|(name, count)| (name.to_owned(), count)).into()))
}

#[test]
#[ignore = "too slow for a first run"]
fn a_seasons_faults_page_with_nobody_ruling() {
    let season = season(1, 16);
    let replayed = WorkDir::new().run("replay - --json", lines(&season)).ok();
    let score = Score::of(&season, pages(replayed.lines()));
    println!("{score}; {:.3} of the repairs have the true shape", score.repairs);
    assert_eq!(replayed.lines().count(), season.len());
    assert!(
        score.faults > 0.85
            && score.incidents > 0.85
            && score.sound < 0.0015
            && score.repairs > 0.85
    );
}

#[test]
fn review_lists_a_learned_fault_and_its_command_rules_on_it() {
    let dir = WorkDir::new();
    dir.run("learn - --out m.json", history().join("\n")).ok();
    let verdict = || dir.classify("m.json", book_without_back("again", 120)).remove(0);
    let rare = verdict();
    assert_eq!(
        json!([
            rare["known"],
            rare["unusual"],
            rare["urgency"],
            rare["fault"],
            rare["repair"]["text"]
        ]),
        json!([true, "rare", "page", false, NO_BACK])
    );
    assert!(dir.run("review --model m.json", "").ok().starts_with(NO_BACK));
    let listed = dir.run("review --model m.json --json", "").ok();
    let first: Value = listed.lines().next().unwrap().parse().unwrap();
    assert_eq!(
        json!([first["jobs"], first["printers"], first["job"]["id"]]),
        json!([1, ["press-1"], "old"])
    );

    let command = first["command"].as_str().unwrap().strip_prefix("jobkin ").unwrap();
    assert!(
        dir.run(command, "").ok().contains("(1 job: cover-gloss-250 book-cream-80+) and 1 lesson")
    );
    assert_eq!(verdict()["fault"], true);
    assert!(!dir.run("review --model m.json", "").ok().contains(NO_BACK));
    dir.run(&command.replace("fault", "sound"), "").ok();
    assert_eq!(json!([verdict()["unusual"], verdict()["urgency"]]), json!([null, null]));

    let model: Value = dir.read("m.json").parse().unwrap();
    let mut habits = model["habits"]["shapes"].as_object().unwrap().iter();
    let (busy, _) = habits.find(|(_, habit)| habit["jobs"].as_u64() > Some(500)).unwrap();
    dir.run(&format!("fault --shape {busy} --model m.json --dry-run"), "")
        .fails_with("is not rare");
    dir.run("sound --shape 0000000000000001 --model m.json --dry-run", "").fails_with("no shape");
}

#[test]
fn replay_sums_up_by_day_and_reason() {
    let dir = WorkDir::new();
    let dated = |day: u8, job: &String| {
        job.replacen('{', &format!(r#"{{"at":"2026-03-0{day} 23:30:00","#), 1)
    };
    let late = [book_without_back("again", 120), thick_book("thick"), unique_job(1)];
    let jobs =
        history().into_iter().map(|job| dated(1, &job)).chain(late.iter().map(|job| dated(2, job)));
    dir.write("jobs.jsonl", &Vec::from_iter(jobs).join("\n"));
    dir.run("replay jobs.jsonl --time at", "").fails_with("this time has no zone");
    let summary = dir.run("replay jobs.jsonl --time at --time-zone UTC --out m.json", "").ok();
    let row = summary.lines().find(|line| line.starts_with("2026-03-02")).unwrap();
    assert!(row.split_whitespace().eq("2026-03-02 3 2 0 1 1 0 0 2 0 1 0".split(' ')), "{summary}");
    assert!(summary.contains("with 20,000 sheets of book-cream-80, where"), "{summary}");

    let summary = dir.run("replay - --from m.json", thick_book("thick")).ok();
    assert!(
        summary.contains("1 of 1 job would have been flagged")
            && summary.contains("1 job has no time")
    );
}

#[test]
fn a_jobs_time_is_read_in_its_usual_forms_and_is_refused_only_if_asked_for() {
    let (dir, noon) = (WorkDir::new(), json!("2026-03-01T12:00:00.000Z"));
    let time = |flags: &str, file: &str| {
        dir.run(&format!("sheets - --json{flags}"), file).json()["time"].take()
    };
    let record = |time: &str| format!(r#"{{"time": {time}, "media": ["cover"]}}"#);
    for written in [
        r#""2026-03-01T13:00:00+01:00""#,
        r#""2026-03-01 12:00:00 UTC""#,
        "1772366400",
        "1772366400000",
        r#""1772366400.0""#,
    ] {
        assert_eq!(time("", &record(written)), noon, "{written}");
    }
    for other in
        [r#""soon""#, "12.5", r#"{"queued": 3}"#, r#""2026-03-01 12:00""#, r#""01/03/2026""#]
    {
        assert_eq!(time("", &record(other)), Value::Null, "{other}");
        dir.run("sheets - --time time", record(other)).fails_with("/time at column");
    }
    assert_eq!(
        time(
            " --time-zone UTC",
            "job,date,time,medium\nj,2026-03-01,9:00,cover\nj,2026-03-01,12:00,body\n"
        ),
        noon
    );
    assert_eq!(dir.run("sheets - --json --id time", record("7")).json()["id"], "7");
    dir.run("sheets - --time-zone Mars", "").fails_with("no time zone");
}

#[test]
fn full_habits_say_so() {
    let dir = WorkDir::new();
    dir.write("few.toml", "[limits]\nhabits = 2\n");
    let ran = dir.run("learn - --config few.toml --json", Shop::small().jobs(200).join("\n"));
    assert!(ran.stderr.contains("limits.habits = 2 is reached"), "{}", ran.stderr);
    assert_eq!(ran.json()["jobs"], 200);
}

#[test]
#[ignore = "needs the public data"]
fn few_jobs_of_the_public_data_are_flagged() {
    let dir = WorkDir::new();
    for name in ["printjobs.txt", "hdfs-normal.txt"] {
        let verdicts = dir.run("replay - --json", data_lines(name).join("\n")).ok();
        let share = pages(verdicts.lines()).len() as f64 / (verdicts.lines().count() - 1000) as f64;
        println!("{name}: {share:.4} page");
        assert!(share <= 0.007);
    }
}

#[test]
#[ignore = "needs Apache Kafka, Prometheus and Alertmanager"]
fn a_fault_from_the_history_pages_when_it_returns_and_the_overview_is_not_converged() {
    let mut deployment = Deployment::shared(1);
    deployment.set("assignments.enabled", true).set("model.warmup_jobs", 4000).send(history());
    let daemon = deployment.start();
    daemon.await_metric("jobkin_warm_up", 0);
    let overview = daemon.get("/").1;
    assert!(overview.contains("Converged") && overview.contains(r#"href="./review">Review "#));
    assert_eq!(daemon.json("/api/review")["shapes"][0]["repair"]["text"], NO_BACK);
    let monitoring = Monitoring::start(RULES, &[daemon.url.trim_start_matches("http://")]);

    deployment.send((0..500).map(|number| book_without_back("again", 60 + number % 200)));
    let alert = monitoring.await_summary(
        "JobkinIncident",
        "firing",
        "press-1: cover-gloss-250 is missing. 500 jobs",
    );
    daemon.await_jobs(4500);
    assert_eq!(daemon.metric(r#"jobkin_model_unusual_jobs{unusual="rare"}"#), Some(500.0));
    assert!(daemon.get("/").1.contains("Not converged: a cause is spoiling jobs"));
    let last = deployment.read("assignments").pop().unwrap().json();
    assert_eq!(
        json!([last["known"], last["unusual"], last["urgency"]]),
        json!([true, "rare", "page"])
    );
    daemon.await_metric("jobkin_unpublished_events", 0);
    let mut events = deployment.events();
    events.retain(|event| event["warm_up"] == false && event["incident"].is_null());
    let summary = |event: &Value| {
        json!([event["type"], event["unusual"], event["novelty"], event["repair"]["text"]])
    };
    assert_eq!(
        Vec::from_iter(events.iter().map(summary)),
        [json!(["job_unusual", "rare", null, NO_BACK])]
    );

    // The command as the page has it.
    let page = http_get(alert["annotations"]["link"].as_str().unwrap()).unwrap().1;
    let command = page.split_once(">jobkin sound ").unwrap().1.split_once('<').unwrap().0;
    run(deployment.command(&["sound"]).args(command.split(' ')), "").ok();
    monitoring.await_alert("JobkinIncident", "resolved");
    deployment.send([book_without_back("fine", 100)]);
    daemon.await_jobs(4501);
    assert_eq!(deployment.read("assignments").pop().unwrap().json()["unusual"], Value::Null);
    assert_eq!(monitoring.fired(), ["JobkinIncident"]);
}

#[test]
#[ignore = "needs Apache Kafka"]
fn habits_stay_exact_on_the_smallest_journal_and_say_when_they_are_full() {
    let mut deployment = Deployment::shared(1);
    deployment.create("journal", 1, &[("retention.ms", "-1"), ("max.message.bytes", "131072")]);
    let on_own_printer =
        |number: usize| unique_job(number % 1500).replace("press-9", &format!("p-{number}"));
    deployment.set("limits.habits", 1500).send((0..4500).map(on_own_printer));
    let daemon = deployment.start();
    daemon.await_jobs(4500);
    let metrics = ["habit_jobs", "habits", "jobs_without_habit"]
        .map(|name| daemon.metric(&format!("jobkin_{name}")));
    assert_eq!(metrics, [4500.0, 1500.0, 0.0].map(Some));
    assert_eq!(daemon.get("/metrics").1.matches("\njobkin_printer_jobs{").count(), 51);

    deployment.send([unique_job(9999)]);
    daemon.await_metric("jobkin_jobs_without_habit", 1);
    assert!(daemon.get("/").1.contains("The habits are full"));
    let log = daemon.stop();
    assert!(log.contains("making smaller ones") && log.contains("limits.habits = 1500 is reached"));
}
