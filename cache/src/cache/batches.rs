//! A [batch](crate::batch)'s way through a cache: first through its store, and then through its history.

use super::Cache;
use crate::batch::{Brief, Taken};
use crate::cause::Cause;

impl Cache {
    /// Whether it has only settings that [`Self::take_batch`] follows, if the placement is `lce` and it has no HTTP.
    pub fn takes_batches(&self) -> bool {
        let has_lifetimes = self.freshness.max_ttl.is_some() || self.freshness.keep.is_some();
        !has_lifetimes && self.uses.is_none() && !self.store.drops_idle_copies() && !self.has_own_eviction
    }

    /// Like [`Self::look_up_plainly`] and then [`Self::serve_plainly`] or [`Self::complete_plainly`], for each request.
    pub fn take_batch(&mut self, batch: &mut [Brief], taken: &mut Taken) {
        taken.clear();
        self.store.take_batch(batch, (&self.sizes, self.history.as_ref()), taken);
        if self.history.is_none() {
            return;
        }
        for (index, cause) in &mut taken.misses {
            let Brief { document, size, .. } = batch[*index as usize];
            *cause = self.recall(document.sole_variant());
            match self.sizes.contains(&size) {
                true => self.remember_as_stored(document.sole_variant(), Some(*cause)),
                false => self.remember(document.sole_variant(), Cause::NotStored),
            }
        }
    }
}
