//! Where a cache looks first after a miss: hints, ICP, digests or CARP.

use std::ops::Bound;
use std::sync::Arc;

use cachetree_scenario::units::Interval;
use cachetree_scenario::{Discovery, VertexId};
use fastbloom::BloomFilter;

use super::Node;
use super::fetch::Search;
use crate::agenda::{Input, Timer};
use crate::chance::scramble;
use crate::context::Context;
use crate::message::{Datagram, Flow, Gossip, Message, Route};

/// ICP's header of 20 bytes (RFC 2186) and a URL of about 60. A digest's header is taken to be as large.
const DATAGRAM_BYTES: u64 = 80;

impl Node {
    /// Sends a new fill on its way. `owner` is the other cache that CARP picked, if any.
    #[inline]
    pub(super) fn search(&mut self, slot: u32, may_ask_peers: bool, owner: Option<VertexId>, cx: &mut Context) {
        let Some(group) = self.plan.group().filter(|_| may_ask_peers) else {
            return self.ask_parent(slot, Route::Up, cx);
        };
        match (cx.rules.discovery, owner) {
            (Discovery::Hints, _) => self.ask_parent(slot, Route::Search(group), cx),
            (Discovery::Icp { timeout }, _) => self.poll(slot, timeout, cx),
            (Discovery::Digest { .. }, _) => self.follow_digests(slot, None, cx),
            (Discovery::Carp, Some(owner)) => self.ask_peer(slot, Search::Peer, Route::Owner(owner), owner, cx),
            (Discovery::Carp, None) => self.ask_parent(slot, Route::Up, cx),
        }
    }

    fn ask_peer(&mut self, slot: u32, search: Search, route: Route, peer: VertexId, cx: &mut Context) {
        self.fetches[slot as usize].request.route = route;
        self.ask(slot, search, self.port_towards(peer), cx);
    }

    fn poll(&mut self, slot: u32, timeout: Interval, cx: &mut Context) {
        let unanswered = self.members().len() as u32 - 1;
        let flow = self.renew(slot, Search::Polling { unanswered });
        let request = &self.fetches[slot as usize].request;
        self.tell_group(&Gossip::Query { flow, key: request.key, demand: request.demand }, cx);
        let timeout = if cx.rules.is_instant { Interval::ZERO } else { timeout };
        cx.remind(cx.now + timeout, Input::Timer(Timer::Deadline(flow)));
    }

    fn on_answer(&mut self, flow: Flow, from: VertexId, is_hit: bool, cx: &mut Context) {
        match &mut self.fetches[flow.slot as usize].search {
            Search::Polling { .. } if is_hit => self.ask_peer(flow.slot, Search::Peer, Route::Peer(from), from, cx),
            Search::Polling { unanswered: 1 } => self.ask_parent(flow.slot, Route::Up, cx),
            Search::Polling { unanswered } => *unanswered -= 1,
            _ => {}
        }
    }

    /// Asks the nearest peer after `tried` whose digest shows the document, or else the parent.
    pub(super) fn follow_digests(&mut self, slot: u32, tried: Option<(u32, VertexId)>, cx: &mut Context) {
        let hash = scramble(self.fetches[slot as usize].request.key);
        let rest = (tried.map_or(Bound::Unbounded, Bound::Excluded), Bound::Unbounded);
        let mut digests = self.cache.iter().flat_map(|cache| cache.digests.range(rest));
        match digests.find(|(_, digest)| digest.contains_hash(hash)) {
            Some((&(hops, peer), _)) => {
                self.ask_peer(slot, Search::Digested((hops, peer)), Route::Peer(peer), peer, cx)
            }
            None => self.ask_parent(slot, self.plan.group().map_or(Route::Up, Route::Audit), cx),
        }
    }

    /// The contents have changed, so a digest goes out at this cache's next turn.
    pub(super) fn schedule_digest(&mut self, period: Interval, cx: &mut Context) {
        let Some(cache) = self.cache.as_deref_mut().filter(|cache| !cache.is_digest_due) else { return };
        cache.is_digest_due = true;
        let phased = cx.now.0.wrapping_add(scramble(self.plan.id.into()) % period.0);
        cx.remind(cx.now + Interval(period.0 - phased % period.0), Input::Timer(Timer::Digest));
    }

    pub(super) fn send_digest(&mut self, cx: &mut Context) {
        let Some(cache) = self.cache.as_deref_mut().filter(|cache| cache.is_digest_due) else { return };
        let Discovery::Digest { bits_per_object, .. } = cx.rules.discovery else { return };
        cache.is_digest_due = false;
        let fresh = || cache.store.copies().filter(|copy| cache.plan.served_until(copy.expires) > cx.now);
        let hashes = (f64::from(bits_per_object) * std::f64::consts::LN_2).round().max(1.0) as u32;
        let bits = fresh().count().max(1) * bits_per_object as usize;
        let mut digest = BloomFilter::with_num_bits(bits).seed(&0).hashes(hashes);
        for copy in fresh() {
            digest.insert_hash(scramble(copy.key));
        }
        self.tell_group(&Gossip::Digest(Arc::new(digest)), cx);
    }

    fn members(&self) -> Arc<[VertexId]> {
        self.plan.cache.as_ref().and_then(|cache| Some(cache.group.as_ref()?.members.clone())).unwrap_or_default()
    }

    fn tell_group(&mut self, content: &Gossip, cx: &mut Context) {
        let from = self.plan.id;
        for &to in self.members().iter().filter(|&&to| to != from) {
            self.forward(Datagram { from, to, hops: 0, content: content.clone() }, cx);
        }
    }

    fn forward(&mut self, mut datagram: Datagram, cx: &mut Context) {
        let port = self.port_towards(datagram.to);
        let port = &mut self.ports[port as usize];
        let bulk = if let Gossip::Digest(digest) = &datagram.content { digest.num_bits() as u64 / 8 } else { 0 };
        if cx.is_counting() && !port.is_cut {
            cx.discovery.messages += 1;
            port.traffic.discovery_bytes += DATAGRAM_BYTES + bulk;
        }
        datagram.hops += 1;
        match bulk {
            0 => port.send_notice(Message::Datagram(datagram), cx),
            _ => port.send_bulk(DATAGRAM_BYTES + bulk, Message::Datagram(datagram), cx),
        }
    }

    pub(super) fn on_datagram(&mut self, datagram: Datagram, cx: &mut Context) {
        if datagram.to != self.plan.id {
            return self.forward(datagram, cx);
        }
        // A dead cache is silent, and those who ask it wait for their timeout.
        let Some(cache) = self.cache.as_deref_mut() else { return };
        match datagram.content {
            Gossip::Query { flow, key, demand } => {
                let needed = cx.now + demand.max(cache.plan.freshness.min_remaining);
                let is_hit = cache.store.copy_of(key).is_some_and(|copy| copy.expires > needed);
                let content = Gossip::Answer { flow, is_hit };
                self.forward(Datagram { from: datagram.to, to: datagram.from, hops: 0, content }, cx);
            }
            Gossip::Digest(digest) => drop(cache.digests.insert((datagram.hops, datagram.from), digest)),
            Gossip::Answer { flow, is_hit } => {
                if self.is_open(flow) {
                    self.on_answer(flow, datagram.from, is_hit, cx);
                }
            }
        }
    }
}
