//! The daemon on Apache Kafka, which shares the machine with it.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::{Message, Offset, TopicPartitionList};
use serde_json::Value;
use strum::IntoEnumIterator;

use crate::support::{self, Broker, Daemon, Deployment, free_port, jobkin, unique_job, wait_until};
use crate::usage::{cpu_seconds, fold_seconds, peak_megabytes, stolen_seconds};
use crate::workload::Workload;
use crate::{median, sorted};

const JOBS: usize = 2_000_000;
const PARTITIONS: i32 = 4;
const KNOWN: &str = r#"jobkin_jobs_total{outcome="known"}"#;

pub fn throughput() {
    let broker = Broker::start(free_port(), "", &[]);
    let only = std::env::var("JOBKIN_BENCH_WORKLOAD").unwrap_or_default();
    for workload in Workload::iter().filter(|own| format!("{own:?}").contains(&only)) {
        // A job of the mailroom has hundreds of runs.
        let jobs = if matches!(workload, Workload::Mailroom) { JOBS / 10 } else { JOBS };
        let source = Source::fill(&broker, workload, jobs);
        let (start, stolen_before) = (Instant::now(), stolen_seconds());
        let pairs: Vec<_> = (0..9).map(|_| (source.daemon_rate(), source.bare_rate())).collect();
        let stolen = (stolen_seconds() - stolen_before) / start.elapsed().as_secs_f64();
        let (own, bare) =
            (median(pairs.iter().map(|pair| pair.0.0)), median(pairs.iter().map(|pair| pair.1)));
        let ratios = sorted(pairs.iter().map(|((own, _), bare)| (100.0 * own / bare).round()));
        println!(
            "{workload:?}: daemon {own:.0} jobs a second; bare consumer {bare:.0}; ratios of the \
             pairs {ratios:?}%; the host withheld {stolen:.2} cores"
        );
        let peak = pairs.iter().map(|pair| pair.0.1).fold(0.0, f64::max);
        println!("{workload:?}: peak memory {peak:.0} MB");
        source.deployment.delete("jobs");
    }
}

/// The shop's jobs with a record for each sheet, so interleaved that 10,000 are open throughout.
pub fn pieces() {
    const OPEN: usize = 10_000;
    const RECORDS: usize = 4_000_000;
    let broker = Broker::start(free_port(), "", &[]);
    let mut source = Source::fill(&broker, Workload::Shop, 0);
    let jobs = Vec::from_iter(source.records.iter().map(|job| job.parse::<Value>().unwrap()));
    let mut orders = jobs.iter().cycle().zip(0..).map(|(job, id): (_, u32)| {
        let runs = support::season::runs(&job["media"]).into_iter();
        let media = Vec::from_iter(runs.flat_map(|(name, count)| vec![name; count as usize]));
        let pieces = support::pieces::of(&id.to_string(), job["printer"].as_str().unwrap(), &media);
        support::pieces::texts(&pieces).into_iter()
    });
    let (mut open, mut ended) = (Vec::from_iter(orders.by_ref().take(OPEN)), 0);
    for (record, slot) in (0..RECORDS).zip((0..OPEN).cycle()) {
        let piece = open[slot].next().unwrap();
        source.deployment.enqueue("jobs", slot as i32 % PARTITIONS, None, Some(piece.as_bytes()));
        if open[slot].len() == 0 {
            (open[slot], ended) = (orders.next().unwrap(), ended + 1);
        }
        if record % 100_000 == 0 {
            source.deployment.flush();
        }
    }
    source.deployment.flush();
    source.jobs = RECORDS;
    let pairs = Vec::from_iter((0..5).map(|_| {
        let mut deployment = source.deployment();
        let daemon =
            deployment.set("input.order", "/sheet").set("input.last", "/event=done").start();
        let rate = rate_of(&daemon, "jobkin_pieces_total", RECORDS);
        daemon.await_jobs(source.records.len() + ended);
        let open = daemon.metric("jobkin_open_jobs").unwrap();
        assert!(open > 0.95 * OPEN as f64 && daemon.metric(KNOWN) == Some(ended as f64));
        let peak = peak_megabytes(&daemon);
        drop(daemon);
        (rate, source.bare_rate(), peak)
    }));
    let ratios = sorted(pairs.iter().map(|(own, bare, _)| (100.0 * own / bare).round()));
    let (own, bare) =
        (median(pairs.iter().map(|pair| pair.0)), median(pairs.iter().map(|pair| pair.1)));
    println!(
        "daemon {own:.0} sheets a second; bare consumer {bare:.0}; ratios of the pairs {ratios:?}%"
    );
    println!("peak memory {:.0} MB", pairs.iter().map(|pair| pair.2).fold(0.0, f64::max));
}

