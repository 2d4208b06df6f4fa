//! What a large model costs the daemon.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::support::{Broker, Daemon, Deployment, data_lines, free_port, in_project, wait_until};
use crate::usage::{fold_seconds, peak_megabytes};
use crate::workload::{book, jobs_that_fill_the_defaults};

pub fn costs() {
    let broker = Broker::start(free_port(), "", &[]);
    learn_and_restart(&broker, &data_lines("hdfs-abnormal.txt"), 3777, 2623);
    for families in [5000, 50_000] {
        learn_and_restart(&broker, &Vec::from_iter((0..families).map(book)), families, families);
    }
}

/// The Kubernetes manifest must allow what the default limits do.
pub fn full() {
    let (broker, (jobs, families)) =
        (Broker::start(free_port(), "", &[]), jobs_that_fill_the_defaults());
    let peak = learn_and_restart(&broker, &jobs, jobs.len(), families);
    let manifest = std::fs::read_to_string(in_project("deploy/kubernetes/jobkin.yaml")).unwrap();
    let limit = regex_lite::Regex::new(r"limits: .*memory: (\d+)Mi").unwrap();
    let allowed = limit.captures(&manifest).unwrap()[1].parse::<f64>().unwrap() * 1.048576;
    println!("at most {peak:.0} MB, {:.0}% of what the manifest allows", 100.0 * peak / allowed);
    assert!(peak < allowed);
}

fn deployment_with(broker: &Broker, jobs: &[String]) -> Deployment {
    let mut deployment = Deployment::on(&broker.address);
    deployment.set("input.split", "words").unset("snapshot.interval");
    deployment.create("jobs", 1, &[]);
    deployment.send(jobs);
    deployment
}

/// What a novel job costs the one fold, and what the model then costs to keep, to restore and to
/// rule on. Returns the peak of memory.
fn learn_and_restart(broker: &Broker, jobs: &[String], novel: usize, families: usize) -> f64 {
    let mut deployment = deployment_with(broker, jobs);
    deployment.set("snapshot.interval", "10s");
    let daemon = deployment.start();
    daemon.await_jobs(jobs.len());
    daemon.await_metric("jobkin_snapshot_outdated", 0);
    assert_eq!(daemon.metric("jobkin_model_novel_jobs"), Some(novel as f64));
    let each = 1e6 * fold_seconds(&daemon) / novel as f64;
    let snapshot = daemon.metric("jobkin_snapshot_size_bytes").unwrap() / 1e6;
    let learning = peak_megabytes(&daemon);
    daemon.stop();
    let (restore, daemon) = crate::timed(|| {
        let daemon = deployment.start();
        daemon.await_metric("jobkin_families", families);
        daemon
    });
    println!(
        "{families} families: fold {each:.0} µs a novel job; snapshot {snapshot:.1} MB; peak \
         memory {learning:.0} MB"
    );
    println!(
        "{families} families: restored in {restore:.2} s, peak memory {:.0} MB",
        peak_megabytes(&daemon)
    );
    let fill = daemon.get("/metrics").1;
    fill.lines()
        .filter(|line| line.starts_with("jobkin_model_fill"))
        .for_each(|line| println!("{line}"));
    rule(&deployment, &daemon);
    daemon.await_metric("jobkin_snapshot_outdated", 0);
    // The snapshot is read back after its mark.
    std::thread::sleep(Duration::from_secs_f64(restore));
    println!("after that ruling and its snapshot: peak memory {:.0} MB", peak_megabytes(&daemon));
    learning.max(peak_megabytes(&daemon))
}

/// How long a ruling takes the fold, against how long a page and a probe take meanwhile.
fn rule(deployment: &Deployment, daemon: &Daemon) {
    const ROUTES: [&str; 3] = ["/readyz", "/metrics", "/families/2"];
    daemon.await_ready();
    let time = |route| {
        let (seconds, (status, _)) = crate::timed(|| daemon.get(route));
        assert_eq!(status, 200, "{route}");
        1000.0 * seconds
    };
    let at_rest = ROUTES.map(|route| crate::median((0..9).map(|_| time(route))));
    let (is_done, before) = (AtomicBool::new(false), fold_seconds(daemon));
    let longest = std::thread::scope(|scope| {
        let asking = scope.spawn(|| {
            let mut longest = [0.0_f64; 3];
            while !is_done.load(Ordering::Relaxed) {
                (0..3).for_each(|at| longest[at] = longest[at].max(time(ROUTES[at])));
            }
            longest
        });
        deployment.run(&["fault", "--family", "1"]).ok();
        wait_until("the ruling", || daemon.metric("jobkin_fault_families") > Some(0.0));
        is_done.store(true, Ordering::Relaxed);
        asking.join().unwrap()
    });
    println!("a ruling takes the fold {:.2} s", fold_seconds(daemon) - before);
    for ((route, at_rest), longest) in ROUTES.iter().zip(at_rest).zip(longest) {
        println!("{route}: {at_rest:.0} ms at rest, and at most {longest:.0} ms during the ruling");
    }
}
