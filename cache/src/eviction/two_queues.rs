//! 2Q, of Johnson and Shasha: newcomers pass through a FIFO queue, and those that return after it enter an LRU queue.

use super::ghosts::Ghosts;
use super::policy::{Eviction, Newcomer};
use super::segments::{Member, Segments};
use crate::keys::StoreSlot;
use crate::time::Time;

const NEW: usize = 0;
const MAIN: usize = 1;

#[derive(Debug, Default)]
pub(super) struct TwoQueues {
    segments: Segments<2>,
    ghosts: Ghosts,
    new_share: u64,
    ghost_share: u64,
    newcomer_is_ghost: bool,
}

impl TwoQueues {
    pub(super) fn new(capacity: u64) -> Self {
        Self { new_share: capacity / 4, ghost_share: capacity / 2, ..Self::default() }
    }
}

impl Eviction for TwoQueues {
    fn prepare_for(&mut self, newcomer: &Newcomer) {
        self.newcomer_is_ghost = self.ghosts.remove(newcomer.key);
    }

    fn insert(&mut self, slot: StoreSlot, &Newcomer { key, weight, .. }: &Newcomer) {
        self.segments.push(slot, Member { key, weight, segment: if self.newcomer_is_ghost { MAIN } else { NEW } });
    }

    fn touch(&mut self, slot: StoreSlot) {
        if self.segments.member(slot).segment == MAIN {
            self.segments.move_to(slot, MAIN);
        }
    }

    fn remove(&mut self, slot: StoreSlot) {
        self.segments.remove(slot);
    }

    fn evict(&mut self, _: Time) -> Option<StoreSlot> {
        let segments = &mut self.segments;
        let slot = segments.oldest_beyond(NEW, self.new_share).or(segments.oldest(MAIN)).or(segments.oldest(NEW))?;
        if let Member { key, weight, segment: NEW } = segments.remove(slot) {
            self.ghosts.push(key, weight);
            self.ghosts.shrink_to(self.ghost_share);
        }
        Some(slot)
    }

    fn heaviest(&self) -> u64 {
        self.new_share
    }
}
