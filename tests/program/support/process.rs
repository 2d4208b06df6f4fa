use std::process::{Child, Command, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::NamedTempFile;

use super::{wait_for, wait_until};

/// A child that is stopped when dropped, and whose output is shown if the test fails.
pub struct Process {
    child: Child,
    log: NamedTempFile,
    last_signal: Signal,
}

impl Process {
    pub fn start(command: &mut Command, last_signal: Signal) -> Self {
        let log = NamedTempFile::new().unwrap();
        let output = || log.as_file().try_clone().unwrap();
        let child = command.stdin(Stdio::null()).stdout(output()).stderr(output()).spawn();
        Self {
            child: child.unwrap_or_else(|error| panic!("{command:?}: {error}")),
            log,
            last_signal,
        }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Its threads and its open descriptors.
    pub fn handles(&self) -> [usize; 2] {
        ["task", "fd"]
            .map(|kind| std::fs::read_dir(format!("/proc/{}/{kind}", self.id())).unwrap().count())
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.log).unwrap()).into_owned()
    }

    #[track_caller]
    pub fn await_log(&self, text: &str) {
        wait_until(text, || self.log().contains(text));
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.id() as i32), signal).unwrap();
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    #[track_caller]
    pub fn exit_code(&mut self) -> Option<i32> {
        wait_for("the process to end", || self.child.try_wait().unwrap()).code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.is_running() {
            self.signal(self.last_signal);
            self.child.wait().unwrap();
        }
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            eprintln!(
                "--- process {}\n{}",
                self.child.id(),
                lines[lines.len().saturating_sub(40)..].join("\n")
            );
        }
    }
}

pub fn http_agent() -> ureq::Agent {
    let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
    config.timeout_global(Some(Duration::from_secs(60))).build().into()
}

/// The status and body, or `None` if nothing answers.
pub fn http_get(url: &str) -> Option<(u16, String)> {
    let mut response = http_agent().get(url).call().ok()?;
    Some((
        response.status().as_u16(),
        response.body_mut().with_config().limit(u64::MAX).read_to_string().ok()?,
    ))
}

pub fn http_post(url: &str, body: &str) -> (u16, Value) {
    let mut response = http_agent().post(url).send(body).unwrap();
    (response.status().as_u16(), serde_json::from_reader(response.body_mut().as_reader()).unwrap())
}

pub struct Daemon {
    pub process: Process,
    pub url: String,
}

impl Daemon {
    pub fn start(command: &mut Command) -> Self {
        let process = Process::start(command, Signal::SIGKILL);
        let address = regex_lite::Regex::new(r"(http://127\.0\.0\.1:\d+)\D").unwrap();
        let url = wait_for("the daemon's address", || {
            Some(address.captures(&process.log())?[1].to_owned())
        });
        Self { process, url }
    }

    pub fn get(&self, path: &str) -> (u16, String) {
        http_get(&format!("{}{path}", self.url)).unwrap_or_default()
    }

    pub fn json(&self, path: &str) -> Value {
        serde_json::from_str(&self.get(path).1).unwrap()
    }

    /// `series` is a name with its labels, as it stands on the page.
    pub fn metric(&self, series: &str) -> Option<f64> {
        self.get("/metrics")
            .1
            .lines()
            .find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }

    /// The jobs of all sites together.
    pub fn jobs(&self) -> Option<f64> {
        let page = self.get("/metrics").1;
        let own = page.lines().filter(|line| line.starts_with("jobkin_model_jobs"));
        own.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap())
            .reduce(|a, b| a + b)
    }

    #[track_caller]
    pub fn await_metric(&self, series: &str, value: usize) {
        wait_until(&format!("{series} to be {value}"), || {
            self.metric(series) == Some(value as f64)
        });
    }

    #[track_caller]
    pub fn await_jobs(&self, jobs: usize) {
        // Learning them all may take longer than one wait allows, so patience lasts while they grow.
        let mut counted = 0.0;
        while counted < jobs as f64 {
            let more = || self.jobs().filter(|&now| now > counted);
            counted = wait_for(&format!("{jobs} jobs, after {counted}"), more);
        }
        wait_until(&format!("exactly {jobs} jobs"), || self.jobs() == Some(jobs as f64));
    }

    #[track_caller]
    pub fn await_ready(&self) {
        wait_until("readiness", || self.get("/readyz").0 == 200);
    }

    #[track_caller]
    pub fn await_not_ready(&self, why: &str) {
        wait_until(why, || matches!(self.get("/readyz"), (503, said) if said.contains(why)));
    }

    /// Stops it cleanly, and returns its log.
    #[track_caller]
    pub fn stop(mut self) -> String {
        self.process.signal(Signal::SIGTERM);
        assert_eq!(self.process.exit_code(), Some(0));
        self.process.log()
    }

    #[track_caller]
    pub fn fails_with(mut self, message: &str) -> String {
        assert_eq!(self.process.exit_code(), Some(1));
        let log = self.process.log();
        assert!(log.contains(message), "no {message:?}");
        log
    }
}
