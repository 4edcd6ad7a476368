//! What a vertex knows of one group's copies below it.

use cachetree_cache::chance::scramble;
use cachetree_cache::table::{Entry, Place, Table};
use cachetree_cache::{DocumentKey, Offer};
use cachetree_scenario::units::Interval;
use slab::Slab;
use smallvec::SmallVec;

use crate::ids::PortId;
use crate::notice::Terms;

#[derive(Debug, Default)]
pub(super) struct HintTable {
    table: Table<Holders>,
    lists: Slab<SmallVec<[(PortId, Terms); 1]>>,
    /// The branch of the lowest bit. A group's branches lie side by side, so it is chosen near the first to be heard.
    first_packed: u32,
}

/// The branches that have one key. A day at the paper's size makes hundreds of millions of these, hence the packing.
#[derive(Clone, Copy, Debug, Default)]
struct Holders {
    key: DocumentKey,
    /// A bit for each branch from `first_packed` on whose copy has [`PLAIN`] terms.
    plain: u32,
    /// One more than the index of the list of all others, or zero.
    list: u32,
}

const PLAIN: Terms = Terms { offer: Offer::FOR_EVER, size: 0, delay: Interval::ZERO };

/// Not the bits that a store's index takes. A cache announces its copies in that order, which would heap them up here.
fn hash(key: DocumentKey) -> u32 {
    scramble(key.0) as u32
}

impl Entry for Holders {
    fn hash(&self) -> u32 {
        hash(self.key)
    }
}

impl Holders {
    fn is_vacant(&self) -> bool {
        self.plain == 0 && self.list == 0
    }
}

impl HintTable {
    #[inline]
    pub(super) fn prefetch(&self, key: DocumentKey) {
        self.table.prefetch(hash(key));
    }

    /// The branches that have `key`, in no set order.
    #[inline]
    pub(super) fn branches(&self, key: DocumentKey) -> impl Iterator<Item = (PortId, Terms)> {
        self.unpack(self.find(key).1)
    }

    /// The copy that is served longest, and the nearest among those.
    pub(super) fn best(&self, key: DocumentKey) -> Option<Terms> {
        self.best_of(self.find(key).1)
    }

    /// Returns whether that changes the [best](Self::best) copy, and what it now is.
    pub(super) fn set(&mut self, key: DocumentKey, branch: PortId, terms: Option<Terms>) -> (bool, Option<Terms>) {
        let (place, mut holders) = self.find(key);
        let before = self.best_of(holders);
        if self.table.is_empty() {
            self.first_packed = if branch.0 < u32::BITS { 0 } else { branch.0 - u32::BITS / 2 };
        }
        let bit = 1u32.checked_shl(branch.0.wrapping_sub(self.first_packed)).unwrap_or(0);
        let is_packed = bit != 0 && terms == Some(PLAIN);
        holders.plain = if is_packed { holders.plain | bit } else { holders.plain & !bit };
        if holders.list != 0 || !is_packed {
            holders.list = self.relist(holders.list, branch, terms.filter(|_| !is_packed));
        }
        match (place, holders.is_vacant()) {
            (Some(place), true) => self.table.remove(place),
            (Some(place), false) => self.table[place] = holders,
            (None, false) => self.table.insert(holders),
            (None, true) => {}
        }
        let after = self.best_of(holders);
        (after != before, after)
    }

    /// The keys on the branches that `wanted` picks, in order, so that what follows from them is repeatable.
    pub(super) fn keys(&self, wanted: impl Fn(PortId) -> bool) -> Vec<DocumentKey> {
        let picked = self.table.iter().filter(|&&holders| self.unpack(holders).any(|(branch, _)| wanted(branch)));
        let mut keys: Vec<_> = picked.map(|holders| holders.key).collect();
        keys.sort_unstable();
        keys
    }

    #[inline]
    fn find(&self, key: DocumentKey) -> (Option<Place>, Holders) {
        let place = self.table.find(hash(key), |holders| holders.key == key);
        (place, place.map_or(Holders { key, plain: 0, list: 0 }, |place| self.table[place]))
    }

    #[inline]
    fn unpack(&self, Holders { mut plain, list, .. }: Holders) -> impl Iterator<Item = (PortId, Terms)> {
        let packed = std::iter::from_fn(move || {
            let branch = self.first_packed + plain.trailing_zeros();
            plain &= plain.checked_sub(1)?;
            Some((PortId(branch), PLAIN))
        });
        packed.chain(list.checked_sub(1).map_or(&[][..], |index| &self.lists[index as usize]).iter().copied())
    }

    #[inline]
    fn best_of(&self, holders: Holders) -> Option<Terms> {
        if holders.list == 0 {
            return (holders.plain != 0).then_some(PLAIN);
        }
        let all = self.unpack(holders).map(|(_, terms)| terms);
        all.max_by_key(|terms| (terms.offer, std::cmp::Reverse((terms.delay, terms.size))))
    }

    /// Changes what a list says of `branch`. Takes and returns a [`Holders::list`].
    fn relist(&mut self, list: u32, branch: PortId, terms: Option<Terms>) -> u32 {
        let mut listed = list.checked_sub(1).map(|index| self.lists.remove(index as usize)).unwrap_or_default();
        listed.retain(|(other, _)| *other != branch);
        listed.extend(terms.map(|terms| (branch, terms)));
        if listed.is_empty() { 0 } else { self.lists.insert(listed) as u32 + 1 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_branches_near_the_first_are_packed_and_all_are_found() {
        let (mut table, key) = (HintTable::default(), DocumentKey(1));
        for branch in [70, 68, 73] {
            table.set(key, PortId(branch), Some(PLAIN));
        }
        assert!(table.lists.is_empty());
        for branch in [2, 500] {
            table.set(key, PortId(branch), Some(PLAIN));
        }
        table.set(key, PortId(70), None);
        let mut branches: Vec<_> = table.branches(key).map(|(branch, _)| branch.0).collect();
        branches.sort_unstable();
        assert_eq!(branches, [2, 68, 73, 500]);
    }
}
