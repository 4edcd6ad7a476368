//! Least recently used.

use super::queue::Queue;
use super::{Eviction, Newcomer, Slot};
use crate::Time;

#[derive(Debug, Default)]
pub(super) struct Lru(Queue);

impl Eviction for Lru {
    fn insert(&mut self, slot: Slot, _: &Newcomer) {
        self.0.push(slot);
    }

    fn touch(&mut self, slot: Slot) {
        self.0.remove(slot);
        self.0.push(slot);
    }

    fn remove(&mut self, slot: Slot) {
        self.0.remove(slot);
    }

    fn evict(&mut self, _: Time) -> Option<Slot> {
        self.0.pop()
    }

    fn prefetch(&self, slot: Slot) {
        self.0.prefetch(slot);
    }

    fn likely_victims(&self) -> [Option<Slot>; 2] {
        self.0.pair_from(self.0.oldest())
    }
}
