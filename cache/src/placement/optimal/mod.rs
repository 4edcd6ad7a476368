//! The optimal placement of Li et al.: a dynamic program over what each cache on the path would gain and lose.
//!
//! What a victim loses depends on the nearest copy above it, and those come and go unseen. So each miss also asks the
//! caches on its way about one of the asker's copies, in turn.

mod least_cost;
mod notes;
mod path;

use smallvec::SmallVec;

use self::least_cost::LeastCost;
use self::notes::{Candidate, Probe, Room};
pub use self::path::{PathCache, best_keepers, path_cost};
use super::rule::{Place, Rule};
use crate::eviction::Eviction;
use crate::head::{Head, Keepers};
use crate::query::Query;
use crate::store::Store;

#[derive(Debug, Default)]
pub(super) struct Optimal {
    probes_sent: usize,
}

fn room(store: &Store) -> Room {
    let holdings = store.holdings();
    Room {
        free: store.limit().saturating_sub(store.used()),
        limit: store.limit(),
        counts_bytes: store.weight(0) == 0,
        usual_size: holdings.bytes.checked_div(holdings.objects).unwrap_or(0),
    }
}

impl Rule for Optimal {
    fn note(&mut self, query: &mut Query, Place { store, key, now, .. }: Place<'_>) {
        let (frequency, loss_per_weight) = store.policy::<LeastCost>().map_or((0.0, 0.0), |it| it.appraise(key, now));
        self.probes_sent = self.probes_sent.wrapping_add(1);
        let probe = store.key_in_slot(self.probes_sent).map_or(Probe::None, Probe::Open);
        let own = Candidate { frequency, loss_per_weight, room: room(store), hops: query.hops, probe };
        let notes = &mut query.details_mut().notes;
        for words in notes.as_chunks_mut().0 {
            let below = Candidate::read(*words);
            *words = Candidate { probe: below.probe_after(own.hops, |key| store.find(key).is_some()), ..below }.words();
        }
        notes.extend(own.words());
    }

    fn choose(&self, query: &Query, head: &mut Head, store: Option<&Store>) -> Keepers {
        let candidates = query.notes().as_chunks().0.iter().take(64).map(|&words| Candidate::read(words));
        let holds = |key| store.is_none_or(|store| store.find(key).is_some());
        head.details_mut().placement_notes =
            candidates.clone().flat_map(|asker| asker.probe_after(query.hops, holds).words()).collect();
        let size = if query.size > 0 { Some(query.size) } else { head.size };
        let on_path = |candidate: Candidate| PathCache {
            frequency: candidate.frequency,
            loss: candidate.loss(size),
            distance: f64::from(query.hops.saturating_sub(candidate.hops)),
        };
        Keepers(best_keepers(&candidates.map(on_path).collect::<SmallVec<[_; 8]>>()))
    }

    fn keeps(&mut self, _: &Query, head: &mut Head, depth: u8, fits: bool, store: &mut Store) -> bool {
        let answer = head.placement_notes().as_chunks().0.get(usize::from(depth)).map(|&words| Probe::read(words));
        if let Some(Probe::Answered(key, distance)) = answer
            && let Some(slot) = store.find(key)
            && let Some(policy) = store.policy::<LeastCost>()
        {
            policy.set_distance(slot, distance);
        }
        fits && head.keepers.include(depth)
    }

    fn eviction(&self) -> Option<Box<dyn Eviction>> {
        Some(Box::<LeastCost>::default())
    }
}
