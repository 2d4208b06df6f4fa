//! What the earlier releases stored, on Apache Kafka under this one.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::shop::{Shop, book_without_back};
use crate::support::*;

/// A model's families without `typical`, which format 4 adds.
fn families_as_before(model: &Value) -> Value {
    let mut families = model["families"].clone();
    for family in families.as_array_mut().unwrap() {
        let family = family.as_object_mut().unwrap();
        assert!(family.remove("typical").unwrap().is_array());
        assert_eq!(family.remove("lesson").is_some(), family.contains_key("fault"));
        family.remove("marks");
    }
    families
}

#[test]
fn a_model_file_of_format_1_can_be_ruled_on() {
    let dir = WorkDir::new();
    for name in ["model.json", "snapshot.json"] {
        dir.write("old.json", &fixture(1, name));
        let (old, new): (Value, _) = (
            fixture(1, name).parse().unwrap(),
            dir.run("forget --family 1 --model old.json --out -", "").json(),
        );
        assert_eq!(
            (&new["format"], &families_as_before(&new)[0], &new["jobs"]),
            (&json!(4), &old["families"][1], &old["jobs"])
        );
        assert_eq!(new["journal"]["positions"], old["journal"]["positions"]);
    }
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_journal_of_format_1_upgrades_itself_and_keeps_its_families() {
    let mut deployment = Deployment::shared(2);
    deployment.create("journal", 1, &[("retention.ms", "-1")]);
    let topic = deployment.topic("jobs");
    for line in fixture(1, "journal.jsonl")
        .replace(r#""jobs_topic":"print-jobs""#, &format!(r#""jobs_topic":"{topic}""#))
        .lines()
    {
        deployment.enqueue("journal", 0, None, Some(line.as_bytes()));
    }
    deployment.flush();
    deployment.create("snapshots", 1, &[("cleanup.policy", "compact")]);
    deployment.run(&["fault", "--family", "1"]).fails_with("still of format 1");

    let daemon = deployment.set("model.warmup_jobs", 1).start();
    daemon.await_metric("jobkin_journal_format", 4);
    let (old, new): (Value, _) =
        (fixture(1, "snapshot.json").parse().unwrap(), daemon.json("/api/model"));
    assert_eq!(
        (&families_as_before(&new), new["lessons"].as_array().unwrap().len()),
        (&old["families"], 10)
    );
    deployment.run(&["fault", "--family", "1"]).ok();
    deployment.send(["bababa"]);
    daemon.await_metric("jobkin_model_recurrences", 1);
}

#[test]
fn a_backup_of_format_2_or_3_can_be_ruled_on() {
    let cases = [(2, 1, "/lessons/1", "/journal/recurring"), (3, 2, "/lessons/0", "/habits")];
    for (format, lesson, other, own) in cases {
        let path = in_project(&format!("tests/fixtures/v{format}/snapshot.json"));
        let old = std::fs::read_to_string(path).unwrap();
        let ruling = format!("sound --lesson {lesson} --model - --out -");
        let new = WorkDir::new().run(&ruling, old.as_str()).json();
        let old: Value = old.parse().unwrap();
        assert_eq!((&new["format"], &new["journal"]["version"]), (&json!(4), &json!(4)));
        assert_eq!(families_as_before(&new), old["families"]);
        for kept in ["/forgotten", other, "/lessons/2", "/journal/positions", own] {
            assert_eq!(new.pointer(kept).unwrap(), old.pointer(kept).unwrap(), "{kept}");
        }
    }
}

#[test]
#[ignore = "needs Apache Kafka, and the release that .ci/upgrade builds"]
fn a_rolling_upgrade_from_format_1_loses_nothing_and_pages_nobody() {
    upgrade_under_load(1);
}

#[test]
#[ignore = "needs Apache Kafka, and the release that .ci/upgrade builds"]
fn a_rolling_upgrade_from_format_2_loses_nothing_and_pages_nobody() {
    upgrade_under_load(2);
}

#[test]
#[ignore = "needs Apache Kafka, and the release that .ci/upgrade builds"]
fn a_rolling_upgrade_from_format_3_loses_nothing_and_pages_nobody() {
    upgrade_under_load(3);
}

fn upgrade_under_load(format: usize) {
    let variable = format!("JOBKIN_RELEASE_{format}");
    let release = std::env::var(&variable).expect(&variable);
    let mut deployment = Deployment::shared(6);
    let mut jobs = Shop::small().jobs(3100);
    // One report in a hundred has a foldout. Format 3 flags that as rare or not, as its blocks of jobs fall.
    jobs.retain(|job| !job.contains("foldout"));
    deployment.set("model.warmup_jobs", jobs.len()).set("snapshot.interval", "2s").send(&jobs);
    let start_old = || Daemon::start(&mut deployment.command_of(&release, &["run"]));
    let mut fleet = Vec::from([(); 3].map(|()| start_old()));
    fleet.iter().for_each(|daemon| daemon.await_metric("jobkin_owned_partitions", 2));
    fleet[0].await_metric("jobkin_warm_up", 0);
    // An alert of the old release, which must go on as it is.
    deployment.send([unique_job(1)]);
    fleet.iter().for_each(|daemon| daemon.await_jobs(jobs.len() + 1));
    let (before, old_alerts) = (fleet[0].json("/api/model"), series(&fleet[0], "jobkin_new_"));

    let old_graded = series(&fleet[0], "jobkin_novel_job_timestamp");

    let is_done = AtomicBool::new(false);
    let sent = std::thread::scope(|scope| {
        let load = scope.spawn(|| {
            let load = jobs
                .iter()
                .cycle()
                .take(1_000_000)
                .take_while(|_| !is_done.load(Ordering::Relaxed));
            let send = |(number, job): (i32, &String)| {
                deployment.enqueue("jobs", number % 6, None, Some(job.as_bytes()));
                std::thread::sleep(Duration::from_millis(if number % 100 == 0 { 10 } else { 0 }));
            };
            (0..).zip(load).map(send).count()
        });
        for old in (0..3).rev() {
            fleet.remove(0).stop();
            fleet.push(deployment.start());
            fleet.iter().for_each(|daemon| daemon.await_metric("jobkin_owned_partitions", 2));
            std::thread::sleep(Duration::from_secs(if old == 1 { 15 } else { 3 }));
            assert!(fleet.iter_mut().all(|daemon| daemon.process.is_running()));
            fleet[2].await_metric("jobkin_journal_format", if old > 0 { format } else { 4 });
        }
        is_done.store(true, Ordering::Relaxed);
        load.join().unwrap() + jobs.len() + 1
    });
    deployment.flush();
    assert_eq!(vectors(&deployment.await_snapshot(sent)), vectors(&before));
    for daemon in &fleet {
        daemon.await_jobs(sent);
        assert_eq!(
            (series(daemon, "jobkin_new_"), series(daemon, "jobkin_novel_job_timestamp").len()),
            (old_alerts.clone(), 1)
        );
        assert!(format == 1 || series(daemon, "jobkin_novel_job_timestamp") == old_graded);
    }
    assert_no_event_missing(&before, &deployment.events());

    // Habits begin at the upgrade or go on through it, are the same everywhere, and have paged nobody.
    deployment.send(jobs.iter().cycle().take(10_000));
    fleet.iter().for_each(|daemon| daemon.await_jobs(sent + 10_000));
    let mut model = fleet[0].json("/api/model");
    let (habits, mix) = (model["habits"].take(), model["mix"].take());
    let (with_habit, had_habits) =
        (habits["counts"]["jobs"].as_u64().unwrap() as usize, format == 3);
    let table = deployment.run(&["mix", "--csv"]).ok();
    let in_mix =
        table.lines().skip(1).map(|row| row.rsplit(',').nth(1).unwrap().parse::<usize>().unwrap());
    assert_eq!(in_mix.sum::<usize>(), with_habit);
    match had_habits {
        true => assert_eq!(with_habit, sent + 10_000),
        false => assert!((10_000..10_000 + sent - jobs.len()).contains(&with_habit)),
    }
    for daemon in &fleet {
        let model = daemon.json("/api/model");
        assert!(model["habits"] == habits && model["mix"] == mix);
        assert_eq!(
            daemon.metric("jobkin_model_checksum"),
            fleet[0].metric("jobkin_model_checksum")
        );
        // In format 3 the old alert is an incident.
        assert_eq!(daemon.metric("jobkin_model_incidents"), Some(had_habits.into()));
        assert_eq!(daemon.metric("jobkin_model_news"), Some(0.0));
        assert_eq!(daemon.metric("jobkin_habits_learning"), Some(0.0));
    }

    // From format 2 on the old alert has a lesson, which waits too.
    deployment.send([book_without_back("bad", 90), unique_job(2)]);
    fleet[0].await_metric(r#"jobkin_waiting_lessons{urgency="page"}"#, format.min(2) + 1);
    fleet[0].await_metric("jobkin_model_news", 1);
    println!("{sent} jobs counted through the upgrade");
}

fn series(daemon: &Daemon, prefix: &str) -> Vec<String> {
    daemon
        .get("/metrics")
        .1
        .lines()
        .filter(|line| line.starts_with(prefix))
        .map(String::from)
        .collect()
}
