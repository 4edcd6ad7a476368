//! W-TinyLFU, of Einziger, Friedman and Manes. Newcomers pass through a small LRU window. To stay after that, a copy
//! must have been asked for more often of late than the one that it would displace from the main part, a segmented LRU.

use rustc_hash::FxHashMap;

use super::policy::{Eviction, Newcomer, Sighting};
use super::segments::{Member, Segments};
use crate::keys::{StoreSlot, VariantKey};
use crate::time::Time;

const WINDOW: usize = 0;
const PROBATION: usize = 1;
const PROTECTED: usize = 2;

const MAX_COUNT: u8 = 15;
/// All counts are halved after this many requests for each copy that the cache holds.
const SAMPLE_PER_COPY: u64 = 10;

#[derive(Debug, Default)]
pub(super) struct WTinyLfu {
    segments: Segments<3>,
    window_share: u64,
    main_share: u64,
    protected_share: u64,
    /// Exact, where the paper has a sketch. Halving keeps them few.
    counts: FxHashMap<VariantKey, u8>,
    requests_since_halving: u64,
    copies: u64,
    newcomer_weight: u64,
}

impl WTinyLfu {
    pub(super) fn new(capacity: u64) -> Self {
        let window_share = (capacity / 100).max(1);
        let main_share = capacity.saturating_sub(window_share);
        Self { window_share, main_share, protected_share: main_share - main_share.div_ceil(5), ..Self::default() }
    }

    fn count(&self, slot: StoreSlot) -> u8 {
        self.counts.get(&self.segments.member(slot).key).copied().unwrap_or(0)
    }

    /// The copy that must leave the window before the newcomer fits there.
    fn candidate(&self) -> Option<StoreSlot> {
        self.segments.oldest_beyond(WINDOW, self.window_share.saturating_sub(self.newcomer_weight))
    }

    /// Moves candidates to the main part, as long as it has room for them.
    fn admit_freely(&mut self) {
        while let Some(slot) = self.candidate()
            && self.segments.weight(PROBATION) + self.segments.weight(PROTECTED) + self.segments.member(slot).weight
                <= self.main_share
        {
            self.segments.move_to(slot, PROBATION);
        }
    }
}

impl Eviction for WTinyLfu {
    fn observe(&mut self, sighting: &Sighting) {
        let count = self.counts.entry(sighting.key).or_default();
        *count = MAX_COUNT.min(*count + 1);
        self.requests_since_halving += 1;
        if self.requests_since_halving >= SAMPLE_PER_COPY * self.copies.max(SAMPLE_PER_COPY) {
            self.requests_since_halving = 0;
            self.counts.values_mut().for_each(|count| *count /= 2);
            self.counts.retain(|_, count| *count > 0);
        }
    }

    fn prepare_for(&mut self, newcomer: &Newcomer) {
        self.newcomer_weight = newcomer.weight;
    }

    fn insert(&mut self, slot: StoreSlot, &Newcomer { key, weight, .. }: &Newcomer) {
        self.admit_freely();
        self.segments.push(slot, Member { key, weight, segment: WINDOW });
        self.copies += 1;
    }

    fn touch(&mut self, slot: StoreSlot) {
        let is_in_window = self.segments.member(slot).segment == WINDOW;
        self.segments.move_to(slot, if is_in_window { WINDOW } else { PROTECTED });
        while let Some(oldest) = self.segments.oldest_beyond(PROTECTED, self.protected_share) {
            self.segments.move_to(oldest, PROBATION);
        }
    }

    fn remove(&mut self, slot: StoreSlot) {
        self.segments.remove(slot);
        self.copies -= 1;
    }

    fn evict(&mut self, _: Time) -> Option<StoreSlot> {
        self.admit_freely();
        let rival = self.segments.oldest(PROBATION).or(self.segments.oldest(PROTECTED));
        let slot = match (self.candidate(), rival) {
            (Some(candidate), Some(rival)) if self.count(candidate) > self.count(rival) => rival,
            (candidate, rival) => candidate.or(rival)?,
        };
        self.remove(slot);
        Some(slot)
    }

    fn heaviest(&self) -> u64 {
        self.window_share
    }
}
