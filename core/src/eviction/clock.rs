//! CLOCK: first in, first out, but a copy that was used goes round once more.

use super::queue::Queue;
use super::{BySlot, Eviction, Newcomer, Slot};
use crate::Time;

#[derive(Debug, Default)]
pub(super) struct Clock {
    queue: Queue,
    was_used: BySlot<bool>,
}

impl Eviction for Clock {
    fn insert(&mut self, slot: Slot, _: &Newcomer) {
        self.queue.push(slot);
        self.was_used.set(slot, false);
    }

    fn touch(&mut self, slot: Slot) {
        self.was_used[slot] = true;
    }

    fn remove(&mut self, slot: Slot) {
        self.queue.remove(slot);
    }

    fn evict(&mut self, _: Time) -> Option<Slot> {
        loop {
            let slot = self.queue.pop()?;
            if !std::mem::take(&mut self.was_used[slot]) {
                return Some(slot);
            }
            self.queue.push(slot);
        }
    }
}
