//! Where a store's copies lie, and what they weigh. It knows nothing of the order in which they go.

use std::sync::Arc;

use cachetree_scenario::units::{Capacity, Interval};
use prefetch_index::prefetch_index;

use crate::batch::BareQuery;
use crate::eviction::Queue;
use crate::keys::{StoreSlot, VariantKey};
use crate::lineage::Lineage;
use crate::roll::Roll;
use crate::slice::SliceIndex;
use crate::store::{Holdings, limit};
use crate::stored::{Content, Edition, Shelved, Stored};
use crate::table::{Entry, Table, spread};
use crate::time::Time;

#[derive(Debug)]
pub(crate) struct Shelves {
    /// Empty where there is a roll.
    index: Table<Pointer>,
    pub(crate) roll: Option<Box<Roll>>,
    /// By slot. Those in `vacant` have no meaning.
    records: Vec<Record>,
    /// These two are by slot, but only as far as some copy needs one. A run for hit ratios needs neither.
    extras: Vec<Extra>,
    contents: Vec<Option<Arc<Content>>>,
    vacant: Vec<StoreSlot>,
    slices: SliceIndex,
    /// These three are in the unit of weight: bytes, or objects where `counts_objects`.
    pub(crate) limit: u64,
    pub(crate) used: u64,
    /// A copy that stands for many weighs no more than this.
    heaviest: u64,
    pub(crate) counts_objects: bool,
    bytes: u64,
    block_size: u64,
    /// How long a copy may go unused, and all copies in the order of their last use.
    idle: Option<Box<(Interval, Queue)>>,
    /// How long the last victim had gone unused.
    pub(crate) characteristic_time: Option<Interval>,
}

/// What every copy has.
#[derive(Clone, Copy, Debug)]
struct Record {
    key: VariantKey,
    size: u64,
    last_used: Time,
}

/// The rest of a copy, but for its content.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Extra {
    version: u64,
    expires: Time,
    lineage: Lineage,
    stands_for: u32,
}

const PLAIN: Extra = Extra { version: 0, expires: Time::NEVER, lineage: Lineage::NONE, stands_for: 1 };

/// Has enough of the key's hash that few records are read in vain, and none when the index grows.
#[derive(Clone, Copy, Debug, Default)]
struct Pointer {
    hash: u32,
    slot: StoreSlot,
}

#[inline]
fn hash(key: VariantKey) -> u32 {
    (spread(key.0) >> u32::BITS) as u32
}

impl Entry for Pointer {
    fn hash(&self) -> u32 {
        self.hash
    }
}

impl Shelves {
    /// `heaviest` is that of the eviction policy, if there is one.
    pub(crate) fn new(capacity: Capacity, heaviest: Option<u64>) -> Self {
        Self {
            // Only a store that evicts has a bounded size, and it removes as often as it inserts.
            index: if heaviest.is_some() { Table::sparse() } else { Table::default() },
            roll: None,
            records: Vec::new(),
            extras: Vec::new(),
            contents: Vec::new(),
            vacant: Vec::new(),
            slices: SliceIndex::default(),
            limit: limit(capacity),
            used: 0,
            heaviest: heaviest.unwrap_or(u64::MAX).max(1).min(limit(capacity)),
            counts_objects: matches!(capacity, Capacity::Objects(_)),
            bytes: 0,
            block_size: 1,
            idle: None,
            characteristic_time: None,
        }
    }

    /// For empty shelves.
    pub(crate) fn with(self, block_size: u64, max_idle: Option<Interval>) -> Self {
        Self { block_size, idle: max_idle.map(|limit| Box::new((limit, Queue::default()))), ..self }
    }

    #[inline]
    pub(crate) fn drops_idle_copies(&self) -> bool {
        self.idle.is_some()
    }

    /// Whether the copy has gone unused for so long that it counts as dropped.
    #[inline]
    pub(crate) fn is_idle(&self, slot: StoreSlot, now: Time) -> bool {
        self.idle.as_ref().is_some_and(|idle| now - self.records[slot.index()].last_used >= idle.0)
    }

