//! `cachetree new`.

use cachetree_scenario::Invalid;

use crate::failure::Failure;
use crate::{examples, terminal};

/// Print a built-in example scenario, or list them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cachetree new three-schemes > s.yaml")]
pub(crate) struct New {
    example: Option<String>,
}

impl New {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let Some(name) = self.example else {
            let width = examples::names().map(str::len).max().unwrap_or(0);
            return examples::ALL.iter().try_for_each(|(name, text)| {
                let about = text.lines().next().and_then(|line| line.strip_prefix("# ")).unwrap_or("");
                terminal::print(format_args!("{name:width$}  {about}\n"))
            });
        };
        let text = examples::find(name.trim_end_matches(".yaml"));
        terminal::print(text.ok_or_else(|| Invalid::unknown("example", &name, examples::names()))?)
    }
}
