//! Lays out a run whose caches have several parents: each site a row below its lowest parent.

use std::collections::{BTreeMap, HashMap};

use cachetree_experiment::results::NodeResult;
use indexmap::IndexMap;

use super::chart::{Tree, TreeLink, TreeNode};
use super::site_blocks::{COLUMNS, node, row_label};

/// More lines than this are a blur, so each pool is then drawn as one block.
const MOST_LINKS: u64 = 600;
/// A scenario's limit. It also ends a circle in results that were edited.
const MOST_ROWS: usize = 64;

/// What a site has in the way of links to one node or pool.
struct Way<'a> {
    to: &'a str,
    links: u64,
    bytes: u64,
    load: Option<f64>,
}

pub(super) fn lay_out(sites: &[NodeResult]) -> Tree {
    let rows = blocks(sites);
    let mut nodes = Vec::new();
    // By the name of a site or pool: the nodes that show it.
    let mut shown = HashMap::from([("origin", vec![0])]);
    for (row, blocks) in rows.iter().enumerate() {
        for (column, members) in blocks.iter().enumerate() {
            for name in members.iter().flat_map(|&site| names(&sites[site])) {
                let showing = shown.entry(name).or_default();
                if showing.last() != Some(&nodes.len()) {
                    showing.push(nodes.len());
                }
            }
            nodes.push(TreeNode { row, x: (column as f64 + 0.5) / blocks.len() as f64, ..node(members, sites) });
        }
    }
    let mut links = BTreeMap::new();
    for (lower, members) in rows.iter().flatten().enumerate() {
        for way in members.iter().flat_map(|&site| ways(&sites[site])) {
            for &upper in shown.get(way.to).into_iter().flatten() {
                let link = links.entry((lower, upper)).or_insert(TreeLink { lower, upper, load: None, bytes: 0 });
                link.bytes = link.bytes.max(way.bytes / way.links.max(1));
                link.load = link.load.into_iter().chain(way.load).reduce(f64::max);
                nodes[lower].parent.get_or_insert(upper);
            }
        }
    }
    let labels = rows.iter().enumerate().map(|(row, blocks)| row_label(row, blocks.iter().flatten(), sites));
    Tree { rows: labels.collect(), nodes, links: links.into_values().collect() }
}

/// What a child may call it.
fn names(site: &NodeResult) -> impl Iterator<Item = &str> {
    [site.name.as_str()].into_iter().chain(site.pool.as_deref())
}

fn ways(site: &NodeResult) -> Vec<Way<'_>> {
    if site.uplinks.is_empty() {
        let to = site.parent.as_deref().unwrap_or("origin");
        return vec![Way { to, links: 1, bytes: site.uplink_bytes, load: site.uplink_utilization }];
    }
    site.uplinks.iter().map(|it| Way { to: &it.to, links: it.links, bytes: it.bytes, load: it.utilization }).collect()
}

/// By row, from the origin's: the sites of each node.
fn blocks(sites: &[NodeResult]) -> Vec<Vec<Vec<usize>>> {
    let mut by_depth = BTreeMap::<usize, Vec<usize>>::new();
    for (site, depth) in depths(sites).into_iter().enumerate() {
        by_depth.entry(depth).or_default().push(site);
    }
    let links = sites.iter().flat_map(ways).fold(0, |sum, way| way.links.saturating_add(sum));
    let fold = |row: Vec<usize>| {
        if links <= MOST_LINKS && row.len() <= COLUMNS {
            return row.into_iter().map(|site| vec![site]).collect();
        }
        let mut by_pool = IndexMap::<&str, Vec<usize>>::new();
        for &site in &row {
            by_pool.entry(sites[site].pool.as_ref().unwrap_or(&sites[site].tier)).or_default().push(site);
        }
        if by_pool.len() <= COLUMNS { by_pool.into_values().collect() } else { vec![row] }
    };
    [vec![Vec::new()]].into_iter().chain(by_depth.into_values().map(fold)).collect()
}

/// By site: the length of its longest way to the origin.
fn depths(sites: &[NodeResult]) -> Vec<usize> {
    let mut depths = vec![1; sites.len()];
    for _ in 1..MOST_ROWS {
        let by_name: HashMap<&str, usize> =
            sites.iter().zip(&depths).flat_map(|(site, &depth)| names(site).map(move |name| (name, depth))).collect();
        let below_parents = |site| 1 + ways(site).iter().filter_map(|way| by_name.get(way.to)).max().unwrap_or(&0);
        let next: Vec<usize> = sites.iter().map(below_parents).collect();
        if next == depths {
            break;
        }
        depths = next;
    }
    depths
}

#[cfg(test)]
mod tests {
    use cachetree_experiment::results::UplinkResult;

    use super::*;

    /// In the order of a run, in which all edges follow the first shield.
    fn pools(edges: u64, shields: u64) -> Vec<NodeResult> {
        let member = |pool: &str, number| NodeResult {
            name: format!("{pool}-{number}"),
            tier: pool.to_owned(),
            pool: Some(pool.to_owned()),
            ..NodeResult::default()
        };
        let to_pool = UplinkResult { to: "shield".to_owned(), links: shields, bytes: 10 * shields, utilization: None };
        let edges = (0..edges).map(|number| NodeResult { uplinks: vec![to_pool.clone()], ..member("edge", number) });
        [member("shield", 0)].into_iter().chain(edges).chain((1..shields).map(|it| member("shield", it))).collect()
    }

    #[test]
    fn a_small_pool_shows_every_link_and_a_large_one_is_a_block() {
        let small = lay_out(&pools(3, 2));
        assert_eq!(small.rows, ["origin", "shield", "edge"]);
        let links: Vec<_> = small.links.iter().map(|link| (link.lower, link.upper, link.bytes)).collect();
        assert_eq!((&links[..4], links.len()), (&[(1, 0, 0), (2, 0, 0), (3, 1, 10), (3, 2, 10)][..], 8));

        let large = lay_out(&pools(1000, 100));
        assert_eq!(large.nodes.iter().map(|node| node.sites).collect::<Vec<_>>(), [0, 100, 1000]);
        assert_eq!(large.links.len(), 2);
    }
}
