//! The cooperative architecture of Che, Tung and Wang: keep a document only where it is likely to be hit.
//!
//! A cache's characteristic time is how long its last victim had gone unused. The lowest cache whose time is longer
//! than the gap between a document's last two misses keeps it, and victims are demoted to the cache above.
//!
//! A request's notes are that gap, as the first cache saw it, and then the depth of the keeper once there is one.
//! A head's note is the characteristic time of the nearest cache above.

use cachetree_scenario::units::Interval;
use rustc_hash::FxHashMap;

use super::rule::{Place, Rule};
use crate::head::{Head, Keepers};
use crate::keys::VariantKey;
use crate::query::{Notes, Query};
use crate::store::Store;
use crate::time::Time;

const FOR_EVER: Interval = Interval(u64::MAX);
/// A miss is remembered for this many of the parent's characteristic times.
const MEMORY: f64 = 1.2;

#[derive(Debug, Default)]
pub(super) struct Filter {
    /// The paper's frequency table.
    last_misses: FxHashMap<VariantKey, Time>,
    /// The size at which the table is next cleared of old entries.
    sweep_at: usize,
    /// As the last response told it. `None` where no cache above has answered.
    parent_time: Option<Interval>,
}

impl Filter {
    fn gap(&mut self, key: VariantKey, own_time: Interval, now: Time) -> Interval {
        let memory = Interval((self.parent_time.unwrap_or(own_time).0 as f64 * MEMORY) as u64);
        if self.last_misses.len() >= self.sweep_at {
            self.last_misses.retain(|_, missed| now - *missed <= memory);
            self.sweep_at = 2 * self.last_misses.len() + 1024;
        }
        self.last_misses.insert(key, now).map(|missed| now - missed).filter(|&gap| gap <= memory).unwrap_or(FOR_EVER)
    }
}

impl Rule for Filter {
    fn note(&mut self, query: &mut Query, place: Place<'_>) {
        let (own_time, depth) = (place.store.characteristic_time(), query.depth);
        let notes = &mut query.details_mut().notes;
        if notes.is_empty() {
            notes.push(self.gap(place.key, own_time.unwrap_or(FOR_EVER), place.now).0);
        }
        // Until its first eviction a cache has room, and takes everything.
        if let [gap] = notes[..]
            && own_time.is_none_or(|time| Interval(gap) < time)
        {
            notes.push(depth.into());
        }
    }

    fn choose(&self, query: &Query, _: &mut Head, _: Option<&Store>) -> Keepers {
        match *query.notes() {
            [_, keeper] => Keepers::only(keeper as u8),
            _ => Keepers::NONE,
        }
    }

    fn keeps(&mut self, _: &Query, head: &mut Head, depth: u8, fits: bool, _: &mut Store) -> bool {
        if let [parent_time] = *head.placement_notes() {
            self.parent_time = Some(Interval(parent_time));
        }
        fits && head.keepers.include(depth)
    }

    fn inform(&self, head: &mut Head, store: &Store) {
        head.details_mut().placement_notes = Notes::from_slice(&[store.characteristic_time().unwrap_or(FOR_EVER).0]);
    }

    fn demotes(&self) -> bool {
        true
    }
}
