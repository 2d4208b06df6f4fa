use std::io::Write;

use anyhow::Result;
use clap::CommandFactory;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  jobkin completions bash > ~/.local/share/bash-completion/completions/jobkin"
)]
pub struct Args {
    /// The shell to write it for
    shell: clap_complete::Shell,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    // Into memory first, since the generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "jobkin", &mut script);
    Ok(out.write_all(&script)?)
}
