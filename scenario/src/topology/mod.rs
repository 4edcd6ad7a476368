//! Grows a [`Tree`] from either form of `topology`.

mod builder;
mod nodes;
mod settings;
mod tiers;

use self::builder::Builder;
pub(crate) use self::builder::MAX_SITE_DEPTH;
use self::settings::Defaults;
use crate::{Invalid, Located, Tree, spec};

pub(crate) fn build(file: &spec::File, seed: u64) -> Result<Tree, Invalid> {
    let topology = &file.topology;
    let defaults = Defaults::of(file);
    let tree = match (&topology.tiers, &topology.nodes) {
        (Some(tiers), None) if !tiers.is_empty() => tiers::build(tiers, topology.degree, &defaults, seed),
        (None, Some(nodes)) if !nodes.is_empty() => match topology.degree {
            Some(degree) => Err(no_degree_here("a tree written node by node").at(degree.spot)),
            None => nodes::build(nodes, &defaults),
        },
        (Some(_), Some(_)) => {
            Err(Invalid::new("the topology has both `tiers` and `nodes`").hint("keep one of the two"))
        }
        _ => Err(Invalid::new("the topology has no caches")
            .hint("give `tiers`, as in `tiers: [{ name: edge }, { name: shield }]`, or `nodes`")),
    };
    tree.map_err(|error| error.at(topology.spot))
}

fn no_degree_here(place: &str) -> Invalid {
    Invalid::new(format!("`degree` has no meaning for {place}")).hint("remove it: hops there form a plain chain")
}

fn check_name(name: &Located<String>) -> Result<(), Invalid> {
    const LONGEST: usize = 200;
    let problem = if name.value == "origin" || name.ends_with("-peer") {
        Invalid::new(format!("the name `{name}` is reserved")).hint("results use `origin` and `*-peer`; choose another")
    } else if name.trim().is_empty() || name.len() > LONGEST || name.contains(char::is_control) {
        Invalid::new(format!("a name is 1 to {LONGEST} bytes of text on one line"))
    } else {
        return Ok(());
    };
    Err(problem.at(name.spot))
}
