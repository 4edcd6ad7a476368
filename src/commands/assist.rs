//! `cachetree schema` and `cachetree completions`, which help editors and shells.

use cachetree_core::{Scheme, eviction_policies, placement_rules};
use cachetree_experiment::Engine;
use cachetree_experiment::advice::Objective;
use cachetree_experiment::reproduce::Paper;
use cachetree_scenario::Names;
use clap::builder::PossibleValuesParser;
use clap::{Arg, CommandFactory};
use clap_complete::Shell;

use crate::failure::Failure;
use crate::{examples, terminal};

pub(super) fn schema() -> Result<(), Failure> {
    let names = Names {
        schemes: Scheme::names().collect(),
        placements: placement_rules().collect(),
        evictions: eviction_policies().chain(["belady"]).collect(),
    };
    terminal::print(format_args!("{:#}\n", cachetree_scenario::schema(&names)))
}

pub(super) fn completions(shell: Shell) -> Result<(), Failure> {
    let mut command = crate::Cli::command().mut_subcommands(|command| command.mut_args(with_choices));
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "cachetree", &mut script);
    terminal::print(String::from_utf8_lossy(&script))
}

/// The commands check these values themselves, for better hints, so clap knows them only here.
fn with_choices(argument: Arg) -> Arg {
    let choices: Vec<_> = match argument.get_id().as_str() {
        "engines" => Engine::ALL.map(Engine::name).into(),
        "schemes" => Scheme::names().map(|name| name.trim_end_matches(char::is_uppercase)).collect(),
        "minimize" => Objective::names().collect(),
        "paper" => Paper::ALL.map(|paper| paper.name).into(),
        "example" => examples::names().collect(),
        _ => return argument,
    };
    argument.value_parser(PossibleValuesParser::new(choices))
}
