//! What a [batch](crate::walker) needs of a station, whose requests it takes to the cache or the origin itself.

use cachetree_cache::{Cache, DocumentKey, Edition, Miss, PlainQuery, StoreSlot, Time};

use super::Station;
use crate::counters::{CacheCounters, Counted};
use crate::ids::PortId;
use crate::request::Request;
use crate::scene::Scene;

impl Station {
    #[inline(always)]
    pub(crate) fn cache_and_counters(&mut self) -> (Option<&mut Cache>, &mut CacheCounters) {
        (self.housing.cache_mut(), &mut self.counters)
    }

    /// For an engine that has no transfers to count its responses.
    #[inline(always)]
    pub(crate) fn counters_mut(&mut self) -> &mut CacheCounters {
        &mut self.counters
    }

    /// The port of the way up.
    pub(crate) fn choose_port(&mut self, document: DocumentKey, now: Time) -> PortId {
        self.router.choose_port(document, now)
    }

    /// The origin's answer for a document of `size` bytes, to a request that counts as `count`.
    #[inline(always)]
    pub(crate) fn edition(&mut self, query: &PlainQuery<'_>, (size, count): (u64, u64), scene: &Scene) -> Edition {
        self.counters.count_request(&mut Counted::No, count);
        let origin = self.origin.as_ref().expect("this is the origin's station");
        origin.edition((query.document, size), query.treatment, true, &scene.rules, scene.now)
    }

    /// What starts the refresh of the copy in `slot`, which `request` has found.
    pub(crate) fn miss_for_refresh(&mut self, slot: StoreSlot, request: &Request, now: Time) -> Miss {
        self.housing.living().miss_for_refresh(slot, &request.query, now)
    }
}
