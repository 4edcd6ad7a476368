//! A cache's own state: all that is lost when it is killed.

pub(crate) mod freshness;
mod store;
mod variants;

use std::collections::BTreeMap;
use std::sync::Arc;

use cachetree_scenario::units::Capacity;
use cachetree_scenario::{Invalid, VertexId};
use fastbloom::BloomFilter;
use rustc_hash::FxHashMap;

pub(crate) use self::store::Store;
use self::variants::Variants;
use crate::message::Stored;
use crate::placement::{self, Placement};
use crate::plan::CachePlan;
use crate::{Key, Rules, chance, eviction};

#[derive(Debug)]
pub(crate) struct Cache {
    pub(crate) plan: CachePlan,
    pub(crate) store: Store,
    pub(crate) placement: Box<dyn Placement>,
    pub(crate) variants: Variants,
    /// The slots of the fetches that others may join.
    pub(crate) fills: FxHashMap<Key, u32>,
    /// What fills for HTTP clients have buffered.
    pub(crate) filling_bytes: u64,
    /// Each peer's latest digest, by its distance in hops and its vertex.
    pub(crate) digests: BTreeMap<(u32, VertexId), Arc<BloomFilter>>,
    /// The contents have changed since the last digest, and the next one's timer runs.
    pub(crate) is_digest_due: bool,
    /// Kept between insertions for its allocation.
    pub(crate) victims: Vec<Stored>,
}

impl Cache {
    pub(crate) fn new(vertex: VertexId, plan: &CachePlan, rules: &Rules) -> Result<Self, Invalid> {
        let placement = placement::make(&rules.placement, chance::hash([rules.seed, vertex.into()]))?;
        let named = eviction::find(&plan.eviction)?;
        let is_limited = plan.capacity != Capacity::Unlimited;
        let eviction = placement.eviction().or_else(|| is_limited.then(|| named(store::limit(plan.capacity))));
        Ok(Self {
            plan: plan.clone(),
            store: Store::new(plan.capacity, eviction),
            placement,
            variants: Variants::default(),
            fills: FxHashMap::default(),
            filling_bytes: 0,
            digests: BTreeMap::new(),
            is_digest_due: false,
            victims: Vec::new(),
        })
    }

    /// Whether a document of this size may be stored here.
    #[inline]
    pub(crate) fn admits(&self, size: u64) -> bool {
        (self.plan.min_size..=self.plan.max_size).contains(&size) && self.store.could_hold(size)
    }
}
