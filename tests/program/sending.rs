//! `jobkin send`: from files, and from a real CUPS server.

use nix::sys::signal::Signal;

use crate::support::*;

#[test]
#[ignore = "needs Apache Kafka"]
fn a_table_is_sent_whole_or_not_at_all_whatever_the_daemon_expects() {
    let (mut deployment, dir) = (Deployment::shared(2), WorkDir::new());
    let table = "job,printer,medium,count\n1,north,cover,1\n1,north,body,80\n2,south,flyer,500\n";
    deployment.delete("jobs");
    dir.write("good.csv", table);
    dir.write("bad.csv", &table.replace("500", "many"));
    let send = |deployment: &Deployment, file| {
        run(deployment.command(&["send", file]).current_dir(&dir.0), "")
    };
    send(&deployment, "bad.csv").fails_with("bad.csv:4");
    assert!(send(&deployment, "good.csv").ok().starts_with("sent 2 jobs"));

    let _daemon =
        deployment.set("input.media", "/job/sheets").set("input.keep", "/state=done").start();
    let learned = dir.run("learn good.csv --json", "").json();
    let languages = |model| std::collections::BTreeSet::from_iter(vectors(model).into_values());
    assert_eq!(languages(&deployment.await_snapshot(2)), languages(&learned));
    assert_eq!(deployment.read("jobs").len(), 2);
}

#[test]
#[ignore = "needs Apache Kafka, CUPS and Prometheus"]
fn each_job_goes_once_from_lp_to_the_alert_through_restarts() {
    let (mut cups, mut deployment) = (Cups::printing(), Deployment::shared(1));
    let daemon = deployment.set("model.warmup_jobs", 1).start();
    let monitoring = Monitoring::start(RULES, &[&daemon.url["http://".len()..]]);
    let print = |cups: &Cups, options: &str, sides: &str| {
        cups.client(&format!("lp -d press -o raw -o media=plain {options}"), sides)
    };
    let uri = cups.uri();
    let follow =
        || Process::start(&mut deployment.command(&["send", "--cups", &uri]), Signal::SIGKILL);

    print(&cups, "-n 3", "4");
    let sender = follow();
    print(&cups, "-o sides=two-sided-long-edge", "10");
    print(&cups, "-H hold", "4");
    cups.client("cancel 3", "");
    daemon.await_jobs(2);
    sender.await_log("job 3 was cancelled");
    drop(sender);

    print(&cups, "-n 1", "5");
    let sender = follow();
    daemon.await_jobs(3);
    cups.stop();
    sender.await_log("waiting: cannot reach");
    cups.restart();
    // CUPS halves the sides, and rounds down.
    print(&cups, "-o sides=two-sided-long-edge", "9");
    daemon.await_jobs(4);

    daemon.await_metric("jobkin_warm_up", 0);
    print(&cups, "-o media=card", "4");
    let alert = monitoring.await_summary("JobkinNewFamily", "firing", "on press: card+.");
    assert_eq!(alert["labels"]["printer"], "press");
    let ids = deployment.read("jobs").into_iter().map(|record| record.json()["job-id"].clone());
    assert_eq!(Vec::from_iter(ids), [1, 2, 4, 5, 6]);
    assert!(deployment.read("dead_letters").is_empty());
}

