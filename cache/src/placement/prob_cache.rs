//! ProbCache, of Psaras, Chai and Pavlou: the nearer to the client, and the more room below, the likelier a copy.

use super::rule::{Place, Rule};
use crate::chance;
use crate::head::{Head, Keepers};
use crate::query::Query;
use crate::store::Store;

/// The paper's target time window.
const WINDOW: f64 = 10.0;

/// Each cache notes its capacity, and whether that counts objects.
#[derive(Debug)]
pub(super) struct ProbCache {
    pub(super) seed: u64,
}

impl Rule for ProbCache {
    fn note(&mut self, query: &mut Query, place: Place<'_>) {
        query.details_mut().notes.extend([place.store.limit(), place.store.counts_objects().into()]);
    }

    fn choose(&self, query: &Query, head: &mut Head, _: Option<&Store>) -> Keepers {
        let caches = query.notes().as_chunks().0;
        let size = head.size.unwrap_or(1).max(1) as f64;
        let (mut keepers, mut room_from_here) = (Keepers::NONE, 0.0);
        for (depth, &[limit, counts_objects]) in (0..=u8::MAX).zip(caches) {
            let room = if counts_objects == 1 { limit as f64 * size } else { limit as f64 };
            room_from_here += room;
            let nearness = 1.0 - f64::from(depth) / caches.len() as f64;
            if chance::fraction([self.seed, query.ticket.0, depth.into()]) < room_from_here / (WINDOW * room) * nearness
            {
                keepers.0 |= Keepers::only(depth).0;
            }
        }
        keepers
    }
}

#[cfg(test)]
mod tests {
    use cachetree_scenario::units::Capacity;

    use super::*;
    use crate::keys::Ticket;
    use crate::keys::{DocumentKey, VariantKey};
    use crate::query::Mode;
    use crate::time::Time;

    /// The share of 1 kB documents that each cache keeps, from the client up, in hundredths.
    fn kept(capacities: [Capacity; 3]) -> [usize; 3] {
        let (mut rule, mut query) = (ProbCache { seed: 1 }, Query::new(DocumentKey(1), 1000, Mode::Shared));
        for capacity in capacities {
            let store = &mut Store::new(capacity, None);
            rule.note(&mut query, Place { store, sizes: &(0..=u64::MAX), key: VariantKey(1), now: Time::START });
        }
        let mut head = Head::new(0, Some(1000), Time::NEVER, None);
        let keepers: Vec<_> = (0..200_000)
            .map(|ticket| rule.choose(&Query { ticket: Ticket(ticket), ..query.clone() }, &mut head, None))
            .collect();
        [0, 1, 2].map(|depth| (keepers.iter().filter(|keepers| keepers.include(depth)).count() + 1000) / 2000)
    }

    #[test]
    fn each_cache_keeps_the_share_that_the_formula_gives() {
        assert_eq!(kept([Capacity::Unlimited; 3]), [10, 13, 10]);
        assert_eq!(kept([Capacity::Bytes(8000), Capacity::Objects(1), Capacity::Bytes(3000)]), [10, 60, 13]);
    }
}
