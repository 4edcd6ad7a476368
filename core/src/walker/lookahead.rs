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
    /// By vertex: whether it has a cache, and that cache's group.
    kinds: Vec<(bool, Option<GroupId>)>,
}

impl Lookahead {
    /// `plans` are those of all vertices, in order.
    pub(crate) fn new(plans: &[VertexPlan]) -> Self {
        let mut next: Vec<Option<VertexId>> = Vec::with_capacity(plans.len());
        for plan in plans {
            next.push(plan.parent().and_then(|parent| {
                let above = &plans[parent as usize];
                if above.has_cache() || !above.groups.is_empty() { Some(parent) } else { next[parent as usize] }
            }));
        }
        let kind =
            |plan: &VertexPlan| (plan.has_cache(), plan.cache.as_ref().and_then(|it| Some(it.group.as_ref()?.id)));
        Self { next, caches: Vec::new(), hints: Vec::new(), kinds: plans.iter().map(kind).collect() }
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
                if let (true, own) = self.kinds[vertex as usize] {
                    self.caches.push((vertex, document));
                    group = own;
                }
                at = self.next[vertex as usize];
            }
        }
        let caches = || self.caches.iter().filter_map(|&(vertex, document)| Some((station(vertex).cache()?, document)));
        caches().for_each(|(cache, document)| cache.prefetch_entry(document));
        self.hints.iter().for_each(|&(vertex, group, document)| station(vertex).router.prefetch(group, document));
        caches().for_each(|(cache, document)| cache.prefetch_copy(document));
    }
}
