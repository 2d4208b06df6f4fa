//! Three brokers, of which the one that leads a topic fails.

use std::time::Instant;

use nix::sys::signal::Signal;

use super::{Traffic, assert_promise_kept, await_balance};
use crate::support::*;

#[test]
#[ignore = "needs Apache Kafka"]
fn leaders_fail_over_and_each_job_still_counts_once() {
    let (mut brokers, _) = Broker::cluster("");
    let mut deployment =
        Deployment::on(&brokers.each_ref().map(|broker| &*broker.address).join(","));
    deployment.set("assignments.enabled", true).set("snapshot.interval", "2s").create(
        "jobs",
        6,
        &[],
    );
    let mut traffic = Traffic::new(6);
    let mut fleet = Vec::from([(); 2].map(|()| deployment.start()));
    await_balance(&fleet, traffic.partitions);

    for (topic, signal) in [
        ("journal", Signal::SIGKILL),
        ("journal", Signal::SIGSTOP),
        ("jobs", Signal::SIGSTOP),
        ("snapshots", Signal::SIGTERM),
    ] {
        let leader = wait_for("all replicas to be in sync", || deployment.leader_with(topic, 3));
        traffic.catch_mid_work(&deployment, &fleet);
        brokers[leader].signal(signal);
        let failed = Instant::now();
        traffic.send_wave(&deployment);
        // The two that are left must do, also for an instance that starts meanwhile.
        let mut newcomer = deployment.start();
        fleet.iter().chain([&newcomer]).for_each(|daemon| daemon.await_jobs(traffic.sent));
        println!("{signal} to the leader of {topic}: all counted after {:.1?}", failed.elapsed());
        assert_ne!(wait_for("a new leader", || deployment.leader_with(topic, 2)), leader);
        // Kafka may still be too unsettled for a clean stop, and the promise does not need one.
        newcomer.process.signal(Signal::SIGTERM);
        newcomer.process.exit_code();

        traffic.send_wave(&deployment);
        match signal {
            Signal::SIGSTOP => brokers[leader].signal(Signal::SIGCONT),
            _ => brokers[leader].restart(),
        }
        assert!(fleet.iter_mut().all(|daemon| daemon.process.is_running()), "an instance died");
    }
    assert_promise_kept(&deployment, &fleet, traffic);
}
