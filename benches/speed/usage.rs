//! What a daemon has used, from /proc.

use crate::support::Daemon;

pub fn cpu_seconds(daemon: &Daemon) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", daemon.process.id())).unwrap();
    // User and system time, in hundredths.
    stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<f64>().unwrap() / 100.0).sum()
}

/// Time for which a virtual machine's host ran something else.
pub fn stolen_seconds() -> f64 {
    let stat = std::fs::read_to_string("/proc/stat").unwrap();
    stat.split_whitespace().nth(8).unwrap().parse::<f64>().unwrap() / 100.0
}

pub fn fold_seconds(daemon: &Daemon) -> f64 {
    let threads =
        std::fs::read_dir(format!("/proc/{}/task", daemon.process.id())).unwrap().flatten();
    let read = |thread: &std::fs::DirEntry, file| {
        std::fs::read_to_string(thread.path().join(file)).unwrap_or_default()
    };
    let named = threads.filter(|thread| read(thread, "comm").starts_with("follower"));
    named
        .filter_map(|thread| read(&thread, "schedstat").split(' ').next()?.parse::<f64>().ok())
        .sum::<f64>()
        / 1e9
}

pub fn peak_megabytes(daemon: &Daemon) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", daemon.process.id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    peak.trim().trim_end_matches(" kB").parse::<f64>().unwrap() / 1000.0
}
