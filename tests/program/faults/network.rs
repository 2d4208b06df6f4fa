//! An instance that is cut off from some of three brokers, while they go on as before.

use super::{Traffic, assert_promise_kept, await_balance};
use crate::support::*;

#[test]
#[ignore = "needs Apache Kafka"]
fn an_instance_that_is_cut_off_says_so_and_each_job_still_counts_once() {
    let (brokers, proxies) = Broker::cluster("");
    let mut deployment =
        Deployment::on(&brokers.each_ref().map(|broker| &*broker.address).join(","));
    deployment.set("assignments.enabled", true).set("snapshot.interval", "2s").create(
        "jobs",
        6,
        &[],
    );
    let mut traffic = Traffic::new(6);
    let fleet = ["victim", "other"].map(|name| start_behind(&deployment, &proxies, name));

    let cuts = [
        (Cut::BothWays, None, "cannot "),
        (Cut::Coordinator, None, "coordinator"),
        (Cut::BothWays, Some("journal"), ".journal"),
        (Cut::Answers, None, "cannot "),
    ];
    for (cut, from_leader_of, said) in cuts {
        await_balance(&fleet, traffic.partitions);
        fleet[0].await_ready();
        traffic.catch_mid_work(&deployment, &fleet);
        let leader =
            from_leader_of.map(|topic| wait_for("a leader", || deployment.leader_with(topic, 3)));
        for (_, proxy) in
            proxies.iter().enumerate().filter(|(id, _)| leader.is_none_or(|leader| leader == *id))
        {
            proxy.cut("victim", cut);
        }
        let began = std::time::Instant::now();
        traffic.send_wave(&deployment);
        fleet[0].await_not_ready(said);
        assert_eq!(fleet[0].get("/healthz").0, 200);
        // The other one must take over, though the victim may still be heard by the group.
        fleet[1].await_jobs(traffic.sent);
        println!("{cut:?} from {from_leader_of:?}: all counted after {:.1?}", began.elapsed());
        proxies.iter().for_each(|proxy| proxy.heal("victim"));
        fleet[0].await_jobs(traffic.sent);
    }
    assert_promise_kept(&deployment, &fleet, traffic);
}

/// An instance whose every connection goes through the proxies.
pub fn start_behind(deployment: &Deployment, proxies: &[Proxy; 3], name: &str) -> Daemon {
    let brokers = proxies.each_ref().map(|proxy| &*proxy.address).join(",");
    Daemon::start(
        deployment
            .command(&["run", "--brokers", &brokers])
            .env("JOBKIN_KAFKA__OPTIONS__CLIENT_ID", name),
    )
}
