//! What a small shop pays for its snapshots, and what it sees between them.

use crate::support::shop::large_shop;
use crate::support::*;

#[test]
#[ignore = "needs Apache Kafka"]
fn snapshots_are_compressed_and_wait_for_a_changed_family_while_the_command_sees_every_job() {
    let broker = Broker::start(free_port(), "", &[]);
    let mut deployment = Deployment::on(&broker.address);
    deployment.create("jobs", 1, &[]);
    deployment.unset("snapshot.interval");
    let jobs = large_shop(1, 1).jobs(10_000);
    deployment.send(&jobs);
    let daemon = deployment.start();
    daemon.await_jobs(jobs.len());
    daemon.stop();
    let daemon = deployment.start();
    deployment.send([unique_job(1)]);
    let published = deployment.await_snapshot(jobs.len() + 1);
    let json: usize =
        deployment.read("snapshots").iter().filter_map(|own| own.value()).map(<[u8]>::len).sum();
    let stored = broker.stored_bytes(&deployment.topic("snapshots")) as usize;
    assert!(0 < stored && 5 * stored < json, "{json} bytes take {stored}");

    deployment.send(&jobs[..5]);
    daemon.await_jobs(jobs.len() + 6);
    for args in [&["snapshot"][..], &["snapshot", "--site", ""]] {
        assert_eq!(deployment.run(args).json()["jobs"], jobs.len() + 6);
    }
    deployment.send([unique_job(2)]);
    let families = |model: &serde_json::Value| model["families"].as_array().unwrap().len();
    wait_until("the new family", || {
        families(&deployment.run(&["snapshot", "--published"]).json()) == families(&published) + 1
    });
}

#[test]
#[ignore = "needs Apache Kafka"]
fn the_command_brings_one_site_up_to_date_and_warns_if_it_cannot() {
    let mut deployment = Deployment::shared(1);
    let job = |site: &str, media: &str| format!(r#"{{"site": "{site}", "media": "{media}"}}"#);
    deployment.send([job("lyon", "abba"), job("nice", "abc")]);
    let daemon = deployment.set("input.site", "/site").set("snapshot.interval", "1h").start();
    daemon.await_jobs(2);
    daemon.stop();
    let daemon = deployment.start();
    deployment.send([job("nice", "cab"), job("lyon", "abba"), job("lyon", "bb"), job("metz", "a")]);
    daemon.await_jobs(6);
    let all = deployment.run(&["snapshot"]).json();
    for (site, jobs) in [("lyon", 3), ("nice", 2), ("metz", 1)] {
        let model = deployment.run(&["snapshot", "--site", site]).json();
        assert_eq!(
            (&model["jobs"], &model["families"]),
            (&jobs.into(), &all["sites"][site]["families"])
        );
    }
    let ran =
        deployment.set("topics.journal", "no-such-journal").run(&["snapshot", "--site", "lyon"]);
    assert!(ran.stderr.contains("lacks what was counted since"), "{}", ran.stderr);
    assert_eq!(ran.json()["jobs"], 1);
}
