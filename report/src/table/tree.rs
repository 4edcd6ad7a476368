//! A tree in a few lines: siblings that look alike share one, and so do all their children.

use std::collections::HashMap;

use cachetree_scenario::units::{Capacity, Interval, Share};
use cachetree_scenario::{Link, SiteId, Tree, VertexId};
use indexmap::IndexMap;

use super::Grid;

const MOST_SIBLINGS: usize = 12;
const MOST_DEPTH: usize = 8;
const MOST_LINES: usize = 60;

pub fn tree(tree: &Tree) -> String {
    let mut children = vec![Vec::new(); tree.sites.len()];
    let mut roots = Vec::new();
    for (id, site) in (0..).zip(&tree.sites) {
        site.parent.map_or(&mut roots, |parent| &mut children[parent as usize]).push(id);
    }
    let loads = tree.sized_uplinks.iter().flat_map(|uplink| uplink.hops.iter().map(|&hop| (hop, uplink.utilization)));
    let mut drawing = Drawing { tree, children, loads: loads.collect(), rows: Vec::new() };
    drawing.add(&roots, "");
    let mut grid = Grid::new(3);
    grid.row(["origin", "cache", "uplink"]);
    drawing.rows.into_iter().for_each(|row| grid.row(row));
    grid.to_string()
}

struct Drawing<'a> {
    tree: &'a Tree,
    /// By site.
    children: Vec<Vec<SiteId>>,
    /// Of the hops that gave `utilization` for a bandwidth.
    loads: HashMap<VertexId, Share>,
    rows: Vec<Vec<String>>,
}

impl Drawing<'_> {
    fn add(&mut self, sites: &[SiteId], indent: &str) {
        let mut kinds = IndexMap::<_, Vec<SiteId>>::new();
        for &id in sites {
            kinds.entry((self.tree.site(id).tier, self.cache(id), self.uplink(id))).or_default().push(id);
        }
        for (index, ((tier, cache, uplink), alike)) in kinds.iter().enumerate() {
            if index == MOST_SIBLINGS || self.rows.len() >= MOST_LINES || indent.chars().count() >= 3 * MOST_DEPTH {
                let rest = kinds.values().skip(index).flatten().map(|&id| self.with_descendants(id)).sum::<usize>();
                return self.rows.push(vec![format!("{indent}└─ and {rest} more")]);
            }
            let name = match alike[..] {
                [only] => self.tree.site(only).name.clone(),
                _ => format!("{} × {}", alike.len(), self.tree.tiers[*tier].name),
            };
            let (branch, stem) = if index + 1 == kinds.len() { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            self.rows.push(vec![format!("{indent}{branch}{name}"), cache.clone(), uplink.clone()]);
            let below: Vec<_> = alike.iter().flat_map(|&id| self.children[id as usize].iter().copied()).collect();
            self.add(&below, &format!("{indent}{stem}"));
        }
    }

    fn with_descendants(&self, id: SiteId) -> usize {
        let (top, later) = (self.tree.site(id).vertex, &self.tree.sites[id as usize..]);
        later.partition_point(|site| self.tree.contains(top, site.vertex))
    }

    fn cache(&self, id: SiteId) -> String {
        let Some(cache) = &self.tree.site(id).cache else { return "router".to_owned() };
        match &cache.eviction {
            Some(policy) if cache.capacity != Capacity::Unlimited => format!("{:.1} {policy}", cache.capacity),
            _ => format!("{:.1}", cache.capacity),
        }
    }

    fn uplink(&self, id: SiteId) -> String {
        let start = self.tree.site(id).vertex;
        let is_hop = |&hop: &_| hop == start || (hop != Tree::ORIGIN && self.tree.vertex(hop).site.is_none());
        let hops = self.tree.path_up(start).take_while(is_hop).count();
        let Link { delay, bandwidth, jitter, .. } = self.tree.vertex(start).link;
        let jitter = if jitter == Interval::ZERO { String::new() } else { format!(" + {jitter:.1}") };
        let rate = self.loads.get(&start).map_or_else(|| format!("{bandwidth:.1}"), |load| format!("{load} load"));
        let count = if hops == 1 { String::new() } else { format!("{hops} hops of ") };
        format!("{count}{delay:.1}{jitter}, {rate}")
    }
}
