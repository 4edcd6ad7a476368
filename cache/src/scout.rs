//! Runs ahead of a policy's victims, and has the processor load what their eviction will read.
//!
//! The scout changes nothing but speed. A victim has long been unused, so none of it is in the processor's caches.

use crate::eviction::Eviction;
use crate::keys::StoreSlot;
use crate::shelves::Shelves;

/// How many victims ahead a record is loaded. Its entry in the index follows halfway.
const LEAD: usize = 8;
/// Copies that are used before their turn eat into the lead, so it is taken anew after so many evictions.
const EVICTIONS_PER_START: usize = 64;

#[derive(Debug, Default)]
pub(crate) struct Scout {
    furthest: Option<StoreSlot>,
    /// The latest that were furthest, in turn.
    passed: [StoreSlot; LEAD / 2],
    evictions: usize,
}

impl Scout {
    /// Goes on by one victim.
    #[inline(always)]
    pub(crate) fn advance<P: Eviction + ?Sized>(&mut self, policy: &P, shelves: &Shelves) {
        if self.evictions.is_multiple_of(EVICTIONS_PER_START) {
            self.furthest = (0..LEAD).fold(None, |last, _| policy.likely_victim_after(last));
        }
        self.evictions += 1;
        self.furthest = policy.likely_victim_after(self.furthest);
        if let Some(furthest) = self.furthest {
            shelves.prefetch_slot(furthest);
            policy.prefetch(furthest);
            let nearer = std::mem::replace(&mut self.passed[self.evictions % (LEAD / 2)], furthest);
            let key = shelves.shelved(nearer).key;
            if let Some(roll) = &shelves.roll {
                roll.prefetch_number(furthest);
                roll.prefetch_entry_of(nearer);
            } else {
                shelves.prefetch_entry(key);
            }
            policy.prefetch_key(key);
        }
    }
}
