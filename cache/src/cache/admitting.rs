//! How a copy gets into a cache.

use std::sync::Arc;

use super::Cache;
use crate::cause::Cause;
use crate::change::Change;
use crate::eviction::Own;
use crate::freshness;
use crate::history::History;
use crate::hooks::Coming;
use crate::http::HttpHead;
use crate::keys::{DocumentKey, StoreSlot, VariantKey};
use crate::store::Arrival;
use crate::stored::{Edition, Shelved, Stored};
use crate::time::Time;

impl Cache {
    /// Takes a copy that a cache below has evicted.
    pub fn take_demoted(&mut self, copy: Stored, now: Time, changes: &mut Vec<Change>) {
        self.admit(Stored { last_used: now, ..copy }.arriving(1), false, None, |change| changes.push(change));
    }

    /// Stores a copy, unless it is of no use or a better one is here.
    ///
    /// `missing` is why the cache has no copy of it, where nothing can have changed since that was looked up.
    #[inline(always)]
    pub(super) fn admit(
        &mut self,
        mut arrival: Arrival,
        is_renewal: bool,
        missing: Option<Cause>,
        mut report: impl FnMut(Change),
    ) {
        let Shelved { key, edition: Edition { size, expires, .. }, last_used: now, stands_for } = arrival.copy;
        if self.store.drops_idle_copies() {
            self.report_idle(now, &mut report);
        }
        if !self.ends.is_empty() {
            let mut changes = Vec::new();
            self.drop_ended(now, &mut changes);
            changes.into_iter().for_each(&mut report);
        }
        if !self.sizes.contains(&size) {
            return self.remember_if_absent(key, Cause::NotStored);
        }
        let held = if missing.is_some() { None } else { self.store.find(key) };
        let http = arrival.content.as_ref().and_then(|content| content.http.as_ref());
        if expires != Time::NEVER && !self.is_gain(expires, http, held, now) {
            return self.remember_if_absent(key, Cause::Expired);
        }
        if self.has_own_eviction && !self.is_admitted_by_own(&arrival.copy.with(arrival.content.clone())) {
            return self.remember_if_absent(key, Cause::NotStored);
        }
        self.remember_as_stored(key, missing);
        let mut document = DocumentKey(key.0);
        if http.is_some() {
            let copy = arrival.copy.with(arrival.content.clone());
            self.variants.get_or_insert_default().add(&copy);
            document = copy.document();
        }
        report(Change::Stored { document, size, expires, is_renewal, stands_for });
        let (variants, demotes) = (&mut self.variants, self.demotes);
        if variants.is_none() && !demotes {
            return self.store.insert(&mut arrival, held, &mut |shelves, slot| {
                let Shelved { key, last_used, stands_for, .. } = shelves.shelved(slot);
                report(Change::Evicted { document: DocumentKey(key.0), last_used, stands_for });
            });
        }
        self.store.insert(&mut arrival, held, &mut |shelves, slot| {
            let victim = shelves.get(slot);
            if let Some(variants) = variants {
                variants.remove(&victim);
            }
            report(Change::evicted(&victim));
            if demotes && victim.expires > now {
                report(Change::Demoted(Box::new(victim)));
            }
        });
    }

    /// Notes a new copy as evicted, which it will be unless it goes otherwise. `missing` is as for [`Self::admit`].
    #[inline(always)]
    pub(super) fn remember_as_stored(&mut self, key: VariantKey, missing: Option<Cause>) {
        let is_noted =
            missing == Some(Cause::Evicted) && self.history.as_ref().is_some_and(History::has_only_new_notes);
        if self.store.evicts() && !is_noted {
            self.remember(key, Cause::Evicted);
        }
    }

    /// A copy that is here already has its own note.
    pub(super) fn remember_if_absent(&mut self, key: VariantKey, cause: Cause) {
        if self.history.is_some() && self.store.find(key).is_none() {
            self.remember(key, cause);
        }
    }

    /// Shows `copy` to the user's own policy, which may refuse it unless it replaces one.
    #[cold]
    fn is_admitted_by_own(&mut self, copy: &Stored) -> bool {
        let (held, weight) = (self.store.find(copy.key), self.store.weight(copy.size));
        let lacking = self.store.used().saturating_add(weight).saturating_sub(self.store.limit());
        match (self.store.policy::<Own>(), held) {
            (Some(own), None) => return own.admits(copy, (weight, lacking)),
            (Some(own), Some(slot)) => own.replace(slot, copy, weight),
            (None, _) => {}
        }
        true
    }

    /// Lets the user's own policy [run ahead](crate::hooks::Evictor::foresee) through the next `requests`.
    pub fn foresee(&mut self, mut requests: Option<Vec<Coming>>) {
        if let Some(requests) = &mut requests {
            requests.retain(|request| self.sizes.contains(&request.document.size));
            requests.iter_mut().for_each(|request| request.weight = self.store.weight(request.document.size));
        }
        let room = self.store.limit() - self.store.used();
        self.store.policy::<Own>().into_iter().for_each(|own| own.foresee(requests.as_deref(), room));
    }

    /// Whether a copy that `expires` then is worth keeping, and no worse than that `held`.
    fn is_gain(&self, expires: Time, http: Option<&Arc<HttpHead>>, held: Option<StoreSlot>, now: Time) -> bool {
        let is_better = |held: Stored| match (held.http(), http) {
            (Some(held), Some(http)) => held.received > http.received,
            (None, Some(_)) => false,
            (_, None) => held.expires > expires,
        };
        freshness::is_worth_keeping(expires, http, &self.freshness, now)
            && !held.is_some_and(|slot| is_better(self.store.get(slot)))
    }
}
