//! LIRS, of Jiang and Zhang. A document becomes hot if it is used twice since the least recent hot one was used.
//!
//! The paper's LIR blocks are the hot copies, and its resident HIR blocks the cold ones, from which victims come. Its
//! stack is kept in two parts: the hot copies in the order of their use, and the candidates.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::by_slot::BySlot;
use super::policy::{Eviction, Newcomer};
use super::segments::{Member, Segments};
use crate::keys::{StoreSlot, VariantKey};
use crate::time::Time;

const COLD: usize = 0;
const HOT: usize = 1;

#[derive(Debug, Default)]
pub(super) struct Lirs {
    segments: Segments<2>,
    candidates: Candidates,
    /// The serial number of each copy's last use.
    last_uses: BySlot<u64>,
    serial: u64,
    capacity: u64,
    hot_share: u64,
    newcomer_is_candidate: bool,
}

/// The documents, stored or not, that their next use would make hot.
#[derive(Debug, Default)]
struct Candidates {
    by_use: BTreeMap<u64, Candidate>,
    uses: FxHashMap<VariantKey, u64>,
    weight: u64,
}

#[derive(Clone, Copy, Debug)]
struct Candidate {
    key: VariantKey,
    /// Never zero, or empty documents would never be forgotten.
    weight: u64,
    is_stored: bool,
}

impl Candidates {
    fn add(&mut self, serial: u64, Member { key, weight, .. }: Member) {
        let candidate = Candidate { key, weight: weight.max(1), is_stored: true };
        self.by_use.insert(serial, candidate);
        self.uses.insert(key, serial);
        self.weight += candidate.weight;
    }

    /// Returns whether `key` was one.
    fn remove(&mut self, key: VariantKey) -> bool {
        let Some(candidate) = self.uses.remove(&key).and_then(|serial| self.by_use.remove(&serial)) else {
            return false;
        };
        self.weight -= candidate.weight;
        true
    }
}

impl Lirs {
    pub(super) fn new(capacity: u64) -> Self {
        Self { capacity, hot_share: capacity.saturating_sub((capacity / 100).max(1)), ..Self::default() }
    }

    fn note_use(&mut self, slot: StoreSlot, member: Member) {
        self.serial += 1;
        self.last_uses.set(slot, self.serial);
        self.segments.push(slot, member);
        if member.segment == COLD {
            self.candidates.add(self.serial, member);
        }
        while let Some(oldest) = self.segments.oldest_beyond(HOT, self.hot_share) {
            self.segments.move_to(oldest, COLD);
        }
        self.prune();
    }

    /// Forgets candidates that are older than every hot copy, and evicted ones beyond a stack of twice the capacity.
    fn prune(&mut self) {
        let bottom = self.segments.oldest(HOT).map_or(0, |slot| self.last_uses[slot]);
        let room = self.capacity.saturating_mul(2) - self.segments.weight(HOT);
        while let Some((&serial, &Candidate { key, is_stored, .. })) = self.candidates.by_use.first_key_value()
            && (serial < bottom || (!is_stored && self.candidates.weight > room))
        {
            self.candidates.remove(key);
        }
    }
}

impl Eviction for Lirs {
    fn prepare_for(&mut self, newcomer: &Newcomer) {
        self.newcomer_is_candidate = self.candidates.remove(newcomer.key);
    }

    fn insert(&mut self, slot: StoreSlot, &Newcomer { key, weight, .. }: &Newcomer) {
        let is_hot = self.newcomer_is_candidate || self.segments.weight(HOT) + weight <= self.hot_share;
        self.note_use(slot, Member { key, weight, segment: if is_hot { HOT } else { COLD } });
    }

    fn touch(&mut self, slot: StoreSlot) {
        let mut member = self.segments.remove(slot);
        if member.segment == COLD && self.candidates.remove(member.key) {
            member.segment = HOT;
        }
        self.note_use(slot, member);
    }

    fn remove(&mut self, slot: StoreSlot) {
        self.candidates.remove(self.segments.remove(slot).key);
        self.prune();
    }

    fn evict(&mut self, _: Time) -> Option<StoreSlot> {
        let slot = self.segments.oldest(COLD).or(self.segments.oldest(HOT))?;
        self.segments.remove(slot);
        if let Some(candidate) = self.candidates.by_use.get_mut(&self.last_uses[slot]) {
            candidate.is_stored = false;
        }
        Some(slot)
    }

    fn heaviest(&self) -> u64 {
        self.capacity - self.hot_share
    }
}
