//! One two-way link for each pair of nodes that the map joins.

use std::collections::BTreeMap;

use super::delays::{self, Delay};
use super::map::{Edge, Map, Notes};
use super::names::Names;
use crate::units::Bandwidth;

#[derive(Clone, Copy)]
pub(super) struct Link {
    pub(super) ends: [usize; 2],
    pub(super) delay: Delay,
    pub(super) bandwidth: Option<Bandwidth>,
}

pub(super) fn merge(map: &Map, names: &Names, notes: &mut Notes) -> Vec<Link> {
    let mut by_pair: BTreeMap<[usize; 2], Vec<(&Edge, Delay)>> = BTreeMap::new();
    for (edge, delay) in map.edges.iter().zip(delays::of_edges(map, names, notes)) {
        let [from, to] = edge.ends;
        by_pair.entry([from.min(to), from.max(to)]).or_default().push((edge, delay));
    }
    let (mut links, mut loops, mut parallel, mut uneven, mut one_way) = (vec![], vec![], vec![], vec![], vec![]);
    for (ends, edges) in by_pair {
        if ends[0] == ends[1] {
            loops.push(names.of(ends[0]));
            continue;
        }
        let from = |start: usize| -> Vec<_> {
            let leaving = edges.iter().filter(|(edge, _)| !edge.directed || edge.ends[0] == start);
            leaving.map(|(edge, delay)| (delay.value, edge.bandwidth)).collect()
        };
        match ends.map(from) {
            [out, back] if out.len().max(back.len()) > 1 => parallel.push(names.between(ends)),
            [out, back] if out.len() != back.len() => one_way.push(names.between(edges[0].0.ends)),
            [out, back] if out != back => uneven.push(names.between(ends)),
            _ => {}
        }
        let candidates = edges.iter().map(|&(edge, delay)| Link { ends, delay, bandwidth: edge.bandwidth });
        let speed = |link: &Link| link.bandwidth.map_or(0.0, |bandwidth| bandwidth.0);
        let rank = |link: &Link| (link.delay.is_assumed, link.delay.value);
        links.extend(
            candidates.min_by(|one, other| rank(one).cmp(&rank(other)).then(speed(other).total_cmp(&speed(one)))),
        );
    }
    notes.list("Links from a node to itself are dropped", loops);
    notes.list("Of parallel links, the one with the least delay and then the highest speed is kept", parallel);
    notes.list("Where a link's two directions differ, the quicker one stands for both", uneven);
    notes.list("Links that are listed in one direction carry both", one_way);
    links
}