    /// The copies that are [idle](Self::is_idle), from the one that has been so for longest.
    #[inline]
    pub(crate) fn idle_copies(&self, now: Time) -> impl Iterator<Item = StoreSlot> {
        let queue = self.idle.as_ref().map(|idle| &idle.1);
        let by_last_use = std::iter::successors(queue.and_then(Queue::oldest), move |&slot| queue?.newer_than(slot));
        by_last_use.take_while(move |&slot| self.is_idle(slot, now))
    }

    /// Without the copies that are idle by `now`.
    pub(crate) fn holdings_at(&self, now: Time) -> Holdings {
        self.idle_copies(now).fold(self.holdings(), |Holdings { objects, bytes }, slot| Holdings {
            objects: objects - 1,
            bytes: bytes - self.room(self.records[slot.index()].size) * u64::from(self.extra(slot).stands_for),
        })
    }

    /// The bytes that a copy of `size` takes.
    #[inline]
    fn room(&self, size: u64) -> u64 {
        if self.block_size == 1 { size } else { size.div_ceil(self.block_size).saturating_mul(self.block_size) }
    }

    pub(crate) fn holdings(&self) -> Holdings {
        Holdings { objects: (self.records.len() - self.vacant.len()) as u64, bytes: self.bytes }
    }

    /// What a copy of `size` bytes counts against the capacity.
    #[inline]
    pub(crate) fn weight(&self, size: u64) -> u64 {
        if self.counts_objects { 1 } else { self.room(size) }
    }

    /// The weight of a copy that stands for `stands_for` copies of `size` bytes.
    #[inline]
    pub(crate) fn weight_of_all(&self, size: u64, stands_for: u32) -> u64 {
        let each = self.weight(size);
        if stands_for == 1 { each } else { each.saturating_mul(stands_for.into()).min(self.heaviest) }
    }

    pub(crate) fn copies(&self) -> impl Iterator<Item = Stored> {
        self.index
            .iter()
            .map(|pointer| pointer.slot)
            .chain(self.roll.iter().flat_map(|roll| roll.slots()))
            .map(|it| self.get(it))
    }

    pub(crate) fn slices(&self) -> &SliceIndex {
        &self.slices
    }

    /// The key in the `number`th slot, counted round and round. It may be of a copy that has gone.
    pub(crate) fn key_in_slot(&self, number: usize) -> Option<VariantKey> {
        Some(self.records[number.checked_rem(self.records.len())?].key)
    }

    #[inline(always)]
    pub(crate) fn find(&self, key: VariantKey) -> Option<StoreSlot> {
        let hash = hash(key);
        let place = self.index.find(hash, |it| it.hash == hash && self.records[it.slot.index()].key == key)?;
        Some(self.index[place].slot)
    }

    #[inline(always)]
    fn extra(&self, slot: StoreSlot) -> &Extra {
        self.extras.get(slot.index()).unwrap_or(&PLAIN)
    }

    #[inline(always)]
    pub(crate) fn shelved(&self, slot: StoreSlot) -> Shelved {
        let Record { key, size, last_used } = self.records[slot.index()];
        let Extra { version, expires, lineage, stands_for } = *self.extra(slot);
        Shelved { key, edition: Edition { size, version, expires, lineage }, last_used, stands_for }
    }

    #[inline(always)]
    pub(crate) fn get(&self, slot: StoreSlot) -> Stored {
        self.shelved(slot).with(self.contents.get(slot.index()).cloned().flatten())
    }

    #[inline(always)]
    pub(crate) fn touch(&mut self, slot: StoreSlot, now: Time) {
        self.records[slot.index()].last_used = now;
        if let Some((_, queue)) = self.idle.as_deref_mut() {
            queue.remove(slot);
            queue.push(slot);
        }
    }

