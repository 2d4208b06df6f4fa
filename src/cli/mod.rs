//! The commands. Results go to stdout, and all else to stderr.

/// Like `eprintln!`, but a closed stderr is no reason to stop.
macro_rules! note {
    ($($format:tt)*) => {{
        use std::io::Write as _;
        let _ = writeln!(std::io::stderr(), $($format)*);
    }};
}

mod alias;
mod check_config;
mod choose_k;
mod classify;
mod cluster;
mod completions;
mod demo;
mod diff;
mod export;
mod learn;
mod mix;
mod name;
mod replay;
mod restore;
mod review;
mod ruling;
mod run;
mod schema;
mod send;
mod sheets;
mod sites;
mod snapshot;
mod support;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::model::RulingKind;

/// Learns the families of print jobs, and says when a new one appears
#[derive(Parser)]
#[command(version, after_help = "Example:\n  jobkin demo\n\nEach command has its own --help.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Run(run::Args),
    Snapshot(snapshot::Args),
    Accept(ruling::accept::Args),
    /// Rule that novel or rare jobs were faulty, so that they alert whenever they come back
    #[command(
        after_help = "Example:\n  jobkin fault --incident 12 --note \"tray 3 ran out of covers\""
    )]
    Fault(ruling::Args),
    /// Rule that novel or unusual jobs were fine. This ends their alerts, and takes back a fault
    #[command(after_help = "Example:\n  jobkin sound --medium vellum-110 --note \"new product\"")]
    Sound(ruling::Args),
    /// Unlearn novel jobs, as if they had never come
    #[command(after_help = "Examples:\n  jobkin forget --printer press-2 --since 3h --dry-run\n  \
        jobkin forget --family 7 --model model.json --out model.json")]
    Forget(ruling::Args),
    Teach(ruling::teach::Args),
    Alias(alias::Args),
    Review(review::Args),
    Name(name::Args),
    Mix(mix::Args),
    Sites(sites::Args),
    Restore(restore::Args),
    CheckConfig(check_config::Args),
    Send(send::Args),
    Sheets(sheets::Args),
    Learn(learn::Args),
    Replay(replay::Args),
    Classify(classify::Args),
    Cluster(cluster::Args),
    ChooseK(choose_k::Args),
    Export(export::Args),
    Diff(diff::Args),
    Schema(schema::Args),
    Completions(completions::Args),
}

/// The command worked, and found what the user asked it to fail on.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct AskedToFail(String);

/// A command that writes a file must finish, even if its reader is gone, as after `| head`.
struct Stdout {
    outlives_reader: bool,
}

impl Stdout {
    fn unless_closed<T>(&self, result: io::Result<T>, done: T) -> io::Result<T> {
        match result {
            Err(error) if self.outlives_reader && error.kind() == io::ErrorKind::BrokenPipe => {
                Ok(done)
            }
            other => other,
        }
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unless_closed(io::stdout().write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.unless_closed(io::stdout().flush(), ())
    }
}

/// Runs the program. This is no part of the library.
pub fn main() -> ExitCode {
    crate::util::panics::exit_on_panic();
    let matches = Cli::command().get_matches();
    let command = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).command;
    let has_file = matches.subcommand().is_some_and(|(_, own)| own.ids().any(|flag| flag == "out"));
    let out = &mut BufWriter::with_capacity(1 << 16, Stdout { outlives_reader: has_file });
    let result = match command {
        Command::Demo(args) => demo::run(&args, out),
        Command::Run(args) => return run::run(&args),
        Command::Snapshot(args) => snapshot::run(&args, out),
        Command::Accept(args) => ruling::accept::run(&args, out),
        Command::Fault(args) => ruling::run(RulingKind::Fault, &args, out),
        Command::Sound(args) => ruling::run(RulingKind::Sound, &args, out),
        Command::Forget(args) => ruling::run(RulingKind::Forget, &args, out),
        Command::Teach(args) => ruling::teach::run(&args, out),
        Command::Alias(args) => alias::run(&args, out),
        Command::Review(args) => review::run(&args, out),
        Command::Name(args) => name::run(&args, out),
        Command::Mix(args) => mix::run(&args, out),
        Command::Sites(args) => sites::run(&args, out),
        Command::Restore(args) => restore::run(&args, out),
        Command::CheckConfig(args) => check_config::run(&args, out),
        Command::Send(args) => send::run(&args, out),
        Command::Sheets(args) => sheets::run(&args, out),
        Command::Learn(args) => learn::run(&args, out),
        Command::Replay(args) => replay::run(&args, out),
        Command::Classify(args) => classify::run(&args, out),
        Command::Cluster(args) => cluster::run(&args, out),
        Command::ChooseK(args) => choose_k::run(&args, out),
        Command::Export(args) => export::run(&args, out),
        Command::Diff(args) => diff::run(&args, out),
        Command::Schema(args) => schema::run(&args, out),
        Command::Completions(args) => completions::run(&args, out),
    };
    let flushed = out.flush();
    result.and_then(|()| Ok(flushed?)).map_or_else(|error| fail(&error), |()| ExitCode::SUCCESS)
}

fn fail(error: &anyhow::Error) -> ExitCode {
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        ExitCode::SUCCESS
    } else if error.is::<AskedToFail>() {
        note!("{error}");
        ExitCode::from(3)
    } else {
        note!("error: {}", crate::util::text::printable(&format!("{error:#}")));
        ExitCode::FAILURE
    }
}
