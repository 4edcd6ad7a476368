//! The keys of evicted copies, oldest first.

use std::collections::VecDeque;

use crate::keys::VariantKey;
use crate::table::{Entry, Table, spread};

#[derive(Debug, Default)]
pub(super) struct Ghosts {
    table: Table<Ghost>,
    /// Each ghost's key and serial number. One that was taken out stays listed until it comes to the front.
    order: VecDeque<(VariantKey, u64)>,
    serial: u64,
    weight: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Ghost {
    key: VariantKey,
    serial: u64,
    /// Never zero.
    weight: u64,
}

fn hash(key: VariantKey) -> u32 {
    (spread(key.0) >> u32::BITS) as u32
}

impl Entry for Ghost {
    fn hash(&self) -> u32 {
        hash(self.key)
    }
}

impl Ghosts {
    pub(super) fn weight(&self) -> u64 {
        self.weight
    }

    pub(super) fn push(&mut self, key: VariantKey, weight: u64) {
        self.remove(key);
        self.serial += 1;
        // Empty documents must count for something, or their ghosts would never go.
        let ghost = Ghost { key, serial: self.serial, weight: weight.max(1) };
        self.table.insert(ghost);
        self.order.push_back((key, self.serial));
        self.weight += ghost.weight;
        if self.order.len() > 4 * self.table.len() + 64 {
            let table = &self.table;
            self.order.retain(|&(key, serial)| table.find(hash(key), |ghost| ghost.serial == serial).is_some());
        }
    }

    /// Returns whether `key` was there.
    pub(super) fn remove(&mut self, key: VariantKey) -> bool {
        self.take(key, |ghost| ghost.key == key)
    }

    /// Forgets the oldest until the rest weigh at most `weight`.
    pub(super) fn shrink_to(&mut self, weight: u64) {
        while self.weight > weight
            && let Some((key, serial)) = self.order.pop_front()
        {
            self.take(key, |ghost| ghost.serial == serial);
            if let Some(&(soon, _)) = self.order.get(8) {
                self.prefetch(soon);
            }
        }
    }

    /// Has the processor load the place of `key`.
    pub(super) fn prefetch(&self, key: VariantKey) {
        self.table.prefetch(hash(key));
    }

    fn take(&mut self, key: VariantKey, is_wanted: impl Fn(&Ghost) -> bool) -> bool {
        let Some(place) = self.table.find(hash(key), is_wanted) else { return false };
        self.weight -= self.table[place].weight;
        self.table.remove(place);
        true
    }
}
