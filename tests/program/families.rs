//! What is said of a family agrees with its jobs, and people can find it.

use std::collections::HashMap;

use regex_lite::Regex;
use serde_json::{Value, json};

use crate::support::shop::{Shop, book_without_back};
use crate::support::*;

#[test]
fn typical_has_the_three_busiest_shapes_and_pattern_stays_the_founders() {
    let jobs =
        [("aaabbcaaacaaa", 1), ("aaaa", 5), ("aaaaaaa", 4), ("aaabbcaaa", 3), ("aacaaacaaa", 2)];
    let jobs = String::from_iter(jobs.map(|(job, times)| format!("{job}\n").repeat(times)));
    let dir = WorkDir::new();
    let table = dir.run("learn - --out m.json", jobs).ok();
    let family = dir.read("m.json").parse::<Value>().unwrap()["families"][0].take();
    let typical = |pattern, jobs| json!({"pattern": pattern, "jobs": jobs});
    assert_eq!(
        family["typical"],
        json!([typical("a+", 9), typical("a+bbca+", 3), typical("(a+c)+a+", 2)])
    );
    assert_eq!(family["pattern"], "a+bb(ca+)+");
    assert!(table.lines().nth(1).unwrap().ends_with("  a+"), "{table}");
}

#[test]
#[ignore = "needs the public data"]
fn nine_in_ten_public_print_jobs_match_a_typical_pattern_of_their_family() {
    let (dir, jobs) = (WorkDir::new(), data_lines("printjobs.txt"));
    let model = dir.run("learn - --json --out m.json", jobs.join("\n")).json();
    let any_typical = |family: &Value| {
        let patterns = family["typical"]
            .as_array()
            .unwrap()
            .iter()
            .map(|own| own["pattern"].as_str().unwrap());
        (
            family["id"].to_string(),
            Regex::new(&format!("^({})$", Vec::from_iter(patterns).join("|"))).unwrap(),
        )
    };
    let patterns =
        HashMap::<_, _>::from_iter(model["families"].as_array().unwrap().iter().map(any_typical));
    let verdicts = dir.classify("m.json", jobs.join("\n"));
    let matching = jobs
        .iter()
        .zip(verdicts)
        .filter(|(job, own)| patterns[&own["family"].to_string()].is_match(job));
    let share = matching.count() as f64 / jobs.len() as f64;
    println!(
        "{:.1}% of the print jobs match one of their family's typical patterns",
        100.0 * share
    );
    assert!(share >= 0.9);
}

#[test]
fn a_family_is_dated_by_its_jobs_own_times_in_any_order() {
    let jobs = ["02-01", "01-10", "03-05", "02-20"]
        .map(|day| json!({"time": format!("2026-{day}T08:00:00Z"), "media": ["a"]}).to_string());
    let (_cluster, deployment) = mock_deployment();
    deployment.send(&jobs);
    let daemon = deployment.start();
    daemon.await_jobs(4);
    for model in
        [daemon.json("/api/model"), WorkDir::new().run("learn - --json", jobs.join("\n")).json()]
    {
        let family = &model["families"][0];
        assert_eq!(
            [&family["first_seen"], &family["last_seen"]],
            ["2026-01-10T08:00:00.000Z", "2026-03-05T08:00:00.000Z"]
        );
    }
}

#[test]
fn a_product_in_two_families_says_so_and_a_rename_keeps_the_other_names() {
    let (_cluster, deployment) = mock_deployment();
    deployment.send([["aabbb"; 95].as_slice(), &["aaabb"; 91]].concat());
    let daemon = deployment.start();
    daemon.await_jobs(186);
    for (id, split) in [(1, "95 here, 91 in "), (2, "91 here, 95 in ")] {
        let page = daemon.get(&format!("/families/{id}")).1;
        assert!(page.contains(">186 jobs</a> in all: ") && page.contains(split), "{page}");
    }
    assert_eq!(daemon.json("/api/families/1")["same_shape"][0]["jobs"], 91);

    deployment.run(&["name", "1", "thin"]).ok();
    deployment.run(&["name", "2", "thick"]).ok();
    deployment.send(["aaabbb"]);
    daemon.await_metric("jobkin_families", 1);
    deployment.run(&["name", "1", "any"]).ok();
    let family = wait_for("the name", || {
        Some(daemon.json("/api/families/1")).filter(|own| own["name"] == "any")
    });
    assert_eq!(family["also_named"], json!(["thick"]));
}

