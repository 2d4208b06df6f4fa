//! Seeded faults of every kind, overlapping, on three brokers and three instances. `.ci/soak` runs it.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use fastrand::Rng;
use nix::sys::signal::Signal;

use super::network::start_behind;
use super::{Traffic, assert_promise_kept};
use crate::support::*;

const NAMES: [&str; 3] = ["one", "two", "three"];
const JOBS_PER_FAULT: usize = 300;
/// After so many faults all heals, and the fleet must catch up.
const ROUND: usize = 40;
const MOST_TIME: Duration = Duration::from_secs(3 * 3600);
/// Short timeouts, so that a fault of a few seconds is noticed.
const BROKER_SETTINGS: &str = "group.min.session.timeout.ms=2000
    broker.session.timeout.ms=4000
    broker.heartbeat.interval.ms=500
    replica.lag.time.max.ms=5000";

enum Cure {
    Wake(usize),
    Reconnect(usize),
    /// Once it has stopped.
    Replace(usize),
    Broker(usize, Signal),
}

struct Soak {
    deployment: Deployment,
    fleet: [Daemon; 3],
    brokers: [Broker; 3],
    proxies: [Proxy; 3],
    traffic: Traffic,
    rng: Rng,
    cures: Vec<(Instant, Cure)>,
    /// One at a time, and one a round: more would rightly stop Kafka itself.
    may_hit_broker: bool,
    faults: BTreeMap<String, usize>,
    stops: BTreeMap<Option<i32>, usize>,
}

fn number(variable: &str, default: usize) -> usize {
    std::env::var(variable).map_or(default, |number| number.parse().expect(variable))
}

#[test]
#[ignore = "needs Apache Kafka, and about half an hour"]
fn the_promise_holds_through_a_thousand_faults() {
    let (brokers, proxies) = Broker::cluster(BROKER_SETTINGS);
    let mut deployment =
        Deployment::on(&brokers.each_ref().map(|broker| &*broker.address).join(","));
    deployment.set("assignments.enabled", true).set("snapshot.interval", "5s").create(
        "jobs",
        6,
        &[],
    );
    deployment
        .set("kafka.options.session_timeout_ms", 3000)
        .set("kafka.options.socket_timeout_ms", 4000);
    let traffic = Traffic::in_pieces(6, &mut deployment).at_sites(&mut deployment);
    let mut soak = Soak {
        fleet: NAMES.map(|name| start_behind(&deployment, &proxies, name)),
        deployment,
        brokers,
        proxies,
        traffic,
        rng: Rng::with_seed(number("JOBKIN_SOAK_SEED", 1) as u64),
        cures: Vec::new(),
        may_hit_broker: true,
        faults: BTreeMap::new(),
        stops: BTreeMap::new(),
    };
    let (began, faults) = (Instant::now(), number("JOBKIN_SOAK_FAULTS", 1000));
    soak.calm_down();
    for done in 1..=faults {
        assert!(began.elapsed() < MOST_TIME, "out of time after {done} faults");
        soak.traffic.send(&soak.deployment, JOBS_PER_FAULT);
        let fault = std::iter::repeat_with(|| soak.strike()).flatten().next().unwrap();
        *soak.faults.entry(fault).or_default() += 1;
        std::thread::sleep(Duration::from_millis(soak.rng.u64(..800)));
        soak.cure(Instant::now());
        if done % ROUND == 0 || done == faults {
            soak.calm_down();
            println!("{done} faults and {} jobs after {:.0?}", soak.traffic.sent, began.elapsed());
        }
    }
    println!("faults: {:?}\nexit statuses after SIGTERM: {:?}", soak.faults, soak.stops);
    assert_promise_kept(&soak.deployment, &soak.fleet, soak.traffic);
}

