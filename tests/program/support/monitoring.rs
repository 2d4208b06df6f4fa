//! Real Prometheus and Alertmanager, with the shipped routes, up to a webhook.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Command;
use std::sync::{Arc, Mutex};

use nix::sys::signal::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Daemon, Deployment, Process, free_port, http_get, in_project, jobkin, run, wait_for};

pub const RULES: &str = "deploy/prometheus/alerts.yml";

pub struct Monitoring {
    prometheus: String,
    alerts: Arc<Mutex<Vec<Value>>>,
    _services: [Process; 2],
    _folder: TempDir,
}

impl Monitoring {
    /// Scrapes `targets` as the job `jobkin`.
    pub fn start(rules: &str, targets: &[&str]) -> Self {
        Self::scraping(
            rules,
            &json!([{"job_name": "jobkin", "static_configs": [{"targets": targets}]}]),
        )
    }

    pub fn scraping(rules: &str, scrape_configs: &Value) -> Self {
        let (folder, (webhook, alerts)) = (tempfile::tempdir().unwrap(), receive());
        let [prometheus, alertmanager] = [(); 2].map(|()| format!("127.0.0.1:{}", free_port()));
        let routes =
            std::fs::read_to_string(in_project("deploy/prometheus/alertmanager.yml")).unwrap();
        let routes = routes
            .replace("group_wait: 10s", "group_wait: 1s\n  group_interval: 1s")
            .replace("group_interval: 1m", "group_interval: 1s")
            .replace(
                "# webhook_configs: [{url: …}]",
                &format!("webhook_configs: [{{url: 'http://127.0.0.1:{webhook}/'}}]"),
            );
        std::fs::write(folder.path().join("alertmanager.yml"), routes).unwrap();
        let scraping = json!({
            "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
            "rule_files": [in_project(rules)],
            "alerting": {"alertmanagers": [{"static_configs": [{"targets": [alertmanager]}]}]},
            "scrape_configs": scrape_configs,
        });
        std::fs::write(folder.path().join("prometheus.yml"), scraping.to_string()).unwrap();
        let start = |program, line: String| {
            Process::start(
                Command::new(program).args(line.split(' ')).current_dir(&folder),
                Signal::SIGKILL,
            )
        };
        let services = [
            start(
                "prometheus-alertmanager",
                format!(
                    "--config.file=alertmanager.yml --storage.path=am \
                     --web.listen-address={alertmanager} --cluster.listen-address="
                ),
            ),
            start(
                "prometheus",
                format!(
                    "--config.file=prometheus.yml --storage.tsdb.path=tsdb --web.listen-address={prometheus}"
                ),
            ),
        ];
        Self { prometheus, alerts, _services: services, _folder: folder }
    }

    pub fn query(&self, query: &str) -> Vec<Value> {
        let encoded: String = query.bytes().map(|byte| format!("%{byte:02x}")).collect();
        let url = format!("http://{}/api/v1/query?query={encoded}", self.prometheus);
        let answer: Value = http_get(&url).unwrap_or_default().1.parse().unwrap_or_default();
        answer["data"]["result"].as_array().cloned().unwrap_or_default()
    }

    /// The first alert of this name that the webhook gets as `firing` or `resolved`.
    #[track_caller]
    pub fn await_alert(&self, name: &str, status: &str) -> Value {
        self.await_summary(name, status, "")
    }

    /// As [`Self::await_alert`], for one whose summary has these `words`.
    #[track_caller]
    pub fn await_summary(&self, name: &str, status: &str, words: &str) -> Value {
        let is_it = |alert: &Value| {
            let summary = alert["annotations"]["summary"].as_str().unwrap();
            alert["labels"]["alertname"] == name
                && alert["status"] == status
                && summary.contains(words)
        };
        wait_for(&format!("{name} {words}"), || self.received().into_iter().find(is_it))
    }

    /// Runs the command that begins with `words` on the alert's page, in a shell that knows nothing of
    /// the deployment.
    pub fn run_from_page(alert: &Value, words: &str, name: &str) -> String {
        let page = http_get(alert["annotations"]["link"].as_str().unwrap()).unwrap().1;
        let rest =
            page.split_once(&format!(">jobkin {words} ")).unwrap().1.split_once('<').unwrap().0;
        let line = shlex::split(&format!("{words} {rest}")).unwrap();
        run(jobkin().args(line.iter().map(|word| word.replace("NAME", name))), "").ok()
    }

    pub fn received(&self) -> Vec<Value> {
        self.alerts.lock().unwrap().clone()
    }

    /// The name of every alert that the webhook has got as firing.
    pub fn fired(&self) -> Vec<Value> {
        let alerts = self.alerts.lock().unwrap();
        let firing = alerts.iter().filter(|alert| alert["status"] == "firing");
        firing.map(|alert| alert["labels"]["alertname"].clone()).collect()
    }
}

/// Starts a webhook receiver, and returns its port and the alerts it has been sent, each with the
/// `receiver` and the `group` of its notification.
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
            let mut alerts = body["alerts"].as_array().unwrap().clone();
            for alert in &mut alerts {
                (alert["receiver"], alert["group"]) =
                    (body["receiver"].clone(), body["groupKey"].clone());
            }
            received.lock().unwrap().extend(alerts);
            request.get_mut().write_all(b"HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n").unwrap();
        }
    });
    (port, alerts)
}

/// The queries of some `panels` of the shipped dashboard, with this value of its variable for the site.
pub fn dashboard_queries(panels: fn(&Value) -> &Value, site: &str) -> Vec<String> {
    let json = std::fs::read(in_project("deploy/grafana/jobkin.json")).unwrap();
    let dashboard: Value = serde_json::from_slice(&json).unwrap();
    let panels = panels(&dashboard).as_array().unwrap().iter();
    let targets = panels.filter_map(|panel| panel["targets"].as_array()).flatten();
    let queries = targets.map(|target| target["expr"].as_str().unwrap());
    let filled = |query: &str| query.replace("$job", "jobkin").replace("$namespace", ".*");
    queries.map(|query| filled(query).replace("$site", site)).collect()
}

/// A daemon that knows what is usual in `history`, under the shipped rules.
pub fn on_call(history: &[String]) -> (Deployment, Daemon, Monitoring) {
    on_call_under(RULES, history)
}

pub fn on_call_under(rules: &str, history: &[String]) -> (Deployment, Daemon, Monitoring) {
    let mut deployment = Deployment::shared(1);
    deployment.set("model.warmup_jobs", history.len()).send(history);
    let daemon = deployment.start();
    daemon.await_jobs(history.len());
    daemon.await_metric("jobkin_warm_up", 0);
    let monitoring = Monitoring::start(rules, &[daemon.url.trim_start_matches("http://")]);
    (deployment, daemon, monitoring)
}
