//! A store's index and its cache's history in one array, for [bare requests](crate::batch) whose documents are numbered.
//!
//! A request then reads one small entry, where it would search two hash tables.

use prefetch_index::prefetch_index;

use crate::cause::Cause;
use crate::eviction::BySlot;
use crate::keys::StoreSlot;

/// The entries below this are causes, and the others slots.
const FIRST_SLOT: u32 = Cause::ALL.len() as u32;

#[derive(Debug)]
pub(crate) struct Roll {
    /// By number: where the document's copy lies, or why there is none.
    entries: Vec<u32>,
    numbers: BySlot<u32>,
    /// The number of the last document that has missed.
    missed: u32,
}

impl Roll {
    pub(crate) fn new(last_number: u32) -> Self {
        Self { entries: vec![Cause::First as u32; last_number as usize + 1], numbers: BySlot::default(), missed: 0 }
    }

    /// A document that misses counts as not stored, until [it is](Self::link).
    #[inline(always)]
    pub(crate) fn look_up(&mut self, number: u32) -> Result<StoreSlot, Cause> {
        let entry = &mut self.entries[number as usize];
        let Some(&cause) = Cause::ALL.get(*entry as usize) else { return Ok(StoreSlot(*entry - FIRST_SLOT)) };
        (*entry, self.missed) = (Cause::NotStored as u32, number);
        Err(cause)
    }

    /// The last document that has missed is stored in `slot`.
    #[inline(always)]
    pub(crate) fn link(&mut self, slot: StoreSlot) {
        self.entries[self.missed as usize] = FIRST_SLOT + slot.0;
        self.numbers.set(slot, self.missed);
    }

    #[inline(always)]
    pub(crate) fn evict(&mut self, slot: StoreSlot) {
        self.entries[self.numbers[slot] as usize] = Cause::Evicted as u32;
    }

    /// Those that have a copy.
    pub(crate) fn slots(&self) -> impl Iterator<Item = StoreSlot> {
        self.entries.iter().filter_map(|entry| entry.checked_sub(FIRST_SLOT)).map(StoreSlot)
    }
}

/// Loads into the processor's caches what is about to be read. This changes nothing but speed.
impl Roll {
    #[inline(always)]
    pub(crate) fn prefetch(&self, number: u32) {
        prefetch_index(&self.entries, number as usize);
    }

    /// The slot of the document's copy, or else any.
    #[inline(always)]
    pub(crate) fn guess(&self, number: u32) -> StoreSlot {
        StoreSlot(self.entries[number as usize].saturating_sub(FIRST_SLOT))
    }

    #[inline(always)]
    pub(crate) fn prefetch_number(&self, slot: StoreSlot) {
        self.numbers.prefetch(slot);
    }

    #[inline(always)]
    pub(crate) fn prefetch_entry_of(&self, slot: StoreSlot) {
        self.prefetch(self.numbers[slot]);
    }
}
