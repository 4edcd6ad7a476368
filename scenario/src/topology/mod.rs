//! Grows a [`Tree`] from either form of `topology`.

mod builder;
mod checks;
mod nodes;
mod settings;
mod tiers;

pub(crate) use self::builder::MAX_SITE_DEPTH;
use self::checks::no_degree_here;
use self::settings::Defaults;
use crate::{Invalid, Tree, spec};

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