impl Soak {
    /// Draws a fault and says which, unless its victim is not fit for it just now.
    fn strike(&mut self) -> Option<String> {
        let (victim, broker) = (self.rng.usize(..3), self.rng.usize(..3));
        let until = Instant::now() + Duration::from_millis(self.rng.u64(200..6000));
        let is_busy = self.cures.iter().any(
            |(_, cure)| matches!(cure, Cure::Wake(own) | Cure::Replace(own) if *own == victim),
        );
        let process = &mut self.fleet[victim].process;
        let (fault, cure) = match self.rng.u8(..100) {
            0..20 if !is_busy => {
                assert!(process.is_running(), "an instance died");
                let signal =
                    [Signal::SIGKILL, Signal::SIGTERM, Signal::SIGSTOP][self.rng.usize(..3)];
                process.signal(signal);
                if signal == Signal::SIGKILL {
                    self.fleet[victim] =
                        start_behind(&self.deployment, &self.proxies, NAMES[victim]);
                    return Some("instance SIGKILL".to_owned());
                }
                (
                    format!("instance {signal}"),
                    if signal == Signal::SIGSTOP {
                        Cure::Wake(victim)
                    } else {
                        Cure::Replace(victim)
                    },
                )
            }
            20..44 => {
                let cut = [Cut::BothWays, Cut::Answers, Cut::Coordinator, Cut::Reset]
                    [self.rng.usize(..4)];
                let proxies = if self.rng.bool() {
                    &self.proxies[..]
                } else {
                    &self.proxies[broker..=broker]
                };
                proxies.iter().for_each(|proxy| proxy.cut(NAMES[victim], cut));
                (format!("cut {cut:?}"), Cure::Reconnect(victim))
            }
            // The command would only wait for a broker that is away.
            44..54 if self.may_hit_broker => {
                return self.traffic.rule(&self.deployment).then(|| "ruling".to_owned());
            }
            54..56 if std::mem::take(&mut self.may_hit_broker) => {
                let signal =
                    [Signal::SIGKILL, Signal::SIGTERM, Signal::SIGSTOP][self.rng.usize(..3)];
                self.brokers[broker].signal(signal);
                (format!("broker {signal}"), Cure::Broker(broker, signal))
            }
            _ => return None,
        };
        self.cures.push((until, cure));
        Some(fault)
    }

    /// Ends the faults whose time is up by then.
    fn cure(&mut self, now: Instant) {
        for (until, cure) in std::mem::take(&mut self.cures) {
            match cure {
                _ if until > now => self.cures.push((until, cure)),
                Cure::Wake(victim) => self.fleet[victim].process.signal(Signal::SIGCONT),
                Cure::Reconnect(victim) => {
                    self.proxies.iter().for_each(|proxy| proxy.heal(NAMES[victim]))
                }
                Cure::Replace(victim) if self.fleet[victim].process.is_running() => {
                    self.cures.push((until, cure))
                }
                Cure::Replace(victim) => {
                    let stopped = &mut self.fleet[victim].process;
                    let (code, log) = (stopped.exit_code(), stopped.log());
                    assert!(
                        code == Some(0) || code == Some(1) && log.contains("shutdown.timeout"),
                        "{code:?}"
                    );
                    if code == Some(1) {
                        println!("a stop failed: {}", log.lines().last().unwrap_or_default());
                    }
                    *self.stops.entry(code).or_default() += 1;
                    self.fleet[victim] =
                        start_behind(&self.deployment, &self.proxies, NAMES[victim]);
                }
                Cure::Broker(broker, Signal::SIGSTOP) => {
                    self.brokers[broker].signal(Signal::SIGCONT)
                }
                Cure::Broker(broker, _) => self.brokers[broker].relaunch(),
            }
        }
    }

    fn calm_down(&mut self) {
        wait_until("every fault to end", || {
            self.cure(Instant::now() + MOST_TIME);
            self.cures.is_empty()
        });
        self.traffic.end_jobs(&self.deployment);
        self.fleet.iter().for_each(|daemon| daemon.await_jobs(self.traffic.sent));
        for topic in ["jobs", "journal"] {
            wait_for("all replicas to be in sync", || self.deployment.leader_with(topic, 3));
        }
        self.may_hit_broker = true;
    }
}
