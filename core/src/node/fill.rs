//! A cache's own fetch, from the miss to the stored copy.

use std::sync::Arc;

use cachetree_scenario::Discovery;
use smallvec::SmallVec;

use super::Node;
use super::fetch::Fetch;
use super::reader::Reader;
use crate::agenda::{Input, Timer};
use crate::body::Body;
use crate::cache::freshness::suits;
use crate::context::Context;
use crate::eviction::Slot;
use crate::http::Forwarded;
use crate::message::{Content, Failure, Flow, Head, Notes, Outcome, Request, Stored};
use crate::transfer::UNPACED;
use crate::{Key, Time};

/// The most that one cache buffers, over all its fills for HTTP clients. A response beyond it is passed on unstored.
const MAX_FILLING_BYTES: u64 = 1 << 30;
/// How far ahead of what has come a refresh asks, having no reader to pace it.
const REFRESH_WINDOW: u64 = 16 << 20;

#[derive(Debug)]
pub(super) struct Fill {
    /// The key under which others find it.
    key: Key,
    /// This cache's depth on the request's path. `None` where CARP gives the document to another.
    depth: Option<u8>,
    keeps: bool,
    /// The body is buffered from its start, and nothing forbids sharing it.
    pub(super) is_intact: bool,
    /// Its part of the cache's `filling_bytes`.
    buffered: u64,
    /// The copy that it replaces, and why that would not do.
    outdated: Option<Box<(Stored, Forwarded)>>,
}

impl Fill {
    fn reason(&self) -> Option<Forwarded> {
        Some(self.outdated.as_ref().map_or(Forwarded::Miss, |outdated| outdated.1))
    }
}

impl Fetch {
    pub(super) fn refresh_credit(&self) -> u64 {
        if self.request.is_refresh {
            self.body.received.next_multiple_of(REFRESH_WINDOW / 4) + REFRESH_WINDOW
        } else {
            0
        }
    }
}

impl Node {
    #[inline]
    pub(super) fn join_or_fill(&mut self, mut reader: Reader, outdated: Option<(Stored, Forwarded)>, cx: &mut Context) {
        let running = self.cache.as_ref().and_then(|cache| cache.fills.get(&reader.request.key)).copied();
        let joinable = |slot: &u32| {
            let head = self.fetches[*slot as usize].head.as_ref();
            !reader.request.is_solo && head.is_none_or(|head| suits(head, &reader.request, cx.now))
        };
        let joined = running.filter(joinable);
        reader.is_follower = joined.is_some();
        let Some(slot) = joined else {
            let (request, is_climbing) = (reader.request.clone(), reader.is_climbing());
            return self.start_fill(request, Some(reader), is_climbing, outdated, cx);
        };
        let id = self.attach(reader, slot);
        if self.fetches[slot as usize].head.is_some() {
            self.answer_follower(slot, id, cx);
        }
        self.settle(slot, cx);
    }

    /// Renews the copy in `slot` in the background. Returns false if that is under way already.
    pub(super) fn refresh(&mut self, reader: &Reader, slot: Slot, cx: &mut Context) -> bool {
        let Some(cache) = self.cache.as_ref().filter(|cache| !cache.fills.contains_key(&reader.request.key)) else {
            return false;
        };
        let demand = reader.request.demand.max(cache.plan.freshness.prefetch_below);
        let mut request = Request { demand, depth: 0, is_refresh: true, is_solo: false, ..reader.request.clone() };
        if request.details.is_some() {
            request.details_mut().notes = Notes::None;
        }
        self.counters.refreshes += u64::from(request.is_counted);
        let outdated = Some((cache.store.get(slot).clone(), Forwarded::Stale));
        self.start_fill(request, None, reader.is_climbing(), outdated, cx);
        true
    }

