//! The eviction that goes with `opt` placement (Li et al.): the copy whose loss would add the fewest hops.
//!
//! That is frequency × distance to the next copy above, per unit of weight. A frequency is 3 ÷ the time since the
//! third last request, and 0 before there were three.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::{Appraisal, BySlot, Eviction, Newcomer, Slot};
use crate::{Key, Time};

/// Histories kept, at the least, of documents that are not cached.
const MIN_HISTORIES: usize = 100_000;

#[derive(Debug, Default)]
pub(crate) struct LeastCost {
    histories: FxHashMap<Key, History>,
    /// Frequencies change with the time, but their order does not. So among copies of one distance and about one
    /// weight the first stays the cheapest, and only the first of each class need be compared.
    classes: BTreeMap<Class, BTreeSet<(Age, Slot)>>,
    copies: BySlot<Entry>,
    len: usize,
}

/// A distance, and the number of bits in a weight.
type Class = (u32, u32);
/// The third last request and the last.
type Age = (Option<Time>, Option<Time>);

/// The last three requests, newest first.
#[derive(Clone, Copy, Debug, Default)]
struct History([Option<Time>; 3]);

#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    weight: u64,
    class: Class,
    history: History,
}

impl History {
    fn record(&mut self, now: Time) {
        self.0 = [Some(now), self.0[0], self.0[1]];
    }

    fn age(self) -> Age {
        (self.0[2], self.0[0])
    }

    fn frequency(self, now: Time) -> f64 {
        self.0[2].map_or(0.0, |third| 3.0 / (now - third).secs().max(1e-9))
    }
}

impl LeastCost {
    fn link(&mut self, slot: Slot) {
        let entry = self.copies[slot];
        self.classes.entry(entry.class).or_default().insert((entry.history.age(), slot));
        self.len += 1;
    }

    /// The cheapest copy and its loss. Ties go to the least recently used.
    fn cheapest(&self, now: Time) -> Option<(f64, Slot)> {
        let priced = self.classes.values().filter_map(BTreeSet::first).map(|&((_, last), slot)| {
            let Entry { weight, class: (distance, _), history } = self.copies[slot];
            (history.frequency(now) * f64::from(distance) / weight.max(1) as f64, last, slot)
        });
        priced.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))).map(|(loss, _, slot)| (loss, slot))
    }

    /// Drops the less recent half of the histories, so that memory follows the cache's size.
    fn forget(&mut self) {
        let mut lasts: Vec<_> = self.histories.values().map(|history| history.0[0]).collect();
        let median = *lasts.select_nth_unstable(self.histories.len() / 2).1;
        self.histories.retain(|_, history| history.0[0] > median);
    }
}

impl Eviction for LeastCost {
    fn observe(&mut self, key: Key, slot: Option<Slot>, now: Time) {
        if self.histories.len() > 2 * MIN_HISTORIES.max(8 * self.len) {
            self.forget();
        }
        self.histories.entry(key).or_default().record(now);
        if let Some(slot) = slot {
            self.remove(slot);
            self.copies[slot].history.record(now);
            self.link(slot);
        }
    }

    fn set_distance(&mut self, slot: Slot, distance: u32) {
        if self.copies[slot].class.0 != distance {
            self.remove(slot);
            self.copies[slot].class.0 = distance;
            self.link(slot);
        }
    }

    fn appraise(&self, key: Key, now: Time) -> Appraisal {
        Appraisal {
            frequency: self.histories.get(&key).map_or(0.0, |history| history.frequency(now)),
            loss: self.cheapest(now).map_or(0.0, |(loss, _)| loss),
        }
    }

    fn insert(&mut self, slot: Slot, newcomer: &Newcomer) {
        let history = self.histories.get(&newcomer.key).copied().unwrap_or(History([Some(newcomer.now), None, None]));
        let class = (newcomer.distance, u64::BITS - newcomer.weight.leading_zeros());
        self.copies.set(slot, Entry { weight: newcomer.weight, class, history });
        self.link(slot);
    }

    /// `observe` has seen the request already.
    fn touch(&mut self, _: Slot) {}

    fn remove(&mut self, slot: Slot) {
        let entry = self.copies[slot];
        self.classes.entry(entry.class).or_default().remove(&(entry.history.age(), slot));
        self.len -= 1;
    }

    fn evict(&mut self, now: Time) -> Option<Slot> {
        self.cheapest(now).map(|(_, slot)| slot).inspect(|&slot| self.remove(slot))
    }
}
