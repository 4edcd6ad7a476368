//! Least recently used.

use super::policy::{Eviction, Newcomer};
use super::queue::Queue;
use crate::keys::StoreSlot;
use crate::time::Time;

#[derive(Debug, Default)]
pub(super) struct Lru(Queue);

impl Eviction for Lru {
    fn insert(&mut self, slot: StoreSlot, _: &Newcomer) {
        self.0.push(slot);
    }

    #[inline]
    fn touch(&mut self, slot: StoreSlot) {
        self.0.remove(slot);
        self.0.push(slot);
    }

    fn remove(&mut self, slot: StoreSlot) {
        self.0.remove(slot);
    }

    fn evict(&mut self, _: Time) -> Option<StoreSlot> {
        self.0.pop()
    }

    fn prefetch(&self, slot: StoreSlot) {
        self.0.prefetch(slot);
    }

    fn likely_victim_after(&self, guess: Option<StoreSlot>) -> Option<StoreSlot> {
        self.0.after(guess)
    }
}
