//! From a job in Kafka to a webhook, through real Prometheus and Alertmanager.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::shop::{Shop, book_without_back};
use crate::support::*;

#[test]
#[ignore = "needs Apache Kafka, Prometheus and Alertmanager"]
fn a_new_family_is_one_alert_through_a_restart_and_a_burst_loses_none() {
    let [first, second] = [(); 2].map(|()| format!("127.0.0.1:{}", free_port()));
    let monitoring = Monitoring::start(RULES, &[&first, &second]);
    let query = |query: &str| monitoring.query(query);

    let mut deployment = Deployment::shared(2);
    deployment.set("model.warmup_jobs", 1000).set("http.public_url", "http://127.0.0.1:1/jobkin/");
    deployment.send((0..1000).map(|number| unique_job(number % 3)));
    let (one, two) = (
        deployment.set("http.listen", &first).start(),
        deployment.set("http.listen", &second).start(),
    );
    one.await_metric("jobkin_warm_up", 0);
    two.await_ready();
    wait_until("a scrape of both", || query("jobkin_warm_up == 0").len() == 2);
    assert!(
        query("ALERTS{alertname=~'JobkinNew.*|JobkinIncident'}").is_empty(),
        "warm-up must be silent"
    );

    // Born just before every instance restarts.
    deployment
        .send([r#"{"printer": "press-\"2\"", "media": ["foil", {"name": "vellum", "count": 8}]}"#]);
    one.await_metric("jobkin_families", 4);
    one.stop();
    two.stop();
    let _daemons = [&first, &second].map(|address| deployment.set("http.listen", address).start());
    let alert = monitoring.await_alert("JobkinNewFamily", "firing");
    let labels = json!({
        "alertname": "JobkinNewFamily", "kind": "new_family", "severity": "critical", "job": "jobkin",
        "news": "1", "burst": "1", "family": "4", "pattern": "foil vellum+", "printer": "press-\"2\"",
        "medium": "foil",
    });
    assert_eq!(
        (&alert["labels"], &alert["annotations"]["link"], &alert["receiver"]),
        (&labels, &json!("http://127.0.0.1:1/jobkin/news/1"), &json!("on-call"))
    );

    // A rate needs a scrape of these processes from before the burst.
    wait_until("a scrape of both", || query("jobkin_ready == 1").len() == 2);
    deployment
        .send((100..600).map(unique_job).chain([unique_job(600).replace("press-9", "press-3")]));
    monitoring.await_summary("JobkinNewFamily", "firing", "New family 505 on press-3");
    monitoring.await_summary(
        "JobkinNewFamily",
        "firing",
        "Too much is new to tell one by one. It covers ",
    );
    wait_until("the whole burst", || query("jobkin_news_families{news='more'} == 470").len() == 2);
    let distinct = |pointer: &str| {
        let alerts = monitoring.received();
        BTreeSet::from_iter(alerts.iter().map(|alert| alert.pointer(pointer).unwrap().to_string()))
            .len()
    };
    wait_until("thirty of the burst by name", || distinct("/labels/news") == 33);
    assert_eq!((distinct("/labels/alertname"), distinct("/group")), (1, 4));

    // One that had no room is named after all, once it proves to be a product.
    deployment.send(vec![unique_job(599); 200]);
    monitoring.await_summary("JobkinNewFamily", "firing", "New family 504 on press-9");
    assert!(query(&format!("{{instance='{first}'}}")).len() < 1700, "series must stay bounded");
    assert_eq!(
        query(&format!("jobkin_family_jobs{{instance='{first}'}}")).len(),
        51,
        "labels must stay bounded"
    );

    // Only now have the running processes both read jobs and published events.
    let queries = dashboard_queries(|dashboard| &dashboard["panels"], ".*");
    assert!(queries.len() > 20);
    for expression in queries {
        wait_until(&expression, || {
            query(&expression).iter().any(|sample| sample["value"][1] != "NaN")
        });
    }
}

#[test]
#[ignore = "needs Apache Kafka, Prometheus and Alertmanager"]
fn the_rule_files_of_formats_1_and_2_page_as_they_did() {
    let (deployment, daemon, monitoring) =
        on_call_under("tests/fixtures/rules/release-2.yml", &Shop::small().jobs(500));
    let target = [daemon.url.trim_start_matches("http://")];
    let released = Monitoring::start("tests/fixtures/rules/release-1.yml", &target);
    let open = |alert: &Value, annotation: &str| {
        http_get(alert["annotations"][annotation].as_str().unwrap()).unwrap().1
    };

    // The book founds a family, and the booklet without its cover grows one.
    deployment
        .send([&book_without_back("bad", 90), r#"{"media": [{"name": "silk-115", "count": 8}]}"#]);
    let alert = monitoring.await_alert("JobkinNewFamily", "firing");
    let sentence = "Family 4, with its last sheet (cover-gloss-250) missing";
    assert_eq!(alert["annotations"]["summary"], format!("New family 8 on press-1: {sentence}"));
    assert!(open(&alert, "runbook_url").contains(r#"id="jobkinnewfamily""#));
    released.await_alert("JobkinNewFamily", "firing");
    assert_eq!(
        monitoring.await_alert("JobkinNovelJob", "firing")["annotations"]["summary"],
        "Novel job: Family 6, with its first sheet (silk-200) missing"
    );

    // The command as the page has it.
    let page = open(&alert, "link");
    let command = page.split_once(">jobkin fault ").unwrap().1.split_once('<').unwrap().0;
    run(deployment.command(&["fault", "--note", "tray 3"]).args(command.split(' ')), "").ok();
    monitoring.await_alert("JobkinNewFamily", "resolved");

    deployment.send((0..1000).map(|pages| book_without_back("again", 2 + pages)));
    let alert = monitoring.await_alert("JobkinFaultRecurred", "firing");
    assert_eq!(
        alert["annotations"]["summary"],
        format!("A known fault is back (tray 3): {sentence}")
    );
    daemon.await_metric("jobkin_model_recurrences", 1000);
    assert!(open(&alert, "link").contains("come back 1,000 times"));
    deployment.run(&["sound", "--job", "bad"]).ok();
    monitoring.await_alert("JobkinFaultRecurred", "resolved");
    assert_eq!((monitoring.fired().len(), released.fired().len()), (3, 1));
}

#[test]
#[ignore = "needs Apache Kafka, Prometheus and Alertmanager"]
fn the_rule_file_of_format_3_still_pages_for_a_new_family() {
    let (deployment, _daemon, released) =
        on_call_under("tests/fixtures/rules/release-3.yml", &Shop::small().jobs(500));
    deployment.send([unique_job(1), book_without_back("bad", 90)]);
    released.await_summary(
        "JobkinIncident",
        "firing",
        "press-1: cover-gloss-250 is missing. 1 job",
    );
    let alert = released.await_summary(
        "JobkinIncident",
        "firing",
        "press-9: New family 8 (cover-1 body-1+).",
    );
    Monitoring::run_from_page(&alert, "accept", "leaflet");
    released.await_summary("JobkinIncident", "resolved", "New family 8");
    assert_eq!(released.fired(), ["JobkinIncident"; 2]);
}

#[test]
fn every_alert_has_both_tests_and_a_runbook_entry() {
    let [rules, tests, runbook] =
        ["deploy/prometheus/alerts.yml", "deploy/prometheus/alerts.test.yml", "docs/runbook.md"]
            .map(|path| std::fs::read_to_string(in_project(path)).unwrap());
    let names: Vec<_> =
        rules.lines().filter_map(|line| line.trim().strip_prefix("- alert: ")).collect();
    assert!(names.len() > 10);
    for name in names {
        let tested = |expectation: &str| {
            tests.contains(&format!("alertname: {name}\n        exp_alerts:{expectation}\n"))
        };
        assert!(tested("") && tested(" []"), "{name} lacks a firing or a silent test");
        assert!(
            runbook.contains(&format!("## {name}\n"))
                && rules.contains(&format!("runbook.md#{}\n", name.to_lowercase()))
                && rules.contains(&format!("/runbook#{}\n", name.to_lowercase())),
            "{name}"
        );
    }
}
