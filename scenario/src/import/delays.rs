//! A delay for every edge: from the file, from coordinates, or assumed.

use std::collections::VecDeque;

use super::map::{Map, Notes};
use super::names::Names;
use crate::places::globe::{self, Direction, KM_PER_MS};
use crate::units::Interval;

/// For a map that tells nothing of distance.
const USUAL_DELAY: Interval = Interval::from_millis(5);

#[derive(Clone, Copy)]
pub(super) struct Delay {
    pub(super) value: Interval,
    pub(super) is_assumed: bool,
}

/// By edge.
pub(super) fn of_edges(map: &Map, names: &Names, notes: &mut Notes) -> Vec<Delay> {
    let places: Vec<_> = map.nodes.iter().map(|node| node.coordinates.map(globe::direction)).collect();
    let known: Vec<_> = map.edges.iter().map(|edge| edge.delay.or(flight(&places, edge.ends))).collect();
    if map.edges.iter().zip(&known).any(|(edge, delay)| edge.delay.is_none() && delay.is_some()) {
        notes.add(format!(
            "Delays that the map does not give follow from coordinates: the great circle at {KM_PER_MS} km per ms. \
             Real fibre takes longer ways."
        ));
    }
    let mut sorted: Vec<Interval> = known.iter().flatten().copied().collect();
    sorted.sort_unstable();
    let median = sorted.get(sorted.len() / 2).copied();
    let usual = median.unwrap_or(USUAL_DELAY);

    let mut lacking = vec![false; places.len()];
    for (edge, _) in map.edges.iter().zip(&known).filter(|(_, delay)| delay.is_none()) {
        edge.ends.into_iter().for_each(|node| lacking[node] = places[node].is_none());
    }
    let basis = if median.is_some() { "the median of the others" } else { "as no link's is known" };
    notes.list(
        &format!(
            "A link without a delay or coordinates takes {}ms, {basis}, or longer if it leads far. Nodes without \
             coordinates",
            usual.millis()
        ),
        (0..places.len()).filter(|&node| lacking[node]).map(|node| names.of(node)),
    );

    // Without a place of its own, a junction between distant nodes would be a false short cut.
    let guessed = amid_neighbours(map, places);
    let delay = |(known, ends): (Option<Interval>, [usize; 2])| Delay {
        value: known.unwrap_or_else(|| usual.max(flight(&guessed, ends).unwrap_or_default())),
        is_assumed: known.is_none(),
    };
    known.into_iter().zip(map.edges.iter().map(|edge| edge.ends)).map(delay).collect()
}

fn flight(places: &[Option<Direction>], [from, to]: [usize; 2]) -> Option<Interval> {
    Some(globe::flight(places[from]?, places[to]?))
}

/// Puts each node without a place at the mean of its neighbours, working outward from those that have one.
fn amid_neighbours(map: &Map, mut places: Vec<Option<Direction>>) -> Vec<Option<Direction>> {
    let mut neighbours = vec![Vec::new(); places.len()];
    for [one, other] in map.edges.iter().map(|edge| edge.ends) {
        neighbours[one].push(other);
        neighbours[other].push(one);
    }
    let mut open: VecDeque<usize> = (0..places.len()).filter(|&node| places[node].is_some()).collect();
    while let Some(placed) = open.pop_front() {
        for &node in &neighbours[placed] {
            if places[node].is_none() {
                let around: Vec<Direction> = neighbours[node].iter().filter_map(|&it| places[it]).collect();
                let mean = |axis: usize| around.iter().map(|place| place[axis]).sum::<f64>() / around.len() as f64;
                places[node] = Some([0, 1, 2].map(mean));
                open.push_back(node);
            }
        }
    }
    places
}
