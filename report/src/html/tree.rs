//! Lays a run's tree out in rows, and folds siblings together where a row would be too crowded.

use std::collections::HashMap;

use cachetree_experiment::results::NodeResult;

use super::chart::{Chart, Plot, Tree, TreeNode};
use crate::study::Entry;
use crate::words::distinct;

/// About how many leaves fit side by side.
const COLUMNS: usize = 96;

/// Sites that are drawn as one node, and how many columns those below them may take.
struct Fold {
    sites: Vec<usize>,
    parent: Option<usize>,
    row: usize,
    columns: usize,
}

pub(super) fn chart(entry: &Entry) -> Option<Chart> {
    let tree = lay_out(&entry.first.nodes);
    let mut caption = "Caches are coloured by hit ratio; hollow ones store nothing or were never asked. A link's \
                       width grows with its traffic, and its load is that of its busiest hop."
        .to_owned();
    let limited = tree.nodes.iter().filter(|node| node.load.is_some()).count();
    if limited > 0 && limited < tree.nodes.len() - 1 {
        caption += " A dashed link has no limit on its bandwidth.";
    }
    if tree.nodes.iter().any(|node| node.sites > 1) {
        caption += " A block stands for several sites, and its link for the busiest of theirs.";
    }
    Chart::new(&format!("Caches and links: {}", entry.label()), &caption, Plot::Tree(tree))
}

fn lay_out(sites: &[NodeResult]) -> Tree {
    let folds = fold(sites);
    let mut nodes: Vec<_> = folds.iter().map(|fold| node(fold, sites)).collect();
    nodes[0].name = "origin".to_owned();

    let mut widths = vec![0.0f64; folds.len()];
    for (index, fold) in folds.iter().enumerate().rev() {
        widths[index] = widths[index].max(1.0);
        fold.parent.into_iter().for_each(|parent| widths[parent] += widths[index]);
    }
    // Where the next child of each node starts.
    let mut cursors = vec![0.0; folds.len()];
    for (index, fold) in folds.iter().enumerate() {
        if let Some(parent) = fold.parent {
            cursors[index] = cursors[parent];
            cursors[parent] += widths[index];
        }
        nodes[index].x = (cursors[index] + widths[index] / 2.0) / widths[0];
    }

    let label = |row: &[Fold]| match distinct(row.iter().flat_map(|it| &it.sites).map(|&it| &sites[it].tier))[..] {
        [] => "origin".to_owned(),
        [tier] => tier.clone(),
        _ => format!("depth {}", row[0].row),
    };
    Tree { rows: folds.chunk_by(|a, b| a.row == b.row).map(label).collect(), nodes }
}

/// Row by row, from the origin.
fn fold(sites: &[NodeResult]) -> Vec<Fold> {
    let (mut places, mut children, mut tops) = (HashMap::new(), vec![Vec::new(); sites.len()], Vec::new());
    for (index, site) in sites.iter().enumerate() {
        match site.parent.as_ref().and_then(|parent| places.get(parent).copied()) {
            Some::<usize>(parent) => children[parent].push(index),
            None => tops.push(index),
        }
        places.insert(&site.name, index);
    }
    let mut leaves = vec![1; sites.len()];
    for index in (0..sites.len()).rev() {
        leaves[index] = children[index].iter().map(|&child| leaves[child]).sum::<usize>().max(1);
    }
    let leaves_of = |sites: &[usize]| sites.iter().map(|&site| leaves[site]).sum::<usize>();

    let mut folds = vec![Fold { sites: Vec::new(), parent: None, row: 0, columns: COLUMNS }];
    let mut next = 0;
    while let Some(&Fold { ref sites, row, columns, .. }) = folds.get(next) {
        let below =
            if next == 0 { tops.clone() } else { sites.iter().flat_map(|&it| &children[it]).copied().collect() };
        // A few blocks of arbitrary siblings say less than one block of all.
        let size = match below.len().div_ceil(columns) {
            ..=1 => 1,
            _ if columns < COLUMNS / 2 => below.len(),
            size => size,
        };
        let all = leaves_of(&below);
        folds.extend(below.chunks(size).map(|sites| Fold {
            sites: sites.to_vec(),
            parent: Some(next),
            row: row + 1,
            columns: (columns * leaves_of(sites) / all).max(1),
        }));
        next += 1;
    }
    folds
}

fn node(fold: &Fold, sites: &[NodeResult]) -> TreeNode {
    let members = || fold.sites.iter().map(|&site| &sites[site]);
    let requests = members().filter_map(|site| Some(site.requests? as f64)).reduce(|a, b| a + b);
    let hits: f64 = members().filter_map(|site| Some(site.hit_ratio? * site.requests? as f64)).sum();
    let ends = members().next().into_iter().chain(members().skip(1).next_back());
    TreeNode {
        name: ends.map(|site| site.name.as_str()).collect::<Vec<_>>().join(" to "),
        sites: fold.sites.len(),
        parent: fold.parent,
        row: fold.row,
        x: 0.0,
        requests,
        hit_ratio: requests.filter(|&requests| requests > 0.0).map(|requests| hits / requests),
        load: members().filter_map(|site| site.uplink_utilization).reduce(f64::max),
        bytes: members().map(|site| site.uplink_bytes).max().unwrap_or(0),
    }
}
