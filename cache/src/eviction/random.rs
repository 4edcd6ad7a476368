//! Any copy, each as likely as the others.

use super::by_slot::BySlot;
use super::policy::{Eviction, Newcomer};
use crate::chance;
use crate::keys::StoreSlot;
use crate::time::Time;

#[derive(Debug, Default)]
pub(super) struct Random {
    slots: Vec<StoreSlot>,
    /// Where each is in `slots`.
    places: BySlot<usize>,
    seed: u64,
    evictions: u64,
}

impl Random {
    pub(super) fn new(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }
}

impl Eviction for Random {
    fn insert(&mut self, slot: StoreSlot, _: &Newcomer) {
        self.places.set(slot, self.slots.len());
        self.slots.push(slot);
    }

    fn touch(&mut self, _: StoreSlot) {}

    fn remove(&mut self, slot: StoreSlot) {
        let place = self.places[slot];
        self.slots.swap_remove(place);
        if let Some(&moved) = self.slots.get(place) {
            self.places[moved] = place;
        }
    }

    fn evict(&mut self, _: Time) -> Option<StoreSlot> {
        self.evictions += 1;
        let place = chance::hash([self.seed, self.evictions]).checked_rem(self.slots.len() as u64)?;
        let slot = self.slots[place as usize];
        self.remove(slot);
        Some(slot)
    }
}
