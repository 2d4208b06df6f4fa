use std::path::Path;
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

use super::{Deployment, Process, Proxy, free_port, in_project, run, wait_until};

/// One of Kafka's own command-line tools.
pub fn kafka_tool(class: &str) -> Command {
    let mut command = Command::new(in_project("deploy/local/kafka.sh"));
    command.args(["tool", class]);
    command
}

/// Kafka's own producer, which sends each line of its stdin to the topic of jobs.
pub fn java_producer(deployment: &Deployment) -> Command {
    let mut command = kafka_tool("org.apache.kafka.tools.ConsoleProducer");
    command.args(["--bootstrap-server", &deployment.brokers, "--topic", &deployment.topic("jobs")]);
    command
}

/// An Apache Kafka for one test, which may restart or reconfigure it.
pub struct Broker {
    process: Option<Process>,
    command: Command,
    pub address: String,
    pub data: TempDir,
}

impl Broker {
    pub fn start(port: u16, listeners: &str, settings: &[String]) -> Self {
        Self::start_with(port, &[("KAFKA_LISTENERS", listeners)], settings)
    }

    pub fn start_with(port: u16, variables: &[(&str, &str)], settings: &[String]) -> Self {
        let broker = Self::launch(port, variables, settings);
        broker.await_answer();
        broker
    }

    /// Nodes 0, 1 and 2 of one cluster, on which every topic has three replicas. Each can also be
    /// reached through its proxy, and whoever comes that way is sent on to the other proxies.
    pub fn cluster(more_settings: &str) -> ([Self; 3], [Proxy; 3]) {
        let ports = [(); 3].map(|()| [(); 3].map(|()| free_port()));
        let voters = [0, 1, 2].map(|id| format!("{id}@127.0.0.1:{}", ports[id][1])).join(",");
        let proxies = ports.map(|[.., proxied]| Proxy::to(&format!("127.0.0.1:{proxied}")));
        let brokers = [0, 1, 2].map(|id| {
            let ([port, controller, proxied], proxy) = (ports[id], &proxies[id].address);
            let settings = format!(
                "node.id={id}
                 controller.quorum.voters={voters}
                 listeners=PLAINTEXT://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller},PROXIED://127.0.0.1:{proxied}
                 advertised.listeners=PLAINTEXT://127.0.0.1:{port},PROXIED://{proxy}
                 listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,PROXIED:PLAINTEXT
                 default.replication.factor=3
                 offsets.topic.replication.factor=3
                 min.insync.replicas=2
                 {more_settings}"
            );
            Self::launch(port, &[], &[settings])
        });
        brokers.iter().for_each(Self::await_answer);
        (brokers, proxies)
    }

    fn launch(port: u16, variables: &[(&str, &str)], settings: &[String]) -> Self {
        let data = TempDir::new().unwrap();
        let mut command = Command::new(in_project("deploy/local/kafka.sh"));
        command
            .arg(port.to_string())
            .args(settings)
            .env("KAFKA_DATA", data.path())
            .envs(variables.to_vec());
        let process = Some(Process::start(&mut command, Signal::SIGTERM));
        Self { process, command, address: format!("127.0.0.1:{port}"), data }
    }

    /// The size of the logs of the topics whose names begin so, as they are stored.
    pub fn stored_bytes(&self, prefix: &str) -> u64 {
        let list = |folder: &Path| std::fs::read_dir(folder).unwrap().flatten();
        let partitions = list(self.data.path())
            .filter(|own| own.file_name().to_string_lossy().starts_with(prefix));
        let files = partitions.flat_map(|partition| list(&partition.path()));
        let logs = files.filter(|file| file.path().extension().is_some_and(|end| end == "log"));
        logs.map(|log| log.metadata().unwrap().len()).sum()
    }

    pub fn restart(&mut self) {
        self.relaunch();
        self.await_answer();
    }

    /// Starts the broker again, without waiting for it.
    pub fn relaunch(&mut self) {
        self.stop();
        self.process = Some(Process::start(&mut self.command, Signal::SIGTERM));
    }

    fn await_answer(&self) {
        let deployment = Deployment::on(&self.address);
        wait_until("the broker", || deployment.is_reachable());
    }

    /// To the JVM, which is the script's child, if it is still there.
    pub fn signal(&self, signal: Signal) {
        let Some(script) = &self.process else { return };
        for child in
            run(Command::new("pgrep").args(["-P", &script.id().to_string()]), "").stdout.lines()
        {
            let _ = kill(Pid::from_raw(child.parse().unwrap()), signal);
        }
    }

    pub fn stop(&mut self) {
        self.process = None;
    }
}

impl Drop for Broker {
    /// A stalled broker would never stop, and the last of a cluster takes minutes to.
    fn drop(&mut self) {
        self.signal(Signal::SIGKILL);
    }
}