    #[inline]
    fn start_fill(
        &mut self,
        mut request: Request,
        leader: Option<Reader>,
        may_ask_peers: bool,
        outdated: Option<(Stored, Forwarded)>,
        cx: &mut Context,
    ) {
        let Some(cache) = self.cache.as_deref_mut() else { return };
        let group = cache.plan.group.as_ref().filter(|_| may_ask_peers && cx.rules.discovery == Discovery::Carp);
        let owner = group.map(|group| group.owner(request.document())).filter(|&owner| owner != self.plan.id);
        let depth = owner.is_none().then_some(request.depth);
        if depth.is_some() {
            cache.placement.note(&mut request, &cache.store, cx.now);
            if cache.placement.moves_copies() {
                match &mut request.details_mut().notes {
                    Notes::Sizes(sizes) => sizes.push(cache.plan.sizes()),
                    notes => *notes = Notes::Sizes(vec![cache.plan.sizes()]),
                }
            }
            request.depth += 1;
        }
        if request.details.is_some() {
            let held = outdated.as_ref().and_then(|(copy, _)| Some((copy.version, copy.http()?.clone())));
            request.details_mut().held = held.filter(|(_, http)| http.has_validator);
        }
        let (key, is_solo) = (request.key, request.is_solo);
        let fill = Fill { key, depth, keeps: false, is_intact: true, buffered: 0, outdated: outdated.map(Box::new) };
        let slot = self.open(Fetch::new(request, Body::expected_from(0), Some(fill)), cx);
        if let Some(cache) = self.cache.as_mut().filter(|_| !is_solo) {
            cache.fills.insert(key, slot);
        }
        if let Some(leader) = leader {
            self.attach(leader, slot);
        }
        self.search(slot, may_ask_peers, owner, cx);
    }

    #[inline]
    pub(super) fn on_fill_head(&mut self, slot: u32, mut head: Head, cx: &mut Context) {
        if head.http().is_some_and(|http| http.is_server_error()) && self.stand_in(slot, cx.now).is_some() {
            return self.fail(slot, Failure::OriginUnreachable, cx);
        }
        let fetch = &mut self.fetches[slot as usize];
        let (Some(cache), Some(fill)) = (self.cache.as_deref_mut(), &mut fetch.fill) else { return };
        let is_revalidated = std::mem::take(&mut head.is_unchanged);
        if let Some((copy, _)) = fill.outdated.as_deref().filter(|_| is_revalidated) {
            (fetch.body, head.size) = (Body::of(copy), Some(copy.size));
        }
        if let Some(max_ttl) = cache.plan.freshness.max_ttl {
            head.expires = head.expires.min(cx.now + max_ttl);
        }
        let is_too_large = head.http().is_some() && head.size.is_some_and(|size| size > MAX_FILLING_BYTES);
        let is_shareable = fill.is_intact && head.is_storable && !is_too_large;
        let fits = is_shareable && head.size.is_none_or(|size| cache.admits(size));
        if let Some(depth) = fill.depth {
            cache.placement.learn(&head, depth, &mut cache.store);
        }
        let is_chosen = fill.depth.is_some_and(|depth| cache.placement.keeps(&fetch.request, &mut head, depth, fits));
        // A copy that was placed here once is renewed here.
        fill.keeps = is_chosen || (fits && fill.outdated.is_some());
        let (keeps, reason, buffered) = (fill.keeps, fill.reason(), fetch.body.received);
        fetch.head = Some(head.clone());
        let readers = SmallVec::<[u32; 4]>::from_slice(&fetch.readers);
        if !is_shareable || (!keeps && head.http().is_some()) {
            self.spoil(slot);
        }
        head.hops_from_copy *= u32::from(!keeps);
        self.sign(&mut head, reason, |visit| (visit.is_stored, visit.is_revalidated) = (keeps, is_revalidated));
        let mut head = Some(head);
        for id in readers {
            let reader = &self.readers[id as usize];
            match head.take_if(|_| !reader.is_follower) {
                Some(mut head) => {
                    self.stamp(reader.is_climbing(), &mut head, cx);
                    self.answer(id, head, cx);
                }
                None => self.answer_follower(slot, id, cx),
            }
        }
        self.on_fill_progress(slot, buffered, cx);
    }

