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
