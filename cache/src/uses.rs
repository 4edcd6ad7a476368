//! `min_uses`: a document is stored only once it has been asked for often enough.

use crate::keys::VariantKey;
use crate::recent::Recent;

/// The counts of at least this many documents are kept, and of at most twice as many.
const REMEMBERED: usize = 500_000;

/// The requests for documents that are not stored.
#[derive(Debug)]
pub(crate) struct Uses {
    counts: Recent<VariantKey, u32>,
    needed: u32,
}

impl Uses {
    pub(crate) fn new(needed: u32) -> Self {
        Self { counts: Recent::new(REMEMBERED), needed }
    }

    pub(crate) fn count(&mut self, key: VariantKey) {
        self.counts.insert(key, self.counts.get(&key).map_or(1, |count| count.saturating_add(1)));
    }

    pub(crate) fn are_enough(&self, key: VariantKey) -> bool {
        self.counts.get(&key).is_some_and(|&count| count >= self.needed)
    }

    /// The document is stored. Once it is evicted, it must earn its place again.
    pub(crate) fn forget(&mut self, key: VariantKey) {
        self.counts.remove(&key);
    }
}
