//! Many sites in one deployment, each with papers, products and five presses of its own.

use std::time::{Duration, Instant};

use fastrand::Rng;
use rdkafka::{Message, Offset};
use serde_json::Value;

use crate::kafka::tuned_consumer;
use crate::support::shop::{Shop, product};
use crate::support::{self, Broker, Daemon, Deployment, free_port, jobkin, unique_job};
use crate::usage::{cpu_seconds, fold_seconds, peak_megabytes};
use crate::{median, sorted, timed};

const PARTITIONS: i32 = 4;
/// So many shops differ. In a larger fleet, each stands under several names.
const SHOPS: usize = 100;
const PRODUCTS: u32 = 116;
/// Enough for the habits to have settled.
const HISTORY: usize = 12_000;

/// Each shop's history, without the first brace of each job, and the model that it gives.
struct Shops(Vec<(Vec<String>, String)>);

impl Shops {
    fn new() -> Self {
        let shop = |seed: u64| {
            let rng = &mut Rng::with_seed(seed);
            let mut on_five_presses = || {
                let mut own = product(rng);
                own.printer = format!("press-{}", rng.u8(1..=5));
                own
            };
            let products = (1..=PRODUCTS).map(|rank| (1.0 / f64::from(rank), on_five_presses()));
            let jobs = Shop::new(products, seed).jobs(HISTORY);
            let model = support::run(jobkin().args(["learn", "-", "--json"]), jobs.join("\n")).ok();
            (jobs.iter().map(|job| job[1..].to_owned()).collect(), model)
        };
        let shops = Self((0..SHOPS as u64).map(shop).collect());
        let families =
            |(_, model): &(_, String)| support::vectors(&model.parse().unwrap()).len() as f64;
        let families = sorted(shops.0.iter().map(families));
        println!(
            "{} to {} families a site, {} in the middle",
            families[0],
            families[SHOPS - 1],
            families[SHOPS / 2]
        );
        shops
    }

