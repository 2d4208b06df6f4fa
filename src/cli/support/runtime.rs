//! Logging, and the runtime that the daemon's HTTP and signals need.

use std::cell::Cell;
use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use tracing_subscriber::EnvFilter;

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
    // Few threads for pages, so that a crowd of readers cannot starve the worker.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .max_blocking_threads(4)
        .enable_all()
        .build()?;
    let result = runtime.block_on(future);
    runtime.shutdown_background();
    result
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
