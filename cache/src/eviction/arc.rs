//! The adaptive replacement cache, in units of weight.
//!
//! One queue holds copies used once and another those used again. A request for a ghost of either enlarges its share.

use super::by_slot::BySlot;
use super::ghosts::Ghosts;
use super::policy::{Eviction, Newcomer};
use super::queue::Queue;
use crate::keys::{StoreSlot, VariantKey};
use crate::time::Time;

const RECENT: usize = 0;
const FREQUENT: usize = 1;

#[derive(Debug, Default)]
pub(super) struct Arc {
    capacity: u64,
    parts: [Part; 2],
    /// Each copy's key, weight and part.
    copies: BySlot<(VariantKey, u64, usize)>,
    /// The weight that the recent part should have.
    target: f64,
    /// The part among whose ghosts the newcomer was.
    haunted: Option<usize>,
}

#[derive(Debug, Default)]
struct Part {
    queue: Queue,
    weight: u64,
    ghosts: Ghosts,
}

impl Arc {
    pub(super) fn new(capacity: u64) -> Self {
        Self { capacity, ..Self::default() }
    }

    fn push(&mut self, slot: StoreSlot, key: VariantKey, weight: u64, part: usize) {
        self.copies.set(slot, (key, weight, part));
        self.parts[part].queue.push(slot);
        self.parts[part].weight += weight;
    }
}

impl Eviction for Arc {
    fn prepare_for(&mut self, newcomer: &Newcomer) {
        let ghosts = self.parts.each_ref().map(|part| part.ghosts.weight() as f64);
        self.haunted = [RECENT, FREQUENT].into_iter().find(|&part| self.parts[part].ghosts.remove(newcomer.key));
        if let Some(part) = self.haunted {
            let step = (ghosts[1 - part] / ghosts[part]).max(1.0) * newcomer.weight as f64;
            self.target = (self.target + if part == RECENT { step } else { -step }).clamp(0.0, self.capacity as f64);
        }
    }

    fn insert(&mut self, slot: StoreSlot, newcomer: &Newcomer) {
        self.push(slot, newcomer.key, newcomer.weight, if self.haunted.is_some() { FREQUENT } else { RECENT });
        let [recent, frequent] = &mut self.parts;
        recent.ghosts.shrink_to(self.capacity.saturating_sub(recent.weight));
        let others = recent.weight + recent.ghosts.weight() + frequent.weight;
        frequent.ghosts.shrink_to(self.capacity.saturating_mul(2).saturating_sub(others));
    }

    fn touch(&mut self, slot: StoreSlot) {
        let (key, weight, _) = self.copies[slot];
        self.remove(slot);
        self.push(slot, key, weight, FREQUENT);
    }

    fn remove(&mut self, slot: StoreSlot) {
        let (_, weight, part) = self.copies[slot];
        self.parts[part].queue.remove(slot);
        self.parts[part].weight -= weight;
    }

    fn evict(&mut self, _: Time) -> Option<StoreSlot> {
        let recent = self.parts[RECENT].weight as f64;
        let is_over = recent > self.target || (recent == self.target && self.haunted == Some(FREQUENT));
        let first = if is_over { RECENT } else { FREQUENT };
        let slot = self.parts[first].queue.oldest().or(self.parts[1 - first].queue.oldest())?;
        self.remove(slot);
        let (key, weight, part) = self.copies[slot];
        self.parts[part].ghosts.push(key, weight);
        Some(slot)
    }
}
