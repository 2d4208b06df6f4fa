//! Logging, and the runtime that the daemon's HTTP and signals need.

use std::cell::Cell;
use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tracing_subscriber::EnvFilter;

use crate::daemon::Signals;
use crate::kafka::ReadProgress;
use crate::settings::LogFormat;

pub fn log(format: LogFormat, level: &str) {
    let logger = tracing_subscriber::fmt()
        .with_writer(io::stderr)
        .with_env_filter(EnvFilter::new(level))
        .with_target(false)
        .log_internal_errors(false);
    match format {
        LogFormat::Text => logger.with_ansi(io::stderr().is_terminal()).init(),
        LogFormat::Json => logger.json().flatten_event(true).init(),
    }
}

pub fn log_warnings() {
    log(LogFormat::Text, "warn");
}

pub fn block_on<T>(future: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = runtime.block_on(future);
    runtime.shutdown_background();
    result
}

/// A flag that SIGINT or SIGTERM sets, in place of ending the process. A second signal ends it.
pub fn stop_flag() -> anyhow::Result<Arc<AtomicBool>> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let mut signals = runtime.block_on(async { Signals::listen() })?;
    let flag = Arc::new(AtomicBool::new(false));
    let own = flag.clone();
    std::thread::spawn(move || {
        loop {
            runtime.block_on(signals.next());
            if own.swap(true, Ordering::Relaxed) {
                std::process::exit(1);
            }
        }
    });
    Ok(flag)
}

/// Says on stderr how a long read from Kafka is going.
pub fn on_progress() -> impl Fn(ReadProgress<'_>) -> ControlFlow<()> {
    let told = Cell::new(Instant::now());
    move |progress| {
        if told.get().elapsed() > Duration::from_secs(3) {
            told.set(Instant::now());
            note!("{progress}");
        }
        ControlFlow::Continue(())
    }
}
