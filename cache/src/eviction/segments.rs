//! Several queues of slots, each with its weight. A slot is in one of them at a time.

use super::by_slot::BySlot;
use super::queue::Queue;
use crate::keys::{StoreSlot, VariantKey};

#[derive(Debug)]
pub(super) struct Segments<const N: usize> {
    queues: [Queue; N],
    weights: [u64; N],
    members: BySlot<Member>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Member {
    pub(super) key: VariantKey,
    pub(super) weight: u64,
    pub(super) segment: usize,
}

impl<const N: usize> Default for Segments<N> {
    fn default() -> Self {
        Self { queues: std::array::from_fn(|_| Queue::default()), weights: [0; N], members: BySlot::default() }
    }
}

impl<const N: usize> Segments<N> {
    pub(super) fn weight(&self, segment: usize) -> u64 {
        self.weights[segment]
    }

    pub(super) fn oldest(&self, segment: usize) -> Option<StoreSlot> {
        self.queues[segment].oldest()
    }

    /// The oldest of a segment that weighs more than `share`.
    pub(super) fn oldest_beyond(&self, segment: usize, share: u64) -> Option<StoreSlot> {
        if self.weights[segment] > share { self.oldest(segment) } else { None }
    }

    pub(super) fn member(&self, slot: StoreSlot) -> Member {
        self.members[slot]
    }

    pub(super) fn push(&mut self, slot: StoreSlot, member: Member) {
        self.members.set(slot, member);
        self.queues[member.segment].push(slot);
        self.weights[member.segment] += member.weight;
    }

    pub(super) fn remove(&mut self, slot: StoreSlot) -> Member {
        let member = self.members[slot];
        self.queues[member.segment].remove(slot);
        self.weights[member.segment] -= member.weight;
        member
    }

    /// Makes `slot` the newest of `segment`, which may be its own.
    pub(super) fn move_to(&mut self, slot: StoreSlot, segment: usize) {
        let member = self.remove(slot);
        self.push(slot, Member { segment, ..member });
    }
}