/// How fast a counter grows, between its first sample and the last one before it reaches `end`.
fn rate_of(daemon: &Daemon, counter: &str, end: usize) -> f64 {
    let mut samples = Vec::new();
    while samples.last().is_none_or(|&(_, count)| count < end as f64) {
        std::thread::sleep(Duration::from_millis(100));
        let count = daemon.metric(counter).filter(|&count| count > 0.0);
        samples.extend(count.map(|count| (Instant::now(), count)));
    }
    let (first, last) = (samples[0], samples[samples.len().saturating_sub(2)]);
    (last.1 - first.1) / (last.0 - first.0).as_secs_f64()
}

pub fn instances() {
    let broker = Broker::start(free_port(), "", &[]);
    [1, 2, 4].into_iter().for_each(|instances| scale(&broker, instances));
}

/// A jobs topic, and a model that knows all of it.
struct Source {
    deployment: Deployment,
    records: Vec<String>,
    model: String,
    families: usize,
    jobs: usize,
}

impl Source {
    fn fill(broker: &Broker, workload: Workload, jobs: usize) -> Self {
        let (deployment, records) = (Deployment::on(&broker.address), workload.records());
        deployment.create("jobs", PARTITIONS, &[]);
        let model = support::run(jobkin().args(["learn", "-", "--json"]), records.join("\n")).ok();
        let families = support::vectors(&serde_json::from_str(&model).unwrap()).len();
        let source = Self { deployment, records, model, families, jobs };
        source.send(0..jobs);
        source
    }

    fn send(&self, jobs: std::ops::Range<usize>) {
        for job in jobs {
            self.enqueue(job);
            if job % 100_000 == 0 {
                self.deployment.flush();
            }
        }
        self.deployment.flush();
    }

    fn enqueue(&self, job: usize) {
        self.deployment.enqueue(
            "jobs",
            job as i32 % PARTITIONS,
            None,
            Some(self.records[job % self.records.len()].as_bytes()),
        );
    }

    /// A new deployment on default settings, seeded with the model.
    fn deployment(&self) -> Deployment {
        let mut deployment = Deployment::on(&self.deployment.brokers);
        deployment.set("topics.jobs", self.deployment.topic("jobs")).unset("snapshot.interval");
        support::run(&mut deployment.command(&["restore", "-"]), &*self.model).ok();
        deployment
    }

    /// Jobs a second, and peak megabytes.
    fn daemon_rate(&self) -> (f64, f64) {
        let daemon = self.deployment().start();
        let rate = rate_of(&daemon, KNOWN, self.jobs);
        daemon.await_jobs(self.records.len() + self.jobs);
        assert_eq!(
            (daemon.metric(KNOWN), daemon.metric("jobkin_families")),
            (Some(self.jobs as f64), Some(self.families as f64))
        );
        (rate, peak_megabytes(&daemon))
    }

    fn bare_rate(&self) -> f64 {
        let consumer = tuned_consumer(&self.deployment, "jobs", PARTITIONS, Offset::Beginning);
        consumer.poll(None).unwrap().unwrap();
        let start = Instant::now();
        let counted = consumer.iter().take(self.jobs - 1).filter(Result::is_ok).count();
        assert_eq!(counted, self.jobs - 1);
        counted as f64 / start.elapsed().as_secs_f64()
    }
}

pub fn tuned_consumer(
    deployment: &Deployment,
    topic: &str,
    partitions: i32,
    from: Offset,
) -> BaseConsumer {
    let mut config = deployment.client();
    config
        .set("group.id", "bare")
        .set("enable.auto.commit", "false")
        .set("enable.auto.offset.store", "false");
    let consumer: BaseConsumer = config.set("fetch.queue.backoff.ms", "10").create().unwrap();
    let mut list = TopicPartitionList::new();
    (0..partitions).for_each(|partition| {
        list.add_partition_offset(&deployment.topic(topic), partition, from).unwrap()
    });
    consumer.assign(&list).unwrap();
    consumer
}

