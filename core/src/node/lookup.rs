//! What a cache does with a request: serve a copy, join a fill, or start one.

use super::Node;
use super::fetch::Search;
use super::reader::Reader;
use crate::body::Body;
use crate::cache::freshness::{self, Verdict};
use crate::context::Context;
use crate::eviction::Slot;
use crate::http::{Forwarded, Visit};
use crate::message::{Head, Notes, Outcome, PARENT, Request, Route, Stored};

impl Node {
    /// A request from below, or from a peer for which this cache is the CARP owner.
    #[inline]
    pub(super) fn look_up(&mut self, mut reader: Reader, cx: &mut Context) {
        let Some(cache) = self.cache.as_deref_mut() else { return };
        let request = &mut reader.request;
        if !request.is_cacheable {
            return self.pass(reader, cx);
        }
        request.key = cache.variants.key_for(request);
        request.demand = request.demand.max(cache.plan.freshness.min_remaining);
        if request.resume().is_some() {
            return match self.usable_copy(&reader.request, cx) {
                Some(slot) => self.serve_copy(reader, slot, Outcome::Hit, cx),
                None => self.pass(reader, cx),
            };
        }
        let Some(slot) = cache.store.look_up(request.key, cx.now) else {
            return self.join_or_fill(reader, None, cx);
        };
        let copy = cache.store.get(slot);
        let outcome = match freshness::judge(copy, request, &cache.plan.freshness, cx.now) {
            Verdict::Unusable(why) => {
                let outdated = Some((copy.clone(), why));
                return self.join_or_fill(reader, outdated, cx);
            }
            Verdict::Fresh => {
                reader.count_hit(Outcome::Hit, &mut self.counters);
                Outcome::Hit
            }
            Verdict::Ageing => {
                // Hou et al. count the request that sets off a refresh as a miss of the cache, though not of the user.
                if !self.refresh(&reader, slot, cx) {
                    reader.count_hit(Outcome::Hit, &mut self.counters);
                }
                Outcome::Hit
            }
            Verdict::Tolerated => {
                self.refresh(&reader, slot, cx);
                reader.count_hit(Outcome::Stale, &mut self.counters);
                Outcome::Stale
            }
        };
        self.serve_copy(reader, slot, outcome, cx);
    }

    /// Peers serve hits only, so that no two caches ever wait for each other.
    pub(super) fn serve_peer(&mut self, mut reader: Reader, cx: &mut Context) {
        match self.usable_copy(&reader.request, cx) {
            Some(slot) => {
                reader.count_hit(Outcome::Hit, &mut self.counters);
                self.serve_copy(reader, slot, Outcome::Hit, cx);
            }
            None => self.decline(&reader, cx),
        }
    }

    /// A fresh copy, or the very one whose transfer the request resumes.
    fn usable_copy(&self, request: &Request, cx: &Context) -> Option<Slot> {
        let cache = self.cache.as_deref()?;
        let slot = cache.store.find(cache.variants.key_for(request))?;
        let copy = cache.store.get(slot);
        let is_fresh = || {
            copy.expires > cx.now + cache.plan.freshness.min_remaining
                && matches!(
                    freshness::judge(copy, request, &cache.plan.freshness, cx.now),
                    Verdict::Fresh | Verdict::Ageing
                )
        };
        request.resume().map_or_else(is_fresh, |resume| resume.matches(copy.version, Some(copy.size))).then_some(slot)
    }

    /// Sends a request past this cache.
    fn pass(&mut self, mut reader: Reader, cx: &mut Context) {
        reader.request.route = Route::Up;
        self.relay(reader, Search::Upward, PARENT, cx);
    }

    #[inline]
    fn serve_copy(&mut self, reader: Reader, slot: Slot, outcome: Outcome, cx: &mut Context) {
        let Some(cache) = self.cache.as_deref_mut() else { return };
        cache.store.touch(slot, cx.now);
        let copy = cache.store.get(slot);
        let (mut head, body) = (copy.head(self.plan.id, outcome), Body::of(copy));
        let request = &reader.request;
        let moves = request.depth > 0 && reader.is_climbing() && request.resume().is_none();
        if moves && matches!(request.notes(), Notes::Sizes(below) if below.iter().any(|it| it.contains(&copy.size))) {
            self.discard(slot, cx);
        }
        self.sign(&mut head, None, |_| {});
        self.serve(reader, head, body, cx);
    }

    /// Serves a stale copy in place of an error.
    pub(super) fn serve_stale(&mut self, mut reader: Reader, copy: &Stored, cx: &mut Context) {
        let mut head = copy.head(self.plan.id, Outcome::Stale);
        self.sign(&mut head, Some(Forwarded::Stale), |visit| visit.is_stand_in = true);
        reader.count_hit(Outcome::Stale, &mut self.counters);
        self.serve(reader, head, Body::of(copy), cx);
    }

    /// Adds this cache to the trail of an HTTP response.
    #[inline]
    pub(super) fn sign(&self, head: &mut Head, forwarded: Option<Forwarded>, amend: impl FnOnce(&mut Visit)) {
        if head.http().is_some() {
            let mut visit = Visit { vertex: self.plan.id, forwarded, expires: head.expires, ..Visit::default() };
            amend(&mut visit);
            head.details_mut().trail.push(visit);
        }
    }

    /// The head of a response that no fill here takes part in.
    pub(super) fn on_relayed_head(&mut self, slot: u32, head: &mut Head, cx: &mut Context) {
        let fetch = &self.fetches[slot as usize];
        if fetch.port != PARENT || !fetch.request.route.is_climbing() {
            return;
        }
        if self.root.is_some() {
            self.choose_keepers(&fetch.request, head);
            self.stamp(true, head, cx);
            // The purge goes ahead of the response, so its client never sees the old copy again.
            for &document in head.http().iter().flat_map(|http| &http.invalidates) {
                self.invalidate(document, cx);
            }
        } else if self.cache.is_some() {
            let is_get = fetch.request.http().is_some_and(|http| matches!(http.method.as_str(), "GET" | "HEAD"));
            self.sign(head, Some(if is_get { Forwarded::Request } else { Forwarded::Method }), |_| {});
            self.stamp(true, head, cx);
        }
    }
}
