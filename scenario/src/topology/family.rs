//! Who is whose parent among the nodes as written: names resolved, pools counted and cycles refused.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::builder::{MAX_SITE_DEPTH, MAX_VERTICES, too_deep};
use super::checks::check_name;
use crate::{Invalid, spec};

/// Over all uplinks, with each hop counted.
const MAX_LINKS: usize = 500_000;
const WEIGHTS: std::ops::RangeInclusive<f64> = 1e-9..=1e15;

/// One site to be: a node, or a member of a pool.
pub(super) struct Member {
    pub(super) name: String,
    /// An index into the nodes.
    pub(super) node: usize,
    /// Its number within the pool.
    pub(super) number: usize,
}

/// An item of a node's `parents`.
pub(super) struct Parents {
    pub(super) written: spec::Parent,
    /// Indices into the members; `None` for the origin.
    pub(super) members: Option<Range<usize>>,
    pub(super) weight: f64,
}

pub(super) struct Family<'a> {
    nodes: &'a [spec::Node],
    pub(super) members: Vec<Member>,
    /// By node.
    pub(super) parents: Vec<Vec<Parents>>,
}

impl Parents {
    /// Each member that it names, or `None` for the origin.
    pub(super) fn each(&self) -> impl Iterator<Item = Option<usize>> {
        self.members.clone().into_iter().flatten().map(Some).chain(self.members.is_none().then_some(None))
    }
}

impl<'a> Family<'a> {
    pub(super) fn of(nodes: &'a [spec::Node]) -> Result<Self, Invalid> {
        let mut family = Self { nodes, members: Vec::new(), parents: Vec::new() };
        let by_name = family.add_members()?;
        let mut links = 0usize;
        for node in nodes {
            let parents = family.resolve(node, &by_name)?;
            let usual_hops = node.uplink.as_ref().and_then(|uplink| uplink.hops);
            let hops = |it: &Parents| it.written.hops.or(usual_hops).map_or(1, |hops| *hops as usize);
            let of_each: usize = parents.iter().map(|it| it.members.as_ref().map_or(1, Range::len) * hops(it)).sum();
            links = links.saturating_add(of_each.saturating_mul(node.count.map_or(1, |count| *count as usize)));
            if links > MAX_LINKS {
                return Err(Invalid::new(format!("the topology has more than the limit of {MAX_LINKS} links"))
                    .at(node.count.map_or(node.name.spot, |count| count.spot))
                    .hint("each cache has a link to each of its parents: lower a `count`, or `hops`"));
            }
            family.parents.push(parents);
        }
        Ok(family)
    }

    /// Returns the members that each name stands for.
    fn add_members(&mut self) -> Result<HashMap<String, Range<usize>>, Invalid> {
        let mut by_name = HashMap::new();
        for (index, node) in self.nodes.iter().enumerate() {
            check_name(&node.name)?;
            let mut claim = |name: &str, members: Range<usize>| match by_name.insert(name.to_owned(), members) {
                Some(_) => {
                    Err(Invalid::new(format!("two nodes are named `{name}`")).at(node.name.spot).hint("rename one"))
                }
                None => Ok(()),
            };
            let first = self.members.len();
            let Some(count) = node.count else {
                claim(&node.name, first..first + 1)?;
                self.members.push(Member { name: node.name.value.clone(), node: index, number: 0 });
                continue;
            };
            let end = first + *count as usize;
            if *count == 0 || end > MAX_VERTICES {
                return Err(Invalid::new(format!("a `count` is at least 1, with a limit of {MAX_VERTICES} in all"))
                    .at(count.spot)
                    .hint("it is the number of caches in this pool"));
            }
            claim(&node.name, first..end)?;
            for (number, member) in (first..end).enumerate() {
                let name = format!("{}-{number}", node.name);
                claim(&name, member..member + 1)?;
                self.members.push(Member { name, node: index, number });
            }
        }
        Ok(by_name)
    }

