//! The copies that one cache holds, within its capacity.

use cachetree_scenario::units::{Capacity, Interval};
use prefetch_index::prefetch_index;

use crate::chance::scramble;
use crate::eviction::{Eviction, Newcomer, Slot};
use crate::message::Stored;
use crate::table::{Entry, Table};
use crate::{Holdings, Key, Time};

#[derive(Debug)]
pub(crate) struct Store {
    index: Table<Pointer>,
    /// By slot. Those in `vacant` have no meaning.
    copies: Vec<Stored>,
    vacant: Vec<Slot>,
    capacity: Capacity,
    bytes: u64,
    /// `None` where the capacity is unlimited.
    eviction: Option<Box<dyn Eviction>>,
    characteristic_time: Option<Interval>,
}

/// Has enough of the key's hash that few copies are read in vain, and none when the index grows.
#[derive(Clone, Copy, Debug, Default)]
struct Pointer {
    /// Never zero.
    hash: u32,
    slot: Slot,
}

#[inline]
fn hash(key: Key) -> u32 {
    (scramble(key) >> u32::BITS) as u32 | 1
}

impl Entry for Pointer {
    #[inline]
    fn hash(&self) -> u32 {
        self.hash
    }

    #[inline]
    fn is_vacant(&self) -> bool {
        self.hash == 0
    }
}

/// The capacity in the unit of weight: bytes or objects.
pub(crate) fn limit(capacity: Capacity) -> u64 {
    match capacity {
        Capacity::Unlimited => u64::MAX,
        Capacity::Bytes(limit) | Capacity::Objects(limit) => limit,
    }
}

impl Store {
    pub(crate) fn new(capacity: Capacity, eviction: Option<Box<dyn Eviction>>) -> Self {
        let (index, copies, vacant) = Default::default();
        Self { index, copies, vacant, capacity, bytes: 0, eviction, characteristic_time: None }
    }

    pub(crate) fn holdings(&self) -> Holdings {
        Holdings { objects: self.index.len() as u64, bytes: self.bytes }
    }

    /// How long the last victim had gone unused.
    pub(crate) fn characteristic_time(&self) -> Option<Interval> {
        self.characteristic_time
    }

    pub(crate) fn copies(&self) -> impl Iterator<Item = &Stored> {
        self.index.iter().map(|pointer| self.get(pointer.slot))
    }

    #[inline]
    pub(crate) fn find(&self, key: Key) -> Option<Slot> {
        let hash = hash(key);
        let place = self.index.find(hash, |pointer| pointer.hash == hash && self.get(pointer.slot).key == key)?;
        Some(self.index[place].slot)
    }

    #[inline]
    pub(crate) fn copy_of(&self, key: Key) -> Option<&Stored> {
        self.find(key).map(|slot| self.get(slot))
    }

    #[inline]
    pub(crate) fn prefetch_entry(&self, key: Key) {
        self.index.prefetch(hash(key));
    }

    /// The copy of `key`, or else the place for one.
    #[inline]
    pub(crate) fn prefetch_copy(&self, key: Key) {
        let hash = hash(key);
        let place = self.index.find(hash, |pointer| pointer.hash == hash);
        prefetch_index(&self.copies, place.map_or(self.copies.len(), |place| self.index[place].slot as usize));
        if let (Some(place), Some(eviction)) = (place, &self.eviction) {
            eviction.prefetch(self.index[place].slot);
        }
    }

    /// Loads the entry of the next victim, and the copy of the one after it.
    #[inline]
    fn prefetch_victims(&self) {
        let [next, after] = self.eviction.as_ref().map_or([None; 2], |eviction| eviction.likely_victims());
        next.inspect(|&slot| self.prefetch_entry(self.get(slot).key));
        after.inspect(|&slot| prefetch_index(&self.copies, slot as usize));
    }

    /// Like [`Self::find`], for a request that the eviction policy is to know of.
    #[inline]
    pub(crate) fn look_up(&mut self, key: Key, now: Time) -> Option<Slot> {
        let slot = self.find(key);
        if let Some(eviction) = &mut self.eviction {
            eviction.observe(key, slot, now);
        }
        slot
    }

    #[inline]
    pub(crate) fn get(&self, slot: Slot) -> &Stored {
        &self.copies[slot as usize]
    }

