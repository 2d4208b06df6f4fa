//! Instances that crash, stall, join and leave.

use std::time::{Duration, Instant};

use fastrand::Rng;
use nix::sys::signal::Signal;

use super::{Traffic, assert_promise_kept, await_balance, total};
use crate::support::*;

const JOBS: usize = 210_000;
const KILLS: usize = 21;

/// From the signal to the publisher until the others own all its partitions.
fn takeover(fleet: &mut Vec<Daemon>, partitions: i32, signal: Signal) -> Duration {
    await_balance(fleet, partitions);
    let publisher = wait_for("a publisher", || {
        fleet.iter().position(|daemon| daemon.metric("jobkin_publisher") == Some(1.0))
    });
    let (mut leaving, start) = (fleet.remove(publisher), Instant::now());
    leaving.process.signal(signal);
    wait_until("the takeover", || total(fleet, "jobkin_owned_partitions") == f64::from(partitions));
    let lasted = start.elapsed();
    assert_eq!(leaving.process.exit_code(), (signal == Signal::SIGTERM).then_some(0));
    lasted
}

#[test]
#[ignore = "needs Apache Kafka"]
fn nothing_is_lost_and_each_job_counts_once() {
    let mut broker = Broker::start(free_port(), "", &[]);
    let mut deployment = Deployment::on(&broker.address);
    deployment.set("assignments.enabled", true).set("snapshot.interval", "2s").create(
        "jobs",
        6,
        &[],
    );
    let mut traffic = Traffic::new(6);
    let mut rng = Rng::with_seed(4);
    let mut fleet = Vec::from([(); 3].map(|()| deployment.start()));

    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        traffic.send_wave(&deployment);
        println!(
            "takeover after {signal}: {:.1?}",
            takeover(&mut fleet, traffic.partitions, signal)
        );
        fleet.push(deployment.start());
    }

    // A stall past the session timeout: the sleeper wakes with jobs in hand that are no longer its own.
    await_balance(&fleet, traffic.partitions);
    traffic.catch_mid_work(&deployment, &fleet);
    fleet[0].process.signal(Signal::SIGSTOP);
    traffic.send_wave(&deployment);
    await_balance(&fleet[1..], traffic.partitions);
    fleet[0].process.signal(Signal::SIGCONT);

    // One instance joins and another leaves, and the topic gains partitions.
    fleet.push(deployment.start());
    traffic.send_wave(&deployment);
    deployment.add_partitions(9);
    traffic.partitions = 9;
    traffic.send_wave(&deployment);
    await_balance(&fleet, traffic.partitions);
    fleet.remove(1).stop();

    traffic.catch_mid_work(&deployment, &fleet);
    broker.restart();
    assert!(
        fleet.iter_mut().all(|daemon| daemon.process.is_running()),
        "an instance died with the broker"
    );

    // Each kill hits an instance that owns partitions. After every third, all three have been down at once.
    for round in 0..KILLS / 3 {
        await_balance(&fleet, traffic.partitions);
        while !fleet.is_empty() {
            if fleet.len() == 3 {
                assert!((0..3).all(|_| traffic.rule(&deployment)));
                traffic.catch_mid_work(&deployment, &fleet);
            } else {
                traffic.send_wave(&deployment);
                std::thread::sleep(Duration::from_millis(rng.u64(..150 * (round as u64 + 1))));
            }
            let mut victim = fleet.remove(rng.usize(..fleet.len()));
            assert!(victim.process.is_running());
            victim.process.signal(Signal::SIGKILL);
        }
        fleet.extend([(); 3].map(|()| deployment.start()));
    }

    while traffic.sent < JOBS {
        traffic.send_wave(&deployment);
    }
    let repeated = assert_promise_kept(&deployment, &fleet, traffic);
    assert!(repeated > 0, "no fault fell between an assignment and its tally");
}

#[test]
#[ignore = "needs Apache Kafka"]
fn a_job_in_pieces_counts_once_at_its_site_through_kills_stalls_and_handovers() {
    let mut deployment = Deployment::shared(4);
    deployment.set("assignments.enabled", true).set("snapshot.interval", "2s");
    let mut traffic = Traffic::in_pieces(4, &mut deployment).at_sites(&mut deployment);
    let mut fleet = vec![deployment.start(), deployment.start()];
    for signal in [Signal::SIGKILL, Signal::SIGTERM, Signal::SIGSTOP, Signal::SIGKILL] {
        await_balance(&fleet, traffic.partitions);
        traffic.catch_mid_work(&deployment, &fleet);
        wait_until("open jobs", || fleet[0].metric("jobkin_open_jobs") > Some(0.0));
        fleet.rotate_left(1);
        fleet[1].process.signal(signal);
        await_balance(&fleet[..1], traffic.partitions);
        match signal {
            Signal::SIGSTOP => fleet[1].process.signal(Signal::SIGCONT),
            _ => fleet[1] = deployment.start(),
        }
    }
    assert_promise_kept(&deployment, &fleet, traffic);
    fleet.iter().for_each(|daemon| daemon.await_metric("jobkin_open_jobs", 0));
}

/// librdkafka then takes itself to be rebalancing for good, and ignores all that the group says.
#[test]
#[ignore = "needs Apache Kafka"]
fn an_instance_that_learns_of_new_partitions_during_a_handover_can_take_over_later() {
    let mut deployment = Deployment::shared(2);
    let slow = deployment.set("assignments.enabled", true).start();
    slow.await_metric("jobkin_owned_partitions", 2);
    deployment.delete("assignments");
    deployment.send(["abba"]);
    slow.await_not_ready(&format!("cannot write to {}", deployment.topic("assignments")));

    // The group recalls a partition from the slow one, which cannot answer.
    let other = deployment.set("assignments.enabled", false).start();
    other.await_ready();
    deployment.add_partitions(4);
    other.await_metric("jobkin_owned_partitions", 2);
    deployment.create("assignments", 1, &[]);
    other.await_jobs(1);
    other.stop();

    (0..4).for_each(|partition| deployment.send_to(partition, ["abba"]));
    slow.await_jobs(5);
    slow.await_metric("jobkin_owned_partitions", 4);
}
