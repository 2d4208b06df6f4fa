//! From a job in Kafka to a webhook, through real Prometheus and Alertmanager.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Command;
use std::sync::{Arc, Mutex};

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::*;

/// Starts a webhook receiver, and returns its port and the alerts it has been sent.
fn receive() -> (u16, Arc<Mutex<Vec<Value>>>) {
    let (listener, alerts) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(Vec::new())));
    let (port, received) = (listener.local_addr().unwrap().port(), alerts.clone());
    std::thread::spawn(move || {
        for mut request in listener.incoming().flatten().map(BufReader::new) {
            let headers: Vec<_> = request
                .by_ref()
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let length = headers
                .iter()
                .find_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok())
                .unwrap();
            let body: Value = serde_json::from_reader(request.by_ref().take(length)).unwrap();
            received.lock().unwrap().extend(body["alerts"].as_array().unwrap().iter().cloned());
            request.get_mut().write_all(b"HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n").unwrap();
        }
    });
    (port, alerts)
}

fn dashboard_queries() -> Vec<String> {
    let dashboard: Value =
        serde_json::from_slice(&std::fs::read(in_project("deploy/grafana/jobkin.json")).unwrap())
            .unwrap();
    let targets = dashboard["panels"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|panel| panel["targets"].as_array())
        .flatten();
    targets.map(|target| target["expr"].as_str().unwrap().to_owned()).collect()
}

#[test]
#[ignore = "needs Apache Kafka, Prometheus and Alertmanager"]
fn a_new_family_is_one_alert_and_a_burst_is_one_storm() {
    let (folder, (webhook, alerts)) = (tempfile::tempdir().unwrap(), receive());
    let [first, second, prometheus, alertmanager] =
        [(); 4].map(|()| format!("127.0.0.1:{}", free_port()));
    // The shipped routes, sent to this test and with less waiting.
    let routes = std::fs::read_to_string(in_project("deploy/prometheus/alertmanager.yml")).unwrap();
    let routes = routes.replace("group_wait: 10s", "group_wait: 1s").replace(
        "# webhook_configs: [{url: …}]",
        &format!("webhook_configs: [{{url: 'http://127.0.0.1:{webhook}/'}}]"),
    );
    std::fs::write(folder.path().join("alertmanager.yml"), routes).unwrap();
    let scraping = json!({
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [in_project("deploy/prometheus/alerts.yml")],
        "alerting": {"alertmanagers": [{"static_configs": [{"targets": [alertmanager]}]}]},
        "scrape_configs": [{"job_name": "jobkin", "static_configs": [{"targets": [first, second]}]}],
    });
    std::fs::write(folder.path().join("prometheus.yml"), scraping.to_string()).unwrap();
    let start = |program, line: String| {
        Process::start(
            Command::new(program).args(line.split(' ')).current_dir(&folder),
            Signal::SIGKILL,
        )
    };
    let _services = [
        start(
            "prometheus-alertmanager",
            format!(
                "--config.file=alertmanager.yml --storage.path=am --web.listen-address={alertmanager} --cluster.listen-address="
            ),
        ),
        start(
            "prometheus",
            format!(
                "--config.file=prometheus.yml --storage.tsdb.path=tsdb --web.listen-address={prometheus}"
            ),
        ),
    ];
    let query = |query: &str| {
        let encoded: String = query.bytes().map(|byte| format!("%{byte:02x}")).collect();
        let answer = http_get(&format!("http://{prometheus}/api/v1/query?query={encoded}"))
            .unwrap_or_default()
            .1;
        serde_json::from_str::<Value>(&answer).unwrap_or_default()["data"]["result"]
            .as_array()
            .cloned()
            .unwrap_or_default()
    };

    let mut stage = Stage::shared(2);
    stage.set("model.warmup_jobs", 1000).set("http.public_url", "http://127.0.0.1:1/jobkin/");
    stage.send((0..1000).map(|number| unique_job(number % 3)));
    let (one, two) =
        (stage.set("http.listen", &first).start(), stage.set("http.listen", &second).start());
    one.await_metric("jobkin_warm_up", 0);
    two.await_ready();
    wait_until("a scrape of both", || query("jobkin_warm_up == 0").len() == 2);
    assert!(query("ALERTS{alertname=~'JobkinNew.*'}").is_empty(), "warm-up must be silent");

    // Born just before every instance restarts.
    stage
        .send([r#"{"printer": "press-\"2\"", "media": ["foil", {"name": "vellum", "count": 8}]}"#]);
    one.await_metric("jobkin_families", 4);
    one.stop();
    two.stop();
    let _daemons = [&first, &second].map(|address| stage.set("http.listen", address).start());
    let alert = wait_for("the alert", || alerts.lock().unwrap().first().cloned());
    let labels = json!({
        "alertname": "JobkinNewFamily", "severity": "critical", "job": "jobkin",
        "family": "4", "novelty": "media", "pattern": "foil vellum+", "printer": "press-\"2\"",
    });
    assert_eq!(
        (&alert["labels"], &alert["annotations"]["link"]),
        (&labels, &json!("http://127.0.0.1:1/jobkin/families/4"))
    );

    // A rate needs a scrape of these processes from before the burst.
    wait_until("a scrape of both", || query("jobkin_ready == 1").len() == 2);
    stage.send((100..600).map(unique_job));
    wait_until("the storm", || {
        alerts
            .lock()
            .unwrap()
            .iter()
            .any(|alert| alert["labels"]["alertname"] == "JobkinNewFamilyStorm")
    });
    let firing =
        |alert: &Value| (alert["status"] == "firing").then(|| alert["labels"]["alertname"].clone());
    assert_eq!(
        Vec::from_iter(alerts.lock().unwrap().iter().filter_map(firing)),
        ["JobkinNewFamily", "JobkinNewFamilyStorm"]
    );
    assert_eq!(
        query(&format!("jobkin_family_jobs{{instance='{first}'}}")).len(),
        51,
        "labels must stay bounded"
    );

    // Only now have the running processes both read jobs and published events.
    let queries = dashboard_queries();
    assert!(queries.len() > 20);
    for expression in queries {
        wait_until(&expression, || {
            query(&expression).iter().any(|sample| sample["value"][1] != "NaN")
        });
    }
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
                && rules.contains(&format!("runbook.md#{}\n", name.to_lowercase())),
            "{name}"
        );
    }
}
