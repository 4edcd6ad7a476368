//! The `nodes` form, and tiers with a `count`: any shape without a cycle.

use std::collections::HashMap;

use super::builder::{Builder, Hop};
use super::checks::{check_name, no_degree_here};
use super::family::Family;
use super::settings::Defaults;
use crate::places::{Places, place_of};
use crate::units::Share;
use crate::{Invalid, Link, Located, Site, SiteId, Tier, Tree, spec};

/// The chain of hops from one member to one of its parents.
struct Way {
    member: usize,
    /// `None` for the origin.
    parent: Option<usize>,
    is_first: bool,
    link: Link,
    hops: u32,
    utilization: Option<Located<Share>>,
    weight: f64,
}

pub(super) fn build(nodes: &[spec::Node], defaults: &Defaults, places: &mut Places) -> Result<Builder, Invalid> {
    let family = Family::of(nodes)?;
    let (tiers, tier_of) = tiers(nodes, &family.heights()?)?;
    let templates = nodes.iter().zip(tier_of).map(|(node, tier)| defaults.site(node, tier));
    let templates = templates.collect::<Result<Vec<_>, _>>()?;
    let ways = ways(nodes, &family, defaults, places)?;
    let (mut below, mut open) = (vec![Vec::new(); family.members.len()], Vec::new());
    for (index, way) in ways.iter().enumerate().rev() {
        match way.parent {
            Some(parent) => below[parent].push(index),
            None => open.push((Tree::ORIGIN, index)),
        }
    }

    let mut builder = Builder::new(tiers);
    // By member its site, and by way its lowest vertex.
    let (mut sites, mut ends) = (vec![SiteId::default(); family.members.len()], vec![Tree::ORIGIN; ways.len()]);
    while let Some((mut vertex, index)) = open.pop() {
        let way @ &Way { link, hops, utilization, .. } = &ways[index];
        let member = &family.members[way.member];
        let (node, template) = (&nodes[member.node], &templates[member.node]);
        // The lowest hop to a further parent is a crossing, which has to wait until both of its ends exist.
        let lowest = if way.is_first { 0 } else { 1 };
        for index in (lowest..hops).rev() {
            let is_top = index + 1 == hops;
            let hop = Hop { uplink: &node.name, tier: template.tier, index, is_top, link, utilization };
            vertex = builder.add_hop(vertex, &hop)?;
        }
        ends[index] = vertex;
        if way.is_first {
            let place = place_of(node, member.number).map(str::to_owned);
            let site = Site { name: member.name.clone(), place, ..template.clone() };
            sites[way.member] = builder.add_site(vertex, site, way.weight);
            open.extend(below[way.member].iter().map(|&child| (vertex, child)));
        }
    }
    for (way, upper) in ways.iter().zip(ends).filter(|(way, _)| !way.is_first) {
        builder.add_parent(sites[way.member], upper, way.link, way.weight);
    }
    Ok(builder)
}

/// By member, and then in the order of its parents.
fn ways(
    nodes: &[spec::Node],
    family: &Family<'_>,
    defaults: &Defaults,
    places: &mut Places,
) -> Result<Vec<Way>, Invalid> {
    let origin_at = places.origin().map(str::to_owned);
    let place = |member: usize| place_of(&nodes[family.members[member].node], family.members[member].number);
    let mut ways = Vec::new();
    for (member, node) in family.members.iter().map(|member| member.node).enumerate() {
        let usual = nodes[node].uplink.clone().unwrap_or_default();
        if let Some(degree) = usual.degree {
            return Err(no_degree_here("a node's uplink").at(degree.spot));
        }
        let first = ways.len();
        for parents in &family.parents[node] {
            let uplink = parents.written.uplink(&usual);
            let (link, hops) = defaults.uplink(&uplink)?;
            for parent in parents.each() {
                let distance = match uplink.delay {
                    Some(_) => None,
                    None => places.delay(place(member), parent.map_or(origin_at.as_deref(), place), hops)?,
                };
                let link = Link { delay: distance.unwrap_or(link.delay), ..link };
                let (is_first, utilization, weight) = (ways.len() == first, uplink.utilization, parents.weight);
                ways.push(Way { member, parent, is_first, link, hops, utilization, weight });
            }
        }
    }
    if ways.iter().any(|way| !way.is_first)
        && let Some(utilization) = ways.iter().find_map(|way| way.utilization)
    {
        return Err(Invalid::new("`utilization` sizes the links of a tree, and a cache here has several parents")
            .at(utilization.spot)
            .hint("give a `bandwidth`"));
    }
    Ok(ways)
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
