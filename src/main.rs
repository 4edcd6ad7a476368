//! The `cachetree` command.

mod commands;
mod examples;
mod failure;
mod interrupt;
mod output;
mod terminal;

use std::process::ExitCode;

use clap::Parser;
use tracing::level_filters::LevelFilter;

/// The version and commit, as results record them.
const BUILD: &str = env!("CACHETREE_BUILD");

/// A testbed for layered caches: real processes, a simulator and closed forms from one YAML file.
#[derive(Parser)]
#[command(name = "cachetree", version = BUILD, max_term_width = 110, after_help = "\
Start with:
  cachetree new three-schemes > s.yaml
  cachetree run s.yaml

Exit codes: 0 done; 1 an `expect` line or a request failed; 2 bad input; 3 the run could not be completed; \
130 interrupted.")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    /// Log to stderr: -v for the main steps, -vv for details
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let level = [LevelFilter::ERROR, LevelFilter::INFO].get(usize::from(cli.verbose)).copied();
    tracing_subscriber::fmt()
        .without_time()
        .with_target(false)
        .with_writer(std::io::stderr)
        .with_max_level(level.unwrap_or(LevelFilter::DEBUG))
        .init();
    interrupt::survive_file_size_limit();
    cli.command.run().map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