    #[inline(always)]
    pub(crate) fn link(&mut self, copy: &Shelved, content: Option<Arc<Content>>) -> StoreSlot {
        let slot = self.vacant.pop().unwrap_or(StoreSlot(self.records.len() as u32));
        self.bytes += self.room(copy.edition.size) * u64::from(copy.stands_for);
        self.used += self.weight_of_all(copy.edition.size, copy.stands_for);
        if let Some((_, queue)) = self.idle.as_deref_mut() {
            queue.push(slot);
        }
        match &mut self.roll {
            Some(roll) => roll.link(slot),
            None => self.index.insert(Pointer { hash: hash(copy.key), slot }),
        }
        self.write(slot, copy, content);
        slot
    }

    #[inline(always)]
    pub(crate) fn write(&mut self, slot: StoreSlot, copy: &Shelved, content: Option<Arc<Content>>) {
        let Shelved { key, edition: Edition { size, version, expires, lineage }, last_used, stands_for } = *copy;
        match self.records.get_mut(slot.index()) {
            Some(record) => *record = Record { key, size, last_used },
            None => self.records.push(Record { key, size, last_used }),
        }
        let extra = Extra { version, expires, lineage, stands_for };
        if let Some(old) = self.extras.get_mut(slot.index()) {
            *old = extra;
        } else if extra != PLAIN {
            self.extras.resize(slot.index(), PLAIN);
            self.extras.push(extra);
        }
        if content.is_some() || slot.index() < self.contents.len() {
            self.replace_content(slot, content);
        }
    }

    fn replace_content(&mut self, slot: StoreSlot, content: Option<Arc<Content>>) {
        self.contents.resize(self.contents.len().max(slot.index() + 1), None);
        let (key, old) = (self.records[slot.index()].key, &mut self.contents[slot.index()]);
        self.slices.replace(key, old.as_deref(), content.as_deref());
        *old = content;
    }

    #[inline(always)]
    pub(crate) fn unlink(&mut self, slot: StoreSlot) {
        let (Record { key, size, .. }, stands_for) = (self.records[slot.index()], self.extra(slot).stands_for);
        if let Some(roll) = &mut self.roll {
            roll.evict(slot);
        } else if let Some(place) = self.index.find(hash(key), |pointer| pointer.slot == slot) {
            self.index.remove(place);
        } else {
            debug_assert!(false, "a copy is missing from the index");
        }
        if slot.index() < self.contents.len() {
            self.replace_content(slot, None);
        }
        self.vacant.push(slot);
        self.bytes -= self.room(size) * u64::from(stands_for);
        self.used -= self.weight_of_all(size, stands_for);
        if let Some((_, queue)) = self.idle.as_deref_mut() {
            queue.remove(slot);
        }
    }
}

/// Loads into the processor's caches what is about to be read. This changes nothing but speed.
impl Shelves {
    #[inline(always)]
    pub(crate) fn prefetch_entry(&self, key: VariantKey) {
        self.index.prefetch(hash(key));
    }

    #[inline(always)]
    pub(crate) fn prefetch_entry_for(&self, query: &BareQuery) {
        match &self.roll {
            Some(roll) => roll.prefetch(query.number),
            None => self.prefetch_entry(query.document.sole_variant()),
        }
    }

    /// The slot of the copy for `query`, or else any. Its entry should have been loaded.
    #[inline(always)]
    pub(crate) fn guess_for(&self, query: &BareQuery) -> StoreSlot {
        match &self.roll {
            Some(roll) => roll.guess(query.number),
            None => self.guess(query.document.sole_variant()).1,
        }
    }

    /// Whether there seems to be a copy of `key`, and its slot or else any. Its entry should have been loaded.
    #[inline(always)]
    pub(crate) fn guess(&self, key: VariantKey) -> (bool, StoreSlot) {
        self.index.guess(hash(key)).map_or_else(Default::default, |(is_there, pointer)| (is_there, pointer.slot))
    }

    #[inline(always)]
    pub(crate) fn prefetch_slot(&self, slot: StoreSlot) {
        prefetch_index(&self.records, slot.index());
        // A record may reach into the line of the next.
        prefetch_index(&self.records, slot.index() + 1);
        if slot.index() < self.extras.len() {
            prefetch_index(&self.extras, slot.index());
            prefetch_index(&self.extras, slot.index() + 1);
        }
    }
}
