//! Segmented LRU: a hit moves a copy up one of four segments, and a full segment passes its oldest down.

use super::policy::{Eviction, Newcomer};
use super::segments::{Member, Segments};
use crate::keys::StoreSlot;
use crate::time::Time;

const SEGMENTS: usize = 4;

#[derive(Debug)]
pub(super) struct Slru {
    segments: Segments<SEGMENTS>,
    share: u64,
}

impl Slru {
    pub(super) fn new(capacity: u64) -> Self {
        Self { segments: Segments::default(), share: (capacity / SEGMENTS as u64).max(1) }
    }
}

impl Eviction for Slru {
    fn insert(&mut self, slot: StoreSlot, &Newcomer { key, weight, .. }: &Newcomer) {
        let with_room = (0..SEGMENTS).find(|&segment| self.segments.weight(segment) + weight <= self.share);
        self.segments.push(slot, Member { key, weight, segment: with_room.unwrap_or(0) });
    }

    fn touch(&mut self, slot: StoreSlot) {
        let raised = (self.segments.member(slot).segment + 1).min(SEGMENTS - 1);
        self.segments.move_to(slot, raised);
        for segment in (1..=raised).rev() {
            while let Some(oldest) = self.segments.oldest_beyond(segment, self.share) {
                self.segments.move_to(oldest, segment - 1);
            }
        }
    }

    fn remove(&mut self, slot: StoreSlot) {
        self.segments.remove(slot);
    }

    fn evict(&mut self, _: Time) -> Option<StoreSlot> {
        let slot = (0..SEGMENTS).find_map(|segment| self.segments.oldest(segment))?;
        self.remove(slot);
        Some(slot)
    }

    fn heaviest(&self) -> u64 {
        self.share
    }
}
