//! A queue of slots from which any one can be taken in O(1).

use super::{BySlot, Slot};

/// Stands for no slot, in half the space of an `Option`.
const NONE: Slot = Slot::MAX;

#[derive(Clone, Copy, Debug, Default)]
struct Neighbours {
    older: Slot,
    newer: Slot,
}

#[derive(Debug)]
pub(super) struct Queue {
    links: BySlot<Neighbours>,
    oldest: Slot,
    newest: Slot,
}

impl Default for Queue {
    fn default() -> Self {
        Self { links: BySlot::default(), oldest: NONE, newest: NONE }
    }
}

impl Queue {
    #[inline]
    pub(super) fn push(&mut self, slot: Slot) {
        self.links.set(slot, Neighbours { older: self.newest, newer: NONE });
        match self.newest {
            NONE => self.oldest = slot,
            newest => self.links[newest].newer = slot,
        }
        self.newest = slot;
    }

    #[inline]
    pub(super) fn remove(&mut self, slot: Slot) {
        let Neighbours { older, newer } = self.links[slot];
        match older {
            NONE => self.oldest = newer,
            _ => self.links[older].newer = newer,
        }
        match newer {
            NONE => self.newest = older,
            _ => self.links[newer].older = older,
        }
    }

    /// Takes the oldest.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<Slot> {
        self.oldest().inspect(|&oldest| self.remove(oldest))
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<Slot> {
        Some(self.oldest).filter(|&slot| slot != NONE)
    }

    #[inline]
    pub(super) fn prefetch(&self, slot: Slot) {
        prefetch_index::prefetch_index(&self.links.0, slot as usize);
    }

    /// `first` and the slot after it, whose own neighbours are loaded for the next call.
    #[inline]
    pub(super) fn pair_from(&self, first: Option<Slot>) -> [Option<Slot>; 2] {
        [first, first.and_then(|slot| self.newer_than(slot)).inspect(|&slot| self.prefetch(slot))]
    }

    #[inline]
    pub(super) fn newer_than(&self, slot: Slot) -> Option<Slot> {
        Some(self.links[slot].newer).filter(|&slot| slot != NONE)
    }
}
