//! LFU-Aging: counts are capped, and all are halved when their mean grows too high. Ties go to the least recent.

use super::policy::{Eviction, Newcomer};
use super::ranking::Ranking;
use crate::keys::StoreSlot;
use crate::time::Time;

// Busari and Williamson give no values; these two are our choice.
const MAX_COUNT: u64 = 100;
const MAX_MEAN_COUNT: u64 = 10;

#[derive(Debug, Default)]
pub(super) struct LfuAging {
    counts: Ranking,
    total: u64,
}

impl Eviction for LfuAging {
    fn insert(&mut self, slot: StoreSlot, _: &Newcomer) {
        self.counts.insert(slot, 1);
        self.total += 1;
    }

    fn touch(&mut self, slot: StoreSlot) {
        let count = self.counts.priority(slot);
        let raise = u64::from(count < MAX_COUNT);
        self.counts.raise(slot, count + raise);
        self.total += raise;
        if self.total > MAX_MEAN_COUNT * self.counts.len() as u64 {
            self.total = 0;
            self.counts.rescale(|count| {
                let halved = (count / 2).max(1);
                self.total += halved;
                halved
            });
        }
    }

    fn remove(&mut self, slot: StoreSlot) {
        self.total -= self.counts.priority(slot);
        self.counts.remove(slot);
    }

    fn evict(&mut self, _: Time) -> Option<StoreSlot> {
        let (slot, count) = self.counts.pop()?;
        self.total -= count;
        Some(slot)
    }
}
