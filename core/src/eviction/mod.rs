//! Which copy goes when a cache is full.
//!
//! To add a policy, implement [`Eviction`] in a file of its own and name it in [`POLICIES`].

mod arc;
mod clock;
mod cost;
mod fifo;
mod gd_size;
mod ghosts;
mod lfu;
mod lfu_aging;
mod lru;
mod queue;
mod ranking;
mod s3_fifo;
mod sieve;

use cachetree_scenario::Invalid;

pub(crate) use self::cost::LeastCost;
use crate::{Key, Time};

/// Makes a policy for a cache of this capacity, in the unit of [`Newcomer::weight`].
type Constructor = fn(u64) -> Box<dyn Eviction>;

const POLICIES: &[(&str, Constructor)] = &[
    ("lru", |_| Box::<lru::Lru>::default()),
    ("fifo", |_| Box::<fifo::Fifo>::default()),
    ("clock", |_| Box::<clock::Clock>::default()),
    ("sieve", |_| Box::<sieve::Sieve>::default()),
    ("s3-fifo", |capacity| Box::new(s3_fifo::S3Fifo::new(capacity))),
    ("lfu", |_| Box::<lfu::Lfu>::default()),
    ("lfu-aging", |_| Box::<lfu_aging::LfuAging>::default()),
    ("gd-size", |_| Box::new(gd_size::GreedyDual::by_size())),
    ("gdsf", |_| Box::new(gd_size::GreedyDual::by_size_and_frequency())),
    ("arc", |capacity| Box::new(arc::Arc::new(capacity))),
];

/// The names that `eviction` takes.
pub fn eviction_policies() -> impl Iterator<Item = &'static str> {
    POLICIES.iter().map(|(name, _)| *name)
}

pub(crate) fn find(name: &str) -> Result<Constructor, Invalid> {
    let policy = POLICIES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    policy.map(|(_, make)| *make).ok_or_else(|| Invalid::unknown("eviction policy", name, eviction_policies()))
}

/// A copy's place in its store. Slots are small and are used again, so policies index vectors by them.
pub(crate) type Slot = u32;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Newcomer {
    pub(crate) key: Key,
    /// Bytes, or 1 where the capacity counts objects.
    pub(crate) weight: u64,
    /// Hops to the nearest copy above.
    pub(crate) distance: u32,
    pub(crate) now: Time,
}

/// What a cost-based policy knows of a document that is not cached.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Appraisal {
    /// Requests per second.
    pub(crate) frequency: f64,
    /// Hops per second that an eviction would add, per unit of weight freed.
    pub(crate) loss: f64,
}

/// An order of eviction. Every call takes O(1) or O(log n), amortized.
pub(crate) trait Eviction: Send + std::fmt::Debug {
    fn insert(&mut self, slot: Slot, newcomer: &Newcomer);

    /// The copy was used.
    fn touch(&mut self, slot: Slot);

    /// The copy went for another reason than lack of room.
    fn remove(&mut self, slot: Slot);

    /// Chooses a victim and forgets it. `None` only when the cache is empty.
    fn evict(&mut self, now: Time) -> Option<Slot>;

    /// Called before room is made for `newcomer`.
    fn prepare_for(&mut self, _newcomer: &Newcomer) {}

    /// Whether a newcomer goes in before room is made, and so may be the victim itself.
    fn inserts_first(&self) -> bool {
        false
    }

    /// A request for `key` reached the cache, which holds it in `slot` or not at all.
    fn observe(&mut self, _key: Key, _slot: Option<Slot>, _now: Time) {}

    /// Corrects the copy's [`Newcomer::distance`].
    fn set_distance(&mut self, _slot: Slot, _distance: u32) {}

    fn appraise(&self, _key: Key, _now: Time) -> Appraisal {
        Appraisal::default()
    }

    /// Only for speed: the copy in `slot` is about to be used.
    fn prefetch(&self, _slot: Slot) {}

    /// Only for speed: a guess at the next two victims.
    fn likely_victims(&self) -> [Option<Slot>; 2] {
        [None; 2]
    }
}

/// A value for each slot.
#[derive(Debug, Default)]
struct BySlot<T>(Vec<T>);

impl<T: Clone + Default> BySlot<T> {
    #[inline]
    fn set(&mut self, slot: Slot, value: T) {
        if slot as usize >= self.0.len() {
            self.0.resize(slot as usize + 1, T::default());
        }
        self.0[slot as usize] = value;
    }
}

impl<T> std::ops::Index<Slot> for BySlot<T> {
    type Output = T;

    #[inline]
    fn index(&self, slot: Slot) -> &T {
        &self.0[slot as usize]
    }
}

impl<T> std::ops::IndexMut<Slot> for BySlot<T> {
    #[inline]
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        &mut self.0[slot as usize]
    }
}
