//! The `nodes` form: any tree, written node by node.

use std::collections::HashMap;

use super::builder::{Builder, Hop, MAX_SITE_DEPTH, too_deep};
use super::checks::{check_name, no_degree_here};
use super::settings::{Defaults, overlay};
use crate::{Invalid, Site, Tier, Tree, spec};

pub(super) fn build(nodes: &[spec::Node], defaults: &Defaults) -> Result<Tree, Invalid> {
    let parents = parents(nodes)?;
    let (tiers, tier_of) = tiers(nodes, &heights(nodes, &parents)?)?;
    let mut children = vec![Vec::new(); nodes.len()];
    let mut open = Vec::new();
    for (index, parent) in parents.iter().enumerate().rev() {
        match *parent {
            Some(parent) => children[parent].push(index),
            None => open.push((Tree::ORIGIN, index)),
        }
    }

    let mut builder = Builder::new(tiers);
    while let Some((mut vertex, index)) = open.pop() {
        let (node, tier) = (&nodes[index], tier_of[index]);
        let uplink = node.uplink.clone().unwrap_or_default();
        if let Some(degree) = uplink.degree {
            return Err(no_degree_here("a node's uplink").at(degree.spot));
        }
        let (link, hops) = defaults.uplink(&uplink)?;
        for index in (0..hops).rev() {
            let hop = Hop {
                uplink: &node.name,
                tier,
                index,
                is_top: index + 1 == hops,
                link,
                utilization: uplink.utilization,
            };
            vertex = builder.add_hop(vertex, &hop)?;
        }
        let site = Site {
            name: node.name.value.clone(),
            tier,
            vertex,
            parent: None,
            is_leaf: true,
            cache: defaults.cache(node.cache.as_ref())?,
            freshness: defaults.freshness(node.freshness.as_ref())?,
            rate: node.rate,
            access: overlay(defaults.access, node.access),
        };
        builder.add_site(vertex, site);
        open.extend(children[index].iter().map(|&child| (vertex, child)));
    }
    Ok(builder.finish())
}

fn parents(nodes: &[spec::Node]) -> Result<Vec<Option<usize>>, Invalid> {
    let mut by_name = HashMap::new();
    for (index, node) in nodes.iter().enumerate() {
        check_name(&node.name)?;
        if by_name.insert(node.name.as_str(), index).is_some() {
            return Err(Invalid::new(format!("two nodes are named `{}`", node.name))
                .at(node.name.spot)
                .hint("rename one"));
        }
    }
    let names = || nodes.iter().map(|node| node.name.as_str());
    let parent_of = |node: &spec::Node| match &node.parent {
        Some(parent) if parent.value != "origin" => match by_name.get(parent.as_str()) {
            Some(&index) => Ok(Some(index)),
            None => Err(Invalid::unknown("parent", parent, names()).at(parent.spot)),
        },
        _ => Ok(None),
    };
    nodes.iter().map(parent_of).collect()
}

/// How many nodes lie on the longest path below each. Refuses cycles.
fn heights(nodes: &[spec::Node], parents: &[Option<usize>]) -> Result<Vec<usize>, Invalid> {
    let mut heights = vec![0; nodes.len()];
    for start in 0..nodes.len() {
        let mut path = Vec::new();
        for index in std::iter::successors(Some(start), |&index| parents[index]) {
            if let Some(first) = path.iter().position(|&seen| seen == index) {
                let names: Vec<_> = path[first..].iter().chain([&index]).map(|&it| nodes[it].name.as_str()).collect();
                return Err(Invalid::new(format!("the parents form a cycle: {}", names.join(" -> ")))
                    .at(nodes[index].parent.as_ref().and_then(|parent| parent.spot))
                    .hint("remove `parent` from the node that hangs off the origin"));
            }
            if path.len() == MAX_SITE_DEPTH {
                return Err(too_deep().at(nodes[start].name.spot));
            }
            heights[index] = heights[index].max(path.len());
            path.push(index);
        }
    }
    Ok(heights)
}

/// The tiers from the edge up, and each node's.
fn tiers(nodes: &[spec::Node], heights: &[usize]) -> Result<(Vec<Tier>, Vec<usize>), Invalid> {
    let mut order: Vec<usize> = (0..nodes.len()).collect();
    order.sort_by_key(|&index| heights[index]);
    let (mut tiers, mut by_name, mut tier_of) = (Vec::new(), HashMap::new(), vec![0; nodes.len()]);
    for index in order {
        let name = nodes[index].tier.as_ref().unwrap_or(&nodes[index].name);
        check_name(name)?;
        tier_of[index] = *by_name.entry(name.as_str()).or_insert_with(|| {
            tiers.push(Tier { name: name.value.clone() });
            tiers.len() - 1
        });
    }
    Ok((tiers, tier_of))
}
