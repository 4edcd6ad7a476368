//! The cooperative architecture of Che, Tung and Wang: keep a document only where it is likely to be hit.
//!
//! A cache's characteristic time is how long its last victim had gone unused. The lowest cache whose time is longer
//! than the gap between a document's last two misses keeps it, and victims are demoted to the cache above.

use cachetree_scenario::units::Interval;
use rustc_hash::FxHashMap;

use super::{Placement, is_chosen};
use crate::cache::Store;
use crate::message::{Head, Notes, Request};
use crate::{Key, Time};

const FOR_EVER: Interval = Interval(u64::MAX);
/// A miss is remembered for this many of the parent's characteristic times.
const MEMORY: f64 = 1.2;

#[derive(Debug, Default)]
pub(super) struct Filter {
    /// The paper's frequency table.
    last_misses: FxHashMap<Key, Time>,
    /// The size at which the table is next cleared of old entries.
    sweep_at: usize,
    /// As last piggybacked. `None` where no cache above has answered.
    parent_time: Option<Interval>,
}

impl Filter {
    fn gap(&mut self, key: Key, own_time: Interval, now: Time) -> Interval {
        let memory = Interval((self.parent_time.unwrap_or(own_time).0 as f64 * MEMORY) as u64);
        if self.last_misses.len() >= self.sweep_at {
            self.last_misses.retain(|_, missed| now - *missed <= memory);
            self.sweep_at = 2 * self.last_misses.len() + 1024;
        }
        self.last_misses.insert(key, now).map(|missed| now - missed).filter(|&gap| gap <= memory).unwrap_or(FOR_EVER)
    }
}

impl Placement for Filter {
    fn note(&mut self, request: &mut Request, store: &Store, now: Time) {
        let own_time = store.characteristic_time();
        let (gap, keeper) = match *request.notes() {
            Notes::Filter { gap, keeper } => (gap, keeper),
            _ => (self.gap(request.key, own_time.unwrap_or(FOR_EVER), now), None),
        };
        // Until its first eviction a cache has room, and takes everything.
        let keeper = keeper.or(own_time.is_none_or(|time| gap < time).then_some(request.depth));
        request.details_mut().notes = Notes::Filter { gap, keeper };
    }

    fn choose(&self, request: &Request) -> u64 {
        match *request.notes() {
            Notes::Filter { keeper: Some(depth), .. } => 1 << depth,
            _ => 0,
        }
    }

    fn keeps(&mut self, _: &Request, head: &mut Head, depth: u8, fits: bool) -> bool {
        self.parent_time = head.details.as_ref().and_then(|details| details.parent_time).or(self.parent_time);
        fits && is_chosen(head, depth)
    }

    fn inform(&self, head: &mut Head, store: &Store) {
        head.details_mut().parent_time = Some(store.characteristic_time().unwrap_or(FOR_EVER));
    }

    fn demotes(&self) -> bool {
        true
    }
}
