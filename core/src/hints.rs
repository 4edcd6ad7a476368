//! What a vertex knows of one group's copies below it.

use cachetree_scenario::units::Interval;
use hashbrown::HashTable;
use slab::Slab;

use crate::chance::scramble;
use crate::message::{GroupId, PortId, Terms};
use crate::{Key, Time};

#[derive(Debug)]
pub(crate) struct Hints {
    pub(crate) group: GroupId,
    /// The whole group lies below this vertex, so hints go no higher.
    pub(crate) is_root: bool,
    /// One entry for each key and branch. A day at the paper's size makes hundreds of millions, hence the packing.
    entries: HashTable<Entry>,
    terms: Slab<Terms>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    key: Key,
    branch: PortId,
    /// An index into `terms`, or `PLAIN`.
    terms: u32,
}

const PLAIN: u32 = u32::MAX;
const PLAIN_TERMS: Terms = Terms { expires: Time::NEVER, size: 0, delay: Interval::ZERO };

impl Hints {
    pub(crate) fn new(group: GroupId, is_root: bool) -> Self {
        Self { group, is_root, entries: HashTable::new(), terms: Slab::new() }
    }

    /// The branches that have `key`, in no set order.
    #[inline]
    pub(crate) fn branches(&self, key: Key) -> impl Iterator<Item = (PortId, Terms)> {
        let entries = self.entries.iter_hash(scramble(key)).filter(move |entry| entry.key == key);
        entries.map(|entry| (entry.branch, self.terms.get(entry.terms as usize).copied().unwrap_or(PLAIN_TERMS)))
    }

    /// The copy that lives longest, and the nearest among those.
    pub(crate) fn best(&self, key: Key) -> Option<Terms> {
        let all = self.branches(key).map(|(_, terms)| terms);
        all.max_by_key(|terms| (terms.expires, std::cmp::Reverse((terms.delay, terms.size))))
    }

    pub(crate) fn set(&mut self, key: Key, branch: PortId, terms: Option<Terms>) {
        let hash = scramble(key);
        if let Ok(entry) = self.entries.find_entry(hash, |entry| entry.key == key && entry.branch == branch) {
            self.terms.try_remove(entry.remove().0.terms as usize);
        }
        if let Some(terms) = terms {
            let terms = if terms == PLAIN_TERMS { PLAIN } else { self.terms.insert(terms) as u32 };
            self.entries.insert_unique(hash, Entry { key, branch, terms }, |entry| scramble(entry.key));
        }
    }

    /// The keys on the branches that `wanted` picks, in order, so that what follows from them is repeatable.
    pub(crate) fn keys(&self, wanted: impl Fn(PortId) -> bool) -> Vec<Key> {
        let mut keys: Vec<_> = self.entries.iter().filter(|entry| wanted(entry.branch)).map(|it| it.key).collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }
}
