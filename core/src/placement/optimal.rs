//! The optimal placement of Li et al.: a dynamic program over what each cache on the path would gain and lose.
//!
//! What a victim loses depends on the nearest copy above it, and those come and go unseen. So each miss also asks the
//! caches on its way about one of the asker's copies, in turn.

use super::Placement;
use crate::cache::Store;
use crate::eviction::{Eviction, LeastCost};
use crate::message::{Candidate, Head, Notes, Probe, Request};
use crate::{Key, Time};

#[derive(Debug, Default)]
pub(super) struct Optimal {
    probes_sent: usize,
}

/// The probe of `asker`, once it has passed a vertex that lies `hops` from the client.
fn probed(asker: &Candidate, hops: u32, holds: impl Fn(Key) -> bool) -> Option<Probe> {
    let Probe { key, distance } = asker.probe?;
    Some(Probe { key, distance: distance.or_else(|| holds(key).then(|| hops - asker.hops)) })
}

impl Placement for Optimal {
    fn note(&mut self, request: &mut Request, store: &Store, now: Time) {
        let (frequency, loss) = store.appraise(request.key, request.size, now);
        self.probes_sent = self.probes_sent.wrapping_add(1);
        let probe = store.key_in_turn(self.probes_sent).map(|key| Probe { key, distance: None });
        let candidate = Candidate { frequency, loss, hops: request.hops, probe };
        match &mut request.details_mut().notes {
            Notes::Candidates(candidates) => {
                for below in candidates.iter_mut() {
                    below.probe = probed(below, candidate.hops, |key| store.find(key).is_some());
                }
                candidates.push(candidate);
            }
            notes => *notes = Notes::Candidates(vec![candidate]),
        }
    }

    fn choose(&self, request: &Request) -> u64 {
        let Notes::Candidates(candidates) = request.notes() else { return 0 };
        let from_above = candidates.iter().rev().map(|it| (it.frequency, it.loss, f64::from(request.hops - it.hops)));
        let (_, keepers) = optimal_placement(&from_above.collect::<Vec<_>>());
        keepers.into_iter().fold(0, |mask, index| mask | 1 << (candidates.len() - 1 - index))
    }

    fn reply(&self, request: &Request, head: &mut Head, store: Option<&Store>) {
        let Notes::Candidates(candidates) = request.notes() else { return };
        let holds = |key| store.is_none_or(|store| store.find(key).is_some());
        head.details_mut().probes = candidates.iter().map(|asker| probed(asker, request.hops, holds)).collect();
    }

    fn learn(&self, head: &Head, depth: u8, store: &mut Store) {
        let probe = head.details.as_ref().and_then(|details| *details.probes.get(usize::from(depth))?);
        if let Some(Probe { key, distance: Some(distance) }) = probe {
            store.set_distance(key, distance);
        }
    }

    fn eviction(&self) -> Option<Box<dyn Eviction>> {
        Some(Box::<LeastCost>::default())
    }
}

/// The least cost of serving a path, and the indices of the caches that keep a copy for it.
///
/// `path` runs down from the holder. Each cache gives the frequency of the requests that reach it, the cost of making
/// room, and its distance from the holder. On a tie, a cache does not keep the copy.
pub fn optimal_placement(path: &[(f64, f64, f64)]) -> (f64, Vec<usize>) {
    // `below[x]`: the least cost of the caches already seen, when the nearest copy above them is at place x.
    // Place 0 is the holder, and place i + 1 is cache i.
    let mut below = vec![0.0; path.len() + 1];
    let mut keeps = vec![false; path.len() * path.len()];
    for (index, &(frequency, loss, distance)) in path.iter().enumerate().rev() {
        let entering = frequency - path.get(index + 1).map_or(0.0, |next| next.0);
        let kept = loss + below[index + 1];
        for place in 0..=index {
            let above = place.checked_sub(1).map_or(0.0, |cache| path[cache].2);
            let passed = entering * (distance - above) + below[place];
            keeps[index * path.len() + place] = kept < passed;
            below[place] = kept.min(passed);
        }
    }
    let mut keepers: Vec<usize> = Vec::new();
    for index in 0..path.len() {
        if keeps[index * path.len() + keepers.last().map_or(0, |cache| cache + 1)] {
            keepers.push(index);
        }
    }
    (below[0], keepers)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn cost(path: &[(f64, f64, f64)], keeps: impl Fn(usize) -> bool) -> f64 {
        let (mut total, mut nearest) = (0.0, 0.0);
        for (index, &(frequency, loss, distance)) in path.iter().enumerate() {
            if keeps(index) {
                (total, nearest) = (total + loss, distance);
            }
            total += (frequency - path.get(index + 1).map_or(0.0, |next| next.0)) * (distance - nearest);
        }
        total
    }

    fn solve(frequencies: &[u8], losses: &[u8]) -> (f64, Vec<usize>) {
        let path = frequencies.iter().zip(losses).zip(1..).map(|((&f, &m), hops)| (f.into(), m.into(), hops.into()));
        optimal_placement(&path.collect::<Vec<_>>())
    }

    #[test]
    fn known_paths_have_their_optima() {
        assert_eq!(solve(&[10, 6, 5, 1], &[4, 9, 3, 2]), (9.0, vec![0, 2]));
        assert_eq!(solve(&[9, 7, 4, 4, 2, 1], &[12, 5, 9, 3, 6, 1]), (12.0, vec![1, 3, 5]));
        assert_eq!(solve(&[3, 2, 1], &[10, 10, 10]), (6.0, vec![]));
    }

    proptest! {
        #[test]
        fn the_program_equals_brute_force(caches in prop::collection::vec((0..30u8, 0..40u8, 1..5u8), 0..9)) {
            let mut distance = 0.0;
            let path: Vec<_> = caches.into_iter().map(|(frequency, loss, hops)| {
                distance += f64::from(hops);
                (frequency.into(), loss.into(), distance)
            }).collect();
            let least = (0..1 << path.len()).map(|set| cost(&path, |index| set >> index & 1 == 1)).reduce(f64::min);
            let (found, keepers) = optimal_placement(&path);
            prop_assert_eq!(Some(found), least);
            prop_assert_eq!(cost(&path, |index| keepers.contains(&index)), found);
        }
    }
}
