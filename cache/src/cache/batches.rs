//! A [batch](crate::batch)'s way through a cache: first through its store, and then through its history.

use super::Cache;
use crate::batch::{BareQuery, BatchSetup, Taken};
use crate::cause::Cause;
use crate::roll::Roll;

impl Cache {
    /// Whether it has only settings that [`Self::take_batch`] follows, if the placement is `lce` and it has no HTTP.
    pub fn takes_batches(&self) -> bool {
        let has_lifetimes = self.freshness.max_ttl.is_some() || self.freshness.keep.is_some();
        !has_lifetimes && self.uses.is_none() && !self.store.drops_idle_copies() && !self.has_own_eviction
    }

    /// For an empty cache that will only take batches, in which each document has its own number up to `last`.
    ///
    /// A roll takes the place of its history, if it has one that large. Any other cache is better off with its small index.
    pub fn go_by_numbers(&mut self, last: u32) {
        if self.history.take_if(|history| history.has_room_for(last)).is_some() {
            self.store.keep_roll(Roll::new(last));
        }
    }

    /// Like [`Self::look_up_plainly`] and then [`Self::serve_plainly`] or [`Self::complete_plainly`], for each request.
    ///
    /// Only the misses stay in `batch`.
    pub fn take_batch(&mut self, batch: &mut Vec<BareQuery>, taken: &mut Taken) {
        taken.clear();
        self.store.take_batch(batch, BatchSetup { sizes: &self.sizes, history: self.history.as_ref() }, taken);
        if self.history.is_none() {
            return;
        }
        taken.causes.extend(batch.iter().map(|&BareQuery { document, size, .. }| {
            let (key, cause) = (document.sole_variant(), self.recall(document.sole_variant()));
            match self.sizes.contains(&size) {
                true => self.remember_as_stored(key, Some(cause)),
                false => self.remember(key, Cause::NotStored),
            }
            cause
        }));
    }
}