    /// Sends a site's job number `turn`.
    fn enqueue(&self, topic: &Deployment, site: usize, turn: usize, partition: usize) {
        let rest = &self.0[site % SHOPS].0[(turn + 7 * site) % HISTORY];
        let record = format!(r#"{{"site":"site-{site}",{rest}"#);
        topic.enqueue("jobs", partition as i32 % PARTITIONS, None, Some(record.as_bytes()));
    }

    /// A deployment on default settings that reads `topic`, and knows so many sites.
    fn deployment(&self, topic: &Deployment, sites: usize) -> Deployment {
        let mut deployment = Deployment::on(&topic.brokers);
        deployment.set("topics.jobs", topic.topic("jobs")).unset("snapshot.interval");
        deployment.set("input.site", "/site");
        let named = (0..sites).map(|site| format!(r#""site-{site}":{}"#, self.0[site % SHOPS].1));
        let empty = r#""format":4,"k":3,"families":[],"lessons":[]"#;
        let model = format!(r#"{{{empty},"sites":{{{}}}}}"#, Vec::from_iter(named).join(","));
        support::run(&mut deployment.command(&["restore", "-"]), model).ok();
        deployment
    }
}

fn jobs_topic(broker: &Broker) -> Deployment {
    let topic = Deployment::on(&broker.address);
    topic.create("jobs", PARTITIONS, &[]);
    topic
}

/// Scrapes as often as a Prometheus might, since a scrape of many sites has its price.
fn await_jobs(daemon: &Daemon, jobs: usize) {
    while daemon.jobs().is_none_or(|counted| counted < jobs as f64) {
        std::thread::sleep(Duration::from_millis(250));
    }
    assert_eq!(daemon.jobs(), Some(jobs as f64));
}

/// A backlog of known jobs, from when the daemon is ready until the model has counted the last.
pub fn throughput() {
    const JOBS: usize = 6_000_000;
    let (broker, shops) = (Broker::start(free_port(), "", &[]), Shops::new());
    // The sites take turns, with so many jobs at a time. With keys, each has one partition.
    let layouts = [
        ("one site", 1, 1, false),
        ("300 sites", 300, 1, true),
        ("300 sites, 1,000 jobs at a time", 300, 1000, true),
        ("300 sites, without keys", 300, 1, false),
    ];
    let topics = layouts.map(|(_, sites, at_a_time, has_keys)| {
        let topic = jobs_topic(&broker);
        for job in 0..JOBS {
            let (site, round) = (job / at_a_time % sites, job / at_a_time / sites);
            let turn = round * at_a_time + job % at_a_time;
            shops.enqueue(&topic, site, turn, if has_keys { site } else { turn });
            if job % 100_000 == 0 {
                topic.flush();
            }
        }
        topic.flush();
        topic
    });
    let run = |at: usize| {
        let daemon = shops.deployment(&topics[at], layouts[at].1).start();
        daemon.await_ready();
        let (seconds, ()) = timed(|| await_jobs(&daemon, layouts[at].1 * HISTORY + JOBS));
        assert_eq!(daemon.metric(r#"jobkin_jobs_total{outcome="known"}"#), Some(JOBS as f64));
        (JOBS as f64 / seconds, peak_megabytes(&daemon))
    };
    let rounds = Vec::from_iter((0..2).map(|_| [0, 1, 2, 3].map(run)));
    for (at, (name, ..)) in layouts.iter().enumerate() {
        let ratios = sorted(rounds.iter().map(|own| (100.0 * own[at].0 / own[0].0).round()));
        let rate = median(rounds.iter().map(|own| own[at].0));
        let peak = rounds.iter().map(|own| own[at].1).fold(0.0, f64::max);
        println!(
            "{name}: {rate:.0} jobs a second, {ratios:?}% of one site's; peak memory {peak:.0} MB"
        );
    }
}

/// Each site prints a job a second, which is far more than five presses can.
pub fn growth() {
    const SECONDS: usize = 30;
    let (broker, shops) = (Broker::start(free_port(), "", &[]), Shops::new());
    for sites in [100, 300, 1000] {
        let topic = jobs_topic(&broker);
        let deployment = shops.deployment(&topic, sites);
        let daemon = deployment.start();
        daemon.await_metric(&format!(r#"jobkin_warm_up{{site="site-{}"}}"#, sites - 1), 0);
        let journal = tuned_consumer(&deployment, "journal", 1, Offset::End);
        let (start, fold, cpu, mut bytes) =
            (Instant::now(), fold_seconds(&daemon), cpu_seconds(&daemon), 0);
        for job in 0..sites * SECONDS {
            shops.enqueue(&topic, job % sites, job / sites, job % sites);
            let due = Duration::from_secs_f64(job as f64 / sites as f64);
            while let Some(record) = journal.poll(due.saturating_sub(start.elapsed())) {
                bytes += record.unwrap().payload_len();
            }
        }
        await_jobs(&daemon, sites * (HISTORY + SECONDS));
        let share = |seconds: f64| 100.0 * seconds / start.elapsed().as_secs_f64();
        let (fold, cpu) = (share(fold_seconds(&daemon) - fold), share(cpu_seconds(&daemon) - cpu));
        let (scrape, page) = timed(|| daemon.get("/metrics").1);
        let series = page.lines().filter(|line| !line.starts_with('#')).count();
        let snapshot = daemon.metric("jobkin_snapshot_size_bytes").unwrap() / 1e6;
        println!(
            "{sites} sites: fold {fold:.1}% of a core, all {cpu:.0}%; journal {:.0} kB a second; peak \
             memory {:.0} MB; snapshots {snapshot:.0} MB; {series} series in {:.0} ms",
            bytes as f64 / 1e3 / SECONDS as f64,
            peak_megabytes(&daemon),
            1e3 * scrape
        );
        let (stop, _) = timed(|| daemon.stop());
        let (ready, daemon) = timed(|| {
            let daemon = deployment.start();
            daemon.await_ready();
            daemon
        });
        assert_eq!(daemon.jobs(), Some((sites * (HISTORY + SECONDS)) as f64));
        println!(
            "{sites} sites: stopped in {stop:.1} s, ready again in {ready:.1} s with a peak of {:.0} MB",
            peak_megabytes(&daemon)
        );
    }
}

/// How long one site's new family takes to be published, beside another's storm and large ruling.
pub fn neighbours() {
    const STORM: usize = 50_000;
    let broker = Broker::start(free_port(), "", &[]);
    let mut deployment = jobs_topic(&broker);
    deployment.set("input.site", "/site").unset("snapshot.interval");
    let daemon = deployment.start();
    daemon.await_ready();
    let (events, mut number) = (tuned_consumer(&deployment, "events", 1, Offset::Beginning), 0);
    let of = |site: &str, job: usize| {
        unique_job(job).replacen('{', &format!(r#"{{"site":"{site}","#), 1)
    };
    let mut probe = || {
        number += 1;
        let is_own = |json: &[u8]| {
            let has_site = memchr::memmem::find(json, br#""site":"calm""#).is_some();
            has_site
                && serde_json::from_slice::<Value>(json).unwrap()["job"]["id"]
                    == format!("u-{number}")
        };
        let (seconds, ()) = timed(|| {
            deployment.enqueue("jobs", 1, None, Some(of("calm", number).as_bytes()));
            while !is_own(events.poll(None).unwrap().unwrap().payload().unwrap()) {}
        });
        1e3 * seconds
    };
    let mut report = |name: &str, is_over: &mut dyn FnMut() -> bool| {
        let delays = sorted(std::iter::from_fn(|| (!is_over()).then(&mut probe)));
        let (middle, most) = (delays[delays.len() / 2], delays[delays.len() - 1]);
        println!("{name}: {middle:.0} ms in the middle, at most {most:.0} ms, of {}", delays.len());
    };
    let mut rounds = 0..100;
    report("alone", &mut || rounds.next().is_none());
    deployment.send_to(0, (0..STORM).map(|job| of("stormy", job)));
    let families = || daemon.metric(r#"jobkin_families{site="stormy"}"#);
    report("beside 50,000 new families in another partition", &mut || {
        families() == Some(STORM as f64)
    });
    std::thread::scope(|scope| {
        scope.spawn(|| deployment.run(&["forget", "--family", "1", "--site", "stormy"]).ok());
        report("beside a ruling on those", &mut || families() == Some(STORM as f64 - 1.0));
    });
}
