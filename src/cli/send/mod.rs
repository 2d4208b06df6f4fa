//! `send`: getting jobs onto the topic.

mod cups;
mod follow;
mod watch;

use std::io::{BufRead, BufReader, BufWriter, Seek, Write};
use std::path::PathBuf;
use std::sync::atomic::Ordering;

use anyhow::{Context, Result, ensure};

use super::support::flags::{connect, given};
use super::support::input::InputFlags;
use super::support::runtime;
use crate::files::temporary_file;
use crate::job::OWN_FORM_HEADER;
use crate::kafka::{Cluster, Delivery, Envelope, Outgoing, Topic, Writer, create_jobs_topic};
use crate::model::Catalog;
use crate::settings::Settings;
use crate::util::text::counted;

/// Jobs are written, and acknowledged, this many bytes at a time.
const BATCH_BYTES: usize = 1 << 20;

/// Put jobs onto the daemon's topic, from files or from a CUPS server
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  jobkin send tonight.csv --config jobkin.toml\n  jobkin send --cups ipp://localhost"
)]
pub struct Args {
    /// Files or folders of jobs, as `learn` reads them; - is stdin
    #[arg(required_unless_present = "cups", value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Follow this CUPS server, or one of its queues, and send each job that it completes
    #[arg(long, value_name = "URI", conflicts_with = "files")]
    cups: Option<String>,
    /// The certificate of that server, or of its authority, in PEM
    #[arg(long, value_name = "FILE", requires = "cups")]
    cups_ca_file: Option<PathBuf>,
    /// Leave out the first so many jobs, which an interrupted run has sent
    #[arg(long, value_name = "JOBS", default_value = "0", conflicts_with = "cups")]
    skip: usize,
    /// Kafka brokers, in place of kafka.brokers
    #[arg(long, value_name = "HOST:PORT,…")]
    brokers: Option<String>,
    /// The topic, in place of the first of topics.jobs
    #[arg(long, value_name = "TOPIC")]
    to: Option<String>,
    /// How a printer's or a site's name chooses its partition. Match the topic's other producers
    #[arg(long, value_enum, default_value_t)]
    partitioner: Partitioner,
    #[command(flatten)]
    input: InputFlags,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Partitioner {
    /// As librdkafka does, and so kcat and confluent-kafka
    #[default]
    Crc32,
    /// As Java's producer does, and so Kafka Connect and Kafka Streams
    #[value(alias = "java")]
    Murmur2,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    // Unlike plain `murmur2`, this spreads the jobs without a key, as Java's producer does.
    let partitioner = (args.partitioner == Partitioner::Murmur2).then(|| "murmur2_random".into());
    let overrides = given([
        ("kafka.brokers", args.brokers.clone()),
        ("topics.jobs", args.to.clone()),
        ("kafka.options.partitioner", partitioner),
    ]);
    let settings = args.input.settings(overrides)?;
    match &args.cups {
        Some(uri) => {
            let site = args.input.site_name.clone().unwrap_or_default();
            follow::run(
                &cups::Server::new(uri, args.cups_ca_file.as_deref())?,
                &site,
                &settings,
                out,
            )
        }
        None => send_files(args, &settings, out),
    }
}

/// The header has the daemon read the value as jobkin's own, whatever its `[input]` says. The key
/// keeps the jobs of a site in order, or else those of a printer.
fn record([site, printer]: [&str; 2], value: Vec<u8>, form: &str) -> Outgoing {
    let key = [site, printer].into_iter().find(|name| !name.is_empty()).map(Vec::from);
    Outgoing::new(
        Topic::Jobs,
        Envelope { key, value: Some(value), headers: Vec::new() }
            .with_header(OWN_FORM_HEADER, form)
            .of_site(site),
    )
}

fn connect_to_topic(settings: &Settings) -> Result<Cluster> {
    let cluster = connect(settings)?;
    if create_jobs_topic(&cluster)? {
        note!("created the topic {}", cluster.name(Topic::Jobs));
    }
    Ok(cluster)
}

fn send_files(args: &Args, settings: &Settings, out: &mut impl Write) -> Result<()> {
    // All is read before any is sent, so that mending a bad line and running again repeats no job.
    let mut spool = BufWriter::new(temporary_file()?);
    args.input.read(
        &args.files,
        settings,
        &Catalog::new(settings.parameters()).into(),
        |entry| {
            let names = serde_json::to_vec(&[&*entry.job.site, &entry.job.printer_label()])?;
            Ok(spool.write_all(&[names, entry.job.to_json(), Vec::new()].join(&b'\n'))?)
        },
    )?;
    let mut spool = spool.into_inner()?;
    spool.rewind()?;

    let cluster = connect_to_topic(settings)?;
    let (topic, mut writer, mut sent) =
        (cluster.name(Topic::Jobs), Writer::new(&cluster.connection)?, 0);
    let mut lines = BufReader::new(spool).split(b'\n').skip(args.skip.saturating_mul(2));
    let is_stopped = runtime::stop_flag()?;
    loop {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while let Some((names, job)) = lines.next().zip(lines.next()) {
            let ([site, printer], job): ([String; 2], _) = (serde_json::from_slice(&names?)?, job?);
            bytes += job.len() + 64;
            batch.push(record([&site, &printer], job, "job"));
            if bytes >= BATCH_BYTES {
                break;
            }
        }
        if batch.is_empty() {
            return Ok(writeln!(out, "sent {} to {topic}", counted(sent, "job", "jobs"))?);
        }
        let (done, next) = (args.skip + sent, batch.len());
        let first = format!("the first {} sent", counted(done, "job is", "jobs are"));
        ensure!(
            !is_stopped.load(Ordering::Relaxed),
            "interrupted: {first}; to go on, run this again with --skip {done}"
        );
        let so_far = format!(
            "{first}, and some of the next {next} may be; --skip {done} goes on with those"
        );
        let deliveries = writer.write_once(&batch).with_context(|| so_far.clone())?;
        ensure!(
            !deliveries.contains(&Delivery::TooLarge),
            "{so_far}: one of those is too large for the max.message.bytes of {topic}"
        );
        sent += batch.len();
    }
}
