mod broker;
mod cups;
mod deployment;
pub mod floor;
pub mod login;
mod monitoring;
pub mod oracle;
pub mod pieces;
mod process;
mod proxy;
pub mod season;
pub mod shop;
mod work_dir;

pub use broker::{Broker, java_producer, kafka_tool};
pub use cups::Cups;
pub use deployment::{Deployment, mock_deployment, mock_deployment_with};
pub use monitoring::{Monitoring, RULES, dashboard_queries, on_call, on_call_under};
pub use oracle::{accepts, assert_exact, assert_no_event_missing, vectors};
pub use process::{Daemon, Process, http_agent, http_get, http_post};
pub use proxy::{Cut, Proxy};
pub use work_dir::WorkDir;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

/// Generous: it only decides how soon a broken test gives up.
const PATIENCE: Duration = Duration::from_secs(150);

pub fn jobkin() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_jobkin"));
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("JOBKIN_")) {
        command.env_remove(name);
    }
    // A ruling in bulk saves the model there first.
    command
        .env("JOBKIN_HTTP__LISTEN", "127.0.0.1:0")
        .env("XDG_STATE_HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A file that a release of this format has written.
pub fn fixture(format: u32, name: &str) -> String {
    std::fs::read_to_string(in_project(&format!("tests/fixtures/v{format}/{name}"))).unwrap()
}

pub fn data_file(name: &str) -> PathBuf {
    Path::new(
        &std::env::var("JOBKIN_DATA").expect("JOBKIN_DATA must name the folder of public data"),
    )
    .join(name)
}

/// One of the Python scripts in `scripts`.
pub fn script(name: &str) -> Command {
    let mut command = Command::new("python3");
    command.arg("-B").arg(in_project("scripts").join(name));
    command
}

/// A Python file of the project, run where confluent-kafka and jsonschema are installed.
pub fn python_client(path: &str) -> Command {
    let mut command = Command::new(std::env::var("JOBKIN_TEST_PYTHON").unwrap_or("python3".into()));
    command.arg("-B").arg(in_project(path));
    command
}

/// The jobs of a shop of `shops.py`, whose ids say which are sound.
pub fn made_up_shop(name: &str, days: u32) -> Vec<String> {
    let mut generator = script("shops.py");
    generator.args([name, "--truth", "--days", &days.to_string()]);
    if name == "real" {
        generator.arg("--data").arg(data_file("printjobs.txt"));
    }
    run(&mut generator, "").ok().lines().map(Into::into).collect()
}

pub fn data_lines(name: &str) -> Vec<String> {
    std::fs::read_to_string(data_file(name)).unwrap().lines().map(String::from).collect()
}

/// Has the reference implementation prove that `model` is K_i of a public file.
pub fn assert_reference_says_exact(name: &str, model: &Value) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, model.to_string()).unwrap();
    let mut check = script("reference.py");
    check.arg("check").arg(data_file(name)).arg(file.path());
    assert_eq!(run(&mut check, "").ok(), "exact\n");
}

pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{}\n{}", self.stdout, self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    pub fn fails_with(self, message: &str) {
        let said = self.stdout + &self.stderr;
        assert!(
            self.code.is_some_and(|code| code == 1 || code == 2) && said.contains(message),
            "{:?}: {said}",
            self.code
        );
    }
}

pub fn run(command: &mut Command, stdin: impl Into<Vec<u8>>) -> Ran {
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().unwrap_or_else(|error| panic!("{piped:?}: {error}"));
    let (mut pipe, stdin) = (child.stdin.take().unwrap(), stdin.into());
    std::thread::spawn(move || pipe.write_all(&stdin));
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Ran { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

#[track_caller]
pub fn wait_for<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = check() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

/// A port from below the range of outgoing connections, one of which could take it meanwhile.
pub fn free_port() -> u16 {
    let is_free = |port: &u16| std::net::TcpListener::bind(("127.0.0.1", *port)).is_ok();
    std::iter::repeat_with(|| fastrand::u16(20_000..29_000)).find(is_free).unwrap()
}

/// A job on media of its own, which founds a family.
pub fn unique_job(number: usize) -> String {
    format!(
        r#"{{"id":"u-{number}","printer":"press-9","media":["cover-{number}",{{"name":"body-{number}","count":9}}]}}"#
    )
}

/// A time after all that has been sent, and before all that will be.
pub fn a_moment_between() -> String {
    let pause = || std::thread::sleep(Duration::from_millis(5));
    pause();
    let now = format!("{:.3}", jiff::Timestamp::now());
    pause();
    now
}
