//! Slots by priority, least first, and among equals the one whose priority was set first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::by_slot::BySlot;
use crate::keys::StoreSlot;

/// A priority and the serial number of its setting.
type Rank = (u64, u64);

/// Priorities only rise between calls of [`Self::rescale`]. So a rise is only noted, and the heap catches up when the
/// outdated entry comes to its top: a hit costs O(1).
#[derive(Debug, Default)]
pub(super) struct Ranking {
    heap: BinaryHeap<Reverse<(Rank, StoreSlot)>>,
    members: BySlot<Option<Member>>,
    len: usize,
    serial: u64,
}

#[derive(Clone, Copy, Debug)]
struct Member {
    rank: Rank,
    /// The serial number in its one valid entry of the heap.
    listed: u64,
}

impl Ranking {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn priority(&self, slot: StoreSlot) -> u64 {
        self.members[slot].map_or(0, |member| member.rank.0)
    }

    pub(super) fn insert(&mut self, slot: StoreSlot, priority: u64) {
        self.serial += 1;
        self.len += 1;
        let rank = (priority, self.serial);
        self.members.set(slot, Some(Member { rank, listed: self.serial }));
        self.heap.push(Reverse((rank, slot)));
    }

    /// `priority` is no lower than the slot's present one.
    pub(super) fn raise(&mut self, slot: StoreSlot, priority: u64) {
        self.serial += 1;
        if let Some(member) = &mut self.members[slot] {
            member.rank = (priority, self.serial);
        }
    }

    pub(super) fn remove(&mut self, slot: StoreSlot) {
        self.members[slot] = None;
        self.len -= 1;
        // Removals leave their entries behind.
        if self.heap.len() > 2 * self.len + 64 {
            self.rescale(|priority| priority);
        }
    }

    /// Takes the least, with its priority.
    pub(super) fn pop(&mut self) -> Option<(StoreSlot, u64)> {
        loop {
            let Reverse((rank, slot)) = self.heap.pop()?;
            let Some(member) = self.members[slot].as_mut().filter(|member| member.listed == rank.1) else { continue };
            if member.rank == rank {
                self.members[slot] = None;
                self.len -= 1;
                return Some((slot, rank.0));
            }
            member.listed = member.rank.1;
            self.heap.push(Reverse((member.rank, slot)));
        }
    }

    /// Changes every priority.
    pub(super) fn rescale(&mut self, mut change: impl FnMut(u64) -> u64) {
        let mut entries = std::mem::take(&mut self.heap).into_vec();
        entries.retain_mut(|Reverse((rank, slot))| {
            let member = self.members[*slot].as_mut().filter(|member| member.listed == rank.1);
            member.map(|member| *rank = (change(member.rank.0), member.rank.1)).is_some()
        });
        for &Reverse((rank, slot)) in &entries {
            self.members[slot] = Some(Member { rank, listed: rank.1 });
        }
        self.heap = entries.into();
    }
}
