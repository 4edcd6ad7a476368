//! Least frequently used. Counts are forgotten on eviction; among equals, the first to reach the count goes.

use super::policy::{Eviction, Newcomer};
use super::ranking::Ranking;
use crate::keys::StoreSlot;
use crate::time::Time;

#[derive(Debug, Default)]
pub(super) struct Lfu(Ranking);

impl Eviction for Lfu {
    fn insert(&mut self, slot: StoreSlot, _: &Newcomer) {
        self.0.insert(slot, 1);
    }

    fn touch(&mut self, slot: StoreSlot) {
        self.0.raise(slot, self.0.priority(slot) + 1);
    }

    fn remove(&mut self, slot: StoreSlot) {
        self.0.remove(slot);
    }

    fn evict(&mut self, _: Time) -> Option<StoreSlot> {
        self.0.pop().map(|(slot, _)| slot)
    }
}
