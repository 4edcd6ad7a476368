//! The keys of evicted copies, oldest first.

use rustc_hash::FxHashMap;
use slab::Slab;

use super::Slot;
use super::queue::Queue;
use crate::Key;

#[derive(Debug, Default)]
pub(super) struct Ghosts {
    slots: FxHashMap<Key, Slot>,
    /// Each ghost's key and weight.
    entries: Slab<(Key, u64)>,
    order: Queue,
    pub(super) weight: u64,
}

impl Ghosts {
    pub(super) fn push(&mut self, key: Key, weight: u64) {
        // Empty documents must count for something, or their ghosts would never go.
        let weight = weight.max(1);
        let slot = self.entries.insert((key, weight)) as Slot;
        if let Some(earlier) = self.slots.insert(key, slot) {
            self.unlink(earlier);
        }
        self.order.push(slot);
        self.weight += weight;
    }

    /// Returns whether `key` was there.
    pub(super) fn remove(&mut self, key: Key) -> bool {
        self.slots.remove(&key).map(|slot| self.unlink(slot)).is_some()
    }

    /// Forgets the oldest until the rest weigh at most `weight`.
    pub(super) fn shrink_to(&mut self, weight: u64) {
        while let Some(oldest) = self.order.oldest().filter(|_| self.weight > weight) {
            self.remove(self.entries[oldest as usize].0);
        }
    }

    fn unlink(&mut self, slot: Slot) {
        self.order.remove(slot);
        self.weight -= self.entries.remove(slot as usize).1;
    }
}
