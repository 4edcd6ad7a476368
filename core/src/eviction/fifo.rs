//! First in, first out.

use super::queue::Queue;
use super::{Eviction, Newcomer, Slot};
use crate::Time;

#[derive(Debug, Default)]
pub(super) struct Fifo(Queue);

impl Eviction for Fifo {
    fn insert(&mut self, slot: Slot, _: &Newcomer) {
        self.0.push(slot);
    }

    fn touch(&mut self, _: Slot) {}

    fn remove(&mut self, slot: Slot) {
        self.0.remove(slot);
    }

    fn evict(&mut self, _: Time) -> Option<Slot> {
        self.0.pop()
    }
}
