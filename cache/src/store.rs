//! The copies that one cache holds, within its capacity: its shelves, and the policy that makes room on them.

use std::any::Any;
use std::ops::Deref;
use std::sync::Arc;

use cachetree_scenario::units::{Capacity, Interval};

use crate::batch::{BareQuery, BatchSetup, Taken};
use crate::eviction::{Eviction, Newcomer, Sighting};
use crate::keys::{StoreSlot, Ticket, VariantKey};
use crate::roll::Roll;
use crate::scout::Scout;
use crate::shelves::Shelves;
use crate::stored::{Content, Edition, Shelved, Stored};
use crate::time::Time;

/// How many requests ahead the index is loaded, and then the copy that it points to.
pub const ENTRIES_AHEAD: usize = 16;
pub const COPIES_AHEAD: usize = 8;

/// What a cache holds at one moment, expired copies included.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Holdings {
    pub objects: u64,
    /// The room that they take, in whole blocks. Under a sample, that of all the documents that they stand for.
    pub bytes: u64,
}

#[derive(Debug)]
pub(crate) struct Store {
    room: Room,
    /// `None` where the capacity is unlimited.
    eviction: Option<Box<dyn Eviction>>,
}

/// All of a store but its policy.
#[derive(Debug)]
pub(crate) struct Room {
    shelves: Shelves,
    scout: Scout,
}

/// Anyone may read the shelves. Only the store changes them, and tells the policy.
impl Deref for Store {
    type Target = Shelves;

    #[inline(always)]
    fn deref(&self) -> &Shelves {
        &self.room.shelves
    }
}

/// A copy on its way into a store.
pub(crate) struct Arrival {
    pub(crate) copy: Shelved,
    pub(crate) content: Option<Arc<Content>>,
    /// The hops to the nearest copy above.
    pub(crate) distance: u32,
}

/// Is shown each victim just before it goes.
pub(crate) type Witness<'a> = &'a mut dyn FnMut(&Shelves, StoreSlot);

/// The capacity in the unit of weight: bytes or objects.
pub(crate) fn limit(capacity: Capacity) -> u64 {
    match capacity {
        Capacity::Unlimited => u64::MAX,
        Capacity::Bytes(limit) | Capacity::Objects(limit) => limit,
    }
}

/// The policy of a store that is never full.
#[derive(Debug)]
struct Unlimited;

impl Eviction for Unlimited {
    fn insert(&mut self, _: StoreSlot, _: &Newcomer) {}

    fn touch(&mut self, _: StoreSlot) {}

    fn remove(&mut self, _: StoreSlot) {}

    fn evict(&mut self, _: Time) -> Option<StoreSlot> {
        None
    }
}

impl Room {
    /// Looks each request up, and takes in the copies that miss. Only those stay in `batch`.
    #[inline(always)]
    pub(crate) fn take_batch<P: Eviction + ?Sized>(
        &mut self,
        policy: &mut P,
        batch: &mut Vec<BareQuery>,
        setup: BatchSetup<'_>,
        taken: &mut Taken,
    ) {
        batch.iter().take(ENTRIES_AHEAD).for_each(|query| self.shelves.prefetch_entry_for(query));
        let mut misses = 0;
        for index in 0..batch.len() {
            if let Some(later) = batch.get(index + ENTRIES_AHEAD) {
                self.shelves.prefetch_entry_for(later);
            }
            if let Some(later) = batch.get(index + COPIES_AHEAD) {
                let slot = self.shelves.guess_for(later);
                self.shelves.prefetch_slot(slot);
                policy.prefetch_request(later.document.sole_variant(), slot);
            }
            let BareQuery { ticket, document, number, size, at: now } = batch[index];
            let key = document.sole_variant();
            let slot = match &mut self.shelves.roll {
                Some(roll) => roll.look_up(number).inspect_err(|&cause| taken.causes.push(cause)).ok(),
                None => self.shelves.find(key),
            };
            policy.observe(&Sighting { ticket, key, slot, now });
            if let Some(slot) = slot {
                self.shelves.touch(slot, now);
                policy.touch_at(slot, now);
                taken.hits.push((ticket, self.shelves.shelved(slot).edition.size));
                continue;
            }
            batch[misses] = batch[index];
            misses += 1;
            setup.history.inspect(|history| history.prefetch(key));
            if setup.sizes.contains(&size) {
                let copy = Shelved { key, edition: Edition::lasting(size), last_used: now, stands_for: 1 };
                self.take_in(policy, &mut Arrival { copy, content: None, distance: 1 }, &mut |shelves, victim| {
                    taken.victims.push(now - shelves.shelved(victim).last_used);
                });
                taken.written_bytes += size;
            }
        }
        batch.truncate(misses);
    }

    /// Makes room for a copy by `policy`, and shelves it. It is compiled for each policy, whose calls are then inlined.
    #[inline(always)]
    pub(crate) fn take_in<P: Eviction + ?Sized>(
        &mut self,
        policy: &mut P,
        arrival: &mut Arrival,
        witness: Witness<'_>,
    ) {
        let Shelved { key, stands_for, last_used: now, .. } = arrival.copy;
        let weight = self.shelves.weight_of_all(arrival.copy.edition.size, stands_for);
        debug_assert!(weight <= self.shelves.limit, "a copy exceeds the whole capacity");
        let newcomer = Newcomer { key, weight, stands_for, distance: arrival.distance, now };
        policy.prepare_for(&newcomer);
        if !policy.inserts_first() {
            self.make(policy, weight, now, witness);
        }
        let slot = self.shelves.link(&arrival.copy, arrival.content.take());
        policy.insert(slot, &newcomer);
        if policy.inserts_first() {
            self.make(policy, 0, now, witness);
        }
    }