/// From handing a novel job to a producer until a consumer has its event.
pub fn latency() {
    const RATE: usize = 50_000;
    const NOVEL: usize = 1200;
    const SECONDS: usize = 30;
    // The first seconds are the broker's, whose JVM is still compiling.
    const UNCOUNTED: usize = 200;
    let broker = Broker::start(free_port(), "", &[]);
    let source = Source::fill(&broker, Workload::Shop, 0);
    let deployment = source.deployment();
    let daemon = deployment.start();
    daemon.await_ready();
    let (events, is_reading) =
        (tuned_consumer(&deployment, "events", 1, Offset::Beginning), AtomicBool::new(false));
    let (mut sent, mut read) = (Vec::new(), HashMap::new());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            events.poll(Duration::from_secs(2));
            is_reading.store(true, Ordering::Relaxed);
            while read.len() < NOVEL {
                let event: Value = serde_json::from_slice(
                    events.poll(Duration::from_secs(60)).unwrap().unwrap().payload().unwrap(),
                )
                .unwrap();
                // The shop's own jobs have events too, and so have incidents.
                let id = event["job"]["id"].as_str().filter(|_| event["type"] == "family_created");
                read.extend(id.map(|id| (id.to_owned(), Instant::now())));
            }
        });
        wait_until("the reader", || is_reading.load(Ordering::Relaxed));
        let start = Instant::now();
        for job in 0..RATE * SECONDS {
            if job % 50 == 0 {
                std::thread::sleep(
                    Duration::from_secs_f64(job as f64 / RATE as f64)
                        .saturating_sub(start.elapsed()),
                );
            }
            source.enqueue(job);
            if job % (RATE * SECONDS / NOVEL) == 0 {
                sent.push((format!("u-{job}"), Instant::now()));
                source.deployment.enqueue(
                    "jobs",
                    sent.len() as i32 % PARTITIONS,
                    None,
                    Some(unique_job(job).as_bytes()),
                );
            }
        }
        assert!(start.elapsed().as_secs() <= SECONDS as u64, "the producer fell behind");
    });
    daemon.await_jobs(source.records.len() + RATE * SECONDS + NOVEL);
    let mut delays: Vec<_> = sent.iter().map(|(id, sent)| read[id] - *sent).collect();
    let cold = delays.drain(..UNCOUNTED).max().unwrap();
    delays.sort();
    let [p50, p99, most] = [50, 99, 100].map(|percent| delays[delays.len() * percent / 100 - 1]);
    println!(
        "novel job to event under {RATE} jobs a second: p50 {p50:.1?}, p99 {p99:.1?}, most \
         {most:.1?}; in the first 5 s, most {cold:.1?}"
    );
}

fn scale(broker: &Broker, instances: usize) {
    let source = Source::fill(broker, Workload::Shop, 0);
    let mut deployment = source.deployment();
    // They are held while the topic fills, which must not cost them their partitions.
    deployment.set("kafka.options.session_timeout_ms", 120_000);
    let fleet: Vec<_> = (0..instances).map(|_| deployment.start()).collect();
    fleet.iter().for_each(|daemon| {
        daemon.await_metric("jobkin_owned_partitions", PARTITIONS as usize / instances)
    });
    fleet.iter().for_each(|daemon| daemon.process.signal(Signal::SIGSTOP));
    source.send(0..JOBS);
    fleet.iter().for_each(|daemon| daemon.process.signal(Signal::SIGCONT));
    fleet.iter().for_each(|daemon| daemon.await_jobs(source.records.len() + JOBS));
    let describe = |daemon: &Daemon| {
        let share = 100.0 * daemon.metric(KNOWN).unwrap() / JOBS as f64;
        format!(
            "{share:.0}% in {:.2} s (fold {:.1} ms)",
            cpu_seconds(daemon),
            1000.0 * fold_seconds(daemon)
        )
    };
    println!(
        "{instances} instances, share of jobs and CPU: {}",
        Vec::from_iter(fleet.iter().map(describe)).join(", ")
    );
}