    #[inline]
    pub(crate) fn touch(&mut self, slot: Slot, now: Time) {
        self.copies[slot as usize].last_used = now;
        if let Some(eviction) = &mut self.eviction {
            eviction.touch(slot);
        }
    }

    #[inline]
    pub(crate) fn could_hold(&self, size: u64) -> bool {
        self.weight(size) <= limit(self.capacity)
    }

    /// A document's frequency here, and what making room for it would lose.
    pub(crate) fn appraise(&self, key: Key, size: u64, now: Time) -> (f64, f64) {
        let appraisal = self.eviction.as_ref().map(|eviction| eviction.appraise(key, now)).unwrap_or_default();
        let loss = match self.weight(size) {
            _ if !self.could_hold(size) => f64::INFINITY,
            weight if self.has_room_for(weight) => 0.0,
            weight => appraisal.loss * weight as f64,
        };
        (appraisal.frequency, loss)
    }

    /// Successive turns go round all the copies. Some may give a key that is no longer here.
    pub(crate) fn key_in_turn(&self, turn: usize) -> Option<Key> {
        Some(self.copies[turn.checked_rem(self.copies.len())?].key)
    }

    /// The nearest other copy of `key` is now this many hops away.
    pub(crate) fn set_distance(&mut self, key: Key, distance: u32) {
        if let (Some(slot), Some(eviction)) = (self.find(key), &mut self.eviction) {
            eviction.set_distance(slot, distance);
        }
    }

    /// Takes in `copy`, which the store [could hold](Self::could_hold), and adds those that it displaces to `victims`.
    #[inline]
    pub(crate) fn insert(&mut self, copy: Stored, distance: u32, victims: &mut Vec<Stored>) {
        let newcomer = Newcomer { key: copy.key, weight: self.weight(copy.size), distance, now: copy.last_used };
        if let Some(slot) = self.find(copy.key) {
            if self.get(slot).size == copy.size {
                // A renewed copy keeps its standing with the policy.
                self.copies[slot as usize] = copy;
                return self.touch(slot, newcomer.now);
            }
            self.remove(slot);
        }
        let inserts_first = self.eviction.as_mut().is_some_and(|eviction| {
            eviction.prepare_for(&newcomer);
            eviction.inserts_first()
        });
        if !inserts_first {
            self.make_room(newcomer.weight, newcomer.now, victims);
        }
        let slot = self.link(copy);
        if let Some(eviction) = &mut self.eviction {
            eviction.insert(slot, &newcomer);
        }
        self.make_room(0, newcomer.now, victims);
    }

    pub(crate) fn remove(&mut self, slot: Slot) -> Stored {
        if let Some(eviction) = &mut self.eviction {
            eviction.remove(slot);
        }
        self.unlink(slot)
    }

    #[inline]
    fn weight(&self, size: u64) -> u64 {
        if matches!(self.capacity, Capacity::Objects(_)) { 1 } else { size }
    }

    #[inline]
    fn has_room_for(&self, weight: u64) -> bool {
        let used = if matches!(self.capacity, Capacity::Objects(_)) { self.index.len() as u64 } else { self.bytes };
        used.saturating_add(weight) <= limit(self.capacity)
    }

    #[inline]
    fn make_room(&mut self, weight: u64, now: Time, victims: &mut Vec<Stored>) {
        while !self.has_room_for(weight) {
            let Some(slot) = self.eviction.as_mut().and_then(|eviction| eviction.evict(now)) else { return };
            let victim = self.unlink(slot);
            self.characteristic_time = Some(now - victim.last_used);
            victims.push(victim);
            self.prefetch_victims();
        }
    }

    #[inline]
    fn link(&mut self, copy: Stored) -> Slot {
        let hash = hash(copy.key);
        self.bytes += copy.size;
        let slot = self.vacant.pop().unwrap_or(self.copies.len() as Slot);
        match self.copies.get_mut(slot as usize) {
            Some(place) => *place = copy,
            None => self.copies.push(copy),
        }
        self.index.insert(Pointer { hash, slot });
        slot
    }

    #[inline]
    fn unlink(&mut self, slot: Slot) -> Stored {
        let place = &mut self.copies[slot as usize];
        let copy = Stored { content: place.content.take(), ..*place };
        if let Some(place) = self.index.find(hash(copy.key), |pointer| pointer.slot == slot) {
            self.index.remove(place);
        }
        self.vacant.push(slot);
        self.bytes -= copy.size;
        copy
    }
}
