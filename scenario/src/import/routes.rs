//! The tree of shortest paths to the origin.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::links::Link;
use super::map::Notes;
use super::names::Names;
use crate::Invalid;
use crate::topology::MAX_SITE_DEPTH;
use crate::units::Interval;

pub(super) struct Routes {
    pub(super) origin: usize,
    /// Every other node of the tree, depth first.
    pub(super) branches: Vec<Branch>,
}

pub(super) struct Branch {
    pub(super) node: usize,
    pub(super) parent: usize,
    pub(super) uplink: Link,
    pub(super) is_leaf: bool,
}

/// A node's way to the origin.
#[derive(Clone, Copy)]
struct Way {
    hops: usize,
    parent: usize,
    /// An index into the links. It means nothing at the origin.
    link: usize,
}

impl Routes {
    pub(super) fn towards(origin: usize, links: &[Link], names: &Names, notes: &mut Notes) -> Result<Self, Invalid> {
        let ways = shortest_ways(origin, links, names.count());
        let mut children = vec![Vec::new(); ways.len()];
        let (mut unreachable, mut too_deep, mut is_used) = (Vec::new(), Vec::new(), vec![false; links.len()]);
        for (node, way) in ways.iter().enumerate().filter(|&(node, _)| node != origin) {
            match *way {
                None => unreachable.push(names.of(node)),
                Some(way) if way.hops >= MAX_SITE_DEPTH => too_deep.push(names.of(node)),
                Some(way) => children[way.parent].push((node, way)),
            }
            way.iter().for_each(|way| is_used[way.link] = true);
        }
        if children[origin].is_empty() {
            return Err(Invalid::new(format!("no link leads from `{}` to another node", names.of(origin)))
                .hint("choose another `--origin`"));
        }
        let spare = links.iter().zip(is_used).filter(|(link, is_used)| !is_used && ways[link.ends[0]].is_some());
        notes.list("Links on no shortest path are dropped", spare.map(|(link, _)| names.between(link.ends)));
        notes.list("Nodes that are unreachable from the origin are dropped", unreachable);
        notes.list(&format!("Nodes below the limit of {MAX_SITE_DEPTH} levels are dropped"), too_deep);

        let mut branches = Vec::new();
        let mut open: Vec<_> = children[origin].iter().rev().collect();
        while let Some(&(node, Way { parent, link, .. })) = open.pop() {
            branches.push(Branch { node, parent, uplink: links[link], is_leaf: children[node].is_empty() });
            open.extend(children[node].iter().rev());
        }
        Ok(Self { origin, branches })
    }
}

/// Dijkstra's algorithm, by delay. Ties go to fewer hops, and then to the parent that the map lists first.
fn shortest_ways(origin: usize, links: &[Link], nodes: usize) -> Vec<Option<Way>> {
    let mut neighbours = vec![Vec::new(); nodes];
    for (index, &Link { ends: [one, other], .. }) in links.iter().enumerate() {
        neighbours[one].push((other, index));
        neighbours[other].push((one, index));
    }
    let mut ways = vec![None; nodes];
    let mut open = BinaryHeap::from([Reverse((Interval::ZERO, 0, origin, origin, 0))]);
    while let Some(Reverse((delay, hops, parent, node, link))) = open.pop() {
        if ways[node].is_some() {
            continue;
        }
        ways[node] = Some(Way { hops, parent, link });
        for &(next, link) in neighbours[node].iter().filter(|&&(next, _)| ways[next].is_none()) {
            open.push(Reverse((delay + links[link].delay.value, hops + 1, node, next, link)));
        }
    }
    ways
}
