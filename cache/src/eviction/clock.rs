//! CLOCK: first in, first out, but a copy that was used goes round once more.

use super::by_slot::BySlot;
use super::policy::{Eviction, Newcomer};
use super::queue::Queue;
use crate::keys::StoreSlot;
use crate::time::Time;

#[derive(Debug, Default)]
pub(super) struct Clock {
    queue: Queue,
    was_used: BySlot<bool>,
}

impl Eviction for Clock {
    fn insert(&mut self, slot: StoreSlot, _: &Newcomer) {
        self.queue.push(slot);
        self.was_used.set(slot, false);
    }

    fn touch(&mut self, slot: StoreSlot) {
        self.was_used[slot] = true;
    }

    fn remove(&mut self, slot: StoreSlot) {
        self.queue.remove(slot);
    }

    fn evict(&mut self, _: Time) -> Option<StoreSlot> {
        loop {
            let slot = self.queue.pop()?;
            if !std::mem::take(&mut self.was_used[slot]) {
                return Some(slot);
            }
            self.queue.push(slot);
        }
    }
}
