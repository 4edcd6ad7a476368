//! The optimal placement of Li et al.: a dynamic program over what each cache on the path would gain and lose.
//!
//! What a victim loses depends on the nearest copy above it, and those come and go unseen. So each miss also asks the
//! caches on its way about one of the asker's copies, in turn.

use smallvec::SmallVec;

use super::Placement;
use super::path::{PathCache, best_keepers};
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
        let on_path = |&Candidate { frequency, loss, hops, .. }| PathCache {
            frequency,
            loss,
            distance: f64::from(request.hops - hops),
        };
        best_keepers(&candidates.iter().map(on_path).collect::<SmallVec<[_; 8]>>())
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