    fn resolve(&self, node: &spec::Node, by_name: &HashMap<String, Range<usize>>) -> Result<Vec<Parents>, Invalid> {
        match (&node.parent, &node.parents) {
            (Some(parent), Some(_)) => {
                let both = Invalid::new("this node has both `parent` and `parents`");
                return Err(both.at(parent.spot).hint("list all of them in `parents`"));
            }
            (None, Some(parents)) if parents.is_empty() => {
                return Err(Invalid::new("`parents` is empty").at(parents.spot).hint("name a node, or `origin`"));
            }
            _ => {}
        }
        let (mut resolved, mut seen) = (Vec::new(), HashSet::new());
        for written in node.written_parents() {
            let spot = written.name.spot;
            let members = match by_name.get(written.name.as_str()) {
                Some(members) => Some(members.clone()),
                None if written.name.value == "origin" => None,
                None => {
                    let pools = self.nodes.iter().filter(|it| it.count.is_some()).map(|it| it.name.as_str());
                    let names = pools.chain(self.members.iter().map(|it| it.name.as_str())).chain(["origin"]);
                    return Err(Invalid::unknown("parent", &written.name, names).at(spot));
                }
            };
            if let Some(weight) = written.weight.filter(|weight| !WEIGHTS.contains(&weight.value)) {
                return Err(Invalid::new(format!(
                    "a weight is above 0: from {:e} to {:e}",
                    WEIGHTS.start(),
                    WEIGHTS.end()
                ))
                .at(weight.spot)
                .hint("for a parent that is only a backup, list it last and set `select: first`"));
            }
            let parents = Parents { weight: written.weight.map_or(1.0, |weight| *weight), written, members };
            if let Some(again) = parents.each().find(|&parent| !seen.insert(parent)) {
                let name = again.map_or("origin", |member| &self.members[member].name);
                return Err(Invalid::new(format!("`{name}` is a parent of `{}` twice", node.name))
                    .at(spot)
                    .hint("list it once; a higher `weight` gives it a larger share"));
            }
            resolved.push(parents);
        }
        Ok(resolved)
    }

    /// The nodes that `node` names as parents, each with the item that does so.
    fn above(&self, node: usize) -> impl Iterator<Item = (usize, &Parents)> {
        self.parents[node].iter().filter_map(|it| Some((self.members[it.members.as_ref()?.start].node, it)))
    }

    /// By node: how many lie on the longest path below it. Refuses cycles.
    pub(super) fn heights(&self) -> Result<Vec<usize>, Invalid> {
        let mut depths = vec![None; self.nodes.len()];
        for node in 0..self.nodes.len() {
            self.depth(node, &mut Vec::new(), &mut depths).map_err(|error| error.at(self.nodes[node].name.spot))?;
        }
        let mut bottom_up: Vec<usize> = (0..self.nodes.len()).collect();
        bottom_up.sort_by_key(|&node| std::cmp::Reverse(depths[node]));
        let mut heights = vec![0; self.nodes.len()];
        for node in bottom_up {
            for (parent, _) in self.above(node) {
                heights[parent] = heights[parent].max(heights[node] + 1);
            }
        }
        Ok(heights)
    }

    /// How many nodes the longest path up from `node` has. `path` led here.
    fn depth(&self, node: usize, path: &mut Vec<usize>, known: &mut [Option<usize>]) -> Result<usize, Invalid> {
        if path.len() + known[node].unwrap_or(1) > MAX_SITE_DEPTH {
            return Err(too_deep());
        }
        if let Some(depth) = known[node] {
            return Ok(depth);
        }
        path.push(node);
        let mut depth = 1;
        for (parent, item) in self.above(node) {
            if let Some(first) = path.iter().position(|&seen| seen == parent) {
                let names: Vec<_> =
                    path[first..].iter().chain([&parent]).map(|&it| self.nodes[it].name.as_str()).collect();
                return Err(Invalid::new(format!("the parents form a cycle: {}", names.join(" -> ")))
                    .at(item.written.name.spot)
                    .hint("remove one of these parents, so that every way up ends at the origin"));
            }
            depth = depth.max(1 + self.depth(parent, path, known)?);
        }
        path.pop();
        known[node] = Some(depth);
        Ok(depth)
    }
}
