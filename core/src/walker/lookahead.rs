//! Has the processor load what coming requests will read. This changes nothing but speed.
//!
//! In a large run, most time would go to waiting for memory, one address after the other. Loads that do not depend on
//! each other overlap some twenty to one. So a batch of requests goes through a few short passes, each of which follows
//! the pointers that the one before has loaded.

use cachetree_cache::DocumentKey;
use cachetree_scenario::VertexId;

use crate::ids::GroupId;
use crate::plan::VertexPlan;
use crate::station::Station;

#[derive(Debug)]
pub(crate) struct Lookahead {
    /// By vertex: the next one above that has a cache or hints.
    next: Vec<Option<VertexId>>,
    /// Kept between batches for their allocations.
    caches: Vec<(VertexId, DocumentKey)>,
    hints: Vec<(VertexId, GroupId, DocumentKey)>,
    /// Like `hints`, for the next step of each request that they turn down towards a peer.
    descents: Vec<(VertexId, GroupId, DocumentKey)>,
    /// By vertex: whether it has a cache, and that cache's group.
    kinds: Vec<(bool, Option<GroupId>)>,
}

impl Lookahead {
    /// `plans` are those of all vertices, in order.
    pub(crate) fn new(plans: &[VertexPlan]) -> Self {
        let mut next: Vec<Option<VertexId>> = Vec::with_capacity(plans.len());
        for plan in plans {
            next.push(plan.parent().and_then(|parent| {
                let above = &plans[parent.index()];
                if above.has_cache() || !above.groups.is_empty() { Some(parent) } else { next[parent.index()] }
            }));
        }
        let kind =
            |plan: &VertexPlan| (plan.has_cache(), plan.cache.as_ref().and_then(|it| Some(it.group.as_ref()?.id)));
        Self {
            next,
            caches: Vec::new(),
            hints: Vec::new(),
            descents: Vec::new(),
            kinds: plans.iter().map(kind).collect(),
        }
    }

    /// `requests` gives each one's first vertex and its document.
    #[inline]
    pub(crate) fn load<'a>(
        &mut self,
        requests: impl Iterator<Item = (VertexId, DocumentKey)>,
        station: impl Fn(VertexId) -> &'a Station,
    ) {
        self.caches.clear();
        self.hints.clear();
        for (first, document) in requests {
            let (mut at, mut group) = (Some(first), None);
            while let Some(vertex) = at {
                if let Some(group) = group {
                    self.hints.push((vertex, group, document));
                }
                if let (true, own) = self.kinds[vertex.index()] {
                    self.caches.push((vertex, document));
                    group = own;
                }
                at = self.next[vertex.index()];
            }
        }
        let caches = || self.caches.iter().filter_map(|&(vertex, document)| Some((station(vertex).cache()?, document)));
        caches().for_each(|(cache, document)| cache.prefetch_entry(document));
        self.hints.iter().for_each(|&(vertex, group, document)| station(vertex).router().prefetch(group, document));
        caches().for_each(|(cache, document)| cache.prefetch_copy(document));
    }

    /// After [`Self::load`]: follows the hints that it has loaded down to the peers' copies.
    pub(crate) fn descend<'a>(&mut self, station: impl Fn(VertexId) -> &'a Station) {
        let step = |&(vertex, group, document): &_| {
            Some((station(vertex).router().likely_child(group, document)?, group, document))
        };
        let searches = self.hints.chunk_by(|one, next| (one.1, one.2) == (next.1, next.2));
        self.descents.extend(searches.filter_map(|search| search.iter().find_map(step)));
        while !self.descents.is_empty() {
            let peer = |vertex: VertexId, group| {
                station(vertex).cache().filter(|_| self.kinds[vertex.index()].1 == Some(group))
            };
            for &(vertex, group, document) in &self.descents {
                match peer(vertex, group) {
                    Some(cache) => cache.prefetch_entry(document),
                    None => station(vertex).router().prefetch(group, document),
                }
            }
            self.descents.retain_mut(|descent| {
                peer(descent.0, descent.1).inspect(|cache| cache.prefetch_copy(descent.2));
                step(descent).map(|next| *descent = next).is_some()
            });
        }
    }
}
