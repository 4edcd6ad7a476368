//! Keeps what a node reads in the processor's caches: its part in each pass of [`crate::foresight`], and spare slabs.

use slab::Slab;

use super::Node;
use super::fetch::Fetch;
use super::reader::Reader;
use crate::Key;
use crate::foresight::prefetch;
use crate::message::{PARENT, PortId};

/// The slabs of nodes that have no transfer. In a large tree, a node's own would have gone cold by its next request.
#[derive(Debug, Default)]
pub(crate) struct Spares(Vec<(Slab<Fetch>, Slab<Reader>)>);

impl Node {
    #[inline]
    pub(super) fn borrow_slabs(&mut self, spares: &mut Spares) {
        if self.fetches.capacity() == 0
            && let Some(slabs) = spares.0.pop()
        {
            (self.fetches, self.readers) = slabs;
        }
    }

    #[inline]
    pub(super) fn return_slabs(&mut self, spares: &mut Spares) {
        if self.fetches.is_empty() && self.fetches.capacity() > 0 {
            // Slots then count from zero, whoever has had them.
            self.fetches.clear();
            self.readers.clear();
            spares.0.push((std::mem::take(&mut self.fetches), std::mem::take(&mut self.readers)));
        }
    }

    #[inline]
    pub(crate) fn prefetch_fields(&self) {
        prefetch(&self.latest);
        prefetch(&self.plan.id);
        prefetch(&self.plan.cache);
        prefetch(&self.ports);
        prefetch(&self.cache);
        prefetch(&self.fetches);
        prefetch(&self.readers);
        prefetch(&self.serial);
        prefetch(&self.hints);
        prefetch(&self.held);
        prefetch(&self.counters);
    }

    /// What the fields point to, for a request that comes by `port`.
    #[inline]
    pub(crate) fn prefetch_parts(&self, port: PortId) {
        for port in [PARENT, port] {
            self.ports.get(port as usize).inspect(|port| port.prefetch());
        }
        self.hints.first().map(prefetch);
        if let Some(cache) = &self.cache {
            prefetch(&cache.plan);
            prefetch(&cache.victims);
            prefetch(&cache.store);
            prefetch(&cache.placement);
            prefetch(&cache.fills);
        }
    }

    #[inline]
    pub(crate) fn prefetch_entries(&self, key: Key) {
        self.cache.as_ref().inspect(|cache| cache.store.prefetch_entry(key));
        // Where many groups meet, their tables are too many to load on the chance.
        if let [hints] = &self.hints[..] {
            hints.prefetch(key);
        }
    }

    #[inline]
    pub(crate) fn prefetch_copy(&self, key: Key) {
        self.cache.as_ref().inspect(|cache| cache.store.prefetch_copy(key));
    }
}
