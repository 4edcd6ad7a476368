//! `cachetree import`.

use std::path::PathBuf;

use cachetree_scenario::import;

use crate::failure::Failure;
use crate::terminal;

/// Print a network map as a scenario: the tree of least-delay paths to one of its nodes
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cachetree import backbone.graphml --origin Frankfurt > backbone.yaml")]
pub(crate) struct Import {
    /// GraphML or GML, as from the Topology Zoo, an SNDlib network, or a Rocketfuel latency map; `-` is standard input
    map: PathBuf,
    /// Where the origin server stands. Without it, the map's nodes are listed
    #[arg(long, value_name = "NODE")]
    origin: Option<String>,
}

impl Import {
    pub(crate) fn run(self) -> Result<(), Failure> {
        terminal::print(import::from_path(&self.map, self.origin.as_deref())?)
    }
}
