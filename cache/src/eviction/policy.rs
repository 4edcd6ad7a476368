//! What an eviction policy must answer.

use std::any::Any;

use crate::batch::{BareQuery, BatchSetup, Taken};
use crate::keys::{StoreSlot, Ticket, VariantKey};
use crate::store::{Arrival, Room, Witness};
use crate::time::Time;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Newcomer {
    pub(crate) key: VariantKey,
    /// Bytes, or 1 where the capacity counts objects, for each of the documents that it stands for.
    pub(crate) weight: u64,
    pub(crate) stands_for: u32,
    /// Hops to the nearest copy above.
    pub(crate) distance: u32,
    pub(crate) now: Time,
}

/// A request as it reaches the cache.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting {
    /// The number of the client's request.
    pub(crate) ticket: Ticket,
    pub(crate) key: VariantKey,
    /// Where the cache holds it, if at all.
    pub(crate) slot: Option<StoreSlot>,
    pub(crate) now: Time,
}

/// An order of eviction. Every call takes O(1) or O(log n), amortized.
pub(crate) trait Eviction: Any + Send + std::fmt::Debug {
    fn insert(&mut self, slot: StoreSlot, newcomer: &Newcomer);

    /// The copy was used.
    fn touch(&mut self, slot: StoreSlot);

    /// Like `touch`, for a policy that needs the time.
    #[inline(always)]
    fn touch_at(&mut self, slot: StoreSlot, _now: Time) {
        self.touch(slot);
    }

    /// The copy went for another reason than lack of room.
    fn remove(&mut self, slot: StoreSlot);

    /// Chooses a victim and forgets it. `None` only when the cache is empty.
    fn evict(&mut self, now: Time) -> Option<StoreSlot>;

    /// Called before room is made for `newcomer`.
    fn prepare_for(&mut self, _newcomer: &Newcomer) {}

    /// Whether a newcomer goes in before room is made, and so may be the victim itself.
    fn inserts_first(&self) -> bool {
        false
    }

    /// Called for hits and misses alike, before anything else.
    fn observe(&mut self, _sighting: &Sighting) {}

    /// Where the capacity is in bytes: the size of the largest copy that it takes.
    fn heaviest(&self) -> u64 {
        u64::MAX
    }

    /// Only for speed: the copy in `slot` is about to be used.
    fn prefetch(&self, _slot: StoreSlot) {}

    /// Only for speed: a copy of `key` may soon come or go.
    fn prefetch_key(&self, _key: VariantKey) {}

    /// Only for speed: a guess at the victim after an earlier guess, which may have gone since, or else at the next.
    fn likely_victim_after(&self, _guess: Option<StoreSlot>) -> Option<StoreSlot> {
        None
    }

    /// No policy needs its own. It makes one call of two.
    fn prefetch_request(&self, key: VariantKey, likely_slot: StoreSlot) {
        self.prefetch(likely_slot);
        self.prefetch_key(key);
    }

    /// No policy needs its own. It is here so that each gets a copy of the store's loop, with its own calls inlined.
    fn take_in(&mut self, room: &mut Room, arrival: &mut Arrival, witness: Witness<'_>) {
        room.take_in(self, arrival, witness);
    }

    /// Like `take_in`.
    fn take_batch(&mut self, room: &mut Room, batch: &mut Vec<BareQuery>, setup: BatchSetup<'_>, taken: &mut Taken) {
        room.take_batch(self, batch, setup, taken);
    }
}
