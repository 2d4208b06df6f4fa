use std::process::Command;

use nix::sys::signal::Signal;
use tempfile::TempDir;

use super::{Process, Stage, in_project, wait_until};

/// One of Kafka's own command-line tools.
pub fn kafka_tool(class: &str) -> Command {
    let mut command = Command::new(in_project("deploy/local/kafka.sh"));
    command.args(["tool", class]);
    command
}

/// An Apache Kafka for one test, which may restart or reconfigure it.
pub struct Broker {
    process: Option<Process>,
    command: Command,
    pub address: String,
    _data: TempDir,
}

impl Broker {
    pub fn start(port: u16, listeners: &str, settings: &[String]) -> Self {
        let data = TempDir::new().unwrap();
        let mut command = Command::new(in_project("deploy/local/kafka.sh"));
        command
            .arg(port.to_string())
            .args(settings)
            .env("KAFKA_DATA", data.path())
            .env("KAFKA_LISTENERS", listeners);
        let mut broker =
            Self { process: None, command, address: format!("127.0.0.1:{port}"), _data: data };
        broker.restart();
        broker
    }

    pub fn restart(&mut self) {
        self.stop();
        self.process = Some(Process::start(&mut self.command, Signal::SIGTERM));
        let stage = Stage::on(&self.address);
        wait_until("the broker", || stage.is_reachable());
    }

    pub fn stop(&mut self) {
        self.process = None;
    }
}