#[test]
fn pages_have_present_names_mark_faults_and_can_be_searched() {
    let (_cluster, mut deployment) = mock_deployment();
    deployment.set("model.warmup_jobs", 500).send(Shop::small().jobs(500));
    let daemon = deployment.start();
    daemon.await_metric("jobkin_warm_up", 0);
    let ids = |path: &str| {
        Value::from_iter(
            daemon.json(path)["families"].as_array().unwrap().iter().map(|own| own["id"].clone()),
        )
    };
    let booklet = ids("/api/families?paper=silk-115")[0].to_string();
    deployment.run(&["name", &booklet, "first name"]).ok();
    let checksums =
        || ["model", "families"].map(|of| daemon.metric(&format!("jobkin_{of}_checksum")));
    let before = checksums();
    deployment.send(Shop::small().jobs(1));
    daemon.await_jobs(501);
    assert!(
        checksums()[0] != before[0] && checksums()[1] == before[1],
        "a known job changes the habits alone"
    );

    // The booklet without its cover grows the booklet's family.
    deployment.send([
        r#"{"id": "J-bare", "printer": "press-2", "media": [{"name": "silk-115", "count": 8}]}"#,
        &book_without_back("j-back", 90),
    ]);
    daemon.await_jobs(503);
    deployment.run(&["name", &booklet, "Spring Booklet"]).ok();
    deployment.run(&["fault", "--job", "J-bare"]).ok();
    daemon.await_metric("jobkin_fault_families", 1);
    let incident = daemon.get("/incidents/1").1;
    assert!(
        incident.contains("(Spring Booklet), with its first") && !incident.contains("first name")
    );
    assert_eq!(daemon.get(&format!("/families/{booklet}")).1.matches("✕ ruled a fault").count(), 1);
    assert_eq!(
        daemon.json(&format!("/api/families/{booklet}"))["typical"].as_array().unwrap().len(),
        1
    );

    for text in ["booklet+SPRING", &format!("family+{booklet}"), "silk-200"] {
        assert_eq!(ids(&format!("/api/search?q={text}"))[0].to_string(), booklet, "{text}");
    }
    let found = daemon.json("/api/search?q=j-back");
    assert_eq!(
        json!([found["jobs"][0]["incident"], found["jobs"][0]["job"]["id"]]),
        json!([2, "j-back"])
    );
    assert_eq!(daemon.json("/api/search?q=mono")["printers"].as_array().unwrap().len(), 2);
    assert!(daemon.get("/search?q=vellum").1.contains("Nothing was found"));
    let counts = [
        "paper=plain-80",
        "printer=mono-1",
        "paper=plain-80&printer=mono-2",
        "paper=&printer=nobody",
    ]
    .map(|filter| ids(&format!("/api/families?{filter}")).as_array().unwrap().len());
    assert_eq!(counts, [3, 2, 1, 0]);
}

#[test]
fn every_table_goes_on_and_a_wrong_parameter_gets_a_plain_answer() {
    let (_cluster, deployment) = mock_deployment();
    let on = |printer: usize, job: &str| {
        json!({"printer": format!("p{printer:02}"), "media": Vec::from_iter(job.split(' '))})
            .to_string()
    };
    deployment.send((0..60).flat_map(|number| [on(number, "a b"), on(0, &format!("m{number}"))]));
    let daemon = deployment.start();
    daemon.await_jobs(120);
    let has = |path: &str, text: &str| {
        let (status, page) = daemon.get(path);
        assert!(
            status == 200 && page.contains(text),
            "{path} is {status}, and should have {text}: {page}"
        );
    };
    has("/families/1", r#"href="?printers_page=2""#);
    has("/families/1?printers_page=6", ">p59<");
    has("/printers/p00?page=2", "Page 2 of 2");
    has("/families?printer=p00", r#"href="?printer=p00&amp;page=2""#);
    has("/families?page=9", "There is no page 9: the list has 2 pages.");
    has("/families?colour=red", "The parameter “colour” is unknown");

    // Released clients read on until a page is empty, and may add parameters of their own.
    let past = daemon.json("/api/families?page=9&_=1");
    assert_eq!((&past["families"], past["warnings"].as_array().unwrap().len()), (&json!([]), 2));
    assert!(daemon.json("/api/families?page=2").get("warnings").is_none());
    assert_eq!(
        daemon.get("/api/families?page=two"),
        (400, r#"{"error":"page must be a number, not “two”."}"#.to_owned())
    );
}
