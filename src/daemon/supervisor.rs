//! Starts the loops, and stops them in order.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, anyhow};
use tokio::net::TcpListener;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

use super::shared::Shared;
use super::startup::{Started, start};
use super::{follower, lag_monitor, publisher, snapshotter, worker};
use crate::journal::Replica;
use crate::kafka::Connection;
use crate::model::{Catalog, FormatVersion};
use crate::observe::{self, Instance, Loop};
use crate::settings::Settings;
use crate::util::text::word_for;

/// SIGTERM and Ctrl-C.
pub struct Signals(Signal, Signal);

impl Signals {
    pub fn listen() -> Result<Self> {
        Ok(Self(signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?))
    }

    pub async fn next(&mut self) {
        tokio::select! {
            _ = self.0.recv() => {}
            _ = self.1.recv() => {}
        }
    }
}

/// A daemon that has its port, and has not yet called Kafka.
pub struct Daemon {
    settings: Settings,
    connection: Connection,
    listener: TcpListener,
    pub address: SocketAddr,
    pub instance: Arc<Instance>,
}

type Ends = UnboundedSender<(Loop, Result<()>)>;

impl Daemon {
    /// `config` is the file that the settings came from, for the pages to name in commands.
    pub async fn bind(settings: Settings, config: Option<&Path>) -> Result<Self> {
        let connection = settings.connection()?;
        settings.registry()?;
        let listen = settings.http.listen;
        let listener = TcpListener::bind(listen)
            .await
            .with_context(|| format!("cannot listen on {listen} (http.listen)"))?;
        let address = listener.local_addr()?;
        let url = settings.http.public_url.clone().unwrap_or_else(|| own_url(address));
        let instance = Arc::new(Instance::new(&url, settings.flags_to_reach(config), &settings)?);
        Ok(Self { settings, connection, listener, address, instance })
    }

    /// Runs until a signal, `done`, or an error that waiting will not cure.
    pub async fn run(self, mut signals: Signals, done: impl Future<Output = ()>) -> Result<()> {
        let Self { settings, connection, listener, address, instance } = self;
        let version = env!("CARGO_PKG_VERSION");
        tracing::info!(version, brokers = %connection.brokers, "serving http://{address}");
        settings.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        tokio::spawn(observe::serve(listener, instance.clone()));
        let deadline = settings.shutdown.timeout;
        let (ends, mut ended) = unbounded_channel();
        let (starting, loop_ends) = (instance.clone(), ends.clone());
        spawn(Loop::Startup, &ends, move || {
            let started = start(&settings, &connection, &starting)?;
            launch(settings, starting, started, &loop_ends)
        })?;

        let failure = async {
            loop {
                if let Some((_, Err(error))) = ended.recv().await {
                    return error;
                }
            }
        };
        tokio::select! {
            error = failure => return Err(error),
            () = signals.next() => {}
            () = done => {}
        }
        instance.health.stop();
        if instance.replica().is_none() {
            return Ok(());
        }
        tracing::info!("stopping");
        let wound_down = async {
            loop {
                match ended.recv().await {
                    Some((Loop::Snapshotter, result)) | Some((_, result @ Err(_))) => {
                        return result;
                    }
                    _ => {}
                }
            }
        };
        let overdue = async {
            tokio::time::sleep(deadline).await;
            let (deadline, cause) =
                (humantime::format_duration(deadline), instance.health.why_not_stopped());
            anyhow!("shutdown.timeout = {deadline} has passed {cause}")
        };
        let result = tokio::select! {
            result = wound_down => result,
            error = overdue => Err(error),
            () = signals.next() => Err(anyhow!("a second signal came")),
        };
        result.context(
            "stopped before all was saved; nothing is lost, as the next start goes on from the \
             journal",
        )?;
        tracing::info!("stopped");
        Ok(())
    }
}

/// The URL of the pages. A link cannot lead to 0.0.0.0, so that address is replaced.
fn own_url(address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        format!("http://{}:{}", gethostname::gethostname().to_string_lossy(), address.port())
    } else {
        format!("http://{address}")
    }
}

fn launch(
    settings: Settings,
    instance: Arc<Instance>,
    started: Started,
    ends: &Ends,
) -> Result<()> {
    let Started { cluster, limits, loaded } = started;
    let (ledger, k) = (loaded.fleet.ledger(), loaded.fleet.head.model.catalog().parameters.k.get());
    let headline = Catalog::headline(loaded.fleet.sites().map(|site| site.model.catalog()));
    tracing::info!(journal = %ledger.id, offset = ledger.offset, k, "the model has {headline}");
    if loaded.fleet.named_sites() > 0 && !settings.input.has_sites() {
        tracing::warn!(
            "the journal has sites, and input.site is unset, so all jobs go to the unnamed site"
        );
    }
    if ledger.version < FormatVersion::NEWEST {
        tracing::info!(
            "the journal is of format {}, until every instance is upgraded",
            ledger.version
        );
    }
    instance.metrics.snapshots_passed_over.inc_by(loaded.passed_over as u64);
    let shared = Arc::new(Shared::new(settings, cluster, instance, Replica::new(loaded.fleet)));
    let appending = Arc::downgrade(&shared);
    let append =
        move |record| appending.upgrade().ok_or("This instance is stopping.")?.append_once(record);
    shared.instance.attach(shared.replica.clone(), Box::new(append));

    let worker_is_done = Arc::new(AtomicBool::new(false));
    let is_done = worker_is_done.clone();
    let [following, publishing, keeping, looking] = [(); 4].map(|()| shared.clone());
    spawn(Loop::Follower, ends, move || follower::run(&following, loaded.journal))?;
    spawn(Loop::Publisher, ends, move || publisher::run(&publishing))?;
    spawn(Loop::LagMonitor, ends, move || lag_monitor::run(&looking))?;
    spawn(Loop::Snapshotter, ends, move || {
        snapshotter::run(&keeping, limits, loaded.needs_snapshot, &worker_is_done)
    })?;
    spawn(Loop::Worker, ends, move || {
        worker::run(&shared).map(|()| is_done.store(true, Ordering::Relaxed))
    })
}

fn spawn(
    name: Loop,
    ends: &Ends,
    body: impl FnOnce() -> Result<()> + Send + 'static,
) -> Result<()> {
    let ends = ends.clone();
    std::thread::Builder::new().name(word_for(name)).spawn(move || {
        let _ = ends.send((name, body()));
    })?;
    Ok(())
}