#[test]
#[ignore = "needs Apache Kafka and CUPS"]
fn a_cups_job_whose_count_cannot_be_trusted_is_named_and_holds_up_no_other() {
    let (cups, deployment) = (Cups::printing(), Deployment::shared(1));
    let sender =
        Process::start(&mut deployment.command(&["send", "--cups", &cups.uri()]), Signal::SIGKILL);
    let [two, three] = [("two", "2\n"), ("three", "3\n")].map(|(name, sides)| {
        cups.dir.write(name, sides);
        cups.dir.0.path().join(name).display().to_string()
    });
    cups.client(&format!("lp -d press -o raw -o media=both {two} {three}"), "");
    cups.client("lp -d press -o media=raw", "1");
    cups.client("lp -d press -o raw -o media=duplex -o Duplex=DuplexNoTumble", "6");
    cups.client("lp -d hall -o raw -o media=class", "4");
    sender.await_log("job 4 is sent");
    cups.client("lp -d press -o raw -o media=moved -H hold", "7");
    cups.client("lpmove 5 spare", "");
    // An end in the same second would be the same end.
    std::thread::sleep(std::time::Duration::from_secs(5));
    cups.client("lp -i 5 -H resume", "");
    sender.await_log("job 5 is sent");
    cups.client("cupsdisable press", "");
    cups.client("lp -i 3 -H restart", "");
    std::thread::sleep(std::time::Duration::from_secs(5));
    cups.client("cupsenable press", "");
    sender.await_log("job 3 is left out: it was restarted");

    let sample = deployment.run(&["sheets", "--topic"]);
    assert!(sample.stderr.contains("does not count the pages of a raw job"), "{}", sample.stderr);
    let shown = sample.ok();
    let mut jobs = Vec::from_iter(
        shown.lines().map(|line| Vec::from_iter(line.split_whitespace().skip(1)).join(" ")),
    );
    jobs.sort();
    assert_eq!(
        jobs,
        ["1 on press both×5", "3 on press duplex×3", "4 on spare class×4", "5 on spare moved×7"]
    );
}

#[test]
#[ignore = "needs Apache Kafka and CUPS"]
fn a_cups_server_that_keeps_no_history_is_named() {
    let (cups, deployment) = (Cups::start("Idle", "PreserveJobHistory No"), Deployment::shared(1));
    let sender =
        Process::start(&mut deployment.command(&["send", "--cups", &cups.uri()]), Signal::SIGKILL);
    sender.await_log("following the server");
    wait_until("the warning", || {
        cups.client("lp -d press -o raw", "2");
        sender.log().contains("PreserveJobHistory")
    });
}

#[test]
#[ignore = "needs Apache Kafka"]
fn an_interrupted_send_says_how_to_go_on() {
    let (deployment, dir, jobs) = (Deployment::shared(1), WorkDir::new(), 200_000);
    dir.write("jobs.txt", &"abba\n".repeat(jobs));
    let mut command = deployment.command(&["send", "jobs.txt"]);
    let mut sender = Process::start(command.current_dir(&dir.0), Signal::SIGKILL);
    wait_until("the first jobs", || deployment.span("jobs", 0).is_some_and(|span| span.1 > 0));
    sender.signal(Signal::SIGINT);
    assert_eq!(sender.exit_code(), Some(1));
    let log = sender.log();
    let sent = log.trim_end().rsplit_once("--skip ").expect(&log).1;
    run(command.args(["--skip", sent]).stdout(std::process::Stdio::piped()), "").ok();
    assert_eq!(deployment.span("jobs", 0), Some((0, jobs as i64)));
}

#[test]
#[ignore = "needs Apache Kafka and CUPS"]
fn a_cups_server_is_trusted_by_the_certificate_that_is_named() {
    let (cups, deployment) = (Cups::printing(), Deployment::shared(1));
    let uri = format!("ipps://localhost:{}", cups.port);
    // The server makes its certificate for this first client.
    deployment.run(&["send", "--cups", &uri]).fails_with("--cups-ca-file");
    let files = std::fs::read_dir(cups.dir.0.path().join("ssl")).unwrap();
    let mut paths = files.map(|file| file.unwrap().path().display().to_string());
    let certificate = paths.find(|path| path.ends_with(".crt")).unwrap();
    let mut command = deployment.command(&["send", "--cups", &uri, "--cups-ca-file", &certificate]);
    let sender = Process::start(&mut command, Signal::SIGKILL);
    cups.client("lp -d press -o raw", "2");
    sender.await_log("job 1 is sent");
}
