//! Which causes wake somebody, and with which jobs: by `replay`, and in the daemon.

use std::collections::BTreeSet;

use nix::sys::signal::Signal;
use regex_lite::Regex;
use serde_json::{Value, json};

use crate::support::floor::{Floor, runs, without};
use crate::support::shop::Runs;
use crate::support::*;

/// The alerts of one kind. The model is left in `m.json`.
fn replay(dir: &WorkDir, floor: &Floor, kind: &str) -> Vec<Value> {
    let lines = dir.run("replay - --alerts --out m.json", floor.jobs.join("\n")).ok();
    lines
        .lines()
        .map(|line| line.parse::<Value>().unwrap())
        .filter(|own| own["kind"] == kind)
        .collect()
}

fn pages(floor: &Floor) -> Vec<Value> {
    replay(&WorkDir::new(), floor, "lasting")
}

fn told(alerts: &[Value]) -> Value {
    alerts.iter().map(|alert| json!([alert["summary"], alert["jobs"]])).collect()
}

fn replaced(medium: &'static str, by: &'static str) -> impl Fn(&mut Runs) {
    move |runs| runs.iter_mut().filter(|run| run.0 == medium).for_each(|run| run.0 = by.to_owned())
}

#[test]
fn each_kind_of_cause_is_one_page_that_lists_its_jobs_from_the_first() {
    let reordered = |runs: &mut Runs| {
        if runs.len() == 3 {
            runs.push(("cream".to_owned(), 1));
        }
    };
    let doubled =
        |runs: &mut Runs| runs.iter_mut().filter(|run| run.1 > 1).for_each(|run| run.1 *= 2);
    type Fault<'a> = &'a dyn Fn(&mut Runs);
    let cases: [(&str, Fault<'_>, &str); 4] = [
        ("press-2", &without("back"), "press-2: back is missing"),
        ("press-1", &replaced("cover", "silk"), "press-1: cover is replaced by silk"),
        (
            "press-",
            &reordered,
            "press-1: Jobs of back, cover, cream come in a new order: cream follows back",
        ),
        ("press-2", &doubled, "press-2: Runs are twice their usual length, as if duplex were lost"),
    ];
    for (printers, fault, summary) in cases {
        let mut floor = Floor::new();
        let spoiled = floor.spoil(20, printers, fault);
        floor.work(8);
        assert_eq!(told(&pages(&floor)), json!([[summary, spoiled]]));
    }
}

#[test]
fn jobs_that_have_lost_all_but_one_paper_page_though_each_looks_like_flyers() {
    let mut floor = Floor::new();
    let flat = |own: &mut Runs| *own = runs(&[("silk", own.iter().map(|run| run.1).sum())]);
    let spoiled = floor.spoil(12, "press-1", flat);
    let pages = pages(&floor);
    assert_eq!(pages.len(), 1, "{pages:?}");
    assert!(
        pages[0]["summary"].as_str().unwrap().starts_with("press-1: Jobs come on fewer papers")
    );
    assert!(spoiled.iter().all(|id| pages[0]["jobs"].as_array().unwrap().contains(&json!(id))));
}

#[test]
fn single_faults_between_sound_jobs_are_suspects_and_reprints_are_not() {
    let mut floor = Floor::new();
    for number in 0..2 {
        floor.print(
            &format!("bad-{number}"),
            "press-1",
            runs(&[("cover", 1), ("cream", 90 + number)]),
        );
        floor.work(2);
        floor.print("book", "press-2", runs(&[("cover", 1), ("cream", 100), ("back", 1)]));
        floor.print("reprint", "press-2", runs(&[("cream", 6), ("back", 1)]));
        floor.work(2);
    }
    let dir = WorkDir::new();
    let summary = "press-1: back is missing";
    assert_eq!(
        told(&replay(&dir, &floor, "suspect")),
        json!([[summary, ["bad-0"]], [summary, ["bad-1"]]])
    );
    assert_eq!(replay(&dir, &floor, "lasting"), [""; 0]);
}

#[test]
fn a_new_paper_and_a_product_that_has_moved_are_no_causes() {
    let mut floor = Floor::new();
    floor.spoil(48, "press-", replaced("cream", "cream-fsc"));
    let booklet = |pages| runs(&[("cover", 1), ("cream", pages)]);
    for hour in 0..100 {
        (0..3).for_each(|more| floor.print("booklet", "press-3", booklet(80 + hour % 30 + more)));
        floor.work(1);
    }
    (0..30).for_each(|more| floor.print("moved", "press-1", booklet(85 + more)));
    assert_eq!(told(&pages(&floor)), json!([]));
}

#[test]
fn a_cause_does_not_make_itself_usual() {
    let mut floor = Floor::new();
    let spoiled = floor.spoil(60, "press-1", without("back"));
    assert_eq!(told(&pages(&floor)), json!([["press-1: back is missing", spoiled]]));
}

#[test]
fn a_time_far_ahead_neither_ends_an_incident_nor_holds_it_open() {
    let mut floor = Floor::new();
    let mut first = floor.spoil(4, "press-1", without("back"));
    let now = std::mem::replace(&mut floor.second, 80 * 365 * 86_400);
    floor.print("ahead", "press-1", runs(&[("cover", 1), ("cream", 77)]));
    floor.second = now;
    first.push("ahead".to_owned());
    first.extend(floor.spoil(2, "press-1", without("back")));
    floor.work(10);
    let second = floor.spoil(4, "press-1", without("back"));
    let summary = "press-1: back is missing";
    assert_eq!(told(&pages(&floor)), json!([[summary, first], [summary, second]]));
}

/// A floor on which a small product, a book without its back cover, runs in a campaign every other day.
fn with_campaigns(count: usize) -> Floor {
    let mut floor = Floor::new();
    for _ in 0..count {
        (0..12).for_each(|more| {
            floor.print("booklet", "press-1", runs(&[("cover", 1), ("cream", 90 + more)]))
        });
        floor.work(48);
    }
    floor
}

#[test]
#[ignore = "too slow for a first run"]
fn routine_campaigns_stop_paging_and_a_longer_streak_pages_all_the_same() {
    let (early, mut floor) = (pages(&with_campaigns(6)).len(), with_campaigns(12));
    assert_eq!((early, pages(&floor).len()), (6, 6));
    floor.step = 60;
    let spoiled = floor.spoil(2, "press-1", without("back"));
    assert_eq!(told(&pages(&floor)[6..]), json!([["press-1: back is missing", spoiled]]));
}

#[test]
#[ignore = "too slow for a first run"]
fn a_long_fault_that_nobody_rules_on_pages_each_time_that_it_comes() {
    let mut floor = Floor::new();
    for _ in 0..9 {
        floor.step = 20;
        floor.spoil(3, "press-1", without("back"));
        floor.step = 900;
        floor.work(45);
    }
    assert_eq!(pages(&floor).len(), 9);
}

#[test]
fn a_product_that_is_retired_fades() {
    let mut floor = Floor::new();
    floor.step = 3600;
    let is_kept = |floor: &Floor| {
        let model = WorkDir::new().run("learn - --json", floor.jobs.join("\n")).json();
        model["routine"]["products"].to_string().contains("foil")
    };
    (0..3).for_each(|_| floor.print("foil", "press-1", runs(&[("foil", 9)])));
    floor.work(30 * 24);
    assert!(is_kept(&floor));
    floor.work(100 * 24);
    assert!(!is_kept(&floor));
}

#[test]
fn a_shape_knows_all_its_printers() {
    let mut floor = Floor::of((100..400).map(|number| format!("press-{number}")).collect());
    floor.work(11);
    floor.print("bad", "press-399", runs(&[("cover", 1), ("cream", 90)]));
    let dir = WorkDir::new();
    assert_eq!(
        told(&replay(&dir, &floor, "suspect")),
        json!([["press-399: back is missing", ["bad"]]])
    );
    let model: Value = dir.read("m.json").parse().unwrap();
    let uses = model["habits"]["shapes"].as_object().unwrap().values();
    assert_eq!(uses.map(|habit| habit["uses"].as_array().unwrap().len()).max(), Some(300));
}

/// A daemon on the mock cluster that has read a floor's history.
fn watching(deployment: &mut Deployment, floor: &mut Floor, sent: &mut usize) -> Daemon {
    deployment.send(floor.take(sent));
    let daemon = deployment.start();
    daemon.await_metric("jobkin_warm_up", 0);
    daemon
}

#[test]
#[ignore = "too slow for a first run"]
fn the_pages_list_ten_thousand_jobs_and_say_what_they_lack() {
    let ((_cluster, mut deployment), mut floor, mut sent) = (mock_deployment(), Floor::new(), 0);
    let daemon = watching(&mut deployment, &mut floor, &mut sent);
    let overview = daemon.get("/").1;
    assert!(overview.contains("✓ Converged") && overview.contains("All clear"));

    let mut ids = vec!["=first()".to_owned()];
    ids.extend((1..10_050).map(|number| format!("j{number}")));
    for (number, id) in (0..).zip(&ids) {
        floor.second += 1;
        floor.print(id, "press-2", runs(&[("cover", 1), ("cream", 80 + number % 40)]));
    }
    deployment.send(floor.take(&mut sent));
    daemon.await_jobs(sent);
    let open = daemon.json("/api/incidents?kind=lasting&printer=press-2")["incidents"].take();
    let id = &open[0]["id"];
    assert_eq!(
        json!([open[0]["jobs"], open[0]["since"], open[1]]),
        json!([10_050, "2026-01-11T00:00:01.000Z", null])
    );
    assert_eq!(daemon.json("/api/incidents?printer=press-1")["incidents"], json!([]));

    let csv = daemon.get(&format!("/incidents/{id}/jobs.csv")).1;
    let rows = Vec::from_iter(csv.lines());
    assert!(rows[1].starts_with("'=first(),press-2,2026-01-11T00:00:01.000Z,"), "{}", rows[1]);
    assert!(
        rows[2..=10_000].iter().zip(&ids[1..]).all(|(row, id)| row.starts_with(&format!("{id},")))
    );
    let lacks = "This list lacks 50 of the 10,050 jobs.";
    assert!(rows.len() == 10_002 && rows[10_001].contains(lacks));
    let [page, list] = ["", "/jobs"].map(|rest| daemon.get(&format!("/incidents/{id}{rest}")).1);
    assert!(page.contains(lacks) && list.contains(lacks) && list.contains("<td>j9999</td>"));
    assert_eq!(daemon.json(&format!("/api/incidents/{id}/jobs"))["unlisted"], 50);

    let overview = daemon.get("/").1;
    assert!(overview.contains("a cause is spoiling jobs") && !overview.contains("All clear"));
    assert_eq!(daemon.metric("jobkin_converged"), Some(0.0));
    assert!(daemon.get("/waiting").1.contains("1 incident and 1 lesson wait"));
    assert!(daemon.get("/printers/press-2").1.contains(&format!("#{id}</span>")));
}

#[test]
fn a_ruling_ends_one_incident_and_is_remembered_with_its_author() {
    let ((_cluster, mut deployment), mut floor, mut sent) = (mock_deployment(), Floor::new(), 0);
    let daemon = watching(&mut deployment, &mut floor, &mut sent);
    floor.spoil(4, "press-1", without("back"));
    floor.work(10);
    floor.spoil(4, "press-", without("back"));
    deployment.send(floor.take(&mut sent));
    daemon.await_jobs(sent);
    let lasting = || {
        let mut all =
            daemon.json("/api/incidents?kind=lasting")["incidents"].as_array().unwrap().clone();
        all.sort_by_key(|own| (own["since"].to_string(), own["printer"].to_string()));
        all
    };
    let notes = || {
        Value::from_iter(
            lasting().iter().map(|own| json!([own["printer"], own["jobs"], own["ruling"]["note"]])),
        )
    };
    let ids = Vec::from_iter(lasting().iter().map(|own| own["id"].to_string()));
    let rule = |kind, id: &str, note| {
        let rulings = daemon.json("/api/rulings")["rulings"].as_array().unwrap().len();
        deployment
            .run(&[kind, "--incident", id, "--note", note, "--by", "night shift", "--overrule"])
            .ok();
        wait_until("the ruling", || daemon.json("/api/rulings")["rulings"][rulings].is_object());
    };

    rule("fault", &ids[0], "last week");
    assert_eq!(
        notes(),
        json!([["press-1", 8, "last week"], ["press-1", 8, null], ["press-2", 8, null]])
    );
    rule("fault", &ids[1], "refilled");
    assert_eq!(notes()[2], json!(["press-2", 8, null]));
    assert_eq!(daemon.metric("jobkin_open_lasting_incidents"), Some(1.0));
    assert!(
        daemon.get(&format!("/incidents/{}", ids[1])).1.contains(" by night shift: “refilled”")
    );
    daemon.await_metric("jobkin_unpublished_events", 0);
    let ended = deployment.events().into_iter().rfind(|event| event["type"] == "incident_ended");
    assert_eq!(ended.unwrap()["incident"]["ruling"]["by"], "night shift");

    // One job of a ruled fault pages, and says that it is known.
    floor.work(30);
    floor.print("back again", "press-1", runs(&[("cover", 1), ("cream", 99)]));
    deployment.send(floor.take(&mut sent));
    daemon.await_jobs(sent);
    assert_eq!(lasting().len(), 4);
    assert!(daemon.get("/").1.contains("↻ known fault"));

    rule("sound", &ids[1], "they were proofs");
    let past = daemon.json("/api/rulings")["rulings"].take();
    assert_eq!(json!([past[0]["taken_back_by"], past[1]["taken_back_by"]]), json!([null, 3]));
    assert!(daemon.get("/rulings").1.contains("taken back by ruling 3"));
    assert_eq!(notes()[0][2], "they were proofs", "the first ruling still shows as standing");
}

#[test]
#[ignore = "too slow for a first run"]
fn a_templates_fault_is_one_page_in_a_backlog_of_several_partitions() {
    let (_cluster, deployment) = mock_deployment_with(4);
    let mut floor = Floor::of((1..=4).map(|number| format!("press-{number}")).collect());
    floor.work(6 * 24);
    let mut sent = 0;
    deployment.send_by_printer(floor.take(&mut sent));
    let daemon = deployment.start();
    daemon.await_metric("jobkin_warm_up", 0);
    daemon.stop();

    floor.work(48);
    let mut spoiled = floor.spoil(6, "press-", replaced("tab", "silk"));
    floor.work(48);
    deployment.send_by_printer(floor.take(&mut sent));
    let daemon = deployment.start();
    daemon.await_jobs(sent);
    let lasting_lists = |alerts: Vec<Value>| {
        let lasting = alerts.into_iter().filter(|alert| alert["kind"] == "lasting");
        let lists = lasting.map(|mut alert| serde_json::from_value(alert["jobs"].take()).unwrap());
        Vec::<BTreeSet<String>>::from_iter(lists)
    };
    let read = alerts_of(&deployment, &daemon).lines().map(|line| line.parse().unwrap()).collect();
    let (read, replayed) = (lasting_lists(read), lasting_lists(pages(&floor)));
    spoiled.retain(|id| !read.iter().any(|list| list.contains(id)));
    assert_eq!((read.len(), spoiled), (replayed.len(), vec![]));
}

#[test]
#[ignore = "too slow for a first run"]
fn the_overview_says_when_a_tally_had_no_room_for_all_its_evidence() {
    let ((_cluster, mut deployment), mut floor, mut sent) = (mock_deployment(), Floor::new(), 0);
    let daemon = watching(&mut deployment, &mut floor, &mut sent);
    let says_so = || daemon.get("/").1.contains("There was too much evidence to keep.");
    assert!(!says_so());
    // The last tally once more, for the next offset and without its jobs.
    let mut entries = deployment.read("journal").into_iter().map(|record| record.json());
    let mut entry = entries.rfind(|entry| entry["record"]["tally"].is_object()).unwrap();
    let topic_id = entry["record"]["tally"]["topic_id"].take();
    entry["record"]["tally"] = json!({"topic_id": topic_id, "partition": 0, "from": sent, "to": sent + 1,
        "jobs": [], "lost": 0, "watched": {"is_cut_short": true}});
    deployment.enqueue("journal", 0, None, Some(entry.to_string().as_bytes()));
    deployment.flush();
    wait_until("the banner", says_so);
}

#[test]
fn a_ruled_shape_keeps_its_diagnosis_and_shows_only_the_ruling_that_stands() {
    let ((_cluster, mut deployment), mut floor, mut sent) = (mock_deployment(), Floor::new(), 0);
    floor.print("bad", "press-1", runs(&[("cover", 1), ("cream", 99)]));
    let daemon = watching(&mut deployment, &mut floor, &mut sent);
    let shape = daemon.json("/api/review")["shapes"][0]["shape"].as_str().unwrap().to_owned();
    let page = || daemon.get(&format!("/shapes/{shape}")).1;
    assert!(daemon.get("/").1.contains("All clear"), "what is up for review is no alarm");
    deployment.run(&["fault", "--shape", &shape]).ok();
    wait_until("the ruling", || page().contains("Ruled a fault"));
    assert!(page().contains("with its last sheet (back) missing"));
    deployment.run(&["sound", "--job", "bad"]).ok();
    wait_until("its being taken back", || page().contains("Ruled sound"));
    assert!(!page().contains("Ruled a fault"));
}

#[test]
fn the_busy_product_is_found_among_many_that_differ_in_one_paper() {
    let mut floor = Floor::new();
    for number in 0..300 {
        floor.print(
            "one-off",
            "press-1",
            runs(&[("cover", 1), ("cream", 99), (&format!("back-{number}"), 1)]),
        );
    }
    floor.work(5 * 24);
    let spoiled = floor.spoil(8, "press-1", without("back"));
    assert_eq!(told(&pages(&floor)), json!([["press-1: back is missing", spoiled]]));
}

#[test]
fn an_odd_length_that_was_ruled_a_fault_pages_with_its_note() {
    let (dir, mut floor) = (WorkDir::new(), Floor::new());
    floor.work(11 * 24);
    let thin = |pages| runs(&[("cover", 1), ("cream", pages), ("back", 1)]);
    floor.print("thin", "press-1", thin(12));
    let id = replay(&dir, &floor, "suspect")[0]["incident"].clone();
    dir.run(&format!("fault --incident {id} --note truncated --model m.json --out m.json"), "")
        .ok();

    floor.jobs.clear();
    for (id, pages) in [("thick", 900), ("thin again", 13)] {
        floor.work(3);
        floor.print(id, "press-2", thin(pages));
    }
    let lines = dir.run("replay - --alerts --from m.json --out m.json", floor.jobs.join("\n")).ok();
    let kinds = lines.lines().map(|line| line.parse::<Value>().unwrap()["kind"].take());
    assert_eq!(Value::from_iter(kinds), json!(["suspect", "lasting"]));
    let model: Value = dir.read("m.json").parse().unwrap();
    assert_eq!(model["incidents"]["open"][0]["precedent"]["ruling"]["note"], "truncated");
}

/// What `score.py` says: the causes that page, those that do at most twice, false pages a week, the
/// spoiled jobs that are listed, the listed that are spoiled, flagged single faults and false suspects.
fn score(dir: &WorkDir, names: &[&str]) -> [f64; 7] {
    let files = names.iter().flat_map(|name| [format!("{name}.jobs"), format!("{name}.alerts")]);
    let said = run(script("score.py").args(files).current_dir(&dir.0), "").ok();
    println!("{names:?}: {said}");
    let figure = r"([\d.]+)";
    let pattern = format!(
        r"^{figure}%.*, {figure}% of them.*; {figure} false pages.* have {figure}%.* are {figure}% right; {figure}%.* with {figure} false"
    );
    let found = Regex::new(&pattern).unwrap().captures(&said).unwrap();
    std::array::from_fn(|at| found[at + 1].parse().unwrap())
}

fn write_replayed(dir: &WorkDir, name: &str, jobs: &[String]) {
    dir.write(&format!("{name}.jobs"), &jobs.join("\n"));
    dir.write(&format!("{name}.alerts"), &dir.run("replay - --alerts", jobs.join("\n")).ok());
}

#[test]
#[ignore = "needs the public data"]
fn the_made_up_shops_page_for_most_lasting_causes_and_seldom_for_nothing() {
    let (dir, names) = (WorkDir::new(), ["mailroom", "books", "quickprint", "inplant", "real"]);
    names.iter().for_each(|name| write_replayed(&dir, name, &made_up_shop(name, 60)));
    let [paging, few_pages, false_pages, listed, right, singles, false_suspects] =
        score(&dir, &names);
    assert!(paging >= 70.0 && few_pages >= 90.0 && false_pages <= 2.0);
    assert!(listed >= 85.0 && right >= 90.0);
    // One seed has about 140 single faults, so their share varies by some points from seed to seed.
    assert!(singles >= 55.0 && false_suspects <= 23.0);
}

/// The incidents of a daemon as lines of `replay --alerts`. Its events say which job began each.
fn alerts_of(deployment: &Deployment, daemon: &Daemon) -> String {
    daemon.await_metric("jobkin_unpublished_events", 0);
    let mut began = deployment.events();
    began.retain(|event| event["type"] == "incident_began");
    began.sort_by_key(|event| event["incident"]["id"].as_u64());
    began.dedup();
    let line = |event: &Value| {
        let list = daemon.json(&format!("/api/incidents/{}/jobs", event["incident"]["id"]));
        let jobs =
            Value::from_iter(list["jobs"].as_array().unwrap().iter().map(|job| job["id"].clone()));
        json!({"kind": event["incident"]["kind"], "raised_by": event["job"]["id"], "jobs": jobs})
            .to_string()
            + "\n"
    };
    began.iter().map(line).collect()
}

#[test]
#[ignore = "needs Apache Kafka and the public data"]
fn a_backlog_that_is_read_through_crashes_pages_as_replay_does() {
    let (dir, jobs) = (WorkDir::new(), made_up_shop("real", 40));
    write_replayed(&dir, "replay", &jobs);
    let mut deployment = Deployment::shared(4);
    deployment.set("kafka.options.session_timeout_ms", 6000).send_by_printer(&jobs[..1000]);
    let mut daemon = deployment.start();
    daemon.await_metric("jobkin_warm_up", 0);
    deployment.send_by_printer(&jobs[1000..]);
    for share in [0.3, 0.6] {
        wait_until("some jobs", || {
            daemon.metric("jobkin_model_jobs") > Some(share * jobs.len() as f64)
        });
        daemon.process.signal(Signal::SIGKILL);
        daemon = deployment.start();
    }
    daemon.await_jobs(jobs.len());
    dir.write("daemon.jobs", &jobs.join("\n"));
    dir.write("daemon.alerts", &alerts_of(&deployment, &daemon));
    let (replayed, read) = (score(&dir, &["replay"]), score(&dir, &["daemon"]));
    for ((replayed, read), tolerance) in
        replayed.iter().zip(read).zip([7.0, 7.0, 0.5, 5.0, 5.0, 10.0, 3.0])
    {
        assert!((replayed - read).abs() <= tolerance, "{replayed} against {read}");
    }
}
