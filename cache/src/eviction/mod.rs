//! Which copy goes when a cache is full.
//!
//! To add a policy, implement [`Eviction`] in a file of its own and name it in [`POLICIES`].

mod arc;
mod by_slot;
mod clock;
mod fifo;
mod gd_size;
mod ghosts;
mod lfu;
mod lfu_aging;
mod lru;
mod policy;
mod queue;
mod ranking;
mod s3_fifo;
mod sieve;

use cachetree_scenario::Invalid;

pub(crate) use self::by_slot::BySlot;
pub(crate) use self::policy::{Eviction, Newcomer};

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

/// Refuses a name that no policy has.
pub fn check_eviction(name: &str) -> Result<(), Invalid> {
    find(name).map(drop)
}
