//! Copies come into a cache and go, and its group is told.

use super::Node;
use crate::Time;
use crate::context::Context;
use crate::eviction::Slot;
use crate::message::{Message, PARENT, PortId, Stored};

impl Node {
    /// Stores `copy`, unless it is of no use or a better one is here. `distance` is to the nearest copy above.
    #[inline]
    pub(super) fn admit(&mut self, copy: Stored, distance: u32, cx: &mut Context) {
        let Some(cache) = self.cache.as_deref_mut().filter(|cache| cache.admits(copy.size)) else { return };
        if copy.expires != Time::NEVER {
            let held = cache.store.copy_of(copy.key);
            let is_useful = match copy.http() {
                None => copy.expires > cx.now && held.is_none_or(|held| held.expires <= copy.expires),
                Some(http) => {
                    let last_use = copy.expires.max(http.stale_while_revalidate).max(http.stale_if_error);
                    (http.has_validator || last_use > cx.now)
                        && held.and_then(Stored::http).is_none_or(|held| held.received <= http.received)
                }
            };
            if !is_useful {
                return;
            }
            if cx.is_counting() {
                self.counters.expiring_copies += 1;
                self.counters.ttl_s += (copy.expires - cx.now).secs();
            }
        }
        let (key, terms) = (copy.key, (copy.expires, copy.size));
        cache.variants.add(&copy);
        let mut victims = std::mem::take(&mut cache.victims);
        cache.store.insert(copy, distance, &mut victims);
        self.announce(key, Some(terms), cx);
        for victim in victims.drain(..) {
            self.on_evicted(victim, cx);
        }
        if let Some(cache) = &mut self.cache {
            cache.victims = victims;
        }
    }

    #[inline]
    fn on_evicted(&mut self, victim: Stored, cx: &mut Context) {
        if cx.is_counting() {
            self.counters.evictions += 1;
            self.counters.eviction_age_s += (cx.now - victim.last_used).secs();
        }
        self.forget(&victim, cx);
        let demotes = self.cache.as_ref().is_some_and(|cache| cache.plan.has_parent && cache.placement.demotes());
        if demotes && victim.expires > cx.now {
            self.demote(victim, cx);
        }
    }

    /// Removes a copy for another reason than lack of room.
    pub(super) fn discard(&mut self, slot: Slot, cx: &mut Context) {
        if let Some(cache) = &mut self.cache {
            let copy = cache.store.remove(slot);
            self.forget(&copy, cx);
        }
    }

    #[inline]
    fn forget(&mut self, copy: &Stored, cx: &mut Context) {
        if let Some(cache) = &mut self.cache {
            cache.variants.remove(copy);
        }
        self.announce(copy.key, None, cx);
    }

    fn demote(&mut self, copy: Stored, cx: &mut Context) {
        let port = &mut self.ports[PARENT as usize];
        port.traffic.body_bytes += if cx.is_counting() && !port.is_cut { copy.size } else { 0 };
        port.send_bulk(copy.size, Message::Demote(Box::new(copy)), cx);
    }

    pub(super) fn on_demote(&mut self, from: PortId, copy: Stored, cx: &mut Context) {
        // It may have crossed the purge that was meant for it.
        if self.root.is_some() || self.is_purging(from, copy.document()) {
            return;
        }
        match self.cache {
            Some(_) => self.admit(Stored { last_used: cx.now, ..copy }, 1, cx),
            None => self.demote(copy, cx),
        }
    }
}
