//! How a copy goes, other than for lack of room.

use super::Cache;
use crate::cause::Cause;
use crate::change::Change;
use crate::keys::{DocumentKey, StoreSlot, Target, VariantKey};
use crate::stored::Stored;
use crate::time::Time;

impl Cache {
    /// Frees the room of the copies that have gone unused for `max_idle`. No request finds them, even before this.
    pub fn drop_idle(&mut self, now: Time, changes: &mut Vec<Change>) {
        self.report_idle(now, &mut |change| changes.push(change));
    }

    pub(super) fn report_idle(&mut self, now: Time, report: &mut dyn FnMut(Change)) {
        loop {
            let Some(slot) = self.store.idle_copies(now).next() else { return };
            report(Change::evicted(&self.take_out(slot)));
        }
    }

    /// Drops the copies that `target` covers. The caller abandons the fills that this concerns.
    pub fn purge(&mut self, target: Target, changes: &mut Vec<Change>) {
        self.drop_copies(self.keys_of(target, |_| true), Cause::Purged, changes);
    }

    /// The wanted ones among the copies that `target` covers. In order, so that what follows from them is repeatable.
    pub(super) fn keys_of(&self, target: Target, is_wanted: impl Fn(&Stored) -> bool) -> Vec<VariantKey> {
        let pick = |copy: Stored| (copy.is_covered_by(target) && is_wanted(&copy)).then_some(copy.key);
        let mut keys: Vec<_> = match target {
            Target::Document(document) => {
                let whole = self.variants_of(document).iter().copied().chain([document.sole_variant()]);
                let slots = whole.chain(self.store.slices().keys_of(document)).filter_map(|key| self.store.find(key));
                slots.map(|slot| self.store.get(slot)).filter_map(pick).collect()
            }
            Target::All | Target::Tag(_) | Target::Marked(_) => self.store.copies().filter_map(pick).collect(),
        };
        keys.sort_unstable();
        keys
    }

    /// The origin no longer has this `version` of a document, so all slices of that go. A range would otherwise still
    /// get them, and each whole response would begin with them and break off.
    pub(super) fn drop_slices(&mut self, whole: DocumentKey, version: Option<u64>, changes: &mut Vec<Change>) {
        let keys = self.keys_of(Target::Document(whole), |copy| Some(copy.version) == version);
        self.drop_copies(keys, Cause::Expired, changes);
    }

    fn drop_copies(&mut self, keys: Vec<VariantKey>, cause: Cause, changes: &mut Vec<Change>) {
        for key in keys {
            if let Some(slot) = self.store.find(key) {
                self.drop_copy(slot, cause, changes);
            }
        }
    }

    /// `cause` is that of the document's next miss.
    pub(super) fn drop_copy(&mut self, slot: StoreSlot, cause: Cause, changes: &mut Vec<Change>) {
        let copy = self.take_out(slot);
        self.remember(copy.key, cause);
        changes.push(Change::Dropped { document: copy.document() });
    }

    /// A response of `size` was not kept. If its document has outgrown the cache, the copy of the old size goes too.
    pub(super) fn pass_over(&mut self, key: VariantKey, size: u64, mut report: impl FnMut(Change)) {
        if !self.sizes.contains(&size)
            && let Some(slot) = self.store.find(key)
        {
            report(Change::Dropped { document: self.take_out(slot).document() });
        }
        self.remember_if_absent(key, Cause::NotStored);
    }

    fn take_out(&mut self, slot: StoreSlot) -> Stored {
        let copy = self.store.remove(slot);
        if let Some(variants) = &mut self.variants {
            variants.remove(&copy);
        }
        copy
    }
}
