//! One module for each command.

mod advise;
mod assist;
mod check;
mod ctl;
mod import;
mod new;
mod numbers;
mod report;
mod reproduce;
mod run;
mod scenario_args;
mod trace;
mod up;

use crate::failure::Failure;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Run(run::Run),
    Check(check::Check),
    Report(report::Report),
    Advise(advise::Advise),
    Reproduce(reproduce::Reproduce),
    New(new::New),
    Up(up::Up),
    Ctl(ctl::Ctl),
    Import(import::Import),
    /// Sum up, convert or generate traces
    #[command(subcommand)]
    Trace(trace::Trace),
    /// Print the JSON Schema of scenario files, for completion in editors
    Schema,
    /// Print a shell's completion script
    Completions {
        shell: clap_complete::Shell,
    },
    /// Serve as one of a cluster's processes
    #[command(hide = true)]
    Node {
        /// Shown by `ps`
        name: Option<String>,
    },
    /// Run a node's real software, and clear up after it
    #[command(hide = true)]
    Warden,
    /// Start nodes and run simulations on one host of an allocation
    #[command(hide = true)]
    Agent,
    /// Turn swept quantities into numbers, for the Python package
    #[command(hide = true)]
    Numbers,
}

impl Command {
    pub(crate) fn run(self) -> Result<(), Failure> {
        match self {
            Self::Run(command) => command.run(),
            Self::Check(command) => command.run(),
            Self::Advise(command) => command.run(),
            Self::Report(command) => command.run(),
            Self::Reproduce(command) => command.run(),
            Self::New(command) => command.run(),
            Self::Import(command) => command.run(),
            Self::Trace(command) => command.run(),
            Self::Up(command) => command.run(),
            Self::Ctl(command) => command.run(),
            Self::Node { name } => cachetree_node::run().map_err(|error| {
                Failure::incomplete(format!("{}: {error}", name.unwrap_or_else(|| "node".to_owned())))
            }),
            Self::Warden => cachetree_node::warden::run().map_err(Failure::incomplete),
            Self::Agent => cachetree_experiment::serve_as_agent(crate::BUILD).map_err(Failure::incomplete),
            Self::Numbers => numbers::run(),
            Self::Schema => assist::schema(),
            Self::Completions { shell } => assist::completions(shell),
        }
    }
}