    /// Evicts until there is room for `weight`.
    #[inline(always)]
    fn make<P: Eviction + ?Sized>(&mut self, policy: &mut P, weight: u64, now: Time, witness: Witness<'_>) {
        let Self { shelves, scout } = self;
        while shelves.used.saturating_add(weight) > shelves.limit {
            let victim = policy.evict(now);
            debug_assert!(victim.is_some(), "the eviction policy has lost track of some copies");
            let Some(slot) = victim else { return };
            scout.advance(policy, shelves);
            shelves.characteristic_time = Some(now - shelves.shelved(slot).last_used);
            witness(shelves, slot);
            shelves.unlink(slot);
        }
    }
}

impl Store {
    pub(crate) fn new(capacity: Capacity, eviction: Option<Box<dyn Eviction>>) -> Self {
        let shelves = Shelves::new(capacity, eviction.as_ref().map(|it| it.heaviest()));
        Self { room: Room { shelves, scout: Scout::default() }, eviction }
    }

    /// For an empty store.
    pub(crate) fn with(mut self, block_size: u64, max_idle: Option<Interval>) -> Self {
        self.room.shelves = self.room.shelves.with(block_size, max_idle);
        self
    }

    /// For an empty store, which then takes only batches.
    pub(crate) fn keep_roll(&mut self, roll: Roll) {
        self.room.shelves.roll = Some(Box::new(roll));
    }

    /// Whether a copy ever goes by itself.
    #[inline]
    pub(crate) fn evicts(&self) -> bool {
        self.eviction.is_some() || self.drops_idle_copies()
    }

    /// How long the last victim had gone unused.
    pub(crate) fn characteristic_time(&self) -> Option<Interval> {
        self.room.shelves.characteristic_time
    }

    /// The weight that would fit if the store were empty.
    pub(crate) fn limit(&self) -> u64 {
        self.room.shelves.limit
    }

    pub(crate) fn counts_objects(&self) -> bool {
        self.room.shelves.counts_objects
    }

    /// The size of the largest copy that the eviction policy takes.
    pub(crate) fn largest_size(&self) -> u64 {
        match &self.eviction {
            Some(eviction) if !self.room.shelves.counts_objects => eviction.heaviest(),
            _ => u64::MAX,
        }
    }

    /// The weight that it holds.
    #[inline]
    pub(crate) fn used(&self) -> u64 {
        self.room.shelves.used
    }

    /// The eviction policy, for the placement rule that brought it.
    pub(crate) fn policy<T: Eviction>(&mut self) -> Option<&mut T> {
        (self.eviction.as_deref_mut()? as &mut dyn Any).downcast_mut()
    }

    /// Like [`Shelves::find`], for a request that the eviction policy is to know of.
    #[inline(always)]
    pub(crate) fn look_up(&mut self, key: VariantKey, ticket: Ticket, now: Time) -> Option<StoreSlot> {
        let slot = self.find(key);
        if let Some(eviction) = &mut self.eviction {
            eviction.observe(&Sighting { ticket, key, slot, now });
        }
        slot
    }

    #[inline(always)]
    pub(crate) fn touch(&mut self, slot: StoreSlot, now: Time) {
        self.room.shelves.touch(slot, now);
        if let Some(eviction) = &mut self.eviction {
            eviction.touch_at(slot, now);
        }
    }

    /// Takes in a copy, which must not exceed the capacity. `held` is the slot of an earlier one with its key.
    #[inline(always)]
    pub(crate) fn insert(&mut self, arrival: &mut Arrival, held: Option<StoreSlot>, witness: Witness<'_>) {
        if held.is_some_and(|slot| self.renew(slot, arrival)) {
            return;
        }
        match &mut self.eviction {
            Some(eviction) => eviction.take_in(&mut self.room, arrival, witness),
            None => self.insert_freely(arrival),
        }
    }

    /// See [`Room::take_batch`].
    pub(crate) fn take_batch(&mut self, batch: &mut Vec<BareQuery>, setup: BatchSetup<'_>, taken: &mut Taken) {
        match &mut self.eviction {
            Some(eviction) => eviction.take_batch(&mut self.room, batch, setup, taken),
            None => self.room.take_batch(&mut Unlimited, batch, setup, taken),
        }
    }

    fn insert_freely(&mut self, arrival: &mut Arrival) {
        self.room.shelves.link(&arrival.copy, arrival.content.take());
    }

    /// A copy of the same size takes the place of that in `slot`, with its weight and its standing with the policy.
    /// For any other, the slot is cleared and this returns false.
    fn renew(&mut self, slot: StoreSlot, arrival: &mut Arrival) -> bool {
        let old = self.shelved(slot);
        if old.edition.size != arrival.copy.edition.size {
            self.remove(slot);
            return false;
        }
        self.room.shelves.write(slot, &Shelved { stands_for: old.stands_for, ..arrival.copy }, arrival.content.take());
        self.touch(slot, arrival.copy.last_used);
        true
    }

    pub(crate) fn remove(&mut self, slot: StoreSlot) -> Stored {
        if let Some(eviction) = &mut self.eviction {
            eviction.remove(slot);
        }
        let copy = self.get(slot);
        self.room.shelves.unlink(slot);
        copy
    }

    /// Has the processor load the copy of `key`, whose entry should have been loaded. Returns whether there seems to be one.
    #[inline(always)]
    pub(crate) fn prefetch_copy(&self, key: VariantKey) -> bool {
        let (is_there, slot) = self.guess(key);
        self.prefetch_slot(slot);
        if let Some(eviction) = &self.eviction {
            eviction.prefetch_request(key, slot);
        }
        is_there
    }
}