    /// Shares a fill's response with a reader that joined it, or sends the reader on alone if it may not have it.
    fn answer_follower(&mut self, slot: u32, id: u32, cx: &mut Context) {
        let (fetch, reader) = (&self.fetches[slot as usize], &mut self.readers[id as usize]);
        let Some(head) = fetch.head.as_ref().filter(|head| suits(head, &reader.request, cx.now)) else {
            let mut reader = self.detach(id);
            reader.request.is_solo = true;
            return self.look_up(reader, cx);
        };
        let mut head = head.served_again(self.plan.id, Outcome::Collapsed);
        reader.count_hit(Outcome::Collapsed, &mut self.counters);
        let reader = &self.readers[id as usize];
        self.sign(&mut head, fetch.fill.as_ref().and_then(Fill::reason), |visit| visit.is_collapsed = true);
        self.choose_keepers(&reader.request, &mut head);
        self.stamp(reader.is_climbing(), &mut head, cx);
        self.answer(id, head, cx);
    }

    /// `len` more bytes of a fetch have come, and its readers have had their chance to send them.
    #[inline]
    pub(super) fn on_fill_progress(&mut self, slot: u32, len: u64, cx: &mut Context) {
        let fetch = &mut self.fetches[slot as usize];
        let (Some(cache), Some(fill @ Fill { is_intact: true, .. })) = (self.cache.as_deref_mut(), &mut fetch.fill)
        else {
            return self.settle(slot, cx);
        };
        if fetch.request.credit != UNPACED {
            fill.buffered += len;
            cache.filling_bytes += len;
            let size = fetch.body.received;
            if cache.filling_bytes > MAX_FILLING_BYTES || size > cache.plan.max_size || !cache.store.could_hold(size) {
                self.spoil(slot);
                return self.settle(slot, cx);
            }
        }
        if fetch.body.is_whole {
            if fetch.body.last_bit <= cx.now {
                return self.complete_fill(slot, cx);
            }
            cx.remind(fetch.body.last_bit, Input::Timer(Timer::Filled(Flow { slot, serial: fetch.serial })));
        }
        self.settle(slot, cx);
    }

    /// The last bit has come, so the copy counts.
    #[inline]
    pub(super) fn complete_fill(&mut self, slot: u32, cx: &mut Context) {
        let fetch = &mut self.fetches[slot as usize];
        let size = fetch.body.received;
        let is_kept = fetch.fill.as_ref().is_some_and(|fill| fill.is_intact && fill.keeps);
        if let Some(head) = fetch.head.as_ref().filter(|head| is_kept && head.size.is_none_or(|whole| whole == size)) {
            let (bytes, http) = (fetch.body.join(), head.http().cloned());
            let copy = Stored {
                key: http.as_ref().map_or(fetch.request.key, |http| http.variant),
                size,
                version: head.version,
                expires: head.expires,
                last_used: cx.now,
                content: (bytes.is_some() || http.is_some()).then(|| Arc::new(Content { bytes, http })),
            };
            let distance = head.hops_from_copy;
            self.admit(copy, distance, cx);
        }
        self.spoil(slot);
        self.settle(slot, cx);
    }

    /// From now on, nobody joins this fetch and it is not stored. Its readers read on.
    #[inline]
    pub(super) fn spoil(&mut self, slot: u32) {
        let fill = self.fetches[slot as usize].fill.as_mut().filter(|fill| fill.is_intact);
        let (Some(fill), Some(cache)) = (fill, self.cache.as_deref_mut()) else { return };
        fill.is_intact = false;
        cache.filling_bytes -= fill.buffered;
        if let Some(other) = cache.fills.remove(&fill.key).filter(|&listed| listed != slot) {
            cache.fills.insert(fill.key, other);
        }
    }

    /// The stale copy that may answer a fill's readers if it fails before its head.
    pub(super) fn stand_in(&self, slot: u32, now: Time) -> Option<Stored> {
        let fetch = &self.fetches[slot as usize];
        let fill = fetch.fill.as_ref().filter(|fill| fill.is_intact && fetch.head.is_none())?;
        let (copy, _) = fill.outdated.as_deref()?;
        copy.http().is_some_and(|http| now < http.stale_if_error).then(|| copy.clone())
    }
}
