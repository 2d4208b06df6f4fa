mod shop;
mod story;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::support::flags::{ModelFlags, given};
use super::support::input::InputFlags;
use super::support::runtime;
use crate::daemon::{Daemon, Signals};
use crate::job::{Input, Rows};
use crate::kafka::{self, EmbeddedBroker};
use crate::settings::Settings;
use shop::Shop;
use story::Story;

const SHOP_JOBS: usize = 4000;

/// Run the real daemon on an embedded broker, and watch it learn a print shop and announce a new family
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  jobkin demo\n  jobkin demo my-jobs.csv --serve")]
pub struct Args {
    /// Feed these jobs, not the made-up shop's
    file: Option<PathBuf>,
    /// Keep the broker and the pages up until Ctrl-C
    #[arg(long, visible_alias = "keep-serving")]
    serve: bool,
    /// Where to serve metrics and pages [default: 127.0.0.1:9464, or any free port]
    #[arg(long, value_name = "IP:PORT")]
    listen: Option<String>,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let mut settings = args.input.settings(
        [args.model.overrides(), given([("http.listen", args.listen.clone())])].concat(),
    )?;
    let mut shop = Shop::with_shared_cover();
    let jobs = match &args.file {
        Some(file) => read_jobs(args, file, &settings)?,
        None => shop.jobs(SHOP_JOBS).into_iter().map(String::into_bytes).collect(),
    };
    runtime::log_warnings();
    let broker = EmbeddedBroker::start(&settings.topics)?;
    // Whatever cluster the settings name, the demo must not touch it.
    settings.kafka = kafka::Settings { brokers: broker.address(), ..kafka::Settings::default() };
    (settings.input, settings.registry) =
        (Input { rows: Some(Rows::Jobs), ..Input::default() }, Default::default());
    settings.snapshot.interval =
        Some(settings.snapshot.interval().min(std::time::Duration::from_secs(2)));
    if settings.http.listen == Settings::default().http.listen
        && std::net::TcpListener::bind(settings.http.listen).is_err()
    {
        settings.http.listen.set_port(0);
    }
    let connection = settings.connection()?;

    runtime::block_on(async {
        let (signals, daemon) = (Signals::listen()?, Daemon::bind(settings, None).await?);
        writeln!(
            out,
            "Kafka  {0}  (try: kcat -b {0} -C -t {1})",
            broker.address(),
            connection.topics.events
        )?;
        writeln!(out, "HTTP   http://{0}  (try: curl {0}/metrics)\n", daemon.address)?;
        out.flush()?;
        let story = Story {
            connection,
            instance: daemon.instance.clone(),
            url: format!("http://{}", daemon.address),
        };
        let shop = args.file.is_none().then_some(shop);
        let telling = tokio::task::spawn_blocking(move || story.tell(&jobs, shop));
        let mut told = Ok(());
        let done = async {
            told = telling.await.unwrap_or_else(|panic| Err(panic.into()));
            if args.serve && told.is_ok() {
                note!("\nStill serving. Ctrl-C stops.");
                std::future::pending::<()>().await;
            }
        };
        daemon.run(signals, done).await.and(told)
    })
}

/// The file's jobs, as the JSON records that the daemon reads by default.
fn read_jobs(args: &Args, file: &PathBuf, settings: &Settings) -> Result<Vec<Vec<u8>>> {
    let mut jobs = Vec::new();
    args.input.read_one_site(std::slice::from_ref(file), settings, |entry| {
        let mut job = entry.job.clone();
        if job.id.is_empty() {
            job.id = entry.origin().source.unwrap_or_default();
        }
        jobs.push(job.to_json());
        Ok(())
    })?;
    ensure!(!jobs.is_empty(), "there are no jobs to feed");
    Ok(jobs)
}
