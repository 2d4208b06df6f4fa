//! A real CUPS server on loopback, with the queues `press` and `spare`.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use nix::sys::signal::Signal;

use super::{Process, WorkDir, free_port, run, wait_until};

/// Stands for the printer. A document says how many sides it has, and `$4` is the copies.
const BACKEND: &str = r#"#!/bin/sh
sides=$(awk '{ all += $1 } END { print all }' "${6:-/dev/stdin}")
echo "PAGE: total $((sides * $4))" >&2
"#;

pub struct Cups {
    pub dir: WorkDir,
    pub port: u16,
    server: Option<Process>,
}

impl Cups {
    /// Its printer keeps its jobs.
    pub fn stopped() -> Self {
        Self::start("Stopped", "")
    }

    pub fn printing() -> Self {
        Self::start("Idle", "")
    }

    /// `more` is further lines of its settings.
    pub fn start(state: &str, more: &str) -> Self {
        let (dir, port) = (WorkDir::new(), free_port());
        let (path, open) = (dir.0.path(), std::fs::Permissions::from_mode(0o755));
        let folder = path.display();
        let logs = "ErrorLog stderr\nAccessLog stderr\nPageLog stderr\n";
        let policy = "<Policy default>\nJobPrivateValues none\n<Limit All>\nOrder deny,allow\n</Limit>\n</Policy>";
        dir.write(
            "cupsd.conf",
            &format!("Listen 127.0.0.1:{port}\nBrowsing No\n{more}\n{policy}\n"),
        );
        let folders = ["RequestRoot", "TempDir", "CacheDir", "StateDir", "ServerBin"].map(|key| {
            std::fs::create_dir(path.join(key)).unwrap();
            format!("{key} {folder}/{key}\n")
        });
        dir.write(
            "cups-files.conf",
            &format!("{}{logs}ServerRoot {folder}\nServerKeychain {folder}/ssl\nPrintcap {folder}/printcap\n", folders.concat()),
        );
        std::fs::create_dir(path.join("ServerBin/backend")).unwrap();
        std::os::unix::fs::symlink("/usr/lib/cups/daemon", path.join("ServerBin/daemon")).unwrap();
        dir.write("ServerBin/backend/press", BACKEND);
        // The documents of one job go through this.
        std::fs::create_dir(path.join("ServerBin/filter")).unwrap();
        dir.write("ServerBin/filter/gziptoany", "#!/bin/sh\ncat \"$6\"\n");
        for own in
            [path, &path.join("ServerBin/backend/press"), &path.join("ServerBin/filter/gziptoany")]
        {
            std::fs::set_permissions(own, open.clone()).unwrap();
        }
        let queue = format!("DeviceURI press:/\nState {state}\nAccepting Yes");
        let queues =
            ["press", "spare"].map(|name| format!("<Printer {name}>\n{queue}\n</Printer>\n"));
        dir.write("printers.conf", &queues.concat());
        dir.write(
            "classes.conf",
            "<Class hall>\nState Idle\nAccepting Yes\nPrinter spare\n</Class>\n",
        );
        std::fs::create_dir(path.join("ssl")).unwrap();
        let mut cups = Self { dir, port, server: None };
        cups.restart();
        cups
    }

    pub fn stop(&mut self) {
        self.server = None;
    }

    pub fn restart(&mut self) {
        self.stop();
        let [settings, files] =
            ["cupsd.conf", "cups-files.conf"].map(|own| self.dir.0.path().join(own));
        let mut server = Command::new("/usr/sbin/cupsd");
        server.args(["-f", "-c"]).arg(settings).arg("-s").arg(files);
        self.server = Some(Process::start(&mut server, Signal::SIGTERM));
        wait_until("CUPS", || std::net::TcpStream::connect(("127.0.0.1", self.port)).is_ok());
    }

    pub fn uri(&self) -> String {
        format!("ipp://127.0.0.1:{}", self.port)
    }

    /// Runs one of CUPS's own clients, such as `lp`.
    pub fn client(&self, line: &str, stdin: &str) -> String {
        let mut words = line.split(' ');
        let mut client = Command::new(words.next().unwrap());
        run(client.args(["-h", &format!("127.0.0.1:{}", self.port)]).args(words), stdin).ok()
    }

    pub fn ipptool(&self, flags: &str, test: impl AsRef<std::ffi::OsStr>) -> String {
        let mut ipptool = Command::new("ipptool");
        ipptool.args(flags.split(' ')).arg(format!("{}/printers/press", self.uri()));
        run(ipptool.arg(test).current_dir(&self.dir.0), "").ok()
    }
}
